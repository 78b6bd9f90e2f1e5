"""The balancing methods on the whole sphere."""

import numpy as np
import on_the_sphere as sphere
import pytest
from helpers import assert_ok, script

import glsg_mpi

# h, u, v and δ of an independent code, at the latitude 36 and the longitude 8 of 96.
REFERENCE = {
    ("geostrophic", None): [0.9959874784, -0.03388107555, -0.1004637269, 0.01924760792],
    ("nnmd-3", None): [0.996241303, -0.03251860887, -0.09989476536, 0.02013265646],
    ("delta-gamma-2", "linear-pv"): [0.996245721, -0.03251997051, -0.09990819662, 0.02012265846],
    ("delta-gamma-2", "q"): [0.9966956938, -0.03282477933, -0.100813084, 0.02034903742],
    ("delta-gamma-2", "vorticity"): [0.9947032517, -0.02364606456, -0.09619733257, 0.01952454453],
}


def reference_flow(n=96, **terrain):
    return glsg_mpi.Flow.from_arrays(
        *sphere.reference_flow(*sphere.angles(n)), eps=0.25, k0=2, geometry="sphere", **terrain
    )


def gap(a, b):
    """rms(Δu)/rms(u)"""
    return a.grid.rms(a.u - b.u) / a.grid.rms(a.u)


@pytest.mark.parametrize(("method", "keep"), REFERENCE)
def test_reference_values(method, keep):
    balanced = glsg_mpi.balance(reference_flow(), method, keep=keep, tolerance=1e-11).flow
    found = [balanced.array(name)[36, 8] for name in ("h", "u", "v", "delta")]
    assert found == pytest.approx(REFERENCE[method, keep], abs=3e-9)


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_on_several_ranks(ranks):
    code = f"""
import glsg_mpi, numpy as np, on_the_sphere as sphere
flow = glsg_mpi.Flow.from_arrays(*sphere.reference_flow(*sphere.angles(96)), eps=0.25, k0=2, geometry="sphere")
for (method, keep), expected in {REFERENCE}.items():
    balanced = glsg_mpi.balance(flow, method, keep=keep, tolerance=1e-11).flow
    found = [balanced.array(name)[36, 8] for name in ("h", "u", "v", "delta")]
    assert np.allclose(found, expected, rtol=0, atol=3e-9), (method, keep, found)
best = glsg_mpi.balance(flow, "optimal", ramp_time=4, tolerance=1e-5).flow
assert abs(best.array("u")[36, 8] - {REFERENCE["delta-gamma-2", "linear-pv"][1]}) < 1e-4
"""
    assert_ok(script(code, ranks=ranks, shared=True))


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("keep", ["q", "linear-pv", "vorticity"])
def test_a_steady_flow_has_no_imbalance(order, keep):
    flow = glsg_mpi.make_model("sw", initial="williamson-2", n="T21").flow()
    balanced = glsg_mpi.balance(flow, f"delta-gamma-{order}", keep=keep).flow
    assert gap(flow, balanced) < 1e-12 and flow.grid.rms(flow.h - balanced.h) < 1e-13
    assert flow.grid.rms(flow.h - glsg_mpi.balance(flow, "geostrophic", keep=keep).flow.h) > 1e-4


@pytest.mark.parametrize("height", [0, 0.05])
def test_better_methods_leave_less_imbalance_later(height):
    """Balance, run shallow water, and balance again. The series level off, since the equator has no gap."""
    lon, lat = sphere.angles(48)
    ground = height * np.cos(lat) ** 2 * np.cos(2 * lon)
    h, u, v = sphere.reference_flow(lon, lat)
    flow = glsg_mpi.Flow.from_arrays(h - ground, u, v, eps=0.25, k0=2, geometry="sphere", topography=ground)
    left = {}
    for method in ("geostrophic", "nnmd-1", "delta-gamma-2", "optimal"):
        options = {"ramp_time": 6, "tolerance": 1e-6} if method == "optimal" else {}
        model = glsg_mpi.make_model("sw", glsg_mpi.balance(flow, method, **options).flow, hyperviscosity=0)
        model.advance(2)
        left[method] = gap(model.flow(), glsg_mpi.balance(model.flow(), method, **options).flow)
    assert left["geostrophic"] > 2 * left["nnmd-1"] > 4 * max(left["delta-gamma-2"], left["optimal"])


@pytest.mark.parametrize("method", ["geostrophic", "nnmd-2", "delta-gamma"])
def test_what_is_kept_over_a_ground(method):
    lon, lat = sphere.angles(48)
    flow = reference_flow(48, topography=0.05 * np.cos(lat) * np.sin(lon))
    for keep in ("q", "vorticity"):
        balanced = glsg_mpi.balance(flow, method, keep=keep, tolerance=1e-11).flow
        assert np.ptp(balanced.array(keep) - flow.array(keep)) < 1e-10 and gap(flow, balanced) > 0.05
        assert sphere.mean(balanced.array("h")) == pytest.approx(1, abs=1e-13)


def test_a_planet_that_turns_westward_is_the_mirror_image():
    lon, lat = sphere.angles(48)
    h, u, v = sphere.reference_flow(-lon, lat)
    mirrored = glsg_mpi.Flow.from_arrays(h, -u, v, eps=0.25, k0=2, geometry="sphere", coriolis=-np.sin(lat))
    found, expected = (
        glsg_mpi.balance(flow, tolerance=1e-11).flow.array("h") for flow in (mirrored, reference_flow(48))
    )
    assert abs(found[:, -np.arange(48)] - expected).max() < 1e-11


def test_what_is_refused():
    lon, lat = sphere.angles(32)
    flow = reference_flow(32)
    refused = {
        "a height tells no wind": lambda: glsg_mpi.balance(flow, keep="h"),
        "periodic box": lambda: glsg_mpi.balance(flow, numerics="c-grid"),
        "--coriolis floor:": lambda: glsg_mpi.balance(flow, "glsg"),
        "no form on the sphere": lambda: glsg_mpi.balance(flow, "glsg-advected"),
        "does not turn": lambda: glsg_mpi.balance(reference_flow(32, coriolis=0 * lat)),
        "varies with the longitude": lambda: glsg_mpi.balance(reference_flow(32, coriolis=np.cos(lat) * np.cos(lon))),
    }
    for cause, attempt in refused.items():
        with pytest.raises(glsg_mpi.InputError, match=cause):
            attempt()
    with pytest.raises(glsg_mpi.ComputationError, match=r"did not converge.* a lower truncation"):
        glsg_mpi.balance(flow, max_iterations=2)


def test_a_dry_layer_is_not_blamed_on_the_sign_of_q():
    flow = reference_flow(32)
    dry = glsg_mpi.Flow(flow.grid, flow.eps, flow.grid.plus(flow.h, -1), flow.u, terrain=flow.terrain)
    with pytest.raises(glsg_mpi.ComputationError, match="would dry out"):
        dry.array("q")
