"""How the fluid of a stored run rotates, and whether it has any potential vorticity."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.polynomial.legendre import legvander

from ..equations.terrain import f_vanishes
from ..parameters.shapes import Shape
from ..runtime.kernels import Array
from ..spectral.space import Range
from ..storage.results import Results
from ..variables.flow import CORIOLIS, GAMMA
from ..variables.run_file import main_side
from ..variables.variable import Variable

_SAMPLES_OF_F = 256  # along each axis
_MERIDIANS = 8
_ROUND_OFF = 1e-9  # of f and of q, in model units


def range_of_f(file: Results) -> Range:
    """In model units. A file that does not store f has f = 1."""
    if CORIOLIS.name not in file.fields:
        return Range(1.0, 1.0)
    samples = (np.s_[:: math.ceil(len(file.series[axis]) / _SAMPLES_OF_F)] for axis in file.map_dims)
    f = file.as_stored.field(CORIOLIS.name, *samples)
    return Range(float(f.min()), float(f.max()))


# S(l) = (2l + 1) mean(f P_l(sin φ))², for the Legendre polynomials P_l
def spectrum_of_zonal_f(run: Results) -> Array:
    """On the sphere, the power in each degree of the zonal mean of f, in model units."""
    run = run.as_stored
    some_meridians = np.s_[:: math.ceil(run.nx / _MERIDIANS)]
    f = run.field(CORIOLIS.name, np.s_[:], some_meridians).mean(axis=1)
    degrees = run.series["k"]
    polynomials = legvander(np.sin(np.radians(run.series["latitude"])), len(degrees) - 1)
    power: Array = (2 * degrees + 1) * ((run.series["area_weight"] * f) @ polynomials) ** 2
    return power


def has_varying_f(file: Results) -> bool:
    least, greatest = range_of_f(file)
    return not math.isclose(least, greatest, rel_tol=_ROUND_OFF)


def floor_of(run: Results) -> float | None:
    """The F of `coriolis = floor:F`, or None if the run has another f."""
    coriolis = run.config.coriolis
    return coriolis.numbers.get("floor") if isinstance(coriolis, Shape) else None


def rotates(run: Results) -> bool:
    """An f of 0 is only that in the middle of the box, which may lie on the equator."""
    return run.config.has_slow_time or has_varying_f(run)


def has_potential_vorticity(run: Results) -> bool:
    """A fluid that does not rotate may have none, as in a dam break. Its potential enstrophy is then round-off."""
    if rotates(run):
        return True
    enstrophy = run.as_stored.series[f"{main_side(run.config.model)}_enstrophy"]
    return bool(enstrophy.max() > _ROUND_OFF**2)


def has_vanishing_f(run: Results) -> bool:
    """What `Config.f_vanishes` was while it ran, which its file does not store."""
    return run.config.form == "momentum" and f_vanishes(range_of_f(run))


def with_meaning(subjects: Iterable[Variable], run: Results) -> list[Variable]:
    """Those of these variables of the flow that mean something. γ does not with f = 0, since it is scaled by f."""
    return [subject for subject in subjects if subject is not GAMMA or run.config.has_slow_time]
