"""A warning names the flags of the run's own form and its own rule of damping."""

from pathlib import Path

import numpy as np
import pytest

from glsg_mpi.parameters.config import Config
from glsg_mpi.reporting.doubts import warnings_about
from glsg_mpi.storage.results import Results

MOMENTUM = {"form": "momentum", "hyperviscosity": 0}


def warning_of(sign, settings):
    attrs = {**Config().values(), "model": "sw", "t_end": 1.0, **settings}
    series = {"x": range(8), "y": range(8), sign: np.array([0, 0.5])}
    return " ".join(map(str, warnings_about([Results(Path("run.h5"), attrs, series, {}, ())])))


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({}, "raise --hyperviscosity until the run passes. This repeats"),
        ({**MOMENTUM, "damping_factor": 1}, "raise --damping-factor until the run passes. Bores need a --viscosity."),
        ({**MOMENTUM, "damping_time": 1}, "shorten --damping-time until"),
        ({**MOMENTUM, "viscosity": 1}, "Bores need a larger --viscosity."),
    ],
)
def test_a_pile_up(settings, advice):
    assert advice in warning_of("sw_pile_up", settings)


def test_a_loss_of_energy():
    assert "the damping of the finest scales has taken 50 %" in warning_of("sw_energy_loss", {})


def test_no_damping_is_promised_to_end_an_overshoot():
    warning = warning_of("sw_q_overshoot", {**MOMENTUM, "damping_factor": 1})
    assert "glsg converge can tell" in warning and "until the run passes" not in warning
