"""The numbers in the sentences that open the report of one run."""

from pathlib import Path

import numpy as np

from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.storage.results import Results


def summary_of(**series):
    """For a run with two outputs, whose series are made up."""
    attrs = {"status": "complete", "eps": 0.125, "lam": 0.5, "balance_model": "glsg", "rebalance": "geostrophic"}
    series = {name: np.array(values) for name, values in {"time": [0, 8], "tau": [0, 1], **series}.items()}
    return " ".join(run_summary(Results(Path("run.h5"), attrs, series, labels={}, fields=())))


def test_one_model_that_has_lost_energy():
    text = summary_of(sw_energy=[2, 1.75], sw_q_change=[0, 0.5])
    assert "has moved by 0.5 rms, and its energy has changed by −0.25." in text


def test_both_models():
    errors = {"error_q": [0, 0.1], "error_delta": [0, 0.2], "error_gamma": [0, 0.3]}
    parts = {"waves_delta": [0, 0.16], "drift_delta": [0, 0.12], "imbalance": [0, 0.07]}
    text = summary_of(**errors, **parts, sw_q_change=[0, 0.5], balance_q_change=[0, 0.4])
    assert "by 0.1 in q, 0.2 in δ and 0.3 in γ (rms)" in text
    assert "The first is 20 % of how far q has moved" in text
    assert "waves are 0.16, and the slow drift is 0.12" in text
    assert "7 % of shallow water's rms velocity" in text
