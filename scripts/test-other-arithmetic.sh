#!/bin/sh
# Run the tests as another computer would round them: without MKL, without NumPy's optional
# vector instructions, and with OpenBLAS's kernels for an old processor.
# Usage: sh scripts/test-other-arithmetic.sh PYTHON [pytest's arguments]
set -eu
python=${1:?give the Python to use, such as .venv/bin/python}
shift

# Python imports sitecustomize at its start, so the processes that the tests start lose MKL too.
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
echo 'import sys; sys.modules["pypardiso"] = None' > "$folder/sitecustomize.py"
export PYTHONPATH="$folder${PYTHONPATH:+:$PYTHONPATH}"

NPY_DISABLE_CPU_FEATURES=$("$python" -c '
import numpy
print(*numpy.show_config("dicts")["SIMD Extensions"].get("found", []))')
export NPY_DISABLE_CPU_FEATURES

case $(uname -m) in
    x86_64) export OPENBLAS_CORETYPE="${OPENBLAS_CORETYPE:-Nehalem}" ;;
    aarch64 | arm64) export OPENBLAS_CORETYPE="${OPENBLAS_CORETYPE:-ARMV8}" ;;
esac
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# NumPy and OpenBLAS ignore a name that they do not know, so ask them what they use.
"$python" - <<'PYTHON'
import os
import sys

import numpy
import threadpoolctl

from fem_pile.solvers.linear.sparse import direct_solver

solver = direct_solver("auto").name
vectors = numpy.show_config("dicts")["SIMD Extensions"].get("found", [])
pools = threadpoolctl.threadpool_info()
kernels = {pool["architecture"].lower() for pool in pools if pool["internal_api"] == "openblas"}
print("Direct solver:", solver)
print("NumPy's optional vector instructions:", ", ".join(vectors) or "none")
print("OpenBLAS's kernels:", ", ".join(kernels) or "not used")

other_kernels = kernels - {os.environ.get("OPENBLAS_CORETYPE", "").lower()}
if solver != "superlu" or vectors or other_kernels:
    sys.exit("The arithmetic is not the one asked for, so the tests were not run.")
PYTHON

"$python" -m pytest -q -n auto --maxprocesses 4 "$@"
