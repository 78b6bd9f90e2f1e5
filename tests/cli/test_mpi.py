"""Under real mpirun."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import (
    TINY,
    assert_ok,
    assert_refused,
    assert_same_run,
    flags,
    glsg,
    glsg_here,
    load,
    script,
    unbalanced_arrays,
)

import glsg_mpi


def test_one_two_and_three_ranks_agree():
    code = """
        import glsg_mpi
        from mpi4py import MPI

        size = MPI.COMM_WORLD.size
        cases = [("32", "rk4", "glsg"), ("25", "exponential", "glsg"), ("40x23", "slow", "delta-gamma")]
        for i, (n, scheme, model) in enumerate(cases):
            glsg_mpi.run(f"{i}-{size}.h5", n=n, k0=2, t_end=2, outputs=2, scheme=scheme, balance_model=model)
        options = dict(eps=0.25, k0=3, ramp_time=1, method="all", tolerance=1e-10)
        glsg_mpi.balance_file("state.npz", f"split-{size}.h5", **options)
    """
    np.savez("state.npz", **dict(zip("huv", unbalanced_arrays(25), strict=True)))
    for ranks in (1, 2, 3):
        assert_ok(script(code, ranks, shared=True))
    for ranks in (2, 3):
        for case in range(3):
            assert_same_run(f"{case}-1.h5", f"{case}-{ranks}.h5", atol=1e-12)
        one, many = (load(f"split-{size}.h5").drop_vars("seconds") for size in (1, ranks))
        assert np.isfinite(one.imbalance).all()
        xr.testing.assert_allclose(one, many, rtol=0, atol=1e-12)


def test_both_writers_make_the_same_file():
    line = flags(**{**TINY, "n": "19x17"})

    def run_on_three_ranks(output, setting, value):
        code = f"""
            import sys
            from unittest import mock
            from glsg_mpi.cli import commands, main
            from glsg_mpi.storage.safe import hdf5

            with mock.patch("glsg_mpi.storage.safe.{setting}", {value}):
                with mock.patch.object(commands, "is_parallel", hdf5.is_parallel):
                    sys.exit(main(["run", *{line}, "-o", "{output}"]))
        """
        assert_ok(done := script(code, 3, shared=True))
        return done

    assert run_on_three_ranks("serial.h5", "hdf5.is_parallel", "lambda: False").stderr.count("h5py is serial") == 1
    run_on_three_ranks("parallel.h5", "writer._BYTES_A_WRITER", 40_000)  # two of the three write
    for engine in ("netcdf4", "h5netcdf"):
        a, b = (xr.load_dataset(name, engine=engine) for name in ("serial.h5", "parallel.h5"))
        assert a.hdf5_writer == "serial" and a.sw_q.dims == ("time", "y", "x") and a.sw_q.shape == (3, 17, 19)
        xr.testing.assert_allclose(a, b, rtol=0, atol=1e-13)
    if shutil.which("ncdump"):
        assert (
            "sw_q(time, y, x)" in subprocess.run(["ncdump", "-h", "parallel.h5"], capture_output=True, text=True).stdout
        )


def test_reproducible_gives_the_same_bits(tmp_path):
    for name in "ab":
        line = flags(n=96, t_end=1, outputs=1)
        assert_ok(
            glsg(
                "run",
                *line,
                "--reproducible",
                "-o",
                f"{name}.h5",
                ranks=2,
                env={"XDG_CACHE_HOME": str(tmp_path / name)},
            )
        )
    assert_same_run("a.h5", "b.h5", atol=0)


BAD_INPUT = {
    "--lam -1 -o run.h5": "lam",
    "--eps nan -o run.h5": "eps",
    "unknown.toml -o run.h5": "unknown parameter",
    "--n 24 -o run.h5": "n/3 >= 2 k0",
    "--n 5 --k0 0.5 -o run.h5": "at most 2, not 3",
    "--n 48 --amplitude 2 -o run.h5": "height h",
    "--n 48 --eps 4 -o run.h5": "potential vorticity",
    "--initial nowhere.npz -o run.h5": "no file",
    "-o hole.npz": "exists",
    "-o no/run.h5": "cannot write",
}


@pytest.fixture
def bad_files():
    h = np.ones((12, 12))
    h[9, 3] = np.nan  # on the last rank alone
    np.savez("hole.npz", h=h)
    Path("unknown.toml").write_text("colour = 1")
    yield
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--colour red -o run.h5", "unknown flag"), ("--initial hole.npz -o run.h5", "1 missing values")],
)
def test_bad_input_ends_a_job_of_three_ranks(words, cause, bad_files):
    """The first is found before MPI starts, and the second after."""
    assert_refused(glsg("run", *words.split(), ranks=3), cause)


@pytest.mark.parametrize("words", BAD_INPUT)
def test_all_other_bad_input_is_refused_on_each_of_three_ranks(words, bad_files):
    assert_refused(glsg("run", *words.split(), ranks=3, shared=True), BAD_INPUT[words])


def test_a_run_that_blows_up_stops_everywhere_and_stays_readable():
    done = glsg("run", *flags(n=32, k0=3, dt_factor=1.6, t_end=60, outputs=40), "-o", "run.h5", ranks=3)
    assert_refused(done, "shallow water failed at t =", status=1)
    data = load("run.h5")
    assert "Try" in done.stderr and data.status == "failed" and data.failure in done.stderr
    assert 1 <= len(data.time) < 41 and np.isfinite(data.sw_q).all()


def test_a_solve_that_fails_in_a_run_marks_the_file(monkeypatch):
    def sabotage(label, fraction):
        monkeypatch.setattr("glsg_mpi.spectral.helmholtz.MAX_ITERATIONS", 0)

    with pytest.raises(glsg_mpi.ComputationError, match="did not converge"):
        glsg_mpi.run("run.h5", progress=sabotage, **TINY)
    assert load("run.h5").status == "failed"


@pytest.mark.parametrize("where", ["spectral.packing.move_rows", "storage.safe.writer.np.ascontiguousarray"])
def test_an_error_on_one_rank_hangs_no_other(where):
    code = f"""
        import os, sys
        from unittest import mock
        from mpi4py import MPI
        from glsg_mpi.cli import main

        if MPI.COMM_WORLD.rank == 1:
            mock.patch("glsg_mpi.{where}", side_effect=ZeroDivisionError("only here")).start()
        os._exit(main(["run", *{flags(**TINY)}, "-o", "run.h5"]))  # without the Abort that -m mpi4py would add
    """
    done = script(code, 2)
    assert done.returncode == 1 and "only here" in done.stderr


def test_the_interface_takes_a_communicator_and_prints_nothing():
    code = f"""
        import glsg_mpi
        from mpi4py import MPI

        rank = MPI.COMM_WORLD.rank
        result = glsg_mpi.run(f"{{rank}}.h5", comm=MPI.COMM_SELF, seed=rank, model="sw", scheme="slow", **{TINY})
        assert result.status == "complete"
        try:
            glsg_mpi.make_model("sw", n=16, k0=2).advance(1, callback=lambda model: 1 / rank)
        except glsg_mpi.GlsgError as error:
            assert "ZeroDivisionError on rank 0" in str(error)
        else:
            raise AssertionError
    """
    done = script(code, 2)
    assert_ok(done)
    assert done.stdout + done.stderr == "" and load("1.h5").seed == 1


def test_one_rank_loses_nothing_by_a_serial_h5py_and_is_not_warned(monkeypatch):
    monkeypatch.setattr("glsg_mpi.cli.commands.is_parallel", lambda: False)
    done = glsg_here("run", *flags(**TINY), "-o", "run.h5")
    assert_ok(done)
    assert "serial" not in done.stderr
