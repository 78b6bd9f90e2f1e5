"""A run says what it has made up for its start, and which flag changes that."""

import logging
from pathlib import Path

import numpy as np
import pytest
from helpers import mesh
from linear_waves import EPS, K0

import glsg_mpi
from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.storage.results import read_results

QUICK = {"model": "sw", "eps": EPS, "k0": K0, "t_end": 0.1, "outputs": 1, "scheme": "exponential"}


@pytest.fixture(autouse=True)
def starts():
    x, _ = mesh(16)
    np.savez("height.npz", h=1 + 0.1 * np.cos(x))
    np.savez("pv.npz", q=1 + 0.1 * np.cos(x))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"initial": "height.npz"}, ["no velocities", "--u-var", "--initial-balance"]),
        ({"initial": "pv.npz"}, ["gravity waves of its own", "--balance-model", "--initial-balance"]),
        ({"n": 24, "rebalance": "delta-gamma"}, ["gravity waves of its own", "--initial-balance"]),
    ],
)
def test_it_is_said_with_its_flag_by_the_run_and_by_the_report(options, words, caplog):
    glsg_mpi.run("run.h5", **QUICK, **options)
    (message,) = caplog.messages
    assert all(word in message for word in words)
    assert message in run_summary(read_results(Path("run.h5"))).what_was_run


@pytest.mark.parametrize("options", [{"initial": "pv.npz", "initial_balance": "delta-gamma-2"}, {"n": 24}])
def test_nothing_is_said_of_what_the_user_chose(options, caplog):
    glsg_mpi.run("run.h5", **QUICK, **options)
    assert not caplog.messages


def test_a_sweep_and_a_model_say_it_once(caplog):
    with caplog.at_level(logging.INFO):
        glsg_mpi.sweep("study", initial="height.npz", drag=[0.1, 0.2], **QUICK)
    assert caplog.text.count("no velocities") == 1
    glsg_mpi.make_model("sw", initial="height.npz", eps=EPS, k0=K0)
    assert caplog.text.count("no velocities") == 2
