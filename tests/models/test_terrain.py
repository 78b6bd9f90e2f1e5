"""Topography and a varying f."""

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_same_run, distance, glsg, load, mesh, smooth_flow, smooth_height
from reference import geostrophic_start, height, misses

import glsg_mpi

ROUGH = {"topography": "rough:0.1", "coriolis": "sin:0.2"}


def hilly(n):
    x, y = mesh(n)
    return {"topography": 0.1 * np.cos(2 * x - y + 0.5), "coriolis": 1 + 0.2 * np.sin(y)}


def hilly_start():
    flat, terrain = geostrophic_start(), hilly(128)
    depth = flat.array("h") - terrain["topography"]
    return glsg_mpi.Flow.from_arrays(depth, flat.array("u"), flat.array("v"), eps=0.25, **terrain)


# h, u, v and δ from an independent code.
def test_shallow_water_has_the_values_of_an_independent_code():
    model = glsg_mpi.make_model("sw", hilly_start(), hyperviscosity=0, dt_factor=0.125, tolerance=1e-12)
    model.advance(1)
    assert not misses(model.flow(), (1.192130635, 0.07937952292, -0.002638705589, 0.009260018269), 1e-7)


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("delta-gamma-2", (1.194439494, 0.07615714456, -0.01178105614, 0.0002123976595)),
        ("nnmd-2", (1.194216095, 0.0761356678, -0.01175223729, 0.0002078567399)),
    ],
)
def test_the_methods_have_them(method, values):
    assert not misses(glsg_mpi.balance(hilly_start(), method, tolerance=1e-11).flow, values)


GLSG = {
    0.5: [
        (1.191860486, 0.07480415711, -0.01156518838, 0.0002096711933),
        (1.190837225, 0.07515641788, -0.01159430087, 0.000214491209),
    ],
    1.0: [
        (1.199952789, 0.08081908529, -0.01199033198, 0.0002171295867),
        (1.198832736, 0.08119797289, -0.01202846733, 0.0002217903157),
    ],
}


@pytest.mark.parametrize("lam", GLSG)
def test_glsg_has_them_and_keeps_its_energy(lam):
    b, f = hilly(128).values()
    np.savez("start.npz", h=(depth := height(*mesh(128)) - b), b=b, f=f)
    assert not misses(glsg_mpi.transform(depth, eps=0.25, lam=lam, **hilly(128)), GLSG[lam][0])
    options = {"topography": "input", "coriolis": "start.npz", "hyperviscosity": 0, "dt_factor": 0.25}
    model = glsg_mpi.make_model("glsg", initial="start.npz", eps=0.25, lam=lam, tolerance=1e-12, **options)
    energy = model.energy()
    model.advance(1)
    assert not misses(model.transformed(), GLSG[lam][1])
    assert model.energy() == pytest.approx(energy, abs=1e-12)


def test_both_glsg_solvers_agree_with_each_other_and_with_a_flat_bottom():
    h, b, ones = smooth_height(*mesh(80)), hilly(80)["topography"], np.ones((80, 80))
    flows = [glsg_mpi.transform(h - b, eps=0.125, k0=3, topography=b, coriolis=f) for f in (None, ones)]
    assert distance(*flows) < 1e-11
    assert distance(glsg_mpi.transform(h, eps=0.125, k0=3, topography=0 * b), smooth_flow(80)) < 1e-11


@pytest.mark.parametrize("method", ["glsg", "optimal", "delta-gamma-3"])
def test_a_balanced_flow_is_found_again(method):
    start = glsg_mpi.transform(smooth_height(*mesh(32)) - hilly(32)["topography"], eps=0.125, k0=3, **hilly(32))
    assert distance(glsg_mpi.balance(start, method, keep="q").flow, start) < (1e-7 if method == "glsg" else 1e-3)


@pytest.mark.parametrize(
    ("name", "scheme"), [("sw", "rk4"), ("sw", "exponential"), ("sw", "slow"), ("glsg", "rk4"), ("delta-gamma", "rk4")]
)
def test_a_lake_stays_at_rest(name, scheme):
    model = glsg_mpi.make_model(name, n=36, amplitude=0, scheme=scheme, hyperviscosity=1000, **ROUGH)
    model.advance(20)
    flow = model.flow()
    assert model.steps > 5 and flow.grid.largest(flow.u) < 1e-9
    assert flow.grid.largest(flow.grid.plus(flow.surface, -1)) < 1e-9


