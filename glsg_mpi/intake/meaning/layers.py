"""Finds the variable that tells the depths of several layers, and says what its words make it out to be."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters.parsing import shown
from ...runtime.kernels import Array
from ..containers.variable import FileVariable
from . import known_names
from .axes import other_axes
from .field_index import FieldIndex, Part, VariableInFiles
from .height import HeightSearch
from .quantities import is_described_as, metres_in

NO_Q_IN_LAYERS = "In layers no start can be made from a potential vorticity alone. Give the layers' depths."

# Patterns that are searched for in a variable's standard name and long name.
_THICKNESS = r"thickness|layer.depth|depths? of (the|each) layer"
_INTERFACE = r"interface|isopycnal.(height|depth|displacement|elevation)"
_NO_HEIGHT = r"velocity|density|diffusi|viscosi|tendency|flux|pressure"


def is_called_thickness(variable: FileVariable) -> bool:
    """Whether it is each layer's own depth, or the anomaly of that. A description counts for more than a name."""
    if is_described_as(variable, _INTERFACE):
        return is_described_as(variable, "thickness")
    name = variable.short_name.lower()
    is_ours = name in [prefix + "h" for prefix in known_names.OWN_PREFIXES]
    return is_ours or name in known_names.LAYER_THICKNESSES or is_described_as(variable, _THICKNESS)


def is_called_interface(variable: FileVariable) -> bool:
    """Whether it tells where the interfaces lie, or how far they have moved."""
    if is_called_thickness(variable) or metres_in(variable) is None or is_described_as(variable, _NO_HEIGHT):
        return False
    return variable.short_name.lower() in known_names.INTERFACES or is_described_as(variable, _INTERFACE)


def upward_sense(variable: FileVariable) -> int | None:
    """1 if it is said to be a height, −1 if a depth, and None if nothing says."""
    positive = variable.text("positive").lower()
    if positive in ("up", "down"):
        return 1 if positive == "up" else -1
    name = variable.short_name.lower()
    if "depth" in name or is_described_as(variable, "depth|downward"):
        return -1
    is_named_so = name in ("e", *known_names.DISPLACEMENTS) or "height" in name
    return 1 if is_named_so or is_described_as(variable, "height|elevation|altitude") else None


class Ends(NamedTuple):
    """The first and the last level of some interfaces, and for each a few cuts through it."""

    levels: int  # how many there are in all
    first: FileVariable
    last: FileVariable
    of_first: Array
    of_last: Array

    @classmethod
    def of(cls, part: Part) -> "Ends | None":
        """It is None unless the variable has one dimension of levels."""
        container, interfaces = part
        further = other_axes(container, interfaces)
        if len(further) != 1:
            return None
        (axis,) = further
        first, last = (interfaces.narrowed(axis, index) for index in (0, interfaces.shape[axis] - 1))
        of_first, of_last = (VariableInFiles([Part(container, end)]).cuts() for end in (first, last))
        return cls(interfaces.shape[axis], first, last, of_first, of_last)

    @property
    def sense(self) -> int | None:
        """The same as `upward_sense`. Levels under zero are heights, whatever they are called."""
        return 1 if self.of_first.mean() + self.of_last.mean() < 0 else upward_sense(self.first)

    @property
    def are_apart(self) -> bool:
        """Whether they clearly lie at different levels, as displacements do not."""
        return bool(abs(self.of_last.mean() - self.of_first.mean()) > np.ptp(self.of_first) + np.ptp(self.of_last))

    @property
    def last_is_lowest(self) -> bool:
        return bool((self.sense or 1) * (self.of_first.mean() - self.of_last.mean()) > 0)


def layered_fields(index: FieldIndex) -> list[VariableInFiles]:
    """The fields that have a dimension besides their map and their time."""
    return [field for field in index.fields.values() if other_axes(field.container, field.variable)]


class LayerSearch(HeightSearch):
    """Prefers the layers' thicknesses to their interfaces, and either to the sea level that may stand beside them."""

    _start_from_pv = NO_Q_IN_LAYERS

    def __init__(self, index: FieldIndex, velocities: list[VariableInFiles]) -> None:
        super().__init__(index, velocities)
        self._layered = layered_fields(index)
        self._possible_displacements = [field for field in self._possible_displacements if field in self._layered]

    def find(self) -> VariableInFiles:
        height = super().find()
        if self.is_pv:
            raise InputError(f"it holds the potential vorticity {height.name}, and no height. {NO_Q_IN_LAYERS}")
        return height

    def _not_found(self) -> InputError:
        if self._layered or not self._index.fields:
            return super()._not_found()
        return InputError(
            f"no field among {shown(list(self._index.fields))} has a dimension of layers. If each layer has a variable "
            "of its own, stack those as h(layer, y, x), from the top, and the velocities likewise."
        )

    def _other_surface(self, field: VariableInFiles) -> str | None:
        """Layers lie on no pressure levels, and need not."""
        return None

    def _is_at_rest(self, depth: VariableInFiles) -> bool:
        """The cuts through a field see only one layer, which may well be flat while the others move."""
        return self._lacks_time_of_velocity(depth)

    def _candidates_best_first(self) -> list[list[VariableInFiles]]:
        index = self._index
        of_one_layer = super()._candidates_best_first()
        ranked = [
            index.in_our_own_file("h"),
            index.named(known_names.LAYER_THICKNESSES),
            index.with_standard_name(("cell_thickness",)),
            index.named(known_names.INTERFACES),
            *of_one_layer,
            [field for field in self._possible_displacements if is_called_thickness(field.variable)],
            [field for field in self._possible_displacements if is_called_interface(field.variable)],
        ]
        in_layers = [[field for field in fields if field in self._layered] for fields in ranked]
        return in_layers if self._possible_displacements else [*in_layers, *of_one_layer]
