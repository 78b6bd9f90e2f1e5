"""The damping of a stored run is that which its model had."""

from pathlib import Path

import numpy as np
import pytest
from helpers import make_grid

from glsg_mpi.analysis.damping import e_foldings
from glsg_mpi.models.damping import make_damping
from glsg_mpi.reporting.drawing.spectra import _halved_wavenumber
from glsg_mpi.storage.results import Results

RULES = [{"hyperviscosity": 3}, {"damping_time": 0.5, "damping_order": 4}, {"hyperviscosity": 0, "damping_factor": 2}]


@pytest.mark.parametrize("rule", RULES)
def test_each_rule(rule):
    """The speed 1 is a rung of the model's ladder, so the model does not round it up."""
    series = {"time": np.array([0, 1, 3]), "x": np.arange(24), "sw_max_speed": np.array([0, 1, 1.25])}
    run = Results(Path("run.h5"), {"eps": 0.25, "n": 24, "k0": 2, **rule}, series, {}, ())
    grid = make_grid(24, k0=2)
    damping = make_damping(grid, run.config)
    damping.follow(1.0)
    rate = damping.rates[(grid.mode_x == 5) & (grid.mode_y == 0)].item()
    weighed_time = 0.5 + 2 * 1.125 if "damping_factor" in rule else 3
    assert e_foldings(run, 5.0, output=2) == pytest.approx(rate * weighed_time)
    assert e_foldings(run, _halved_wavenumber(run), output=2) == pytest.approx(np.log(2))
