"""Forcing, tracers and budgets."""

import itertools

import numpy as np
import pytest
from helpers import (
    TINY,
    assert_ok,
    assert_refused,
    assert_same_run,
    distance,
    flags,
    glsg,
    glsg_here,
    load,
    mesh,
    smooth_flow,
)

import glsg_mpi
from glsg_mpi.diagnostics.spectra import fluxes
from glsg_mpi.models.forcing import Forced
from glsg_mpi.variables.run_file import BUDGET_TERMS

FORCED = {"model": "sw", "n": 48, "k0": 2, "t_end": 10, "outputs": 2, "scheme": "exponential", "amplitude": 0.1}


def test_drag_damps_an_inertial_oscillation_exactly():
    ones = np.ones((8, 8))
    flow = glsg_mpi.Flow.from_arrays(ones, 0.1 * ones, 0 * ones, eps=0.5, k0=1)
    model = glsg_mpi.make_model("sw", flow, drag=0.3, dt_factor=0.02)
    model.advance(2)
    found = model.flow().array("u") + 1j * model.flow().array("v")
    np.testing.assert_allclose(found, 0.1 * np.exp(-0.6 - 4j), atol=1e-9)


class Keeping(glsg_mpi.Forcing):
    """Makes η = 0.1 t cos y at rest an exact solution, with ε = 1/8 and k0 = 1."""

    def source(self, flow, t):
        return flow.grid.to_spectral(0.1 * np.cos(mesh(16)[1][flow.grid.rows]))

    def force(self, flow, t):
        return flow.grid.grad(t * self.source(flow, t)) / flow.eps


def test_a_forcing_of_ones_own_gives_a_manufactured_solution():
    options = {"model": "sw", "n": 16, "k0": 1, "amplitude": 0, "hyperviscosity": 0, "outputs": 1, "dt_factor": 0.5}
    glsg_mpi.run("run.h5", t_end=0.5, forcing=Keeping(), **options)
    assert_refused(glsg_here("resume", "run.h5", "--t-end=1"), "Keeping")
    glsg_mpi.resume("run.h5", t_end=1, forcing=[Keeping()])
    last = load("run.h5").isel(time=-1)
    np.testing.assert_allclose(last.sw_h, 1 + 0.1 * np.cos(mesh(16)[1]), atol=1e-6)
    assert abs(last.sw_u).max() < 1e-6 and last.budget_energy_input == pytest.approx(0.0025, rel=1e-4)


def test_relaxation_reaches_its_target():
    np.savez("target.npz", eta=(target := 0.01 * np.cos(mesh(16)[1])))
    model = glsg_mpi.make_model("sw", n=16, k0=1, amplitude=0, relaxation=1, relax_to="target.npz", hyperviscosity=0)
    model.advance(150)
    np.testing.assert_allclose(model.flow().array("h"), 1 + target, atol=1e-5)


@pytest.mark.parametrize("stir", ["balanced", "velocity"])
def test_stirring_puts_in_its_rate_in_its_ring(stir):
    glsg_mpi.run("run.h5", **{**FORCED, "amplitude": 0}, stirring=1e-7, stirring_k=6, stir=stir, dt_factor=0.2)
    last = load("run.h5").isel(time=-1)
    assert last.sw_energy - 0.5 == pytest.approx(1e-6, rel=0.03)
    assert last.spectrum_sw_q[5:8].sum() > 0.999 * last.spectrum_sw_q[1:].sum()


@pytest.mark.parametrize(
    "more",
    [
        {"stirring": 1e-5, "drag": 0.02},
        {"relaxation": 0.05, "relax_to": "jet", "topography": "seamount:0.1", "coriolis": "sin:0.1"},
        {"budgets": True, "hyperviscosity": 3000},
    ],
)
def test_budgets_close_and_fluxes_add_up_to_nothing(more):
    glsg_mpi.run("run.h5", **{**FORCED, "hyperviscosity": 300, **more}, dt_factor=0.5)
    last = load("run.h5").isel(time=-1)
    for name in ("energy", "enstrophy"):
        largest = max(abs(last[f"budget_{name}_{term}"]) for term in BUDGET_TERMS)
        assert abs(last[f"budget_{name}_residual"]) < 0.01 * largest and last[f"budget_{name}_hyperviscosity"] < 0
        assert abs(last[f"flux_{name}"][-1]) < 0.01 * abs(last[f"flux_{name}"]).max()


def test_the_flux_is_what_the_large_scales_lose():
    model = glsg_mpi.make_model("sw", smooth_flow(48), hyperviscosity=0, tolerance=1e-14)
    before, middle, after = (model.advance(t) or model.flow() for t in (1, 1.001, 1.002))
    grid = middle.grid

    def below(flow):
        energy = flow.eps * (grid.product(flow.h, flow.u).conj() * flow.u).sum(axis=0) + abs(flow.h) ** 2
        enstrophy = (grid.product(flow.h, flow.q) - flow.h).conj() * flow.q
        return np.array([np.cumsum(grid.shell_sums(a.real / 2)) for a in (energy, enstrophy)])

    for flux, loss in zip(fluxes(middle), (below(before) - below(after)) / 0.002, strict=True):
        np.testing.assert_allclose(flux.value, loss, atol=1e-3 * abs(loss).max())


