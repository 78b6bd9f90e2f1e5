#!/bin/bash
# One large run, which checkpoints and requeues itself until it is done.
#   sbatch jobs/run.sbatch RUN.h5 --n 2048 --scheme slow
# If RUN.h5 exists it is resumed, with the parameters that it holds, but for --wall-time, --checkpoint-every
# and --transforms.
#SBATCH --job-name=glsg-run
#SBATCH --ntasks=64
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@180  # the ranks checkpoint 3 minutes before the limit
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${GLSG_SITE:-jobs/site.sh}"

output=${1:?name the run file}
shift
run_and_requeue run "$@" -o "$output" --resume
