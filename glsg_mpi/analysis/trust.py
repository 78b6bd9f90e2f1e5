"""Which errors the time scheme or the grid decides, and not the models."""

import math
from collections.abc import Iterable

import numpy as np

from ..equations.waves import frequency
from ..storage.results import Results

SCHEME, GRID = "scheme", "grid"
RULE = (
    "The scheme decides an error if the gravity waves that its steps have removed would raise it by over 25 %. "
    "The grid decides it if over a fifth of its square lies in the finest third of the kept wavenumbers."
)


# A free wave has the mean square |δ|²/2 of its peak, and γ = εω δ.
def _lost_waves(run: Results, name: str, output: int) -> float:
    """The mean square that the start's free waves have lost to the steps."""
    series, attrs = run.series, run.attrs
    if name == "q" or "restart_sw_wave_power" not in series or not attrs["restart_sw_time"]:
        return 0.0
    log_left = np.minimum(series["restart_sw_wave_log_left"], 0) * series["time"][output] / attrs["restart_sw_time"]
    weight = attrs["eps"] * frequency((series["k"] / attrs["k0"]) ** 2, attrs["eps"]) if name == "gamma" else 1
    return float((series["restart_sw_wave_power"] * weight**2 * -np.expm1(2 * log_left)).sum() / 2)


def _finest_share(run: Results, name: str, output: int) -> float:
    series = run.series
    if f"spectrum_error_{name}" in series:
        power = series[f"spectrum_error_{name}"][output]
    elif f"spectrum_sw_{name}" in series:  # an older file gives a lower bound
        power = (
            series[f"spectrum_sw_{name}"][output] ** 0.5 - series[f"spectrum_transformed_{name}"][output] ** 0.5
        ) ** 2
    else:
        return 0.0
    return float(power[2 * power.size // 3 :].sum() / series[f"error_{name}"][output] ** 2)


def deciders(run: Results, variable: str, output: int) -> set[str]:
    """What decides a variable at one output. Only errors are judged."""
    kind, _, name = variable.removeprefix("max_").partition("_")
    if kind != "error" or not output or not (error := run.series[f"error_{name}"][output]) > 1e-14:
        return set()
    found = {SCHEME: math.sqrt(1 + _lost_waves(run, name, output) / error**2) > 1.25}
    found[GRID] = _finest_share(run, name, output) > 0.2
    return {cause for cause, decides in found.items() if decides}


def remedy(causes: Iterable[str], run: Results) -> str:
    """Says what decides, and names the run that gives the true value."""
    attrs, causes = run.attrs, sorted(causes, reverse=True)
    shorter = f"--dt-factor {attrs.get('dt_factor', 1) / 4:g}"
    flags = {
        SCHEME: shorter if attrs.get("scheme") == "exponential" else "--scheme exponential",
        GRID: "--n " + "x".join(str(2 * size) for size in dict.fromkeys(len(run.series[axis]) for axis in "xy")),
    }
    which = " and ".join(f"the {cause}" for cause in causes)
    return f"{which} decide{'s' * (len(causes) == 1)} it; run {' '.join(map(flags.__getitem__, causes))}" * bool(causes)
