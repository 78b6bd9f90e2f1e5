"""The fields of a flow as an xarray Dataset, which a run can start from again."""

from typing import Any

import xarray as xr

from ..errors import InputError
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..variables.frame import Frame, frame_attrs
from ..variables.run_file import RUN
from ..variables.variable import Variable


def dataset_of(grid: Space, eps: float, fields: dict[Variable, Array], *, in_si: bool) -> xr.Dataset:
    """The whole of each of these `fields` of the `grid`, on every rank. It is collective."""
    if in_si and not grid.frame.has_scales:
        raise InputError("this flow did not start from data in physical units. Leave out physical=True.")
    frame = grid.frame if in_si else Frame()

    def labelled(variable: Variable, values: Array, **attrs: Any) -> xr.Variable:
        if in_si:
            attrs.update(long_name=variable.description, units=variable.dimension.si_units)
        else:
            attrs.update(long_name=variable.long_name, units="1")
        return xr.Variable(variable.dims, values, attrs)

    variables = {
        variable.name: labelled(variable, frame.to_user(variable, grid.gather(field)))
        for variable, field in fields.items()
    }
    # With halo = 0, the intake need not guess whether the last line repeats the first.
    coords = {
        name: labelled(RUN[name], _coordinate(frame, name, values), axis=name.upper(), halo=0)
        for name, values, _ in grid.geometry.axes()
    }
    return xr.Dataset(variables, coords, _attributes(grid, eps))


def _coordinate(frame: Frame, axis: str, values: Array) -> Array:
    """The input's own points if the grid has the same, since xarray joins Datasets only where those are equal."""
    own_points = frame.points.get(axis)
    if own_points is not None and len(own_points) == len(values):
        return own_points
    return frame.to_user(RUN[axis], values)


def _attributes(grid: Space, eps: float) -> dict[str, Any]:
    """Those that a run file has too, and that say what its numbers mean."""
    attrs = {"glsg_file": "flow", "format_version": 1, "eps": eps, **grid.geometry.parameters()}
    frame = grid.frame
    if not frame.has_scales:
        return attrs
    f = -frame.scales.coriolis if frame.mirrored_axis else frame.scales.coriolis
    return {**attrs, **frame_attrs(frame), "f": f, "g": frame.scales.gravity}
