"""One layer of a file, seen as a file that has no others. So what can draw or read one layer serves for each."""

import copy
from dataclasses import dataclass, field

import numpy as np

from ..runtime.kernels import Array
from ..variables.flow import LAYER
from .in_si import in_si_units, is_in_si
from .results import Results


def layer_count(file: Results) -> int:
    return len(file.series[LAYER.name]) if file.has_layers else 1


def one_layer(file: Results, index: int) -> Results:
    """The layer at this `index`, which is 0 for the top one. A file with no layers is its own one layer.

    Each variable that has the dimension `layer` loses it. The others, such as the errors, are still of the whole depth.
    """
    if not file.has_layers:
        return file
    if is_in_si(file):
        return in_si_units(one_layer(file.as_stored, index))

    series = copy.copy(file.series)  # a copy also says what to do about a name that is missing
    for name, values in file.series.items():
        if LAYER.name in file.dims[name] and name != LAYER.name:
            series[name] = np.take(values, index, axis=file.dims[name].index(LAYER.name))
    dims = {name: tuple(dim for dim in own if dim != LAYER.name) for name, own in file.dims.items()}
    return _OneLayer(file.path, file.attrs, series, file.labels, file.fields, file.names, dims, whole=file, index=index)


@dataclass(frozen=True)
class _OneLayer(Results):
    whole: Results = field(kw_only=True)
    index: int = field(kw_only=True)

    @property
    def layer_index(self) -> int:
        return self.index

    def field(self, name: str, *index: int | slice) -> Array:
        dims = self.whole.dims.get(name, ())
        if LAYER.name not in dims:
            return self.whole.field(name, *index)
        place = dims.index(LAYER.name)
        before = [*index[:place], *[np.s_[:]] * (place - len(index))]
        return self.whole.field(name, *before, self.index, *index[place:])
