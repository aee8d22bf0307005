#!/bin/bash
# One junction, or a small sweep, on one node.
#   sbatch jobscripts/one-node.sbatch --barrier 1 -o barrier.h5
#SBATCH --job-name=sfmpi
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
# module load ...   # the modules that the venv was built with, unless they were loaded before sbatch
PATH=${VIRTUAL_ENV:?activate the venv before sbatch}/bin:$PATH

mpirun -n "$SLURM_NTASKS" sfmpi "$@"
