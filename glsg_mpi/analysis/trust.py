"""Which errors the time scheme, the grid or the rounding decides, and not the models."""

import math
from dataclasses import dataclass

import numpy as np

from ..ensemble.lost_waves import lost_wave_power
from ..storage.results import Results
from ..variables.run_file import COMPARED_VARIABLES, ERRORS, RUN
from ..variables.variable import Variable

# The numerical causes that can decide an error.
SCHEME = "scheme"
GRID = "grid"
ROUNDING = "rounding"  # of mixed precision
CAUSES = (SCHEME, GRID, ROUNDING)
Causes = set[str]  # those that decide one value. If it is empty, the value is the models' own

# The report quotes these rules, so they must change with the limits below.
TRUST_RULE = (
    "The scheme decides an error if the gravity waves that its steps have removed would raise it by over 25 %. "
    "The grid decides it if over a fifth of its square lies in the finest third of the kept wavenumbers."
)
_MOST_RISE_BY_LOST_WAVES = 1.25
_MOST_SHARE_OF_FINEST_SHELLS = 0.2
ROUNDING_RULE = (
    "The rounding of mixed precision decides an error that is within ten times its floor. "
    "The floor is 1e-8, and more where the speed passes 0.2 or f varies."
)
_LEAST_MULTIPLE_OF_FLOOR = 10
_SAMPLES_OF_F = 64  # along each axis, which is enough to see its range
_ROUND_OFF = 1e-14  # an error that is no larger is not judged


@dataclass(frozen=True)
class Doubt:
    """One `cause` decides the last error of each of the `subjects`, in one or more of the `runs`."""

    cause: str
    subjects: list[Variable]
    runs: list[Results]


def numerical_causes(run: Results, name: str, output: int) -> Causes:
    """What decides the value of the variable `name` at one output. Only errors after the start are judged.

    The largest error of a field is judged by its rms error.
    """
    if RUN[name] not in ERRORS.variables or output == 0:
        return set()
    run = run.as_stored  # the account of the waves is in model units
    subject = RUN.subject_of(name)
    error = run.series[f"error_{subject.name}"][output]
    if math.isnan(error) or error <= _ROUND_OFF:
        return set()

    causes = set()
    rise_by_lost_waves = math.sqrt(1 + lost_wave_power(run, subject, output) / error**2)
    if rise_by_lost_waves > _MOST_RISE_BY_LOST_WAVES:
        causes.add(SCHEME)
    if _finest_error_power(run, subject, output) / error**2 > _MOST_SHARE_OF_FINEST_SHELLS:
        causes.add(GRID)
    if run.attrs.get("precision") == "mixed" and error < _LEAST_MULTIPLE_OF_FLOOR * rounding_floor(run, output):
        causes.add(ROUNDING)
    return causes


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
        stride_y = max(1, len(run.series["y"]) // _SAMPLES_OF_F)
        stride_x = max(1, len(run.series["x"]) // _SAMPLES_OF_F)
        f = run.field("coriolis", np.s_[::stride_y], np.s_[::stride_x])
        added_vorticity = np.abs(f - 1).max() / run.attrs["eps"]
    return float(1e-7 * max(0.1, speed * (2.5 * speed + added_vorticity / 2)))


def doubts_about(runs: list[Results]) -> list[Doubt]:
    """A doubt for each cause that decides some error at the last output of these runs, which all have errors."""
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
            doubts.append(Doubt(cause, subjects, list(decided_runs.values())))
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
