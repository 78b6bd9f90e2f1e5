"""A mixed run is a run in double, but for a rounding that is 1e-7 of the nonlinear terms."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_same_run, distance, flags, glsg, glsg_here, load, smooth_flow

import glsg_mpi
from glsg_mpi import InputError, make_model, run
from glsg_mpi.analysis.trust import ROUNDING, numerical_causes, rounding_floor
from glsg_mpi.storage.results import read_results

SMALL = {"n": 32, "k0": 3}
TERRAIN = {"topography": "seamount", "coriolis": "sin"}
FORCED = {"drag": 0.1, "relaxation": 0.1, "stirring": 1e-5}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("sw", {"scheme": scheme}) for scheme in ("rk4", "exponential", "slow")),
        *((name, {}) for name in ("glsg", "quasi-geostrophic", "semi-geostrophic", "delta-gamma", "delta-gamma-2")),
        *((name, TERRAIN) for name in ("sw", "glsg", "delta-gamma")),
        ("glsg", {"topography": "seamount"}),
        ("sw", FORCED),
    ],
)
def test_every_model_follows_its_run_in_double_and_rounds_only_the_products(name, options):
    """A flow 100 times weaker has products 10,000 times smaller. A linear term in single precision would show."""

    def gap(amplitude):
        ends = []
        for precision in ("double", "mixed"):
            model = make_model(name, amplitude=amplitude, precision=precision, tolerance=1e-13, **SMALL, **options)
            model.advance(0.5)
            ends.append(model.flow())
        assert ends[1].h.dtype == ends[1].u.dtype == complex
        return distance(*ends) + ends[0].grid.rms(ends[0].q - ends[1].q)

    assert 1e-12 < gap(0.2) < 3e-7
    if not options.keys() & {*TERRAIN, *FORCED} and "gamma" not in name and name != "semi-geostrophic":
        assert gap(0.002) < 1e-11  # the iterations of the others end at a residual of 1e-7


def test_the_papers_errors_move_by_less_than_promised():
    options = {"n": 64, "eps": "1/32", "scheme": "slow", "tau_end": 0.2, "outputs": 1, "tracers": "blob"}
    double = run("double.h5", **options)
    mixed = run("mixed.h5", precision="Mixed", **options)
    for name, errors in double.errors.items():
        assert 0 < abs(mixed.errors[name][-1] / errors[-1] - 1) < 2e-3
    stored = load("mixed.h5")
    assert (stored.precision, stored.tolerance) == ("mixed", 1e-7)
    assert (load("double.h5").precision, load("double.h5").tolerance) == ("double", 1e-9)
    np.testing.assert_allclose(stored.sw_tracer_0, load("double.h5").sw_tracer_0, atol=1e-5)
    # The start and T are in double.
    np.testing.assert_allclose(stored.sw_q[0], load("double.h5").sw_q[0], atol=1e-8)
    assert stored.error_q[0] < 1e-14


@pytest.mark.parametrize("balance_model", ["glsg", "delta-gamma"])
def test_a_start_from_q_settles_whatever_the_tolerance(balance_model):
    np.savez("q.npz", q=smooth_flow(24).array("q"))
    options = {"initial": "q.npz", "q_var": "q", "k0": 3, "tolerance": 1e-13}
    double, mixed = (make_model(balance_model, precision=each, **options) for each in ("double", "mixed"))
    assert distance(double.flow(), mixed.flow()) < 3e-7


def test_a_users_model_and_forcing_see_double():
    seen = []

    def check(grid, field):
        exact = grid.to_spectral(grid.to_grid(field) ** 2)
        seen.append((grid.to_grid(field).dtype, grid.rms(grid.product(field, field) - exact) < 1e-14))

    class Mine(glsg_mpi.BalanceModel, name="sees-double"):
        def invert(self, q):
            check(self.grid, q)
            self._h = self._u = None  # a user's own names
            return q, 0.1 * self.grid.perp_grad(q)

    class Push(glsg_mpi.Forcing):
        def force(self, flow, t):
            check(flow.grid, flow.h)

    make_model("sees-double", smooth_flow(16), precision="mixed").advance(0.1)
    make_model("sw", smooth_flow(16), precision="mixed", forcing=Push()).advance(0.01)
    assert len(seen) > 8 and set(seen) == {(np.dtype(float), True)}


def test_a_mixed_run_resumes_as_one_on_other_ranks():
    options = {**TINY, "model": "sw", "precision": "mixed", "tracers": "blob", "topography": "seamount", **FORCED}
    run("whole.h5", **options)
    run("parts.h5", **options | {"t_end": 0.5, "outputs": 1})
    assert_ok(glsg("resume", "parts.h5", "--t-end", 1, ranks=3, shared=True))
    assert_same_run("whole.h5", "parts.h5", atol=1e-6)
    assert load("parts.h5").precision == "mixed"
    with h5py.File("whole.h5", "r+") as file:
        del file.attrs["precision"]
    with pytest.raises(InputError, match="lacks 'precision'"):
        glsg_mpi.resume("whole.h5", t_end=2)


@pytest.mark.parametrize(("precision", "is_marked"), [("double", False), ("mixed", True)])
def test_an_error_near_the_floor_is_marked(precision, is_marked):
    run("run.h5", n=48, k0=3, eps="1/64", t_end=0.05, outputs=1, scheme="exponential", precision=precision)
    stored = read_results(Path("run.h5"))
    assert 3e-9 < rounding_floor(stored, -1) < 3e-8
    assert stored.series["error_q"][-1] < 3e-8 and stored.series["error_gamma"][-1] > 3e-7
    assert (ROUNDING in numerical_causes(stored, "error_q", -1)) == is_marked
    assert ROUNDING not in numerical_causes(stored, "error_gamma", -1)
    assert ("--precision double" in glsg_mpi.report("run.h5", "report").read_text("utf-8")) == is_marked


def test_what_the_tolerance_leaves_in_a_weak_flow_is_marked_too():
    options = {"n": 32, "k0": 2, "eps": "1/32", "amplitude": 0.02, "t_end": 3, "balance_model": "delta-gamma"}
    double = run("double.h5", outputs=1, **options)
    mixed = run("mixed.h5", outputs=1, precision="mixed", **options)
    stored = read_results(Path("mixed.h5"))
    for name in ("q", "delta", "gamma"):
        assert abs(mixed.errors[name][-1] - double.errors[name][-1]) < 2 * rounding_floor(stored, -1)
        assert ROUNDING in numerical_causes(stored, f"error_{name}", -1)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_study_checks_the_other_precision(precision):
    options = flags(n="12,16", k0=2, t_end=0.1, outputs=1, dt_factor="1,0.5", precision=precision, accuracy=1e-9)
    done = glsg_here("converge", *options, "--check-precision", "-o", "check")
    assert_ok(done)
    findings = json.loads(Path("check/convergence.json").read_text())
    mixed, double = (load(Path("check", each["file"])) for each in findings["runs"]["precision"])
    assert (mixed.precision, mixed.tolerance, double.precision, double.tolerance) == ("mixed", 1e-7, "double", 1e-9)
    change = findings["errors"]["error_q"]["effects"]["precision"]["change"]
    assert change == pytest.approx(abs(mixed.error_q[-1] / double.error_q[-1] - 1).item(), rel=0.01) and change > 0
    assert "the precision moves it by" in done.stdout
    with glsg_mpi.open_results("check") as study:
        assert list(study.precision) == ["double", "mixed"] and "tolerance" not in study.dims


def test_a_sweep_from_before_there_was_a_choice_grows_in_double_alone():
    glsg_mpi.sweep("study", lam=0, **TINY)
    manifest = json.loads(Path("study/sweep.json").read_text())
    for values in (manifest["shared"], *manifest["members"].values()):
        del values["precision"]
    Path("study/sweep.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="precision = double, not mixed"):
        glsg_mpi.sweep("study", lam=[0, 1], precision="mixed", **TINY)
    glsg_mpi.sweep("study", lam=[0, 1], **TINY)
    with glsg_mpi.open_results("study") as study:
        assert "precision" not in study.dims and study.sizes["lam"] == 2
