#!/bin/bash
# All cases of the paper, its figures, and the check of its statements. Submit it again to finish a stopped run.
#   sbatch jobscripts/paper.sbatch -o paper
#SBATCH --job-name=sfmpi-paper
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
# module load ...   # the modules that the venv was built with, unless they were loaded before sbatch
PATH=${VIRTUAL_ENV:?activate the venv before sbatch}/bin:$PATH

mpirun -n "$SLURM_NTASKS" sfmpi paper "$@" --resume
