"""The coordinates that an answer on the input's own dimensions takes over from it."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..intake.containers.variable import FileVariable
from ..intake.grids.mosaic import Mosaic
from ..intake.grids.records import Records
from ..intake.meaning.companions import Companion, shared_axes
from ..runtime.kernels import Array
from ..storage.netcdf_rules import ENCODING_ATTRIBUTES, is_packed
from ..storage.safe.hdf5 import plain_attribute
from .layout import AnsweredPart, Layout
from .writer import Item, whole

# Attributes of a coordinate that describe how its own file stored it, or that name what is not taken over.
_NOT_COPIED = {
    *ENCODING_ATTRIBUTES, "bounds", "climatology", "coordinates", "formula_terms", "grid_mapping",
    "CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST",
}  # fmt: skip


@dataclass(frozen=True)
class Mesh:
    """A coordinate that has a value at each point. It is read from a `source`, or is one of the two computed places."""

    name: str
    attrs: dict[str, Any]
    source: Companion | int


class TakenOver:
    """Those that go with a `part` of a user's `field`, but for any that have a `reserved` name.

    Attributes
    ----------
    labels, meshes : the small coordinates, and those with a value at each point.
    """

    def __init__(
        self,
        field: Mosaic,
        records: Records,
        part: AnsweredPart,
        *,
        reserved: Container[str],
        places: Iterable[Companion] = (),
    ) -> None:
        self._field = field
        self._records = records
        self._part = part
        self._reserved = reserved
        self._piece = field.first
        self.labels = list(self._joined_times())
        self.meshes: list[Mesh] = []
        for source in self._sources(places):
            self._take_over(source)

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels] + [mesh.name for mesh in self.meshes]

    def _joined_times(self) -> Iterator[Item]:
        """The times of several files together. Those of one file are taken over as any other coordinate is."""
        part = self._part
        times = self._records.times
        if times is not None and part.time_axis is not None and len(self._field.pieces) > 1:
            dims, values = part.cut(times.values, along={0: part.time_axis})
            yield whole(part.names[part.time_axis], dims, values, copied_attributes(times.source))

    def _sources(self, places: Iterable[Companion]) -> Iterator[Companion]:
        """The `places` of its points, the variables of its dimensions, and the other coordinates that it lists."""
        yield from places
        stored = self._piece.variable
        listed = stored.text("coordinates").split()
        for variable in self._piece.container.variables.values():
            if variable.name not in stored.dims and variable.short_name not in listed:
                continue
            source = Companion(variable, shared_axes(variable, self._piece, in_same_file=True), is_coordinate=True)
            has_no_other_axes = len(source.along) == len(variable.shape)
            is_one_map = variable.is_real and variable.size == self._piece.size("y") * self._piece.size("x")
            if has_no_other_axes and (is_one_map or not source.is_mesh(self._piece)):
                yield source

    def _take_over(self, source: Companion) -> None:
        name = source.variable.short_name
        if name in self.names or name in self._reserved:
            return
        attrs = copied_attributes(source.variable)
        if source.is_mesh(self._piece):
            if name not in self._part.layout.sizes:  # netCDF keeps such a name for the dimension's own labels
                self.meshes.append(Mesh(name, attrs, source))
            return
        values = self._values_for_all_files(source)
        if values is not None:
            self.labels.append(whole(name, *self._part.cut(values, source.along), attrs))

    def _values_for_all_files(self, source: Companion) -> Array | None:
        """The values of a small coordinate, or None if the first file has only its own part of them."""
        variable = source.variable
        field = self._field
        is_of_time = " since " in variable.text("units") or self._part.time_axis in source.along.values()
        if len(field.pieces) > 1 and is_of_time and self._records.count > 1:
            return None
        for name, axis in (("y", field.y), ("x", field.x)):
            if axis.coordinate and source.spans(self._piece, name):  # so the axis was joined from tiles
                return axis.coordinate.values if axis.coordinate.source.name == variable.name else None
        return _whole_values(variable)


def axes_and_labels(layout: Layout, labels: Iterable[Item]) -> Iterator[Item]:
    """The dimensions of the `layout`, and then the other `labels`, which lie along them."""
    by_name = {label.name: label for label in labels}
    for name, size in layout.sizes.items():
        label = by_name.pop(name, None)
        yield label if label and list(label.sizes) == [name] else Item(name, {name: size}, attrs={}, values=None)
    yield from by_name.values()


def _whole_values(variable: FileVariable) -> Array | None:
    """Whole numbers stay whole, and names stay text. Any other kind gives None."""
    everything = tuple(slice(0, size) for size in variable.shape)
    if variable.dtype.kind in "iu" and not is_packed(variable.attrs):
        return variable.decoder.with_meant_sign(np.asarray(variable.raw(everything))).astype(np.int64)
    if variable.is_real:
        return variable.read_coordinates()
    if variable.dtype.kind not in "OSUT":
        return None
    names = [str(plain_attribute(name)) for name in np.ravel(variable.raw(everything))]
    return np.array(names, object).reshape(variable.shape)


def copied_attributes(variable: FileVariable) -> dict[str, Any]:
    attrs = {}
    for name, value in variable.attrs.items():
        is_numbers = np.ndim(value) < 2 and np.size(value) > 0 and np.asarray(value).dtype.kind in "fiu"
        if name not in _NOT_COPIED and not name.startswith("_") and (is_numbers or isinstance(value, str)):
            attrs[name] = value
    return attrs
