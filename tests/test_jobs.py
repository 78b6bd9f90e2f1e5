"""The requeue of the job scripts, with shell functions in the place of SLURM. `tools/try-slurm` uses the real one."""

import subprocess

import pytest
from helpers import ROOT

JOB = """
set -euo pipefail
source "$0/jobs/site.sh"
SLURM_JOB_ID=7 SLURM_ARRAY_JOB_ID=
fails_so_often() { echo >>"$1"; (($(wc -l <"$1") <= $2)); }
srun() { return 75; }
sleep() { :; }
squeue() { ! fails_so_often asked "$failures" && echo "$answer"; }
scontrol() { ! fails_so_often told 1 && echo "$@"; }
failures=$1 answer=$2
run_and_requeue run
"""


@pytest.mark.parametrize(
    ("failures", "state", "is_requeued"),
    [(0, "RUNNING", True), (1, "RUNNING", True), (99, "", True), (0, "COMPLETING", False), (2, "CANCELLED", False)],
)
def test_a_job_is_requeued_unless_it_was_cancelled(failures, state, is_requeued):
    done = subprocess.run(["bash", "-c", JOB, ROOT, str(failures), state], text=True, capture_output=True, timeout=60)
    assert (done.returncode, done.stdout) == ((0, "requeue 7\n") if is_requeued else (75, "")), done.stderr