@pytest.mark.parametrize("name", ["sw", "glsg"])
@pytest.mark.parametrize("cause", ["topography", "coriolis"])
def test_rossby_waves_have_the_frequency_of_their_eigenproblem(name, cause):
    """Against the slow eigenmode of the linear equations, by dense matrices in y."""
    n, eps, (x, y) = 24, 1 / 16, mesh(24)
    b, f = 0.1 * np.sin(y) * (cause == "topography"), 1 + 0.1 * np.sin(y) * (cause == "coriolis")
    D = np.fft.ifft(1j * np.fft.fftfreq(n, 1 / n)[:, None] * np.fft.fft(np.eye(n), axis=0), axis=0).real
    H, F, one, zero = np.diag(1 - b[:, 0]), np.diag(f[:, 0]) / eps, 1j * np.eye(n) / eps, np.zeros((n, n))
    rates, modes = np.linalg.eig(np.block([[zero, -1j * H, -D @ H], [-one, zero, F], [-D / eps, -F, zero]]))
    smooth = np.linalg.norm(D @ D @ modes[:n], axis=0) < 20 * np.linalg.norm(modes[:n], axis=0)
    fastest = np.argmax(abs(rates) * (abs(rates) < 0.5 / eps) * smooth)
    mode = modes[:, fastest].reshape(3, n, 1) * np.exp(1j * x)
    eta, u, v = 1e-5 * mode.real
    flow = glsg_mpi.Flow.from_arrays(1 - b + eta, u, v, eps=eps, k0=1, topography=b, coriolis=f)
    model = glsg_mpi.make_model(name, flow, hyperviscosity=0, tolerance=1e-13, dt_factor=0.5)
    model.advance(5)
    now = (model.flow() if name == "sw" else model.transformed()).array("h") - 1 + b
    omega = np.angle(np.vdot(mode[0], now) / np.vdot(mode[0], eta)) / 5
    assert 0.03 < abs(omega) < 0.1 and omega == pytest.approx(rates[fastest].imag, rel=1e-4 if name == "sw" else 1e-2)


def test_invariants_are_kept_to_the_order_of_the_scheme():
    def drifts(factor):
        options = {"n": 96, "k0": 3, "t_end": 1, "outputs": 1, "model": "sw", "hyperviscosity": 0, "tolerance": 1e-14}
        options |= {"topography": "seamount:0.2:0.8", "coriolis": "sin:0.2", "tracers": "blob", "initial": "start.npz"}
        glsg_mpi.run(f"{factor}.h5", dt_factor=factor, **options)
        run = load(f"{factor}.h5")
        return np.array(
            [abs(run[f"sw_{name}"].diff("time").item()) for name in ("energy", "enstrophy", "tracer_0_mass")]
        )

    x, y = mesh(96)
    np.savez("start.npz", h=smooth_height(x, y), u=0.1 * np.sin(2 * x + y), v=0.08 * np.cos(x - 2 * y))
    rough, fine = drifts(0.5), drifts(0.25)
    assert (fine < rough / 12).all() and (fine < 1e-7).all(), (rough, fine)


@pytest.mark.parametrize("scheme", ["exponential", "slow"])
def test_long_runs_at_the_longest_step_gain_no_energy(scheme):
    model = glsg_mpi.make_model("sw", n=32, k0=3, eps=1 / 16, amplitude=0.05, scheme=scheme, **ROUGH)
    first = model.energy()
    model.advance(1e4, lambda model: model.steps >= 1000)
    assert model.energy() < first


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_run_resumes_without_its_inputs_on_any_ranks(ranks, tmp_path):
    np.savez("ground.npz", b=hilly(24)["topography"])
    options = {**TINY, "topography": "ground.npz", "coriolis": "sin", "tracers": "q,sin-x,blob", "tolerance": 1e-13}
    glsg_mpi.run("whole.h5", **options)
    glsg_mpi.run("parts.h5", **{**options, "t_end": 0.5, "outputs": 1})
    (tmp_path / "ground.npz").unlink()
    assert_ok(glsg("resume", "parts.h5", "--t-end=1", ranks=ranks, shared=True))
    assert_same_run("whole.h5", "parts.h5", 1e-9)
    np.testing.assert_allclose(load("parts.h5").topography, hilly(16)["topography"], atol=1e-15)
    np.testing.assert_allclose(load("parts.h5").balance_tracer_0, load("parts.h5").balance_q, atol=1e-3)
