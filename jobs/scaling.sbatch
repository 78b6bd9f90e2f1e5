#!/bin/bash
# Time a run's steps on 1, 2, 4, ... of the job's ranks, to see how many to ask for. The table is in the job's log.
#   sbatch --ntasks=128 jobs/scaling.sbatch --n 2048 --scheme slow -o scaling.csv
#SBATCH --job-name=glsg-scaling
#SBATCH --ntasks=64
#SBATCH --time=00:15:00
#SBATCH --exclusive  # other jobs on these nodes would spoil the times
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${GLSG_SITE:-jobs/site.sh}"

"${launch[@]}" glsg scaling "$@"
