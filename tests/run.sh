#!/usr/bin/env bash
# Run the tests: serial, then under MPI on 2 and 3 ranks. It needs only Python 3.11 or newer.
#   tests/run.sh [arguments for the serial pytest]
set -euo pipefail
# shellcheck source=jobscripts/venv.bash
source "$(dirname -- "$(readlink -f -- "$0")")/../jobscripts/venv.bash"

use_local_venv
cd "$checkout"
python -m pytest -m 'not mpi and not slurm' "$@"

# Ranks may share cores here, so waiting ones must yield. `-m mpi4py` and -x end all ranks when one fails.
export OMP_NUM_THREADS=1 MPIR_CVAR_ENABLE_HEAVY_YIELD=1
for ranks in 2 3; do
    echo "MPI tests on $ranks ranks"
    mpirun -n "$ranks" python -m mpi4py -m pytest -q -x -p no:cacheprovider --with-mpi -m mpi tests/test_mpi.py
done
