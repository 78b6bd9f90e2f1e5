"""The MPI jobs that tests share hide no failure."""

import helpers
import pytest
from helpers import ENV_OF_SCRIPTS, ROOT, TIMEOUT, script
from shared_jobs import SharedJob

RANK = "from mpi4py import MPI; rank = MPI.COMM_WORLD.rank\n"


def test_each_rank_does_the_case_in_the_tests_folder(tmp_path):
    done = script(
        RANK + "import os, sys; print(rank, os.getcwd()); sys.stderr.write('!'); sys.exit(75)", 3, shared=True
    )
    assert (done.returncode, done.stderr) == (75, "!!!")
    assert done.stdout.splitlines() == [f"{rank} {tmp_path}" for rank in range(3)]


def test_the_ranks_must_agree_on_the_status():
    with pytest.raises(AssertionError, match=r"statuses \(0, 1\)"):
        script(RANK + "raise SystemExit(rank)", 2, shared=True)


@pytest.mark.parametrize(
    ("code", "timeout", "message", "last_words"),
    [
        ("import sys; print('said before', file=sys.stderr); 1 / (1 - rank)", TIMEOUT, "ranks failed", "said before"),
        ("MPI.COMM_WORLD.recv()", 1, "no answer", ""),
    ],
)
def test_an_error_on_one_rank_or_a_hang_fails_the_test_and_ends_the_job(code, timeout, message, last_words, capsys):
    job = SharedJob(helpers.command(["-m", "mpi4py", ROOT / "tests/shared_jobs.py"], ranks=2), ENV_OF_SCRIPTS)
    with pytest.raises(AssertionError, match=message):
        job.run(RANK + code, timeout)
    assert job.was_ended and last_words in capsys.readouterr().err
