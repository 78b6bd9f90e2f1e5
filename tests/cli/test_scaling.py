"""`glsg scaling` as a whole. No test here looks at how long anything took."""

from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, flags, glsg_here, mesh, script, unbalanced_arrays

CASE = flags(**TINY)


@pytest.mark.renders
def test_one_rank_with_a_toml_file_and_both_outputs():
    Path("mine.toml").write_text('drag = 0.1\ntracers = "q"\nmodel = "sw"\nwall_time = "2h"')
    Path("mine.csv").write_text("old")
    done = glsg_here("scaling", "mine.toml", *CASE, "-o", "mine.csv", "--overwrite")
    assert_ok(done)
    assert "nothing to be compared with" in done.stdout and "balance model" not in done.stdout
    assert done.stderr.count("has no effect") == 1 and "wall_time has no effect" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["mine.csv", "mine.png", "mine.toml"]
    assert Path("mine.png").read_bytes().startswith(b"\x89PNG")
    assert Path("mine.csv").read_text().splitlines()[1].startswith("1,1,0,")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-o old.csv", "old.csv exists"),
        ("-o figure.csv", "figure.png exists"),
        ("-o run.h5 --overwrite", "-o scaling.csv"),
        ("-o no/new.csv", "cannot write"),
        ("--initial old.csv -o old.csv --overwrite", "is an input"),
        ("--time-limit 0", "time_limit: must be greater than 0"),
        ("--lam -1", "lam"),
    ],
)
def test_bad_input_is_refused_before_any_timing(words, cause, monkeypatch):
    monkeypatch.setattr("glsg_mpi.cli.scaling.time_case", lambda *_: pytest.fail("it began to time"))
    names = ["figure.png", "old.csv", "run.h5"]
    for name in names:
        Path(name).write_text("precious")
    assert_refused(glsg_here("scaling", *words.split()), cause)
    assert {path.name: path.read_text() for path in Path().iterdir()} == dict.fromkeys(names, "precious")


def test_a_file_that_appears_meanwhile_is_kept_and_so_is_the_table(monkeypatch):
    monkeypatch.setattr("glsg_mpi.cli.display.Display.progress", lambda *_: Path("new.csv").write_text("precious"))
    done = glsg_here("scaling", *CASE, "--time-limit", "1e-9", "-o", "new.csv")
    assert_refused(done, "new.csv exists")
    assert "efficiency" in done.stdout and Path("new.csv").read_text() == "precious"


def test_a_case_that_fits_nowhere():
    assert_refused(glsg_here("scaling", "--n", 32768), "of memory")


def test_groups_of_one_two_and_three_ranks():
    """The cases share one job, since its start is most of the time."""
    np.savez("state.npz", **dict(zip("huv", unbalanced_arrays(16), strict=True)))
    np.savez("hill.npz", b=0.1 * np.cos(mesh(5)[0]))
    code = f"""
        import gc
        import re
        from unittest import mock

        from helpers import assert_ok, assert_refused, glsg_here
        from mpi4py import MPI

        import glsg_mpi.cli
        from glsg_mpi.cli.scaling import measure_scaling
        from glsg_mpi.errors import ComputationError
        from glsg_mpi.runtime.feedback import silent
        from glsg_mpi.simulation import timing
        from glsg_mpi.spectral import node_memory

        world = MPI.COMM_WORLD
        glsg_mpi.cli.wait_for_the_message = world.Barrier
        timing._MOST_ROUNDS = 2
        timing._WARM_UP_STEPS = timing._LONGEST_BURST = timing._SHORTEST_BURST = 1
        memories, share = [], node_memory._Pool.take
        node_memory._Pool.take = lambda *arguments: memories.append(share(*arguments)) or memories[-1]

        def scaling(*words, limit="1h"):
            gc.freeze()  # as the command does when it owns the process
            done = glsg_here("scaling", *words, "--time-limit", limit)
            assert len(set(world.allgather(done.returncode))) == 1
            done.stdout = "".join(world.allgather(done.stdout))
            done.stderr = "".join(world.allgather(done.stderr))
            assert all(memory.window == MPI.WIN_NULL for memory in memories), "a window was not freed"
            return done

        def assert_timed(done, counts, *phrases):
            assert_ok(done)
            assert re.findall(r"(?m)^(\\d) +1 .* %", done.stdout) == list(counts), done.stdout
            assert all(" ".join(done.stdout.split()).count(phrase) == 1 for phrase in phrases), done.stdout

        assert_timed(scaling(*{CASE}, "--initial", "state.npz"), "123", "against 1 rank", "medians of 2 rounds")
        assert memories
        case = [*{CASE}, "--model=sw"]
        assert_timed(scaling(*case, limit="1e-9"), "23", "Not timed on 1 rank: there was not", "against 2 ranks")
        too_small = scaling("--n=5", "--k0=0.5", "--t-end=1", "--model=sw")
        assert_timed(too_small, "12", "Not timed on 3 ranks: too many ranks: a 5x5 grid can use at most 2")
        assert "fewer ranks" not in too_small.stdout
        assert_timed(scaling(*case, "--topography=hill.npz"), "12", "Not timed on 3 ranks: topography: hill.npz: too")

        needed = 210 * 16**2
        with mock.patch("glsg_mpi.simulation.room._memory_left", lambda _: 0.6 * needed):
            assert_timed(scaling(*case), "23", "Not timed on 1 rank: this job needs", "medians of 2 rounds")

        def fail_on_two_ranks(model):
            if model.grid.comm.size == 2:
                raise ComputationError("it blew up")

        with mock.patch.object(timing, "_step", fail_on_two_ranks):
            assert_refused(scaling(*case), "it blew up", status=1)

        job = world.Split(world.rank // 2)  # one of two ranks, and one of one
        text = measure_scaling({{**{TINY}, "model": "sw"}}, job, silent).text
        assert len(re.findall(r"(?m)^\\d +1 .* %", text)) == job.size, text
    """
    assert_ok(script(code, 3))
