"""What a run in layers measures besides: its energy by layer and by vertical mode, and each layer's range of q."""

import math
from collections.abc import Iterator

import numpy as np

from ..equations.flow import Flow, squared_height
from ..equations.terrain import Terrain, deformation_radii
from ..parameters.constants import COMPARED
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..variables.flow import LAYER, VERTICAL_MODE
from ..variables.layers import DEFORMATION_RADIUS, LAYER_DEPTH, MODE_SHAPE, MODE_SPEED
from ..variables.run_file import RUN
from . import Measurement


def stratification(grid: Space, eps: float, terrain: Terrain | None) -> Iterator[Measurement]:
    """The layers at rest and their vertical modes. The two axes come first."""
    layers = grid.layers
    numbers = np.arange(1, layers.count + 1)
    yield Measurement(LAYER, numbers)
    yield Measurement(VERTICAL_MODE, numbers)
    yield Measurement(LAYER_DEPTH, layers.depths)
    yield Measurement(MODE_SPEED, layers.speeds / math.sqrt(eps))
    yield Measurement(DEFORMATION_RADIUS, deformation_radii(grid, eps, terrain))
    yield Measurement(MODE_SHAPE, layers.shapes)


def squares_by_mode(grid: Space, a: Array) -> Array:
    """The part that each vertical mode has in the mean square of the field or vector `a`."""
    amplitudes = grid.layers.to_modes(a)
    squares: Array = grid.layers.depths * grid.inner_by_layer(amplitudes, amplitudes)
    return squares


# A layer has the kinetic energy ½ε mean(h|u|²), and a mode the energy ½ mean(ε|u|² + c²η²) of a weak flow.
def of_one_model(side: str, flow: Flow) -> Iterator[Measurement]:
    """The energies and the range of q, for the model on this side."""
    grid = flow.grid
    layers = grid.layers
    kinetic = flow.eps / 2 * grid.inner_by_layer(grid.product(flow.field("h"), flow.u), flow.u)
    yield Measurement(RUN[f"{side}_kinetic_energy"], kinetic)
    yield Measurement(RUN[f"{side}_potential_energy"], squared_height(flow) / 2)

    in_velocity = flow.eps * squares_by_mode(grid, flow.u)
    in_height = layers.speeds**2 * squares_by_mode(grid, grid.without_mean(flow.surface))
    yield Measurement(RUN[f"{side}_mode_energy"], (in_velocity + in_height) / 2)

    least, greatest = np.transpose(grid.extremes_by_layer(flow.field("q")))
    yield Measurement(RUN[f"{side}_least_q"], least)
    yield Measurement(RUN[f"{side}_greatest_q"], greatest)


def errors(sw: Flow, transformed: Flow) -> Iterator[Measurement]:
    """The rms of a_sw − T[a] in each layer."""
    for name in COMPARED:
        difference = sw.field(name) - transformed.field(name)
        yield Measurement(RUN[f"layer_error_{name}"], np.sqrt(sw.grid.inner_by_layer(difference, difference)))
