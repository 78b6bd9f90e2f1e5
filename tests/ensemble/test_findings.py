"""The numbers of a convergence study, against its own run files and against the rules of docs/sweeps.md."""

import numpy as np
import pytest
from helpers import load

from glsg_mpi import converge
from glsg_mpi.ensemble.verdicts import Effect, effect_of, judge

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
    effects = dict.fromkeys(["grid", "step", "hyperviscosity"], Effect([], change=0, order=None, bar=0))
    effects[series] = Effect([], change=0, order=None, bar=bar)
    assert judge("q", 1.0, effects, wave_survival=1, accuracy=0.02).converged == has_converged
