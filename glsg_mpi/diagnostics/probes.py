"""δ and h at a few points, at every step."""

import numpy as np

from ..errors import InputError
from ..models.model import Model
from ..runtime.kernels import Array
from ..spectral.grid import Grid


def places(probes: tuple[str, ...], aspect: float) -> Array:
    """[point, (x, y)]. A count is spread over the box by the golden ratio."""
    if ":" not in probes[0]:
        index = np.arange(int(probes[0])) + 0.5
        return 2 * np.pi * np.stack([index / index.size, aspect * (index * (5**0.5 - 1) / 2 % 1)], axis=1)
    points = np.array([probe.split(":") for probe in probes], float)
    if outside := [probe for probe, (x, y) in zip(probes, points, strict=True) if max(x, y / aspect) > 6.2832]:
        raise InputError(f"probes: {outside[0]} is outside the box, which is 2 pi by {2 * np.pi * aspect:.6g}.")
    return points


class Probes:
    """Sums the Fourier series, so a point need not be the grid's. Ranks add their parts only when rows are taken."""

    def __init__(self, grid: Grid, probes: tuple[str, ...], stored: int = 0) -> None:
        self.points, self.stored, self._grid = places(probes, grid.aspect), stored, grid
        x, y = 1j * grid.k0 * self.points.T
        self._along_x, self._along_y = (
            grid.multiplicity[:, None] * np.exp(np.outer(grid.Kx, x)),
            np.exp(np.outer(grid.Ky, y)),
        )
        self._times, self._rows = list[float](), list[Array]()

    def record(self, model: Model) -> None:
        flow = model.flow()
        self._times.append(model.t)
        self._rows.append(((np.stack([flow.h, flow.delta]) @ self._along_y) * self._along_x).real.sum(axis=1))

    def take(self) -> tuple[slice, Array, Array]:
        """The place, the times and [time, (h, δ), point] of the new rows, which then count as stored."""
        place, times = slice(self.stored, self.stored + len(self._times)), np.array(self._times)
        rows = self._grid.sums(np.reshape(self._rows, (len(times), 2, len(self.points))))
        self.stored, self._times, self._rows = place.stop, [], []
        return place, times, rows
