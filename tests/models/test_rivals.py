"""The balance models other than GLSG, and a start from q alone."""

import numpy as np
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, assert_same_run, flags, glsg, glsg_here, load, mesh, smooth_flow
from reference import geostrophic_start, misses

import glsg_mpi

NEW = ["quasi-geostrophic", "semi-geostrophic", "delta-gamma-2"]


def test_semi_geostrophy_has_the_values_of_an_independent_code():
    flow = glsg_mpi.make_model("semi-geostrophic", geostrophic_start(), tolerance=1e-12).flow()
    assert not misses(flow, (1.096033522, 0.08588210335, -0.0134632801, 5.356373974e-05))


def test_quasi_geostrophy_inverts_a_wave_exactly():
    x, y = mesh(16)
    np.savez("q.npz", q=1 + 0.1 * np.cos(3 * x + 4 * y))
    flow = glsg_mpi.make_model("quasi-geostrophic", initial="q.npz", eps=0.25, k0=5).flow()
    np.testing.assert_allclose(flow.array("h"), 1 - 0.08 * np.cos(3 * x + 4 * y), atol=1e-14)
    np.testing.assert_allclose(flow.array("v"), 0.048 * np.sin(3 * x + 4 * y), atol=1e-14)


@pytest.mark.parametrize("name", ["delta-gamma", "delta-gamma-2"])
def test_a_deep_cyclone_in_its_own_balance_is_inverted_and_stays(name):
    """Its q is so great that the linear guess of h is negative. A round vortex is steady, but for its neighbours."""
    x, y = mesh(48)
    r2 = ((x - np.pi) ** 2 + (y - np.pi) ** 2) / 0.8**2
    turning = 0.55 * np.exp(-r2)
    swirl = glsg_mpi.Flow.from_arrays(1 + 0 * x, -turning * (y - np.pi) * 2, turning * (x - np.pi) * 2, eps=1, k0=2)
    flow = glsg_mpi.balance(swirl, name, keep="vorticity", tolerance=1e-10).flow
    grid = flow.grid
    assert grid.extremes(grid.without_mean(flow.q) / (1 + grid.K2)).greatest > 1
    model = glsg_mpi.make_model(name, flow, hyperviscosity=0)
    np.testing.assert_allclose(model.flow().array("u"), flow.array("u"), atol=1e-7)
    model.advance(0.5)
    np.testing.assert_allclose(model.flow().array("u"), flow.array("u"), atol=1e-3)


@pytest.mark.parametrize("name", NEW)
def test_invariants(name):
    model = glsg_mpi.make_model(name, smooth_flow(64), hyperviscosity=0, dt_factor=0.1, tolerance=1e-12)
    first, before = model.flow(), (model.energy(), model.enstrophy())
    model.advance(3)
    assert first.grid.rms(model.flow().q - first.q) > 1e-4
    assert (model.energy(), model.enstrophy()) == pytest.approx(before, abs=1e-12)


def test_semi_geostrophy_keeps_the_continuity_equation():
    model = glsg_mpi.make_model("semi-geostrophic", smooth_flow(48), hyperviscosity=0, tolerance=1e-13)
    flows = [model.advance(t) or model.flow() for t in (0, 0.01, 0.02)]
    grid, middle = flows[0].grid, flows[1]
    h_t = (flows[2].h - flows[0].h) / 0.02
    assert grid.rms(h_t + grid.div(grid.product(middle.h, middle.u))) < 1e-5 * grid.rms(h_t)


@pytest.mark.parametrize(("name", "least", "most"), [("semi-geostrophic", 1.8, 2.2), ("delta-gamma-2", 3, 4)])
def test_the_error_falls_with_eps(name, least, most):
    def error(eps):
        options = {"n": 48, "k0": 2, "t_end": 1, "outputs": 1, "hyperviscosity": 0, "tolerance": 1e-13}
        return glsg_mpi.run(f"{eps}.h5", balance_model=name, eps=eps, dt_factor=0.1, **options).errors["q"][-1]

    assert least < np.log2(error(1 / 4) / error(1 / 8)) < most


