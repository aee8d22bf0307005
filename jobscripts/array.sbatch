#!/bin/bash
# One sweep shared by the tasks of a job array. Once all have ended, submit it again to do whatever is missing.
#   sbatch --array=0-7 jobscripts/array.sbatch --mismatch 0.1:2:20 --barrier 0:3:10 -o sweep
#   sbatch --array=0-7 jobscripts/array.sbatch josephson docs/example/zero-pi.toml -o zero-pi.csv
#SBATCH --job-name=sfmpi-array
#SBATCH --array=0-3
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
# module load ...   # the modules that the venv was built with, unless they were loaded before sbatch
PATH=${VIRTUAL_ENV:?activate the venv before sbatch}/bin:$PATH

first=$SLURM_ARRAY_TASK_MIN count=$SLURM_ARRAY_TASK_COUNT
if ((SLURM_ARRAY_TASK_MAX - first + 1 != count)); then
    echo "error: --array must be a range with no gaps, such as 0-7. Finished points are skipped." >&2
    exit 2
fi
mpirun -n "$SLURM_NTASKS" sfmpi "$@" --task "$((SLURM_ARRAY_TASK_ID - first))" "$count" --resume
