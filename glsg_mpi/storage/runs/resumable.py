"""Refuses to resume a copy of a run file that was changed, so that new outputs would not fit the old ones."""

import h5py
import numpy as np

from ...errors import InputError, damaged
from ...runtime.kernels import Array
from ...variables.checkpoint import FIELD_DIMS, checkpoint_name, is_checkpoint
from ...variables.run_file import MODEL_SIDES
from ...variables.variable import VariableTable
from ..netcdf_rules import dims_of, is_packed
from ..results import H5PY_ERRORS, Results
from ..safe.hdf5 import open_to_read

_ROUNDING = 1e-6  # of the interval between outputs


def check_resumable(stored: Results, x: Array, y: Array) -> None:
    """Raise InputError unless the run can go on in its file, on a grid with these `x` and `y`."""
    with open_to_read(stored.path) as file:
        try:
            change = _changed_variable(file, stored.table) or _changed_axis(file, {"x": x, "y": y})
        except H5PY_ERRORS as error:
            raise damaged(stored.path, error) from error
    change = change or _lost_outputs(stored)
    if change:
        raise InputError(f"{stored.path} is a changed copy of a run: {change}. Resume the run's own file.")


def _changed_variable(file: h5py.File, table: VariableTable) -> str | None:
    for name, dataset in file.items():
        if not isinstance(dataset, h5py.Dataset) or not (name in table or is_checkpoint(name)):
            continue
        if dataset.dtype.kind in "iu" and is_packed(dataset.attrs):
            return f"its {name} is packed into integers"
        our_dims = table[name].dims if name in table else FIELD_DIMS
        if dataset.ndim > 1 and dims_of(dataset) != our_dims:
            return f"its {name} has the dimensions {dims_of(dataset)}"
    return None


def _changed_axis(file: h5py.File, axes: dict[str, Array]) -> str | None:
    for name, values in axes.items():
        if file[name].shape != values.shape or not np.allclose(file[name][()], values):
            return f"its {name} is not the grid's"
    return None


def _lost_outputs(stored: Results) -> str | None:
    """A model is never past the output that is due next."""
    last = stored.series["time"][-1]
    reached = max(stored.attrs.get(checkpoint_name(side, "time"), 0.0) for side in MODEL_SIDES)
    if reached > last + (1 + _ROUNDING) * stored.attrs["output_interval"]:
        return f"its outputs end at t = {last:.6g}, and its checkpoint is at t = {reached:.6g}"
    return None
