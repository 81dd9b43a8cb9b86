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

# CasADi opens Ipopt with RTLD_DEEPBIND, which AddressSanitizer cannot work with.
gcc -shared -fPIC -x c - -o shallow.so <<'C'
#define _GNU_SOURCE
#include <dlfcn.h>
void *dlopen(const char *file, int mode) {
    void *(*next)(const char *, int) = dlsym(RTLD_NEXT, "dlopen");
    return next(file, mode & ~RTLD_DEEPBIND);
}
C

# Python itself is not instrumented, so the runtime must be preloaded, with libstdc++ for the
# exceptions of C++ extensions. Python leaks by design, and its own allocator would hide overruns.
runtime="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
LD_PRELOAD="$copy/shallow.so $runtime" ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0 \
    PYTHONMALLOC=malloc PYTHONPATH=$copy python -m pytest --capture=sys "$@"
