"""The numbers of a convergence study, against its own run files and against the rules of docs/explanation/trust.md."""

import numpy as np
import pytest
from helpers import load

from glsg_mpi import converge
from glsg_mpi.ensemble.convergence.findings import Effect, read_findings
from glsg_mpi.ensemble.convergence.judge import Evidence, effect_of, judge, observed_order
from glsg_mpi.ensemble.convergence.refinements import refinement_series
from glsg_mpi.parameters.config import Config
from glsg_mpi.reporting.convergence.tables import verdicts_table

GRIDS = (20, 22, 26)  # so close that the last change shows only part of what remains


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return converge(tmp_path_factory.mktemp("study") / "check", n=list(GRIDS), k0=2, t_end=1, outputs=1)


def runs_of(study, series):
    return [load(study.path / run["file"]) for run in study.findings["runs"][series]]


def last_modes(run, name, largest):
    """The Fourier coefficients of a field at the end, up to the `largest` wavenumber, and their wavenumbers."""
    k = np.arange(-largest, largest + 1)
    modes = np.fft.fft2(run[name].values[-1], norm="forward")[np.ix_(k, k)]
    return modes, np.hypot(k, k[:, None])


def test_tails_and_drifts(study):
    health = study.findings["runs"]["plain"][-1]
    run = runs_of(study, "plain")[-1]
    modes, k = last_modes(run, "sw_q", largest=GRIDS[-1] // 3)
    power = abs(modes) ** 2
    top_quarter = k.round() >= 7  # of the shells 1 to 9
    assert health["tails"]["sw_q"] == pytest.approx(np.sqrt(power[top_quarter].sum() / power[k > 0].sum()))
    first, last = run.sw_energy.values
    assert health["drifts"]["sw_energy"] == pytest.approx((last - first) / first)


def test_a_fields_change_is_relative_to_the_anomaly_of_the_better_run_on_the_common_modes(study):
    rough, better, _ = runs_of(study, "grid")
    rough_modes, k = last_modes(rough, "sw_q", largest=GRIDS[0] // 3)
    better_modes, _ = last_modes(better, "sw_q", largest=GRIDS[0] // 3)
    common = k <= GRIDS[0] / 3
    change = np.linalg.norm((rough_modes - better_modes)[common]) / np.linalg.norm(better_modes[common & (k > 0)])
    assert study.findings["field_changes"]["grid"][0]["sw_q"] == pytest.approx(change)


def test_the_bar_of_a_slight_refinement_of_the_grid(study):
    _, before, last = [run.error_q.values[-1] for run in runs_of(study, "grid")]
    error = study.findings["errors"]["error_q"]
    ratio = GRIDS[-1] / GRIDS[-2]
    assert error["value"] == last
    assert error["effects"]["grid"]["bar"] == pytest.approx(abs(last - before) / last / (ratio**2 - 1))


@pytest.mark.parametrize(("reference", "lesser"), [(2.0, 2.0), (8.0, 4.0)])
def test_the_bar_of_the_step_is_the_whole_change_and_the_last_over_the_lesser_error(reference, lesser):
    effect = effect_of("step", values=[4.5, 4.1, 4.0], sizes=[1, 0.5, 0.25], reference=reference)
    assert effect.order == 2
    assert effect.change == pytest.approx(0.1 / lesser)
    assert effect.bar == pytest.approx((0.5 + 0.1) / lesser)


@pytest.mark.parametrize("series", ["grid", "step", "hyperviscosity"])
@pytest.mark.parametrize(("bar", "has_converged"), [(0.019, True), (0.021, False)])
def test_each_bar_alone_decides_the_verdict(series, bar, has_converged):
    class OneBar(Evidence):
        def value(self, run):
            return 1.0

        def effect(self, name):
            return Effect([], change=0, order=None, bar=bar if name == series else 0)

    evidence = OneBar({name: ["a run"] for name in ("plain", "grid", "step", "hyperviscosity")})
    assert judge(evidence, accuracy=0.02).converged == has_converged


def test_the_whole_change_of_a_step_series_that_turns_back_is_its_furthest():
    effect = effect_of("step", values=[4.0, 4.5, 4.1], sizes=[1, 0.5, 0.25], reference=4.0)
    assert effect.order is None
    assert effect.bar == pytest.approx((0.5 + 0.4) / 4.0)


def test_the_order_is_that_of_the_last_three_runs():
    sizes = [1 / 32, 1 / 48, 1 / 64, 1 / 128]
    assert observed_order(sizes, [7.0] + [5 + 1e4 * size**3 for size in sizes[1:]]) == 3


def test_the_coarser_grids_of_an_oblong_box_have_the_references_step_and_damping_rate():
    coarser, _reference = refinement_series({"n": "32x16,64x32", "hyperviscosity": 10}, Config())["grid"]
    assert coarser["step_n"] == 64
    assert coarser["hyperviscosity"] / 32**6 == pytest.approx(10 / 64**6)  # ν(k) goes as C (k/n)⁶


def test_a_change_with_the_step_is_relative_to_the_lesser_of_its_last_error_and_the_references(study):
    _, before, last = runs_of(study, "step")
    reference = runs_of(study, "plain")[-1]
    for name, error in study.findings["errors"].items():
        change = abs(last[name] - before[name]).values[-1]
        lesser = min(last[name].values[-1], reference[name].values[-1])
        assert error["effects"]["step"]["change"] == pytest.approx(change / lesser)


def test_the_large_scales_have_their_own_values_and_the_sum_of_their_bars(study):
    judged = study.findings["large_scale_errors"]["large_scale_error_q"]
    expected = [np.sqrt(run.spectrum_error_q.values[-1, :5].sum()) for run in runs_of(study, "grid")]
    assert judged["effects"]["grid"]["values"] == pytest.approx(expected, rel=1e-12, abs=0)
    whole, large_scales, *_ = verdicts_table(read_findings(study.path / "convergence.json")).rows
    assert [whole[0], large_scales[0]] == ["E_q", "large-scale E_q"]
    bars = [judged["effects"][name]["bar"] for name in ("grid", "step", "hyperviscosity")]
    assert float(large_scales[2].removesuffix(" %")) == pytest.approx(100 * sum(bars), rel=0.05)


def test_the_waves_that_count_are_those_that_the_reference_has_left(study):
    """The shortest step of the study leaves enough of them, but it is not the one that is judged."""
    survival = runs_of(study, "plain")[-1].wave_survival.values[-1]
    assert survival < 0.98 < runs_of(study, "step")[-1].wave_survival.values[-1]
    assert f"damped the gravity waves to {100 * survival:.3g} %" in study.findings["errors"]["error_delta"]["verdict"]
