"""Warns of a speed that no sea or sky has, which is the surest sign that data was misread."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..parameters import earth
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from .containers.variable import FileVariable
from .meaning import known_names
from .meaning.quantities import is_described_as, medium_of
from .source import Source


class Medium(NamedTuple):
    """The speeds that it never passes, in m/s, and why data may seem to."""

    noun: str
    top_speed: float
    rms_speed: float  # over a whole map
    causes: str


_IN_THE_AIR = "a height that is the orography or lies on model levels, or tides near the equator"
SEA = Medium("sea", 5.0, 3.0, "a geoid, tides or a bad value in the height, or land that is not marked")
SKY = Medium("sky", 150.0, 100.0, _IN_THE_AIR)
UPPER_SKY = SKY._replace(top_speed=200.0)  # a global file may reach the stratopause, and its polar night jet
OTHER_SKY = Medium("sky", 600.0, 400.0, _IN_THE_AIR)  # Neptune's winds come near these

_NAMES_IN_ANY_MODEL = ("eta", "η")
_HIGHEST_SEA = 10.0  # metres from its level at rest
_HIGHEST_MISREAD_SEA = 300.0  # if it holds the geoid, or is in centimetres


def sky_of(planet: earth.Planet) -> Medium:
    return SKY if planet.is_like_earth else OTHER_SKY


class SpeedWatch:
    """Warns once, of the first map that is too fast. Its methods are collective, and take this rank's rows."""

    def __init__(self, source: Source, flow: Mapping[str, FileVariable]) -> None:
        """`flow` has the height and any velocities, by their roles."""
        self._source = source
        self._flow = flow
        self._has_warned = False

    def check(self, speed: Array, medium: Medium) -> None:
        """Judge one map's `speed`, in m/s and with NaN where there is none."""
        comm = self._source.comm
        known = speed[np.isfinite(speed)]
        top = comm.allreduce(known.max(initial=0), op=MPI.MAX)
        squares, count = comm.allreduce(np.array([(known**2).sum(), known.size]))
        rms = math.sqrt(squares / max(count, 1))
        if self._has_warned or (top <= medium.top_speed and rms <= medium.rms_speed):
            return
        self._has_warned = True
        names = ", ".join(variable.name for variable in self._flow.values())
        warn(
            comm,
            f"{self._source.name}: a speed of up to {top:.3g} m/s, with an rms of {rms:.3g}, is too fast for any "
            f"{medium.noun}. Check the units of {names} and of the coordinates. Other likely causes are a wrong g, "
            f"f or planet, {medium.causes}.",
        )

    def medium_under(self, height: Array) -> Medium:
        """What a flow with this `height` in metres is judged as. A model's plain layer may stand for either."""
        if medium_of(self._flow) == "air":
            return SKY
        if _is_said_to_be_sea(self._flow):
            return SEA
        highest = self._source.comm.allreduce(np.nanmax(abs(height), initial=0), op=MPI.MAX)
        return SEA if highest < (_HIGHEST_SEA if "u" in self._flow else _HIGHEST_MISREAD_SEA) else SKY


def _is_said_to_be_sea(flow: Mapping[str, FileVariable]) -> bool:
    name = flow["h"].short_name.lower()
    sea_levels = known_names.DISPLACEMENTS + known_names.FALLBACK_DISPLACEMENTS + known_names.LAST_DISPLACEMENTS
    is_named_so = name in sea_levels and name not in _NAMES_IN_ANY_MODEL
    return is_named_so or any(is_described_as(variable, r"\bsea[ _]|ocean") for variable in flow.values())
