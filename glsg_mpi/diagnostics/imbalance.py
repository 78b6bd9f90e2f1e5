"""How much of a shallow-water flow is waves, and so how much of a balance model's error."""

from collections.abc import Iterator

import numpy as np

from ..balancing import apply_method
from ..equations.flow import Flow, in_whole_depths
from ..errors import ComputationError
from ..parameters.balancing import Balancing
from ..parameters.constants import COMPARED
from ..runtime.feedback import warn
from ..variables.run_file import RUN
from . import Measurement
from .layers import squares_by_mode
from .spectra import spectrum


def diagnose(sw: Flow, transformed: Flow | None, method: str, options: Balancing) -> Iterator[Measurement]:
    """Balance `sw` by `method`, and measure what is left over. `transformed` is the balance model's flow, if any.

    If the method fails, every value is NaN and the run goes on, since the run itself is sound.
    """
    drift = sw.grid.mean(sw.h) - 1  # which a sponge brings about, and which is no wave
    sw = Flow(sw.grid, sw.eps, sw.grid.plus(sw.h, -drift), sw.u, terrain=sw.terrain)
    try:
        balanced = apply_method(sw, method, options).flow
    except ComputationError as error:
        warn(sw.grid.comm, f"an output has NaN for its imbalance, since {error}")
        for measurement in _measure(sw, sw, transformed):
            yield Measurement(measurement.variable, np.nan * measurement.value)
    else:
        yield from _measure(sw, balanced, transformed)


def _measure(sw: Flow, balanced: Flow, transformed: Flow | None) -> Iterator[Measurement]:
    yield from _imbalances(sw, balanced)
    yield from _waves_and_drift(sw, balanced, transformed)


def _imbalances(sw: Flow, balanced: Flow) -> Iterator[Measurement]:
    """The share of the velocity and of the height anomaly that is not balanced, and its spectrum."""
    grid = sw.grid

    imbalanced_u = sw.u - balanced.u
    yield Measurement(RUN["imbalance"], grid.rms(imbalanced_u) / (grid.rms(sw.u) or 1))
    yield Measurement(RUN["spectrum_imbalance_u"], spectrum(grid, imbalanced_u))
    if grid.layers.are_given:
        by_mode = np.sqrt(squares_by_mode(grid, imbalanced_u))
        yield Measurement(RUN["imbalance_by_mode"], by_mode / (grid.rms(sw.u) or 1))

    imbalanced_h = sw.field("h") - balanced.field("h")
    anomaly = in_whole_depths(grid, "h", grid.without_mean(sw.surface))
    yield Measurement(RUN["height_imbalance"], grid.rms(imbalanced_h) / (grid.rms(anomaly) or 1))
    yield Measurement(RUN["spectrum_imbalance_h"], spectrum(grid, imbalanced_h))


# a_sw − T[a] = (a_sw − a_balanced) + (a_balanced − T[a]), which are the waves and the slow drift
def _waves_and_drift(sw: Flow, balanced: Flow, transformed: Flow | None) -> Iterator[Measurement]:
    grid = sw.grid
    for name in COMPARED:
        balanced_field = balanced.field(name)
        yield Measurement(RUN[f"waves_{name}"], grid.rms(sw.field(name) - balanced_field))
        if transformed:
            yield Measurement(RUN[f"drift_{name}"], grid.rms(balanced_field - transformed.field(name)))
