"""How much of a shallow-water flow is waves, and so how much of a balance model's error."""

from collections.abc import Iterator

import numpy as np

from ..balancing import apply_method
from ..equations.flow import Flow
from ..errors import ComputationError
from ..parameters.config import COMPARED, Balancing
from ..runtime.feedback import warn
from . import MEANINGS, Quantity
from .spectra import spectrum


# a_sw − T[a] = (a_sw − a_balanced) + (a_balanced − T[a]), which are the waves and the slow drift
def diagnose(sw: Flow, transformed: Flow | None, method: str, options: Balancing) -> Iterator[Quantity]:
    """All NaN if the method fails, since the run itself is sound."""
    grid, sw, valid = sw.grid, sw.as_shallow_water(), 1.0
    try:
        balanced = apply_method(sw, method, options).flow
    except ComputationError as error:
        warn(grid.comm, f"an output has NaN for its imbalance, since {error}")
        balanced, valid = sw, np.nan
    for name, what, part, whole in (
        ("imbalance", "velocity", sw.u - balanced.u, sw.u),
        ("height_imbalance", "height anomaly", sw.h - balanced.h, sw.surface * (grid.K2 > 0)),
    ):
        share = grid.rms(part) / (grid.rms(whole) or 1)
        yield Quantity(name, f"shallow water's rms(imbalanced {what})/rms({what})", valid * share)
        power = valid * spectrum(grid, part)
        yield Quantity(
            f"spectrum_imbalance_{'h' if part.ndim == 2 else 'u'}", f"spectrum of the imbalanced {what}", power
        )
    for name in COMPARED:
        field = balanced.field(name)
        waves = grid.rms(sw.field(name) - field)
        yield Quantity(f"waves_{name}", f"rms imbalanced {MEANINGS[name]}", valid * waves)
        if transformed:
            drift = grid.rms(field - transformed.field(name))
            yield Quantity(f"drift_{name}", f"rms error against the balanced {MEANINGS[name]}", valid * drift)
