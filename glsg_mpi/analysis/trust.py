"""How far to trust a run.

A flow or an error is not reliable if the time scheme, the grid or the rounding has decided it. How well the budgets
close tells of the same.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..diagnostics.checks import CHECKS, DIVERGENCE, GRID, SCHEME, Check, failed_checks
from ..ensemble.lost_waves import lost_wave_spectrum
from ..runtime.kernels import Array
from ..spectral.factory import layers_of
from ..storage.large_scales import is_large_scale
from ..storage.results import Results
from ..variables.checkpoint import WAVE_ACCOUNT
from ..variables.run_file import (
    BUDGET_TERMS,
    COMPARED_VARIABLES,
    ERRORS,
    LARGE_SCALE_ERRORS,
    RUN,
    TERMS_OF_THE_MOMENTUM_FORM,
)
from ..variables.variable import GLOBAL_MAP, MAP, Variable
from .damping import e_foldings
from .rotation import has_potential_vorticity, spectrum_of_zonal_f

# The numerical causes that can decide an error.
ROUNDING = "rounding"  # of mixed precision
CAUSES = (SCHEME, GRID, ROUNDING)
Causes = set[str]  # those that decide one value. If it is empty, the value is the models' own

# The report quotes these rules, so they must change with the limits below.
RULES = {
    SCHEME: (
        "The time steps count as too long for an error if the gravity waves that they have damped would raise it by "
        "more than 25 %."
    ),
    GRID: (
        "The grid counts as too coarse for an error if more than a fifth of its square lies in the finest third of "
        "the wavenumbers that the grid keeps. For the large-scale part of an error, that matters only if the grid "
        "has fewer than 15 k0 points, or if that part is less than (3 k0/n)² of the whole. The grid is also too "
        "coarse, for every error, if its damping has taken more than 2 % of the variance of the potential "
        "vorticity that the run began with. On the sphere, that of f does not count."
    ),
    ROUNDING: (
        "In mixed precision, an error counts as rounding if it is less than ten times the floor that the rounding "
        "leaves. That floor is 1e-8, and more where the speed passes 0.2 or f varies."
    ),
}
_MOST_RISE_BY_LOST_WAVES = 1.25
_MOST_SHARE_OF_FINEST_SHELLS = 0.2
_POINTS_THAT_SHIELD_THE_LARGE_SCALES = 15  # times k0. The finest third then begins at 3.3 k0
_LEAK_FACTOR = 3  # with n = 16 k0 this allows for 3.5 % of the whole error, where the preset orders shows 0.7 %
_MOST_DAMPED_SHARE_OF_Q = 0.02
_LEAST_MULTIPLE_OF_FLOOR = 10
_SAMPLES_OF_F = 64  # along each axis, which is enough to see its range
_ROUND_OFF = 1e-14  # an error that is no larger is not judged

# All that `unreliable_flows` and `unreliable_errors` read of a run's file.
VARIABLES_OF_THE_CHECKS = (
    *("time", *MAP, *GLOBAL_MAP, "area_weight", "k", "coriolis", "sw_max_speed", *WAVE_ACCOUNT),
    *(check.sign for check in (*CHECKS, DIVERGENCE)),
    *(f"{kind}_{subject.name}" for subject in COMPARED_VARIABLES for kind in ("error", "spectrum_error")),
    *(f"spectrum_{side}_{subject.name}" for subject in COMPARED_VARIABLES for side in ("sw", "transformed")),
)

_GOOD_CLOSURE_PERCENT = 1


@dataclass(frozen=True)
class UnreliableFlow:
    """For one `cause`, the flows of the `runs` have failed some checks. `worst` has the worst sign of each check."""

    cause: str
    worst: dict[Check, float]
    runs: list[Results]


@dataclass(frozen=True)
class UnreliableErrors:
    """One `cause` decides the last error of each of the `subjects`, in one or more of the `runs`."""

    cause: str
    subjects: list[Variable]
    runs: list[Results]

    @property
    def spares_the_large_scales(self) -> bool:
        """Whether the large-scale parts of all those errors are there, and are reliable."""
        names = [f"large_scale_error_{subject.name}" for subject in self.subjects]
        return all(name in run.series and not numerical_causes(run, name, -1) for run in self.runs for name in names)


def failures_of(run: Results) -> dict[Check, float]:
    """The checks of its flow that the run has failed, each with the value of its sign. An old file has no signs."""
    series = run.our_series
    signs = {check.sign: float(series[check.sign][-1]) for check in (*CHECKS, DIVERGENCE) if check.sign in series}
    failed = failed_checks(signs)
    # Beside a balance model, the check of the error in δ says the same.
    is_divergence_off = run.attrs["model"] == "sw" and signs.get(DIVERGENCE.sign, 0) > DIVERGENCE.limit
    if is_divergence_off and not any(check.cause == SCHEME for check in failed):
        failed.append(DIVERGENCE)
    return {check: signs[check.sign] for check in failed}


def unreliable_flows(runs: list[Results]) -> list[UnreliableFlow]:
    """One for each cause that has spoilt the flow of any of these runs."""
    faults = []
    for cause in CAUSES:
        worst: dict[Check, float] = {}
        spoilt_runs = {}  # by path, since one file may have been given twice
        for run in runs:
            for check, value in failures_of(run).items():
                if check.cause == cause:
                    worst[check] = max(value, worst.get(check, 0))
                    spoilt_runs[run.path] = run
        if worst:
            faults.append(UnreliableFlow(cause, worst, list(spoilt_runs.values())))
    return faults


def numerical_causes(run: Results, name: str, output: int) -> Causes:
    """What decides the value of the variable `name` at one output. Only errors after the start are judged.

    The largest error of a field is judged by its rms error.
    """
    is_large_scale_part = RUN[name] in LARGE_SCALE_ERRORS.variables
    if output == 0 or not (is_large_scale_part or RUN[name] in ERRORS.variables):
        return set()
    run = run.as_stored  # the account of the waves is in model units
    subject = RUN.subject_of(name)
    error = run.series[name if is_large_scale_part else f"error_{subject.name}"][output]
    if math.isnan(error) or error <= _ROUND_OFF:
        return set()

    causes = set()
    lost_waves = lost_wave_spectrum(run, subject, output)
    if is_large_scale_part:
        lost_waves = lost_waves[is_large_scale(run.series["k"], run.attrs["k0"])]
    if math.sqrt(1 + lost_waves.sum() / error**2) > _MOST_RISE_BY_LOST_WAVES:
        causes.add(SCHEME)
    if _is_grid_too_coarse(run, subject, output, for_large_scales=is_large_scale_part):
        causes.add(GRID)
    if run.attrs.get("precision") == "mixed" and error < _LEAST_MULTIPLE_OF_FLOOR * rounding_floor(run, output):
        causes.add(ROUNDING)
    return causes


def _is_grid_too_coarse(run: Results, subject: Variable, output: int, *, for_large_scales: bool) -> bool:
    # A very coarse grid damps its finest shells so much that nothing is left there to give it away.
    if _damped_share_of_q(run, output) > _MOST_DAMPED_SHARE_OF_Q:
        return True
    if for_large_scales and _are_large_scales_shielded(run, subject, output):
        return False
    whole_error = run.series[f"error_{subject.name}"][output]
    return bool(_finest_error_power(run, subject, output) > _MOST_SHARE_OF_FINEST_SHELLS * whole_error**2)


def _are_large_scales_shielded(run: Results, subject: Variable, output: int) -> bool:
    """Whether a fault in the finest shells leaves them alone. It does not if they lie near, or their error is tiny."""
    points_over_k0 = run.nx / run.attrs["k0"]
    share = run.series[f"large_scale_error_{subject.name}"][output] / run.series[f"error_{subject.name}"][output]
    leak = (_LEAK_FACTOR / points_over_k0) ** 2
    return bool(points_over_k0 >= _POINTS_THAT_SHIELD_THE_LARGE_SCALES and share > leak)


# The share is Σ S(k) (1 − exp(−2∫D(k) dt)) / Σ S(k), for the spectrum S of the start and the rate of damping D.
def _damped_share_of_q(run: Results, output: int) -> float:
    """How much of the variance of the start's q the damping would by itself have removed by this output."""
    if "spectrum_sw_q" not in run.series:
        return 0.0
    power = _first_spectrum_of_q(run)[1:]  # shell 0 is the mean
    if power.sum() <= _ROUND_OFF**2:
        return 0.0
    k = run.series["k"][1:]
    damped = -np.expm1(-2 * e_foldings(run, k, output))
    return float((power * damped).sum() / power.sum())


