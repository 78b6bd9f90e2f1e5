"""Chooses which of a user's variables are h, u and v, and finds the constants that a file states."""

import math
from collections.abc import Iterable

import numpy as np

from ...errors import InputError
from ...parameters import units
from ...parameters.parsing import shown, suggestion
from ...parameters.reading import Reading
from ..containers.faults import as_number
from ..containers.variable import Container
from . import known_names
from .field_index import FieldIndex, Part, VariableInFiles
from .height import HeightSearch
from .known_names import Names
from .layers import NO_Q_IN_LAYERS, LayerSearch, layered_fields
from .single_field import SingleFieldReading, find_single_field
from .velocities import find_velocities


class Catalogue:
    """The fields of all the files, and the choice among them. `choose` sets the attributes.

    Attributes
    ----------
    bottom : the depth at rest, if the files have one.
    holds : what stands in the height's place, if it is no height: "pv", or "plain" for a `SingleFieldReading`.
    """

    def __init__(self, containers: list[Container], options: Reading) -> None:
        self._options = options
        self._index = FieldIndex(containers, options)
        self.bottom: VariableInFiles | None = None
        self.holds: str | None = None

    def choose(self) -> dict[str, VariableInFiles]:
        """The variables by their roles, with the user's selections applied. h may lack u and v, or they may lack it."""
        if isinstance(self._options, SingleFieldReading):
            self.holds = "plain"
            try:
                field = find_single_field(self._index, self._options)
            except InputError:
                self._index.refuse_if_no_maps()  # only now, since the search may have made a field of a line
                raise
            return {"h": self._index.take_only("h", [field])}

        if self._index.q_var and self._options.layer_count:
            raise InputError(f"{NO_Q_IN_LAYERS} Leave out --q-var.")
        if self._index.q_var:
            self.holds = "pv"
            chosen = {"h": self._index.take_only("q", self._index.asked_for(self._index.q_var))}
        else:
            chosen = self._choose_flow()
        refuse_unmet_selections(self._index, chosen.values())
        return chosen

    def unused(self, height: VariableInFiles) -> list[str]:
        """The names of the fields that could be velocities, in files where none were recognised."""
        shape = self._index.fields[height.name].variable.shape  # before any selection
        return [
            field.name
            for field in self._index.fields.values()
            if field.name != height.name
            and field.variable.shape == shape
            and not field.is_named(known_names.NO_VELOCITIES)
        ]

    @property
    def layered_fields(self) -> list[VariableInFiles]:
        """All the fields that have levels of any kind."""
        return layered_fields(self._index)

    def _choose_flow(self) -> dict[str, VariableInFiles]:
        velocities = find_velocities(self._index)
        kind_of_search = LayerSearch if self._options.layer_count else HeightSearch
        search = kind_of_search(self._index, velocities)
        can_do_without = velocities and not self._options.needs_height
        height = search.find_if_any() if can_do_without else search.find()
        chosen = {"h": height} if height else {}
        self.bottom = search.bottom
        if search.is_pv:
            self.holds = "pv"
        if velocities:
            chosen["u"], chosen["v"] = velocities

        # The components of a vector have one name, and differ in their index.
        distinct = {(field.name, tuple(field.variable.picks.items())) for field in chosen.values()}
        if len(distinct) < len(chosen):
            raise InputError("h, u and v must be three different variables.")
        return chosen


def refuse_unmet_selections(index: FieldIndex, chosen: Iterable[VariableInFiles]) -> None:
    """Refuse a selection on a dimension that none of the `chosen` variables has."""
    unmet = index.unmet_selections()
    if not unmet:
        return
    dims = {field.variable.dim_name(axis) for field in chosen for axis in range(len(field.variable.shape))}
    raise InputError(
        f"select: there is no dimension {shown(unmet[0])} among {sorted(dims)}.{suggestion(unmet[0], dims)}"
    )


def uniform_value(container: Container, names: Names, powers: units.Powers) -> float | None:
    """The constant of these `powers` that a file states under these lower-case names, in SI units.

    It may be an attribute or a variable. It is None if the file states none, different ones, or one that varies.
    """
    values = set()
    for key, value in container.attrs.items():
        if key.lower() in names and type(value) in (int, float):  # and not bool
            values.add(as_number(value, f"its attribute {key}", container.name))
    for variable in container.variables.values():
        if variable.short_name.lower() in names and variable.is_real:
            stated = variable.text("units")
            unit = units.parse(stated) if units.is_stated(stated) else None
            if unit and unit.powers != powers:
                continue
            sample = variable.read() if variable.size < 2 else VariableInFiles([Part(container, variable)]).cuts()
            values.update(np.unique(sample * (unit.factor if unit else 1)).tolist())
    if len(values) != 1:
        return None
    value = values.pop()
    return value if math.isfinite(value) else None
