#!/usr/bin/env bash
# Run the tests on a copy of the checkout, built with AddressSanitizer, UBSan and Cython's bounds
# checks. Needs gcc and the extra `test`. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git ls-files -z | xargs -0 cp --parents -t "$copy"
cd "$copy"

flags="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"
OPFCORE_CHECKED=1 CC=gcc CFLAGS="$flags" LDFLAGS="$flags" python setup.py -q build_ext --inplace

# Python itself is not instrumented, so the runtime must load first, with libstdc++ for the
# exceptions of C++ extensions. Python leaks by design, and its own allocator would hide overruns.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" \
    ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=$copy \
    python -m pytest --capture=sys "$@"
