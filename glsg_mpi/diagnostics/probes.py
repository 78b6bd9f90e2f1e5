"""δ and h at a few points, at every step."""

from dataclasses import dataclass

import numpy as np

from ..models.model import Model
from ..runtime.kernels import Array
from ..spectral.geometry import Geometry
from ..spectral.space import Space
from ..variables.run_file import PROBED


def places(probes: tuple[str, ...], geometry: Geometry) -> Array:
    """The points [point, (x, y)] that the parameter `probes` gives, which is a count or a list of x:y."""
    is_count = ":" not in probes[0]
    if is_count:
        return geometry.spread_points(int(probes[0]))
    points = np.array([probe.split(":") for probe in probes], float)
    for probe, point in zip(probes, points, strict=True):
        geometry.check_inside(point, f"probes: {probe}")
    return points


@dataclass(frozen=True)
class ProbeRecords:
    """Records that are ready to be stored."""

    place: slice  # among all the records of the run
    times: Array
    values: dict[str, Array]  # [time, point] or [time, layer, point], of "h" and of "delta"


class Probes:
    """Keeps one model's values at the probes. A point need not be one of the grid's."""

    def __init__(self, grid: Space, probes: tuple[str, ...], stored: int = 0) -> None:
        """`stored` counts the records that the run's file holds already."""
        self.points = places(probes, grid.geometry)
        self.coordinates = {axis.name: places for axis, places in zip(grid.geometry.axes(), self.points.T, strict=True)}
        self.grid = grid
        self._stored = stored
        self._sample = grid.sampler(self.points)
        self._times: list[float] = []
        self._own_sums: list[Array] = []  # over this rank's modes alone, so that a step needs no communication

    def record(self, model: Model) -> None:
        """Note the model's values now."""
        flow = model.flow()
        fields = np.stack([flow.field(subject.name) for subject in PROBED])
        self._own_sums.append(self._sample(fields))
        self._times.append(model.t)

    def take(self) -> ProbeRecords:
        """The records since the last call, which then count as stored. It is collective."""
        count = len(self._times)
        *layers, _, _ = self.grid.shape_of_rows
        sums = self.grid.sums(np.reshape(self._own_sums, (count, len(PROBED), *layers, len(self.points))))
        records = ProbeRecords(
            place=slice(self._stored, self._stored + count),
            times=np.array(self._times),
            values={subject.name: sums[:, i] for i, subject in enumerate(PROBED)},
        )
        self._stored += count
        self._times = []
        self._own_sums = []
        return records
