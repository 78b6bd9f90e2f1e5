# shellcheck shell=bash
# The settings of your site, for all the templates. Submit from the folder that holds jobs/,
# or export GLSG_SITE with the path of this file.

# The modules that were loaded for tools/setup.
# module load python openmpi fftw hdf5-parallel

# The environment that tools/setup made.
PATH="${GLSG_VENV:-$(dirname "${BASH_SOURCE[0]}")/../.venv}/bin:$PATH"

# How ranks start. `srun --mpi=list` shows the choices: Open MPI needs pmix, and MPICH pmi2.
# Keep the other two options. Where KillOnBadExit is set, the first rank to exit 75 would have the others killed,
# and the requeue be lost. Ranks that outlive another by two minutes are still ended.
launch=(srun --mpi=pmix --kill-on-bad-exit=0 --wait=120)

# One thread a rank, unless the job asks for more with --cpus-per-task.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1} SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}

# Try a command of SLURM's for half a minute, since a busy controller may not answer at once.
patiently() {
    local pause
    for pause in 1 2 4 8 16; do
        "$@" && return
        sleep "$pause"
    done
    "$@"
}

# Run glsg on the job's ranks. Exit status 75 says that it stopped in a checkpoint: then queue the job again.
run_and_requeue() {
    local status=0
    "${launch[@]}" glsg "$@" || status=$?
    if ((status == 75)); then
        # The bare id of an array's last task would name the whole array.
        local job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
        job=${job:-$SLURM_JOB_ID}
        # A job that was cancelled stops in a checkpoint too, and must stay cancelled.
        # If squeue never answers, this one was not: SLURM would have killed it by now (KillWait is 30 s by default).
        local state
        state=$(patiently squeue --noheader --jobs "$job" --format %T) || state=RUNNING
        [[ $state == RUNNING ]] || return "$status"
        patiently scontrol requeue "$job"
        return
    fi
    return "$status"
}
