#!/usr/bin/env bash
# Compiles the C that Cython generated along the paths that MSVC takes: no GNU extensions, no C99
# complex numbers, no variable-length arrays. It only checks, and writes nothing.
# Usage: tools/check_msvc.sh [FOLDER], where FOLDER is a source tree that has been built.
set -euo pipefail
cd "${1:-$(dirname "$0")/..}"
prelude=$(mktemp --suffix=.h)
trap 'rm -f "$prelude"' EXIT

# The system's headers need GCC's extensions, so they come first. All that follows does without.
{
    printf '#include <%s.h>\n' Python structmember pythread complex float math stdatomic stddef stdint
    cat <<'C'
#include <numpy/numpyconfig.h>
#define CYTHON_FALLTHROUGH
#undef __GNUC__
#undef __GNUC_MINOR__
#undef complex
#pragma GCC poison __attribute__ __asm__ __typeof__ __restrict__ __int128
#pragma GCC poison __builtin_expect __builtin_prefetch __builtin_assume_aligned __builtin_shuffle
#pragma GCC poison __builtin_clz __builtin_ctz __builtin_ctzll __builtin_popcount __builtin_popcountll
C
} >"$prelude"

headers="-isystem $(python -c 'import sysconfig; print(sysconfig.get_path("include"))')"
headers+=" -isystem $(python -c 'import numpy; print(numpy.get_include())')"
sources=$(find build/cython -name '*.c' ! -name '*_avx*')
[ -n "$sources" ] || { echo "There is no generated C in $PWD/build. Build first." >&2; exit 1; }
# shellcheck disable=SC2046,SC2086
xargs -n 4 -P "$(nproc)" gcc -std=c11 -fsyntax-only -include "$prelude" -DCYTHON_CCOMPLEX=0 \
    -Werror=vla -Werror=pointer-arith -Werror=implicit-function-declaration \
    $headers $(printf -- '-I%s ' src_cython/*/) <<<"$sources"
echo "$(wc -l <<<"$sources") files compile along MSVC's paths."
