"""Gives a run on the sphere its relative vorticity, which shows its flow best, but which few runs store."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mpi4py import MPI

from ..ensemble.convergence.quantities import grid_of
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..storage.results import Results
from ..variables.run_file import RUN

SW_VORTICITY = "sw_vorticity"
_VELOCITY = ("sw_u", "sw_v")


def with_vorticity(stored: Results) -> Results:
    """The file as if it had stored that field too, if it is on the sphere and has the velocity. Else it is `stored`."""
    # A file that was saved from a Dataset in SI units has a velocity that the model's grid does not take.
    has_velocity = all(name in stored.fields and stored.labels[name]["units"] == "1" for name in _VELOCITY)
    if not stored.is_on_sphere or not has_velocity or SW_VORTICITY in stored.names:
        return stored
    labels = copy.copy(stored.labels)  # a copy also says what to do about a name that is missing
    labels[SW_VORTICITY] = {"long_name": RUN[SW_VORTICITY].description, "units": "1"}
    fields = (*stored.fields, SW_VORTICITY)
    dims = {**stored.dims, SW_VORTICITY: stored.dims["sw_u"]}
    return _WithVorticity(stored.path, stored.attrs, stored.series, labels, fields, stored.names, dims)


@dataclass(frozen=True)
class _WithVorticity(Results):
    @cached_property
    def _grid(self) -> Space:
        return grid_of(self, MPI.COMM_SELF)

    def field(self, name: str, *index: int | slice) -> Array:
        """The vorticity is read one output at a time."""
        if name != SW_VORTICITY:
            return super().field(name, *index)
        output, *points = index
        velocity = np.stack([self.field(component, output) for component in _VELOCITY])
        grid = self._grid
        vorticity = grid.to_grid(grid.curl(grid.to_spectral(velocity, vectors=[0])))
        return vorticity[tuple(points)]
