"""A few numbers that sum up all the answers of a job."""

import math

import numpy as np

from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...variables.currents_file import CURRENT_FLAGS, CURRENTS
from ...variables.variable import Variable


class CurrentsTally:
    """Each rank adds its own part, and `finish` then sets the attributes on all.

    Attributes
    ----------
    points : how many have an answer.
    without_slope : how many have a height, but no slope to take.
    speed : the rms, in m/s.
    correction : rms(u − u_g)/rms(u_g).
    noise : the rms noise that was filtered out, in metres.
    shares : for each flag's name, the share of the points with an answer that have it.
    """

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._sums = dict.fromkeys(
            ["points", "flow", "geostrophic", "correction", "noise", "noisy", "without_slope", *CURRENT_FLAGS], 0.0
        )
        self.points = 0
        self.without_slope = 0
        self.speed = math.nan
        self.correction = math.nan
        self.noise = math.nan
        self.shares: dict[str, float] = {}

    def add(self, fields: dict[Variable, Array]) -> None:
        """Add this rank's rows of one map."""
        has_answer = np.isfinite(fields[CURRENTS["u"]])
        values = {variable.name: rows[has_answer] for variable, rows in fields.items()}
        flow = values["u"] + 1j * values["v"]
        geostrophic = values["geostrophic_u"] + 1j * values["geostrophic_v"]
        self._sums["points"] += flow.size
        self._sums["without_slope"] += np.count_nonzero(fields[CURRENTS["flags"]] & CURRENT_FLAGS["no_slope"])
        for name, velocity in {"flow": flow, "geostrophic": geostrophic, "correction": flow - geostrophic}.items():
            self._sums[name] += (abs(velocity) ** 2).sum()
        for name, bit in CURRENT_FLAGS.items():
            self._sums[name] += np.count_nonzero(values["flags"] & bit)

    def add_noise(self, noise: float, points: int) -> None:
        """Add the noise of a window that has so many `points` at sea."""
        self._sums["noise"] += points * noise**2
        self._sums["noisy"] += points

    def finish(self) -> None:
        """It is collective."""
        sums = dict(zip(self._sums, self._comm.allreduce(np.array(list(self._sums.values()))), strict=True))
        self.points = int(sums["points"])
        self.without_slope = int(sums["without_slope"])
        if self.points:
            self.speed = math.sqrt(sums["flow"] / self.points)
            self.correction = math.sqrt(sums["correction"] / sums["geostrophic"]) if sums["geostrophic"] else 0.0
            self.noise = math.sqrt(sums["noise"] / sums["noisy"])
            self.shares = {name: sums[name] / self.points for name in CURRENT_FLAGS}
