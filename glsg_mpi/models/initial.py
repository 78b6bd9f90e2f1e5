"""The named starts. Each is a balance-side height with mean 1 and max|h − 1| = amplitude.

In layers it lies in the second vertical mode. The top layer is deep where one layer would be.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..equations.flow import Flow
from ..equations.lending import is_lent
from ..errors import InputError
from ..parameters.config import Config
from ..parameters.parsing import word
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.factory import make_space
from ..spectral.geometry import Geometry
from ..spectral.space import Space
from .standard_cases import STANDARD_CASES


@dataclass(frozen=True)
class Start:
    """What the models start from: a shallow-water `flow`, and the GLSG `height` or the `q` it was made from, if any."""

    flow: Flow
    height: Array | None = None
    q: Array | None = None

    def for_model_on(self, grid: Space) -> "Start":
        """The start as the model that has this `grid` may have it. A user's model, whose grid is lent, gets a copy."""
        if not is_lent(grid):
            return self
        return Start(self.flow.copy_on(grid, terrain=None), copy.copy(self.height), copy.copy(self.q))


# Shell spectrum S = [k³/(k² + a k0²)^p]^power with a = (2p − 3)/3, which the modes of a shell share equally
def _random(grid: Space, config: Config) -> Array:
    """The paper's start: random phases, and a spectrum that peaks at k0."""
    p = config.spectrum_exponent
    a = (2 * p - 3) / 3
    k = np.where(grid.K2 > 0, grid.wavenumbers(), grid.k0)
    K2 = (k / grid.k0) ** 2
    log_spectrum = config.spectrum_power * (1.5 * np.log(K2) - p * np.log((K2 + a) / (1 + a)))
    log_power = log_spectrum - np.log(grid.geometry.shell_size(k) / grid.k0)
    field: Array = np.exp(log_power / 2 + 1j * grid.random_phases(config.seed)) * grid.keep
    if config.belt is None:
        return field
    one_unit_of_length = 1 / grid.k0  # in radians
    return grid.product(grid.pattern("belt", config.belt, one_unit_of_length), grid.without_mean(field))


Shape = Callable[[Space, Config], Array]
STARTS: dict[str, Shape] = {
    "random": _random,
    "vortex-pair": lambda grid, _: grid.pattern("vortex-pair"),
    "jet": lambda grid, _: grid.pattern("jet"),
}
NAMED_STARTS = (*STARTS, *STANDARD_CASES)  # all that are no file. A standard case is a whole flow


def named_start_holds(name: str) -> str:
    """Whether that start is a "flow", or a "height" alone."""
    return "flow" if word(name) in STANDARD_CASES else "height"


def check_resolved(name: str, geometry: Geometry) -> None:
    """Refuse a `geometry` whose points are too few for the start `name`."""
    k0 = geometry.k0
    if geometry.resolved_wavenumber < 2 * k0 * (1 - 1e-12):
        if not geometry.is_flat:
            raise InputError(
                f"the {name} start needs the degrees up to 2 k0: with k0 = {k0:g}, at least T{math.ceil(2 * k0)}, not "
                f"T{geometry.resolved_wavenumber}. Raise n or lower k0."
            )
        nx, ny = geometry.n
        least_nx, least_ny = geometry.points_to_resolve(2 * k0)
        raise InputError(
            f"the {name} start needs n/3 >= 2 k0 on both axes: with k0 = {k0:g}, a grid of at least "
            f"{least_nx}x{least_ny}, not {nx}x{ny}. Raise n or lower k0."
        )


def _anomaly(shape: Shape, grid: Space, config: Config) -> Array:
    return grid.without_mean(shape(grid, config))


def _reference_geometry(geometry: Geometry) -> Geometry:
    """The grid on which a start's amplitude is measured. Changing it would change the size of every start.

    It has 64 points to a wave of k0. For a large k0 that is cut to 512 points in all, but never to under 12 a wave.
    """
    k0 = geometry.k0
    affordable = max(512, 12 * k0)
    return geometry.with_row_of(max(64, round(min(64 * k0, affordable))))


def _peak(shape: Shape, grid: Space, config: Config) -> float:
    """max|shape| on a grid that does not depend on n, so that a start is one flow at every n."""
    geometry = _reference_geometry(grid.geometry)
    takes_part = grid.comm.rank < geometry.most_ranks
    comm = grid.comm.Split(color=0 if takes_part else 1)
    assert isinstance(comm, Comm)
    peak = 0.0
    if takes_part:
        reference = make_space(geometry, comm, reproducible=True, transforms=grid.transforms)
        peak = reference.largest(_anomaly(shape, reference, config))
    comm.Free()
    return grid.maxima(peak).item()


def named_height(grid: Space, config: Config) -> Array:
    """The height of the start that `config.initial` names, with mean 1 and max|h − 1| = `config.amplitude`."""
    shape = STARTS[config.initial]
    peak = _peak(shape, grid, config)
    if peak == 0:
        raise InputError(f"the {config.initial} start has no modes in this box; raise k0.")
    anomaly = config.amplitude / peak * _anomaly(shape, grid.horizontal, config)
    layers = grid.layers
    in_each_layer = layers.shapes[:, layers.eddy_mode]
    return grid.plus(layers.times(in_each_layer / abs(in_each_layer).max(), layers.repeated(anomaly)), 1)
