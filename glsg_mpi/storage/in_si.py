"""A file in model units, seen in SI units and in the user's frame. Reports and the Dataset of a sweep read it so."""

import copy
from dataclasses import dataclass, field

import numpy as np

from ..runtime.kernels import Array
from ..variables.frame import Frame
from ..variables.variable import Variable
from .frames import Conversion
from .results import Results


def in_si_units(stored: Results) -> Results:
    """The file in SI units, if it is in model units and has scales. Otherwise it is `stored` itself."""
    _, x = stored.map_dims
    conversion = Conversion.of(stored.attrs, stored.table, stored.series, stored.labels[x]["units"])
    if conversion is None:
        return stored

    # Copies, since these dictionaries also say what to do about a name that is missing.
    attrs = copy.copy(stored.attrs)
    series = copy.copy(stored.series)
    labels = copy.copy(stored.labels)
    attrs.update(conversion.file_attrs(stored.attrs))
    converted = {}
    for name, label in stored.labels.items():
        variable = conversion.variable(name, label["units"])
        if variable:
            converted[name] = variable
            labels[name] = conversion.attrs(variable, label)
    for name, values in stored.series.items():
        if name in converted:
            series[name] = conversion.values(converted[name], values)
        if conversion.reverses_x and "x" in stored.dims[name]:
            series[name] = np.flip(series[name], stored.dims[name].index("x"))
    view = _View(stored, conversion, converted)
    return _ResultsInSI(stored.path, attrs, series, labels, stored.fields, stored.names, stored.dims, view=view)


def is_in_si(file: Results) -> bool:
    """Whether `in_si_units` has converted it."""
    return file.frame.has_scales


@dataclass(frozen=True)
class _View:
    stored: Results
    conversion: Conversion
    converted: dict[str, Variable]  # the variables that change, by name


@dataclass(frozen=True)
class _ResultsInSI(Results):
    view: _View = field(kw_only=True)

    @property
    def as_stored(self) -> Results:
        return self.view.stored

    @property
    def layer_index(self) -> int | None:
        return self.view.stored.layer_index

    @property
    def frame(self) -> Frame:
        return self.view.conversion.frame

    def field(self, name: str, *index: int | slice) -> Array:
        view = self.view
        if view.conversion.reverses_x:
            whole_index = [*index, *[slice(None)] * (len(self.dims[name]) - len(index))]
            columns = np.arange(len(self.series["x"]))[::-1][whole_index[-1]]
            values = view.stored.field(name, *whole_index[:-1])[..., columns]
        else:
            values = view.stored.field(name, *index)
        return view.conversion.values(view.converted[name], values) if name in view.converted else values
