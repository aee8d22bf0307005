#!/bin/bash
# A sweep on 256 ranks, over as many nodes as that takes, started by the MPI library's own launcher.
#   sbatch jobscripts/256-mpirun.sbatch --mismatch 0.1:2:20 -o sweep
#SBATCH --job-name=sfmpi
#SBATCH --ntasks=256
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
# module load ...   # the modules that the venv was built with, unless they were loaded before sbatch
PATH=${VIRTUAL_ENV:?activate the venv before sbatch}/bin:$PATH

mpirun -n "$SLURM_NTASKS" sfmpi "$@"
