"""The imbalance at each output, and the probes."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, flags, glsg, glsg_here, load, mesh

import glsg_mpi
from glsg_mpi.parameters.config import Config


def test_rebalance_finds_what_balancing_the_file_finds():
    glsg_mpi.run("run.h5", **{**TINY, "n": 32}, rebalance="delta-gamma-2")
    (split,), run = glsg_mpi.balance_file("run.h5", "split.h5", method="delta-gamma-2"), load("run.h5").isel(time=-1)
    assert run.imbalance == pytest.approx(split.imbalance, rel=1e-4)
    assert run.spectrum_imbalance_u.sum() == pytest.approx(float(load("split.h5").spectrum_imbalance_u.sum()), rel=1e-4)
    assert abs(run.waves_delta - run.drift_delta) <= run.error_delta <= run.waves_delta + run.drift_delta
    assert "slow drift" in glsg_mpi.report("run.h5", "report").read_text()


def test_a_probe_sees_a_wave_at_its_frequency():
    x, _ = mesh(16)
    omega, wave = np.sqrt(1 + 0.25 * 4) / 0.25, 1e-6 * np.cos(2 * x)
    np.savez("wave.npz", h=1 + wave, u=omega / 2 * wave, v=2e-6 * np.sin(2 * x))
    options = {"eps": 0.25, "k0": 1, "t_end": 30, "model": "sw", "scheme": "exponential", "hyperviscosity": 0}
    glsg_mpi.run("run.h5", initial="wave.npz", probes="0.3:1,2:5", dt_factor=0.5, **options)
    run = load("run.h5")
    assert run.sizes["probe_sw_time"] == run.sw_steps + 1
    phase = (2 * run.probe_x - omega * run.probe_sw_time).T
    np.testing.assert_allclose(run.probe_sw_h - 1, 1e-6 * np.cos(phase), atol=1e-10)
    np.testing.assert_allclose(run.probe_sw_delta, -1e-6 * omega * np.sin(phase), atol=1e-9)
    glsg_mpi.report("run.h5", "report")
    with Path("report/frequencies.csv").open(encoding="utf-8") as file:
        peak = max(csv.DictReader(file), key=lambda row: float(row["value"]))
    assert float(peak["x"]) == pytest.approx(np.sqrt(2), rel=0.03)


def test_probes_go_on_across_a_stop_and_on_other_ranks():
    options, calls = {**TINY, "t_end": 4, "probes": 3, "tolerance": 1e-12}, itertools.count()
    glsg_mpi.run("whole.h5", **options)
    assert glsg_mpi.run("parts.h5", **options, stop=lambda: next(calls) > 2).status == "stopped"
    assert_ok(glsg("resume", "parts.h5", ranks=3, shared=True))
    whole, parts = load("whole.h5"), load("parts.h5")
    for name in ("probe_sw_time", "probe_sw_delta", "probe_balance_h"):
        np.testing.assert_allclose(parts[name], whole[name], atol=1e-10)


@pytest.mark.parametrize("typed", ["1:2,3:0.5", "1,2;3,0.5", " 1 : 2 ; 3:1/2", [[1, 2], [3, "0.5"]]])
def test_spellings_of_points(typed):
    assert Config.parse("probes", typed) == ("1.0:2.0", "3.0:0.5")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"probes": "7:1"}, "outside the box"),
        ({"probes": "1,2,3"}, "not a count"),
        ({"probes": 65}, "1 to 64"),
        ({"rebalance": "nnmd-2", "model": "balance"}, "shallow water"),
    ],
)
def test_refusals(options, cause):
    assert_refused(glsg_here("run", *flags(**TINY, **options), "-o", "run.h5"), cause)
