"""How a model damps the finest scales: at a rate that is fixed, or at one that follows the flow."""

import math

from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..stepping.limits import rounded_up
from .attachment import Attachment

_RUNGS_TO_TWICE_THE_SPEED = 4  # each new rate needs new coefficients, so the speed is taken from a ladder


class Damping(Attachment):
    """A damping at the given rates, one for each mode, which never change."""

    def __init__(self, rates: Array) -> None:
        super().__init__()
        self._rates = rates

    @property
    def rates(self) -> Array:
        """The rate D of each mode now. It is the same array for as long as they stay the same."""
        return self._rates

    def follow(self, speed: float) -> None:
        """Take note that the greatest speed of the flow is now `speed`."""


# D = (max|u|/Δx)(k/k_top)⁸
class FollowingTheFlow(Damping):
    """The edge of the filter is damped in the time that the flow takes to cross a cell, whatever the units are."""

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid.damping_at_edge(0.0, config.order_of_damping))
        self._grid = grid
        self._config = config
        self._speed_of_rates = 0.0
        self.totals = {"damping_speed": 0.0}

    @property
    def rates(self) -> Array:
        speed = self.totals["damping_speed"]  # which a resume may have put back
        if speed != self._speed_of_rates:
            at_edge = self._config.strength_of_damping * speed / self._grid.spacing
            self._rates = self._grid.damping_at_edge(at_edge, self._config.order_of_damping)
            self._speed_of_rates = speed
        return self._rates

    def follow(self, speed: float) -> None:
        wave_speed = 1 / math.sqrt(self._config.eps)  # which ties the ladder to the fluid, and not to the units
        self.totals["damping_speed"] = wave_speed * rounded_up(speed / wave_speed, _RUNGS_TO_TWICE_THE_SPEED)


# D = C ε (k/(n/2))⁶ is the paper's hyperviscosity, and D = (k/k_top)⁸/T has a fixed time T
def make_damping(grid: Space, config: Config) -> Damping:
    """The damping that the `config` asks for."""
    if config.damping_rule == "flow":
        return FollowingTheFlow(grid, config)
    if config.damping_rule == "time":
        return Damping(grid.damping_at_edge(config.strength_of_damping, config.order_of_damping))
    return Damping(grid.damping(config.hyperviscosity * config.eps, config.order_of_damping))
