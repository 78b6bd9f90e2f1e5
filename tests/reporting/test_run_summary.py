"""The numbers in the sentences that open the report of one run."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from glsg_mpi.parameters.config import Config
from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.storage.results import Results


def summary_of(**series):
    """For a run with two outputs, whose series are made up."""
    attrs = {**Config().values(), "status": "complete", "rebalance": "geostrophic", "tau_end": 1.0}
    usual = {"time": [0, 8], "tau": [0, 1], "x": range(8), "y": range(6), "k": range(3), "sw_max_speed": [1, 2]}
    series = {name: np.array(values) for name, values in {**usual, **series}.items()}
    return run_summary(Results(Path("run.h5"), attrs, series, labels={}, fields=()))


def test_one_model_that_has_lost_energy():
    summary = summary_of(sw_energy=[2, 1.75], sw_q_change=[0, 0.5])
    assert summary.finding.endswith("has changed by 0.5 (rms), and its energy by −0.25.")
    assert "on 8 × 6 grid points, up to the slow time τ = εt/4π = 1" in summary.what_was_run[0]


ERRORS = {"error_q": [0, 0.1], "error_delta": [0, 0.2], "error_gamma": [0, 0.3], "sw_q_change": [0, 0.5]}


def test_both_models():
    parts = {"waves_delta": [0, 0.16], "drift_delta": [0, 0.12], "imbalance": [0, 0.07]}
    summary = summary_of(**ERRORS, **parts, balance_q_change=[0, 0.4])
    assert summary.finding.endswith("by 0.1 (rms), which is 20 % of how much it has changed.")
    text = " ".join(summary.further_findings)
    assert "0.1 in q, 0.2 in δ and 0.3 in γ" in text
    assert "0.16 is gravity waves in shallow water, and 0.12 is a slow drift" in text
    assert "7 % of shallow water's rms velocity" in text


def test_a_finding_that_is_not_reliable_says_so_itself():
    summary = summary_of(**ERRORS, spectrum_error_q=[[0, 0, 0], [0, 0, 0.01]])
    assert summary.finding.endswith("but this value is not reliable.")


def test_a_fluid_that_does_not_rotate(sponged):
    summary = run_summary(sponged)
    text = " ".join(summary.what_was_run)
    assert text.startswith("The non-rotating shallow-water equations were solved in momentum form from a random flow")
    assert "t = 8, with a sponge along all the edges." in text
    assert "The flow's Froude number" in text and "Rossby" not in text
    assert summary.finding.startswith("By the time t = 8, the energy of shallow water above that of rest")


def test_the_energy_of_a_dam_break(dam_break):
    """At first it is all potential, ½g mean(η²)."""
    first = float(re.search(r"from (\S+) m³ s⁻²", run_summary(dam_break).finding)[1])
    assert first == pytest.approx(9.81 / 2 * dam_break.field("sw_h", 0).var(), rel=1e-3)


def setup_with(run, **attrs):
    return " ".join(run_summary(replace(run, attrs={**run.attrs, **attrs})).what_was_run)


def test_the_equator_rotates_but_has_no_balance(equator):
    text = setup_with(equator, initial="h.nc")
    assert text.startswith("The rotating") and "the northern and southern edges" in text
    assert "So the fluid starts at rest." in text


def test_the_froude_number_sizes_a_start(equator):
    assert "from rest" in setup_with(equator, froude=0)
    assert "from a random flow" in setup_with(equator, amplitude=0)
