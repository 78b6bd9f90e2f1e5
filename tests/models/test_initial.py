import numpy as np
import pytest
from helpers import make_grid

from glsg_mpi import make_model
from glsg_mpi.models.initial import STARTS, named_height
from glsg_mpi.parameters.config import Config


def height(n, **options):
    grid = make_grid(n, k0=6)
    return grid, named_height(grid, Config(**options))


def test_one_seed_is_one_flow_at_every_n():
    (coarse, a), (fine, b) = height(45, seed=7), height(128, seed=7)
    assert coarse.rms(a - coarse.resample(b, fine)) < 1e-16
    assert fine.rms(b - height(128, seed=8)[1]) > 0.02


@pytest.mark.parametrize("name", STARTS)
def test_mean_and_amplitude(name):
    grid, h = height(384, initial=name, amplitude=0.15)
    assert grid.mean(h) == 1
    assert grid.largest(grid.plus(h, -1)) == pytest.approx(0.15, rel=1e-12)
    assert grid.rms(grid.to_spectral(grid.to_grid(h)) - h) < 1e-15


@pytest.mark.parametrize(("p", "power"), [(37 / 4, 2), (6, 1)])
def test_the_spectrum(p, power):
    _, h = height(64, spectrum_exponent=p, spectrum_power=power)
    k = np.arange(1, 20)
    wanted = (k**3 / (k**2 + (2 * p - 3) / 3 * 36) ** p) ** power
    found = k * abs(h[k, 0]) ** 2
    np.testing.assert_allclose(found / found[0], wanted / wanted[0], rtol=1e-10)
    assert k[found.argmax()] == 6


def test_the_jet_is_unstable():
    model = make_model("glsg", initial="jet", n=64, k0=2, eps=0.25)
    meander = model.grid.rms(model.flow().u[1])
    model.advance(model.config.end * 2)
    assert model.grid.rms(model.flow().u[1]) > 3 * meander
