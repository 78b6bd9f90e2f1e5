import re
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import TINY, assert_refused, flags, glsg_here, load, mesh

from glsg_mpi import ComputationError, Forcing, InputError, make_model, run
from glsg_mpi.parameters.config import Config
from glsg_mpi.simulation.resources import run_memory

IN_LAYERS = {"layers": "0.25:0.75", "gravities": "24:6", "amplitude": 0.05}


def peak(n, options):
    tracemalloc.start()
    try:
        run("run.h5", overwrite=True, n=n, k0=2, t_end=0.02, outputs=1, reproducible=True, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scheme": "slow"},
        {"model": "sw"},
        {"model": "balance"},
        {"precision": "mixed"},
        IN_LAYERS,
        {**IN_LAYERS, "model": "sw", "rebalance": "delta-gamma-6"},
    ],
)
def test_the_estimate_of_memory_covers_a_run(options):
    """The estimate also has room for the buffers that only several ranks need."""
    peak(16, options)  # loads the kernels
    found = peak(256, options) - peak(128, options)
    large, small = (run_memory(Config.build({"n": n, **options})) for n in (256, 128))
    assert 0.7 < found / (large - small) <= 1


def save_current(speed):
    x, _ = mesh(16)
    np.savez("current.npz", h=1 + 0 * x, u=speed + 0 * x, v=0 * x)


@pytest.mark.parametrize(
    "options",
    [
        {"drag": 2},
        {"relaxation": 2},
        {"initial": "current.npz"},
        {"topography": "ridge:0.7:1", "amplitude": 0, "t_end": 20},
    ],
)
def test_a_dry_run_counts_what_shortens_the_steps(options):
    save_current(10)
    options = {**TINY, "model": "sw", "scheme": "slow", "t_end": 2, **options}
    foreseen = int(re.search(r"(\d+) sw", glsg_here("run", *flags(**options), "--dry-run").stdout)[1])
    run("run.h5", **options)
    assert load("run.h5").sw_steps == pytest.approx(foreseen, rel=0.1)


@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["sweep", "--dry-run"]])
@pytest.mark.parametrize(
    ("options", "cause"),
    [({"drag": 1e6}, "It is drag"), ({"relaxation": 1e6}, "It is relaxation"), ({"initial": "current.npz"}, "speeds")],
)
def test_a_run_that_would_never_end_is_refused_with_the_cause(command, options, cause):
    save_current(1e7)
    done = glsg_here(*command, *flags(**{**TINY, "t_end": 1000}, model="sw", **options), "-o", "out")
    assert_refused(done, cause)
    assert "dt_factor" not in done.stderr and not Path("out").exists()


def test_a_stiff_forcing_in_python():
    class Stiff(Forcing):
        longest_step = 1e-10

    with pytest.raises(InputError, match=r"Stiff\.longest_step"):
        run("run.h5", **TINY, model="sw", forcing=Stiff())
    with pytest.raises(ComputationError, match="The forcing or the damping keeps them short"):
        make_model("sw", n=16, k0=2, drag=1e6).advance(1000)


def test_the_fields_of_diagnostics_count_on_disk(monkeypatch):
    """Each takes 8 bytes a point at each of the 1,000 outputs, which is 2.05 MB. Numbers take next to nothing."""
    fields = "{f'map{i}': lambda flow, t: flow.h for i in range(10)}"
    Path("mine.py").write_text(f"diagnostics = {fields} | {{'one': lambda flow, t: 1}}")
    plain = flags(**{**TINY, "outputs": 999}, model="sw", fields="none")
    own = [*plain, "--diagnostics-file=mine.py"]
    for command in ("run", "sweep"):
        tables = [glsg_here(command, *words, "--dry-run").stdout for words in (plain, own)]
        before, after = (float(re.search(r"kB +(\S+) MB", table)[1]) for table in tables)
        assert after - before == pytest.approx(20.5, abs=0.1)

    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=3e7))
    assert_refused(glsg_here("run", *own, "-o", "run.h5"), "of disk")
    assert not Path("run.h5").exists()
