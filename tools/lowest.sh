#!/usr/bin/env bash
# Install the committed project from its git URL, with every dependency at its lower bound, and run
# the tests on that. CC chooses the compiler. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/venv"
. "$scratch/venv/bin/activate"
pip install --quiet --upgrade pip
grep -oE '"[a-z][a-z-]*(\[[a-z]+\])?>=[0-9.]+"' <(sed -n '/^dependencies/,/^test/p' pyproject.toml) |
    sed -E 's/"//g; s/\[.*\]//; s/>=/==/' >"$scratch/lowest.txt"
pip install --quiet -r "$scratch/lowest.txt" "opfcore[test] @ git+file://$PWD"
git archive HEAD tests conftest.py pyproject.toml README.md docs | tar -x -C "$scratch"
cd "$scratch"
pytest tests "$@"
