"""δ and h at a few points, at every step."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..models.model import Model
from ..runtime.kernels import Array
from ..spectral.plane.grid import Grid
from ..variables.run_file import PROBED

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_ROUNDED_TWO_PI = 6.2832  # a point typed with five digits may lie on the edge of the box


def places(probes: tuple[str, ...], aspect: float) -> Array:
    """The points [point, (x, y)] that the parameter `probes` gives, which is a count or a list of x:y."""
    is_count = ":" not in probes[0]
    if is_count:
        return _spread_over_box(int(probes[0]), aspect)
    points = np.array([probe.split(":") for probe in probes], float)
    for probe, (x, y) in zip(probes, points, strict=True):
        if max(x, y / aspect) > _ROUNDED_TWO_PI:
            raise InputError(f"probes: {probe} is outside the box, which is 2 pi by {2 * np.pi * aspect:.6g}.")
    return points


def _spread_over_box(count: int, aspect: float) -> Array:
    """Points that are evenly spaced in x, and follow the golden ratio in y."""
    index = np.arange(count) + 0.5
    share_of_width = index / count
    share_of_height = index * _GOLDEN_RATIO % 1
    return 2 * np.pi * np.stack([share_of_width, aspect * share_of_height], axis=1)


@dataclass(frozen=True)
class ProbeRecords:
    """Records that are ready to be stored."""

    place: slice  # among all the records of the run
    times: Array
    values: dict[str, Array]  # [time, point] of "h" and of "delta"


class Probes:
    """Keeps one model's values at the probes. It sums the Fourier series, so a point need not be one of the grid's."""

    def __init__(self, grid: Grid, probes: tuple[str, ...], stored: int = 0) -> None:
        """`stored` counts the records that the run's file holds already."""
        self.points = places(probes, grid.aspect)
        self._grid = grid
        self._stored = stored
        # e^{ikx} and e^{iky}, as [mode, point]
        ix, iy = 1j * grid.k0 * self.points.T
        self._waves_in_x = grid.multiplicity[:, None] * np.exp(np.outer(grid.Kx, ix))
        self._waves_in_y = np.exp(np.outer(grid.Ky, iy))
        self._times: list[float] = []
        self._own_sums: list[Array] = []  # over this rank's modes alone, so that a step needs no communication

    def record(self, model: Model) -> None:
        """Note the model's values now."""
        flow = model.flow()
        fields = np.stack([flow.field(subject.name) for subject in PROBED])
        summed_in_y = fields @ self._waves_in_y
        self._own_sums.append((summed_in_y * self._waves_in_x).real.sum(axis=1))
        self._times.append(model.t)

    def take(self) -> ProbeRecords:
        """The records since the last call, which then count as stored. It is collective."""
        count = len(self._times)
        own_sums = np.reshape(self._own_sums, (count, len(PROBED), len(self.points)))
        sums = self._grid.sums(own_sums)
        records = ProbeRecords(
            place=slice(self._stored, self._stored + count),
            times=np.array(self._times),
            values={subject.name: sums[:, i] for i, subject in enumerate(PROBED)},
        )
        self._stored += count
        self._times = []
        self._own_sums = []
        return records
