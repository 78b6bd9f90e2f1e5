"""The balance models in layers."""

import numpy as np
import pytest
from in_layers import DEPTHS, EPS, UNDAMPED, anomalies, geostrophic_flow, miss

import glsg_mpi


def test_independent_values_of_glsg():
    eta, _, _ = anomalies(128)
    start = glsg_mpi.transform(DEPTHS + eta, eps=EPS, lam=0.7, gravities=[3, 2])
    assert miss(start, "T at t = 0") < 3e-9
    model = glsg_mpi.make_model("glsg", start, lam=0.7, dt_factor=0.5, **UNDAMPED)
    model.advance(0.5)
    assert miss(model.transformed(), "T at t = 0.5") < 1e-7


TWO = {"layers": "0.25:0.75", "gravities": "24:6", "k0": 2, **UNDAMPED}
SETTINGS = {
    "flat": {"n": 48},
    "abyss": {"n": 48, "abyss": True, "gravities": "6:4"},
    "terrain": {"n": 48, "topography": "seamount:0.05:1", "coriolis": "sin:0.2"},
    "sphere": {"n": "T21", "geometry": "sphere", "coriolis": "floor:1"},
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_glsg_conserves_its_energy_and_each_layers_mass_and_range_of_q(setting):
    model = glsg_mpi.make_model("glsg", lam=0.7, dt_factor=0.25, **{**TWO, **SETTINGS[setting]})
    energy, first = model.energy(), model.flow()
    model.advance(2)
    last = model.flow()

    assert model.energy() == pytest.approx(energy, rel=1e-7)
    assert last.grid.mean(last.field("h")) == pytest.approx([0.25, 0.75], abs=1e-8)
    assert abs(last.array("q") - first.array("q")).max() > 0.01
    for before, now in zip(*(flow.grid.extremes_by_layer(flow.q) for flow in (first, last)), strict=True):
        assert now == pytest.approx(before, abs=0.02 * (before.greatest - before.least))  # between the points


def error_in_q(eps, **options):
    settings = {**TWO, "n": 48, "eps": eps, "t_end": 0.2, "outputs": 1, "fields": "none", "tolerance": 1e-12}
    return glsg_mpi.run("run.h5", overwrite=True, **{**settings, **options}).errors["q"][-1]


@pytest.mark.parametrize("setting", ["flat", "terrain"])
def test_the_error_of_glsg_falls_as_the_square_of_eps(setting):
    options = {**SETTINGS[setting], "lam": 1, "gravities": "1:1", "n": 64}  # the order shows once εc²K² is small
    assert np.log2(error_in_q(2**-9, **options) / error_in_q(2**-10, **options)) == pytest.approx(2, abs=0.15)


def test_the_models_rank_by_their_order():
    names = ("quasi-geostrophic", "glsg", "delta-gamma", "delta-gamma-2")
    errors = [error_in_q(1 / 8, balance_model=name, dt_factor=0.25) for name in names]
    assert errors == sorted(errors, reverse=True)

    of_qg, of_l1 = (error_in_q(1 / 16, balance_model=name, dt_factor=0.25) for name in names[:2])
    assert of_qg / of_l1 > 2 * errors[0] / errors[1]  # L1 is one order better


def test_quasi_geostrophy_starts_in_the_second_mode_as_the_other_models_do():
    sea = {"layers": "0.25:0.75", "gravities": "2500:5.34", "eps": 1 / 32, "n": 48, "k0": 3}
    of_l1, found = (glsg_mpi.make_model(name, **sea).flow().array("u") for name in ("glsg", "quasi-geostrophic"))
    assert abs(found - of_l1).max() < 0.1 * abs(of_l1).max()
    assert abs((DEPTHS * found).sum(axis=0)).max() < 0.01 * abs(found).max()


def test_quasi_geostrophy_keeps_a_geostrophic_flow_and_its_energy():
    given = geostrophic_flow(48)
    model = glsg_mpi.make_model("quasi-geostrophic", given, dt_factor=0.25, **UNDAMPED)
    assert model.flow().array("u") == pytest.approx(given.array("u"), abs=1e-14)
    assert model.flow().array("h") == pytest.approx(given.array("h"), abs=1e-14)

    eta, _, _ = anomalies(48)
    potential = np.einsum("kyx,kj,jyx->yx", eta, [[3, 3], [3, 5]], eta)
    kinetic = EPS * (DEPTHS * (given.array("u") ** 2 + given.array("v") ** 2)).sum(axis=0)
    model.advance(2)
    assert model.energy() == pytest.approx((potential + kinetic).mean() / 2, rel=1e-7)
