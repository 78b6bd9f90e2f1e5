"""The balancing methods in layers."""

import itertools

import numpy as np
import pytest
from helpers import mesh
from in_layers import OCEAN, UNDAMPED, flow_on_the_sphere, geostrophic_flow, miss

import glsg_mpi
from glsg_mpi.balancing import delta_gamma
from glsg_mpi.balancing.keeping import keeper
from glsg_mpi.equations.over_terrain import spectral_operators


@pytest.mark.parametrize("method", ["nnmd-2", "delta-gamma-3"])
def test_independent_values(method):
    assert miss(glsg_mpi.balance(geostrophic_flow(), method, tolerance=1e-10).flow, method) < 3e-9


@pytest.fixture(scope="module")
def ocean():
    return glsg_mpi.make_model("sw", n=32, k0=2, amplitude=0.15, **OCEAN).flow()


def distance(a, b):
    return a.grid.rms(a.u - b.u) / a.grid.rms(b.u)


def test_with_the_real_gravity_the_methods_agree_better_order_by_order(ocean):
    best = glsg_mpi.balance(ocean, "nnmd-8").flow
    options = {"keep": "linear-pv", "tolerance": 1e-12}
    errors = [distance(glsg_mpi.balance(ocean, f"delta-gamma-{order}", **options).flow, best) for order in (1, 2, 3, 5)]
    assert all(error < before / 10 for before, error in itertools.pairwise(errors))
    assert distance(glsg_mpi.balance(ocean, "optimal").flow, best) < errors[0] / 10


def test_with_the_real_gravity_one_correction_leads_to_the_next_order(ocean):
    """The uncertainty of a split on the sphere is such a correction."""
    operators = spectral_operators(ocean.grid, ocean.eps, ocean.terrain)
    options = {"keep": "linear-pv", "tolerance": 1e-12}
    given, wanted = (glsg_mpi.balance(ocean, method, **options).flow for method in ("nnmd-3", "delta-gamma-4"))
    z = operators.state(given)
    step = delta_gamma.correction(operators, 4, z, keeper("linear-pv", operators, z).keep)
    assert distance(operators.flow(z + step), wanted) < distance(given, wanted) / 5


@pytest.mark.parametrize(("keep", "name"), [("q", "q"), ("vorticity", "vorticity"), ("h", "h")])
def test_each_layer_keeps_its_field(keep, name):
    given = geostrophic_flow(48)
    balanced = glsg_mpi.balance(given, "delta-gamma-3", keep=keep, tolerance=1e-11).flow
    change = balanced.array(name) - given.array(name)
    assert np.ptp(change, axis=(1, 2)).max() < 1e-9  # q is kept up to a constant
    assert balanced.array("h").mean(axis=(1, 2)) == pytest.approx([0.25, 0.75], abs=1e-14)


@pytest.mark.parametrize(
    ("start", "least_gain"),
    [
        (lambda: geostrophic_flow(48, eps=1 / 8), 30),
        (lambda: geostrophic_flow(48, eps=1 / 8, topography=0.05 * np.cos(mesh(48)[0] + mesh(48)[1])), 30),
        (lambda: flow_on_the_sphere(48), 5),  # whose equator has no gap between the slow and the fast
    ],
)
def test_a_balanced_flow_stays_balanced(start, least_gain):
    """The diagnosed imbalance: balance, run shallow water, and balance again."""

    def imbalance(method):
        model = glsg_mpi.make_model("sw", glsg_mpi.balance(start(), method).flow, dt_factor=0.5, **UNDAMPED)
        model.advance(0.5)
        return distance(model.flow(), glsg_mpi.balance(model.flow(), method).flow)

    linear, nonlinear = imbalance("geostrophic"), imbalance("delta-gamma-2")
    assert linear < 0.1 and nonlinear < linear / least_gain


@pytest.mark.parametrize(
    ("method", "options"), [("glsg", {}), ("glsg-advected", {}), ("nnmd-1", {"numerics": "c-grid"})]
)
def test_what_is_for_one_layer_is_refused(ocean, method, options):
    with pytest.raises(glsg_mpi.InputError, match="one layer"):
        glsg_mpi.balance(ocean, method, **options)