def test_semi_geostrophy_stops_where_it_is_not_elliptic():
    _, y = mesh(32)
    jet = glsg_mpi.Flow.from_arrays(1 + 0 * y, 0 * y, 0 * y, eps=1, k0=1)
    model = glsg_mpi.make_model("semi-geostrophic", jet)
    with pytest.raises(glsg_mpi.ComputationError, match="elliptic"):
        model.invert(jet.grid.to_spectral(1 + 1.3 * np.cos(4 * y)))


@pytest.mark.parametrize(("name", "ranks"), list(zip(NEW, (2, 3, 2), strict=True)))
def test_any_number_of_ranks_and_a_resume(name, ranks):
    glsg_mpi.run("whole.h5", **TINY, balance_model=name, tolerance=1e-12)
    glsg_mpi.run("parts.h5", **{**TINY, "t_end": 0.5, "outputs": 1}, balance_model=name, tolerance=1e-12)
    assert_ok(glsg("resume", "parts.h5", "--t-end=1", ranks=ranks, shared=True))
    assert_same_run("whole.h5", "parts.h5", 1e-9)
    assert load("parts.h5").balance_model_origin == "built-in"


def anomaly():
    x, y = mesh(48)
    return 0.1 * np.cos(x + 2 * y) + 0.1 * np.sin(2 * x - y)


@pytest.mark.parametrize("name", ["glsg", *NEW])
def test_a_start_from_q_alone(name):
    np.savez("q.npz", PV=1 + anomaly())
    assert not glsg_mpi.run("run.h5", initial="q.npz", k0=2, t_end=0.1, outputs=1, balance_model=name).errors["q"][0]
    first = load("run.h5").isel(time=0)
    np.testing.assert_allclose(first.balance_q - first.balance_q.mean(), anomaly(), atol=1e-12)
    np.testing.assert_allclose(first.sw_h, first.transformed_h, atol=1e-8)


def test_q_in_physical_units_in_the_south():
    x, q = 1e4 * np.arange(48), -1e-4 / 500 * (1 + anomaly())
    data = xr.Dataset({"ertel": (("y", "x"), q, {"units": "m-1 s-1"})}, {n: (n, x, {"units": "m"}) for n in "xy"})
    data.to_netcdf("q.nc")
    glsg_mpi.run("run.h5", initial="q.nc", q_var="ertel", f=-1e-4, g=0.01, depth=500, t_end=0.1, outputs=1)
    found = glsg_mpi.open_results("run.h5", physical=True).balance_q[0]
    np.testing.assert_allclose(found - found.mean(), q - q.mean(), atol=1e-18)


def test_q_is_never_taken_for_a_height():
    np.savez("q.npz", q=1 + anomaly())
    np.savez("anomaly.npz", q=anomaly())
    assert_refused(glsg_here("run", *flags(initial="q.npz", h_var="q"), "-o", "run.h5"), "no height")
    assert_refused(glsg_here("balance", "q.npz", "--eps=0.1", "-o", "run.h5"), "--initial")
    assert_refused(glsg_here("run", "--initial=anomaly.npz", "-o", "run.h5"), "not its anomaly")


def test_quasi_geostrophy_starts_from_the_geostrophic_part_of_a_given_flow():
    """From the full q, it would be off by the share of q that is not linear, which is as large as the height is."""
    flow = glsg_mpi.make_model("sw", n=64).flow()
    start = glsg_mpi.make_model("quasi-geostrophic", flow).flow()
    grid = flow.grid
    assert grid.rms(start.u - glsg_mpi.balance(flow, "geostrophic").flow.u) < 1e-14
    assert grid.rms(start.u - flow.u) < 0.02 * grid.rms(flow.u)
