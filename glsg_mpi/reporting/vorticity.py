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
from ..variables.run_file import RUN, main_side


def vorticity_name(run: Results) -> str:
    """That of shallow water's vorticity, or of the balance model's if that ran alone."""
    return f"{main_side(run.config.model)}_vorticity"


def _velocity_names(run: Results) -> list[str]:
    side = main_side(run.config.model)
    return [f"{side}_u", f"{side}_v"]


def with_vorticity(stored: Results) -> Results:
    """The file as if it had stored that field too, if it is on the sphere and has the velocity. Else it is `stored`."""
    if not stored.is_on_sphere:
        return stored
    vorticity = vorticity_name(stored)
    velocity = _velocity_names(stored)
    # A file that was saved from a Dataset in SI units has a velocity that the model's grid does not take.
    has_velocity = all(name in stored.fields and stored.labels[name]["units"] == "1" for name in velocity)
    if not has_velocity or vorticity in stored.names:
        return stored
    labels = copy.copy(stored.labels)  # a copy also says what to do about a name that is missing
    labels[vorticity] = {"long_name": RUN[vorticity].description, "units": "1"}
    fields = (*stored.fields, vorticity)
    dims = {**stored.dims, vorticity: stored.dims[velocity[0]]}
    return _WithVorticity(stored.path, stored.attrs, stored.series, labels, fields, stored.names, dims)


@dataclass(frozen=True)
class _WithVorticity(Results):
    @cached_property
    def _grid(self) -> Space:
        return grid_of(self, MPI.COMM_SELF).horizontal

    def field(self, name: str, *index: int | slice) -> Array:
        """The vorticity is read one map at a time: of one output, and of one of any layers."""
        if name != vorticity_name(self):
            return super().field(name, *index)
        leading = len(self.dims[name]) - 2
        which_map, points = index[:leading], index[leading:]
        velocity = np.stack([self.field(component, *which_map) for component in _velocity_names(self)])
        grid = self._grid
        vorticity = grid.to_grid(grid.curl(grid.to_spectral(velocity, vectors=[0])))
        return vorticity[points]
