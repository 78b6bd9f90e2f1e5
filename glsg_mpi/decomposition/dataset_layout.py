"""Puts an answer on the dimensions and coordinates that its variable has in the user's Dataset."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..intake.domains.domain import Domain
from ..runtime.kernels import Array
from ..variables.variable import Variable


def time_dimension(domain: Domain, ds: xr.Dataset) -> Hashable | None:
    """The dimension along which the answers have the records. It is None if `ds` has none, or if one was chosen."""
    if domain.options.time_index != "all":
        return None
    return _dimensions(domain, ds, "h").get("t")


def like_input(domain: Domain, ds: xr.Dataset, variable: Variable, values: Array) -> xr.DataArray:
    """Whole fields [record, y, x] of the domain, on the points that `variable` has in `ds`."""
    has_own_points = variable.points in domain.data.roles and not domain.has_centred_velocities
    role = variable.points if has_own_points else "h"
    dims = _dimensions(domain, ds, role)
    template = _template(domain, ds, role)

    rows = domain.y.placements[role].in_domain
    columns = domain.x.placements[role].in_domain
    placed = values[:, rows[:, np.newaxis], columns]
    if dims.get("t") in template.dims:
        answer = xr.Variable((dims["t"], dims["y"], dims["x"]), placed)
    else:
        answer = xr.Variable((dims["y"], dims["x"]), placed[0])
    in_own_order = answer.set_dims(dict(template.sizes))  # which also brings back any dimensions of length 1
    return xr.DataArray(in_own_order.values.copy(), template.coords, template.dims)


def _dimensions(domain: Domain, ds: xr.Dataset, role: str) -> dict[str, Hashable]:
    """The names in `ds` of the axes "x", "y" and, if it has one, "t" of the variable in this role."""
    oriented = domain.data.grid.fields[role].first
    dims = ds[oriented.variable.name].dims
    return {axis: dims[position] for axis, position in oriented.order.items()}


def _template(domain: Domain, ds: xr.Dataset, role: str) -> xr.DataArray:
    """The input's variable in this role, cut to the layer, the points and the records that have an answer."""
    data = domain.data
    stored = data.variable(role)
    given = ds[stored.name]
    dims = _dimensions(domain, ds, role)

    chosen: dict[Hashable, Any] = {given.dims[axis]: index for axis, index in stored.picks.items()}
    chosen[dims["x"]] = domain.x.placements[role].in_file
    chosen[dims["y"]] = domain.y.placements[role].in_file
    if "t" in dims:
        index_of = data.grid.records.index[data.grid.fields[role].first]
        indices = [index_of[record] for record in data.records]
        chosen[dims["t"]] = indices if domain.options.time_index == "all" else indices[0]

    # Older xarray cannot join variables that have a second index on a dimension, as our runs have in tau.
    second_indexes = [name for name in given.xindexes if name not in given.dims]
    template = given.drop_indexes(second_indexes).isel(chosen)
    if role == "h":
        return template
    component_dims = _component_dimensions(domain, ds)
    return template.drop_vars([name for name in template.coords if component_dims & set(ds[name].dims)])


def _component_dimensions(domain: Domain, ds: xr.Dataset) -> set[Hashable]:
    """If u and v are one vector in `ds`, the dimension that tells them apart, whose labels would clash between them."""
    u = domain.data.variable("u")
    v = domain.data.variable("v")
    if u.name != v.name:
        return set()
    return {ds[u.name].dims[axis] for axis in u.picks if u.picks[axis] != v.picks[axis]}
