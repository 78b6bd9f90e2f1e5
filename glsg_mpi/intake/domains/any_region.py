"""Cuts any grid to the region that is asked for."""

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...parameters import earth, units
from ...spectral.plane.grid import slab
from ..grids.any_grid import AnyGrid
from ..source import Source
from .region_axis import lies_between

_SLACK = 1e-4  # of a cell


def cut_to_region(grid: AnyGrid, region: tuple[float, ...], source: Source, least_cells: int) -> None:
    """Keep the rows and the columns of `grid` that have a point in `region`. It is collective.

    That is W,E,S,N in degrees, or on a plane in the units of its x and y.
    """
    comm = source.comm
    own = slab(grid.y.size, comm)
    rows = np.zeros(grid.y.size, bool)
    with source.on_each_rank():
        x, y = grid.coordinates((own.start, own.stop)) / _size_of_unit(grid)

    west, east, south, north = region
    metres_a_unit = earth.METRES_A_DEGREE if grid.is_sphere else _size_of_unit(grid)
    slack = _SLACK * grid.spacing["y"].usual / metres_a_unit
    in_x = lies_between(x, west, east, slack) if grid.is_sphere else (west - slack <= x) & (x <= east + slack)
    in_y = (south - slack <= y) & (y <= north + slack)
    is_inside = in_x & in_y
    rows[own] = is_inside.any(axis=1)
    columns = is_inside.any(axis=0)
    for is_wanted in (rows, columns):
        comm.Allreduce(MPI.IN_PLACE, is_wanted, op=MPI.LOR)

    if min(rows.sum(), columns.sum()) < least_cells:
        known = np.isfinite(x)
        lows = np.min(comm.allgather([part[known].min(initial=np.inf) for part in (x, y)]), axis=0)
        highs = np.max(comm.allgather([part[known].max(initial=-np.inf) for part in (x, y)]), axis=0)
        raise InputError(
            f"{source.name}: the region has {columns.sum()} by {rows.sum()} points, and needs {least_cells} each way. "
            f"It is W,E,S,N, and the map lies within {lows[0]:.5g},{highs[0]:.5g},{lows[1]:.5g},{highs[1]:.5g}."
        )
    grid.cut_to(rows, columns)


def _size_of_unit(grid: AnyGrid) -> float:
    """On a plane, the metres in a unit of its coordinates. Otherwise 1."""
    if grid.is_sphere or not grid.positions.stored:
        return 1.0
    x = grid.positions.stored[0].variable
    return units.to_si(x.name, x.text("units"))