def _first_spectrum_of_q(run: Results) -> Array:
    """On the sphere it is without f, which is not damped, and would make any loss of the flow's q look small."""
    power: Array = run.series["spectrum_sw_q"][0]
    if not run.is_on_sphere:
        return power
    # A layer at rest has q = f/H, and counts by its depth H.
    at_rest = spectrum_of_zonal_f(run) * np.sum(1 / layers_of(run.config).depths)
    # Only the sizes are stored, and their difference is the least that the flow can have.
    return (np.sqrt(power) - np.sqrt(at_rest)) ** 2


# floor = 10⁻⁷ max(0.1, U (2.5 U + ½ max|f − 1|/ε)), a fit to how far mixed runs lie from runs in double
def rounding_floor(run: Results, output: int) -> float:
    """About how much mixed precision has changed q, δ and γ by this output.

    The rounding follows the size of the products. But the solves end at 1e-7 however weak the flow is, which leaves a
    tenth of that.
    """
    greatest_speed_so_far = np.maximum.accumulate(run.series["sw_max_speed"])
    speed = greatest_speed_so_far[output]
    added_vorticity = 0.0
    if "coriolis" in run.fields:
        stride_x, stride_y = (max(1, points // _SAMPLES_OF_F) for points in run.n)
        f = run.field("coriolis", np.s_[::stride_y], np.s_[::stride_x])
        added_vorticity = np.abs(f - 1).max() / run.attrs["eps"]
    return float(1e-7 * max(0.1, speed * (2.5 * speed + added_vorticity / 2)))


def unreliable_errors(runs: list[Results]) -> list[UnreliableErrors]:
    """One for each cause that decides some error at the last output of these runs, which all have errors."""
    doubts = []
    for cause in CAUSES:
        decided_subjects = set()
        decided_runs = {}  # by path, since one file may have been given twice
        for run in runs:
            for subject in COMPARED_VARIABLES:
                if cause in numerical_causes(run, f"error_{subject.name}", output=-1):
                    decided_subjects.add(subject)
                    decided_runs[run.path] = run
        if decided_runs:
            subjects = [subject for subject in COMPARED_VARIABLES if subject in decided_subjects]
            doubts.append(UnreliableErrors(cause, subjects, list(decided_runs.values())))
    return doubts


def _finest_error_power(run: Results, subject: Variable, output: int) -> float:
    """The part of an error's mean square that lies in the finest third of the shells. It is 0 with no spectra."""
    series = run.series
    if f"spectrum_error_{subject.name}" in series:
        power = series[f"spectrum_error_{subject.name}"][output]
    elif f"spectrum_sw_{subject.name}" in series:
        # An older file has only the spectra of the two fields, which give a lower bound.
        sw_amplitude = series[f"spectrum_sw_{subject.name}"][output] ** 0.5
        transformed_amplitude = series[f"spectrum_transformed_{subject.name}"][output] ** 0.5
        power = (sw_amplitude - transformed_amplitude) ** 2
    else:
        return 0.0
    finest_third = power[2 * power.size // 3 :]
    return float(finest_third.sum())


@dataclass(frozen=True)
class Closure:
    """The last residual of each budget, in percent of that budget's largest term."""

    energy: float
    enstrophy: float | None  # None if the flow has no potential vorticity

    @property
    def is_poor(self) -> bool:
        """Whether the step and the filter have a part in either budget that one would notice."""
        return max(self.energy, self.enstrophy or 0) > _GOOD_CLOSURE_PERCENT


def budget_closure(run: Results) -> Closure | None:
    """The closure at the run's last output, or None if it has no budgets, or nothing has entered one of them yet."""
    if "budget_energy_residual" not in run.series or len(run.series["time"]) == 1:
        return None
    energy = _residual_percent(run, "energy")
    enstrophy = _residual_percent(run, "enstrophy") if has_potential_vorticity(run) else None
    if math.isfinite(energy) and math.isfinite(enstrophy or 0):
        return Closure(energy, enstrophy)
    return None


def budget_terms(run: Results) -> list[str]:
    """The terms of the run's budgets, without the residual."""
    further = [term for term in TERMS_OF_THE_MOMENTUM_FORM if f"budget_energy_{term}" in run.our_series]
    return [*BUDGET_TERMS, *further]


def _residual_percent(run: Results, invariant: str) -> float:
    largest_term = max(abs(run.series[f"budget_{invariant}_{term}"]).max() for term in budget_terms(run))
    residual = abs(run.series[f"budget_{invariant}_residual"][-1])
    return float(100 * residual / largest_term) if largest_term != 0 else math.nan
