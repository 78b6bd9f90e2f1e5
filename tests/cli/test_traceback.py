"""--traceback shows where an error came from, once, and changes nothing else."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, flags, glsg, glsg_here, script

from glsg_mpi.cli.arguments import parse

HEADING = "Traceback (most recent call last):"


def assert_traced(done, cause, status=2):
    """One traceback, with any causes, and then the one message."""
    assert done.returncode == status, done.stdout + done.stderr
    assert done.stderr.count("glsg: error:") == 1, done.stderr
    trace, message = done.stderr.split("glsg: error:")
    assert trace.count(HEADING) >= 1 and trace.count(", in main\n") + trace.count(", in _execute\n") == 1, trace
    assert cause in message.splitlines()[0] and HEADING not in message
    return trace


@pytest.mark.parametrize(
    "line",
    [
        "run --lam -1 -o run.h5",
        "resume nowhere.h5",
        "sweep --eps 0,125 -o study",
        "converge --n 64 -o check",
        "report nowhere -o report",
        "balance nowhere.nc -o split.h5",
        "info --colour",
        "run --eps 1 --eps 2",
        "run --eps",
        "report",
        "frob",
        "",
    ],
)
def test_before_or_after_any_command_it_adds_only_the_traceback(line):
    plain = glsg_here(*line.split())
    assert_refused(plain, "")
    for words in (["--traceback", *line.split()], [*line.split(), "--traceback"]):
        traced = glsg_here(*words)
        assert_traced(traced, "")
        assert traced.stderr.startswith(HEADING) and traced.stderr.endswith(plain.stderr)
        assert traced.stdout == plain.stdout


def test_it_is_spelled_like_any_flag_and_is_no_flag_as_a_files_name():
    assert parse(["—Traceback", "run", "--lam", "-0.25"])[1].items() >= {"traceback": True, "lam": "-0.25"}.items()
    assert_traced(glsg_here("run", "--colour", "—Traceback"), "unknown flag")
    assert_refused(glsg_here("report", "--", "--traceback"), "required")


def test_without_an_error_it_does_nothing():
    done = glsg_here("--traceback", "run", *flags(**TINY), "-o", "run.h5", "--traceback")
    assert_ok(done)
    assert HEADING not in done.stderr


def test_it_shows_the_chain_of_causes():
    Path("study").mkdir()
    Path("study/sweep.json").write_text("{")
    trace = assert_traced(glsg_here("resume", "study", "--traceback"), "it is damaged")
    assert "JSONDecodeError" in trace and "direct cause" in trace and "in read_json" in trace


def test_it_shows_where_memory_ran_out():
    with mock.patch("glsg_mpi.cli.commands.try_out", side_effect=MemoryError):
        assert_refused(glsg_here("info"), "out of memory", status=1)
        assert "in _info" in assert_traced(glsg_here("info", "--traceback"), "out of memory", status=1)


@pytest.mark.parametrize(
    ("line", "cause", "ranks"),
    [("run --colour red", "unknown flag", 3), ("run --lam -1 -o run.h5", "lam", 2), ("resume .", "no sweep", 2)],
)
def test_under_mpirun_it_is_printed_once(line, cause, ranks):
    is_found_before_mpi_starts = cause == "unknown flag"
    done = glsg("--traceback", *line.split(), ranks=ranks, shared=not is_found_before_mpi_starts)
    assert "RemoteTraceback" not in assert_traced(done, cause)


@pytest.mark.parametrize(("ranks", "with_flag"), [(3, True), (2, False)])
def test_an_error_of_the_last_rank_alone_shows_that_ranks_traceback(ranks, with_flag):
    Path("mine.py").write_text(
        "import glsg_mpi\n"
        "from mpi4py import MPI\n"
        "def fail_on_the_last_rank():\n"
        "    return 1 / (MPI.COMM_WORLD.size - 1 - MPI.COMM_WORLD.rank)\n"
        "fail_on_the_last_rank()\n"
        "class Mine(glsg_mpi.BalanceModel, name='mine'): pass\n"
    )
    line = ["run", *flags(**TINY), "--model-file", "mine.py", "-o", "run.h5"]
    if with_flag:
        trace = assert_traced(glsg(*line, "--traceback", ranks=ranks, shared=True), "cannot load mine.py")
        assert trace.count(f"RemoteTraceback: on rank {ranks - 1}") == 1 and "in load_model_file" in trace
    else:
        assert_refused(glsg(*line, ranks=ranks, shared=True), "cannot load mine.py")


def test_a_hole_in_one_ranks_rows_keeps_its_status():
    h = np.ones((12, 12))
    h[9, 3] = np.nan
    np.savez("hole.npz", h=h)
    done = glsg("run", "--initial", "hole.npz", "-o", "run.h5", "--traceback", ranks=3, shared=True)
    assert_traced(done, "1 missing values")


def test_python_users_see_the_other_ranks_traceback():
    ranks = 3
    code = f"""
        import traceback
        import glsg_mpi
        from mpi4py import MPI

        def my_progress(label, fraction):
            if MPI.COMM_WORLD.rank > 0:
                raise KeyError("mine") from OSError("deeper")

        try:
            glsg_mpi.sweep("study", progress=my_progress, ranks_per_run={ranks}, **{TINY})
        except glsg_mpi.GlsgError as error:
            assert str(error) == "KeyError on rank 1: 'mine'"
            text = "".join(traceback.format_exception(error))
            assert "in my_progress" in text and "OSError: deeper" in text, text
        else:
            raise AssertionError
    """
    assert_ok(script(code, ranks, shared=True))