def test_a_weak_flow_has_the_enstrophy_flux_of_quasi_geostrophy():
    (x, y), eps, size = mesh(32), 0.25, 1e-4
    kx, ky = np.meshgrid(*[np.fft.fftfreq(32, 1 / 32)] * 2)
    psi = np.fft.fft2(size * (np.cos(x) + np.cos(x + 2 * y + 1) + np.cos(2 * x + 2 * y)))
    q = -(1 + eps * (kx**2 + ky**2)) * psi
    h, u, v, q_x, q_y = np.fft.ifft2([psi, -1j * ky * psi, 1j * kx * psi, 1j * kx * q, 1j * ky * q]).real
    loss = (q.conj() * np.fft.fft2(u * q_x + v * q_y)).real / 32**4
    expected = np.array([loss[np.hypot(kx, ky) < k + 0.5].sum() for k in range(6)])
    _, found = fluxes(glsg_mpi.Flow.from_arrays(1 + h, u, v, eps=eps, k0=1))
    np.testing.assert_allclose(found.value[:6], expected, rtol=0, atol=0.01 * abs(expected).max())


def test_a_tracer_moves_with_a_steady_jet():
    x, y = mesh(48)
    np.savez("jet.npz", h=1 + 0.1 * np.cos(y), u=0.1 * np.sin(y), v=0 * y, dye=np.sin(x))
    glsg_mpi.run("run.h5", initial="jet.npz", k0=1, t_end=5, model="sw", hyperviscosity=0, tracers="jet.npz:dye")
    np.testing.assert_allclose(load("run.h5").sw_tracer_0[-1], np.sin(x - 0.5 * np.sin(y)), atol=1e-9)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_random_force_is_the_same_on_any_ranks_and_across_a_stop(ranks):
    options = {**TINY, "model": "sw", "stirring": 1e-4, "relaxation": 0.1, "relax_to": "start", "tolerance": 1e-13}
    options |= {"tracers": "blob", "rebalance": "delta-gamma"}
    calls = itertools.count()
    glsg_mpi.run("whole.h5", **options)
    assert glsg_mpi.run("parts.h5", **options, stop=lambda: next(calls) > 0).status == "stopped"
    assert_ok(glsg("resume", "parts.h5", ranks=ranks, shared=True))
    assert_same_run("whole.h5", "parts.h5", 1e-9)
    if ranks == 1:
        assert "What the budget of energy leaves unexplained" in glsg_mpi.report("parts.h5", "report").read_text(
            "utf-8"
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"drag": 0.1}, "--model sw"),
        ({"model": "sw", "stirring": 1e-4, "stirring_k": 9}, "passes n/3"),
        ({"model": "sw", "relax_to": "jet"}, "without a rate"),
        ({"tracers": "blobb"}, "Did you mean blob"),
    ],
)
def test_refusals(options, cause):
    assert_refused(glsg_here("run", *flags(**TINY, **options), "-o", "run.h5"), cause)


class Copy(glsg_mpi.Forcing):
    """Gives what one of our own forcings gives, and so sends that the way of a user's."""

    def __init__(self, original):
        self.force = original.force
        self.source = original.source


@pytest.mark.parametrize("terrain", [{}, {"topography": "seamount", "coriolis": "sin"}])
def test_our_forcings_in_the_models_pass_do_what_their_formulas_do_in_a_pass_of_their_own(terrain):
    options = {"n": 24, "k0": 2, "tolerance": 1e-13, "drag": 0.2, "relaxation": 0.3, "relax_to": "jet", **terrain}
    ours, general = (glsg_mpi.make_model("sw", stirring=1e-4, **options) for _ in range(2))
    forced, *_checks = general.attachments
    general.attachments = [Forced(general, [Copy(forcing) for forcing in forced._forcings])]
    general.attachments[0].begin_step = forced.begin_step
    general.attachments[0].longest_step = forced.longest_step
    for model in (ours, general):
        model.advance(1)
    assert ours.steps == general.steps and distance(ours.flow(), general.flow()) < 1e-12


def test_what_a_kick_makes_stage_1_miss_foretells_stage_2():
    model = glsg_mpi.make_model("sw", n=96, step_n=384, stirring=1e-6)
    model.advance(0.5)
    solve_height, errors = model._solve_height, {stage: [] for stage in range(4)}

    def noted(state, stage):
        solve_height(state, stage)
        errors[stage].append(model._solver.guess_error)

    model._solve_height = noted
    model.advance(1)
    assert np.median(errors[2]) < np.median(errors[1]) / 20
