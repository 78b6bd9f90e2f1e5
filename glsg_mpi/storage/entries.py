"""From a variable of the table to what the writer needs to know of it."""

from collections.abc import Mapping
from typing import Any

from ..variables.variable import Variable
from .safe.hdf5 import Entry, Index


def entry_for(
    variable: Variable,
    values: Any,
    index: Index = (),
    *,
    leading_dims: tuple[str, ...] = (),
    attrs: Mapping[str, Any] | None = None,
) -> Entry:
    """An entry that writes `values` to the place `index` of `variable`.

    For a field, `values` is a collective function that gives this rank's pieces. `leading_dims` go before the
    variable's own dimensions, and `attrs` are added to its own attributes.
    """
    return Entry(
        name=variable.name,
        dims=(*leading_dims, *variable.dims),
        long_name=variable.long_name,
        values=values,
        index=index,
        attrs={**variable.attrs, **(attrs or {})},
        dtype=variable.dtype,
    )
