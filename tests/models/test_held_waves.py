"""The scheme exponential keeps the waves that a flow holds, whatever they are and whenever they arise."""

import itertools

import numpy as np
import pytest
from helpers import assert_same_run, load, mesh, smooth_flow
from linear_waves import (
    EPS,
    K0,
    evolved,
    fields_of,
    flow_of,
    frequency,
    hump_at_rest,
    relative_error,
    stored_fields,
    travelling_wave,
)

import glsg_mpi

UNDAMPED = {"scheme": "exponential", "hyperviscosity": 0}


def after(t, fields, **options):
    model = glsg_mpi.make_model("sw", flow_of(fields), **UNDAMPED, **options)
    model.advance(t)
    return fields_of(model.flow())


@pytest.mark.parametrize("outputs", [1, 2, 7])
@pytest.mark.parametrize(
    "start",
    [travelling_wave(32, 8, 1e-6), hump_at_rest(32, 1e-6), travelling_wave(32, 1, 1e-6) + travelling_wave(32, 9, 3e-8)],
    ids=["a wave of 2.2 f", "adjustment", "a ripple on a long wave"],
)
def test_small_motions_follow_the_exact_solution_with_any_outputs(start, outputs):
    flow = flow_of(start)
    result = glsg_mpi.run("run.h5", initial=flow, model="sw", t_end=5, outputs=outputs, **UNDAMPED)
    assert relative_error(stored_fields(load("run.h5"))[-1], evolved(fields_of(flow), 5)) < 1e-3
    assert not result.warnings


def test_a_wave_is_kept_through_a_thousand_steps():
    start = travelling_wave(12, 4, 1e-9)
    assert relative_error(after(200, start), evolved(start, 200)) < 1e-4


def test_a_faint_wave_among_eddies_is_kept_to_a_percent():
    eddies = fields_of(glsg_mpi.balance(smooth_flow(32, EPS, k0=K0), "delta-gamma-2").flow)
    wave = travelling_wave(32, 7, 1e-4)
    found, converged = (
        after(4, eddies + wave, dt_factor=factor) - after(4, eddies, dt_factor=factor) for factor in (1, 0.25)
    )
    assert relative_error(found, converged) < 0.01


def test_a_wave_that_steepens_gets_its_harmonics():
    start = travelling_wave(48, 4, 0.05)
    found, converged = (after(3, start, dt_factor=factor) for factor in (1, 0.25))
    assert relative_error(converged, evolved(start, 3)) > 0.05
    assert relative_error(found, converged) < 0.002


class Tide(glsg_mpi.Forcing):
    """The source a sin(ωt) cos kx, at the frequency of the wave k, from the time `begins` on."""

    size, k, begins = 1e-7, 9, 6.0

    def source(self, flow, t):
        x, _ = mesh(32)
        strength = self.size * np.sin(frequency(self.k) * max(t - self.begins, 0))
        return flow.grid.to_spectral(strength * np.cos(self.k * x))


def test_waves_that_a_forcing_makes_later_are_kept():
    """At resonance, u grows as (K a/2εω) (sin ωt/ω − t cos ωt) sin kx."""
    x, _ = mesh(32)
    omega = frequency(Tide.k)
    t = 20 * np.pi / omega
    _, u, _ = after(Tide.begins + t, np.zeros((3, 32, 32)), forcing=Tide())
    exact = -Tide.k / K0 * Tide.size / (2 * EPS * omega) * t * np.sin(Tide.k * x)
    assert relative_error(u, exact) < 0.01


def test_the_waves_of_a_relaxation_that_begins_at_once_are_kept():
    target = 1 + travelling_wave(32, 9, 1e-6)[0]
    found, converged = (
        after(2, np.zeros((3, 32, 32)), relaxation=0.05, relax_to=target, dt_factor=factor) for factor in (1, 0.1)
    )
    assert relative_error(found[1], converged[1]) < 0.01  # u, which is nearly all waves


@pytest.mark.parametrize("options", [{"eps": 2**-5}, {"amplitude": 0}, {"amplitude": 0, "topography": "rough:0.1"}])
def test_the_step_stays_long_where_there_are_no_fast_waves(options):
    model = glsg_mpi.make_model("sw", n=48, scheme="exponential", **options)
    model.advance(20 * 1.2 * model.eps)
    assert model.steps == 20


def test_stopping_at_any_step_changes_neither_the_steps_nor_the_signs():
    options = {"initial": flow_of(hump_at_rest(24, 0.2)), "model": "sw", "t_end": 3, "outputs": 2, "tolerance": 1e-13}
    glsg_mpi.run("whole.h5", scheme="exponential", **options)
    calls = itertools.count(1)
    result = glsg_mpi.run("parts.h5", scheme="exponential", stop=lambda: True, **options)
    while result.status == "stopped":
        result = glsg_mpi.resume("parts.h5", stop=lambda: next(calls) % 5 == 0)
    assert next(calls) > 15
    assert_same_run("whole.h5", "parts.h5", atol=1e-10)


def test_stirred_runs_on_two_grids_take_the_same_steps_and_so_feel_the_same_force():
    stirred = {"amplitude": 0, "stirring": 1e-4, "stirring_k": 3, "eps": EPS, "k0": K0, "scheme": "exponential"}
    coarse, fine = (glsg_mpi.make_model("sw", n=n, step_n=36, **stirred) for n in (24, 36))
    coarse.advance(5)
    fine.advance(5)
    assert coarse.steps == fine.steps > 5 / (1.2 * EPS)
    assert relative_error(fine.grid.resample(coarse.flow().h, coarse.grid), fine.flow().h) < 1e-3


@pytest.mark.filterwarnings("error")
def test_steps_that_would_be_unstable_overflow_nothing_in_a_fluid_at_rest():
    model = glsg_mpi.make_model("sw", n=12, k0=2, amplitude=0, dt_factor=100)
    model.advance(2000)
    assert model.steps > 50 and model.energy() == 0.5
