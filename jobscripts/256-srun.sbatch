#!/bin/bash
# A sweep on 256 ranks, over as many nodes as that takes, started by SLURM.
#   sbatch jobscripts/256-srun.sbatch --mismatch 0.1:2:20 -o sweep
#SBATCH --job-name=sfmpi
#SBATCH --ntasks=256
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
# module load ...   # the modules that the venv was built with, unless they were loaded before sbatch
PATH=${VIRTUAL_ENV:?activate the venv before sbatch}/bin:$PATH

# Open MPI needs pmix, and MPICH pmi2. `srun --mpi=list` shows what the site has.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" sfmpi "$@"
