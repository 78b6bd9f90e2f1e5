"""Takes what a user has in memory, such as a Flow or an array, to a Dataset that the intake can read as a file."""

import hashlib
from typing import Any

import numpy as np
import xarray as xr

from ..equations.flow import Flow
from ..errors import InputError
from ..variables.flow import LAYER
from ..variables.run_file import RUN
from .containers.datasets import with_plain_values

# Attributes of such a Dataset, which say what it was made from.
FROM_A_FLOW = "glsg_from_a_flow"  # so its q is the one that the model carried, and not only that of its h and u
FROM_A_BARE_ARRAY = "glsg_from_a_bare_array"  # so nothing says which way its axes run
ONLY_VARIABLE = "glsg_only_variable"  # the name of the array

# What an array with no name is called, by its parameter. The intake knows each of these.
_USUAL_NAMES = {"initial": "h", "topography": "b", "coriolis": "f", "relax_to": "eta", "tracers": "c"}
_NAMES_IN_LAYERS = {"relax_to": "h", "tracers": "c"}  # of those that may be [layer, y, x]
_BARE_DIMS = ("rows", "columns")


def as_dataset(parameter: str, data: Any) -> tuple[str, xr.Dataset]:
    """A word for the `data` that this `parameter` was given, and its Dataset. For a Flow it is collective."""
    if isinstance(data, Flow):
        return "flow", data.to_dataset().assign_attrs({FROM_A_FLOW: 1})
    if isinstance(data, xr.Dataset):
        return "dataset", _without_pint(data)
    if isinstance(data, xr.DataArray):
        has_own_name = data.name is not None and data.name not in data.coords
        name = str(data.name) if has_own_name else _usual_name(parameter, has_layers=LAYER.name in data.dims)
        dataset = _without_pint(data.to_dataset(name=name)).assign_attrs({ONLY_VARIABLE: name})
        if parameter != "initial" and _is_ours(data):
            dataset = _in_model_frame(dataset, name)
        return "array", dataset

    if parameter == "initial":
        raise InputError("initial takes a Dataset or a Flow. To start from bare arrays, use Flow.from_arrays.")
    is_line_of_f = parameter == "coriolis" and data.ndim == 1
    has_layers = data.ndim == 3 and parameter in _NAMES_IN_LAYERS
    if data.ndim != 2 and not (is_line_of_f or has_layers):
        raise InputError(f"{parameter}: an array must be [y, x], and this one has the shape {data.shape}.")
    name = _usual_name(parameter, has_layers=has_layers)
    dims = (LAYER.name, *_BARE_DIMS) if has_layers else _BARE_DIMS[: data.ndim]
    return "array", xr.Dataset({name: (dims, data)}, attrs={ONLY_VARIABLE: name, FROM_A_BARE_ARRAY: 1})


def _usual_name(parameter: str, *, has_layers: bool) -> str:
    return (_USUAL_NAMES | _NAMES_IN_LAYERS if has_layers else _USUAL_NAMES)[parameter]


def _is_ours(array: xr.DataArray) -> bool:
    """Whether it was taken out of one of our Datasets in model units. It has lost their attributes, but not their x."""
    return "x" in array.coords and array.x.attrs.get("long_name") == RUN["x"].long_name


def _in_model_frame(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Marked as ours again, so that it is not mirrored a second time, nor taken to be in metres."""
    array = dataset[name].assign_attrs({"units": "1", **dataset[name].attrs})
    return dataset.assign({name: array}).assign_attrs(glsg_file="flow")


def _without_pint(dataset: xr.Dataset) -> xr.Dataset:
    plain = {name: with_plain_values(variable) for name, variable in dataset.variables.items()}
    return dataset.assign(
        {name: variable for name, variable in plain.items() if variable is not dataset.variables[name]}
    )


def digest_of(dataset: xr.Dataset) -> str:
    """A SHA-256 of the names, the attributes and the values. It holds one map of them at a time."""
    digest = hashlib.sha256(_text_of(dataset.attrs).encode(errors="replace"))
    for name in sorted(dataset.variables, key=str):
        variable = dataset.variables[name]
        digest.update(f"{name} {dict(variable.sizes)} {_text_of(variable.attrs)}".encode(errors="replace"))
        for index in np.ndindex(variable.shape[:-2]):
            values = variable[index].values
            digest.update(values.astype(str).tobytes() if values.dtype == object else values.tobytes())
    return digest.hexdigest()


def _text_of(attrs: dict[Any, Any]) -> str:
    """Those that are a text or numbers. Any other object is not read, and its text may differ from rank to rank."""
    plain = {
        str(key): value
        for key, value in attrs.items()
        if isinstance(value, str | int | float | np.generic | np.ndarray)
    }
    return str(sorted((key, str(value)) for key, value in plain.items()))
