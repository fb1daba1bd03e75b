#!/usr/bin/env bash
# All tests: Rust, then Python in a virtual environment of its own.
# Needs Rust, a C compiler and Python 3.10 or later.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo test --locked

python3 -m venv target/python
# The tests import few of these modules, so compiling them all would be wasted.
MATURIN_PEP517_ARGS="--profile dev --locked" \
    target/python/bin/pip install --quiet --disable-pip-version-check --no-compile \
    pandas pyarrow pytest './python[dask]'
target/python/bin/pytest -q -p no:cacheprovider python/tests
