"""Writes a model's state to its run file, and puts the model back there when the run is resumed.

A copy of the file that was changed is refused, since new outputs would not fit the old ones.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError, damaged
from ...models.attachment import Attachment
from ...models.model import Model
from ...runtime.kernels import Array
from ...runtime.parallel import errors_on_all_ranks
from ...spectral.space import Space
from ...variables.checkpoint import (
    COMPLEX_PART,
    checkpoint_field,
    checkpoint_name,
    checkpoint_spectrum,
    field_dims,
    is_checkpoint,
)
from ...variables.flow import LAYER
from ...variables.run_file import MODEL_SIDES
from ...variables.variable import Variable, VariableTable
from ..entries import entry_for
from ..netcdf_rules import dims_of, is_packed
from ..results import H5PY_ERRORS, Results
from ..safe.hdf5 import Entry, Index, Pieces, open_to_read
from .runfile import TrackedModel, layer_indices

ROUNDING = 1e-6  # times that differ by less than this share of the interval between outputs are the same


def checkpoint_axes(grid: Space) -> list[Entry]:
    """The three axes of a field's modes."""
    axes = {**grid.checkpoint_axes(), COMPLEX_PART: np.arange(2)}
    return [entry_for(variable, values) for variable, values in axes.items()]


def _axes_of_a_field(grid: Space) -> list[Variable]:
    """Any layers come first. Shallow water's state has its vertical modes in their places."""
    return [*([LAYER] if grid.layers.are_given else []), *grid.checkpoint_axes()]


def _own_columns(grid: Space, field: Array) -> Pieces:
    """This rank's columns of each layer of a `field`, as views of their real and imaginary parts."""
    return [
        ((*layer, grid.columns), columns.view(float).reshape(*columns.shape, 2))
        for layer, columns in zip(layer_indices(grid), grid.layers.split(field), strict=True)
    ]


def _fields_to_keep(tracked: TrackedModel, attachments: Sequence[Attachment]) -> dict[str, Array]:
    """Each field that a checkpoint holds. These are the model's own arrays, so that `restore` can fill them."""
    fields = {str(row): field for row, field in enumerate(tracked.model.state)}
    for attachment in attachments:
        fields.update(attachment.fields)
    fields["first_q"] = tracked.first_q
    return fields


def _spectra_to_keep(model: Model, attachments: Sequence[Attachment]) -> dict[str, Array]:
    """The same for what is kept shell by shell."""
    spectra = model.memory()
    for attachment in attachments:
        spectra.update(attachment.spectra)
    return spectra


def checkpoint_entries(side: str, tracked: TrackedModel) -> list[Entry]:
    """The arrays of the checkpoint of the model on this side."""
    model = tracked.model
    mode_axes = _axes_of_a_field(model.grid)

    entries = []
    for what, field in _fields_to_keep(tracked, model.attachments).items():
        entries.append(entry_for(checkpoint_field(side, what, mode_axes), partial(_own_columns, model.grid, field)))
    for what, values in _spectra_to_keep(model, model.attachments).items():
        entries.append(entry_for(checkpoint_spectrum(side, what), values.copy()))
    return entries


def checkpoint_attrs(side: str, model: Model) -> dict[str, Any]:
    """The numbers of the checkpoint of the model on this side: its clock, and its attachments' totals."""
    attrs = {checkpoint_name(side, "time"): model.t, f"{side}_steps": model.steps}
    for attachment in model.attachments:
        for what, total in attachment.totals.items():
            attrs[checkpoint_name(side, what)] = total
    return attrs


def time_reached(stored: Results) -> float:
    """The time of the model that is furthest on in the file's checkpoint."""
    return float(max(stored.attrs.get(checkpoint_name(side, "time"), 0.0) for side in MODEL_SIDES))


def restore(stored: Results, side: str, model: Model) -> TrackedModel:
    """Put `model` where the file's checkpoint has it, on any number of ranks."""
    grid = model.grid
    health_times = stored.series.get(f"{side}_monitor_time", ())
    tracked = TrackedModel(model, first_q=grid.zeros(), health_stored=len(health_times))
    attachments = [attachment for attachment in model.attachments if not _is_older_than(stored, side, attachment)]
    with errors_on_all_ranks(grid.comm), open_to_read(stored.path) as file:
        for what, field in _fields_to_keep(tracked, attachments).items():
            name = checkpoint_name(side, what)
            for part, real_and_imaginary in _own_columns(grid, field):
                real_and_imaginary[:] = _read(file, stored.path, name, part, real_and_imaginary.shape)
            if not np.isfinite(field).all():
                raise _unusable(stored.path, f"{name} is not finite")
        for what, values in _spectra_to_keep(model, attachments).items():
            values[:] = _read(file, stored.path, checkpoint_name(side, what), slice(None), values.shape)
        for attachment in attachments:
            attachment.totals = {what: _number(stored, checkpoint_name(side, what)) for what in attachment.totals}
        model.restore(model.state, _number(stored, checkpoint_name(side, "time")), stored.attrs[f"{side}_steps"])
    return tracked


def _is_older_than(stored: Results, side: str, attachment: Attachment) -> bool:
    """Whether the checkpoint was written by a release that had no such attachment."""
    has_its_totals = all(checkpoint_name(side, what) in stored.attrs for what in attachment.totals)
    return stored.attrs["format_version"] < attachment.since_format and not has_its_totals


def _read(file: h5py.File, path: Path, name: str, part: slice | Index, shape: tuple[int, ...]) -> Array:
    """The `part` of the variable `name`, which must have this `shape`."""
    try:
        values = np.asarray(file[name][part], float)
    except H5PY_ERRORS as error:
        raise _unusable(path, error) from error
    if values.shape != shape:
        raise _unusable(path, f"{name} has the wrong shape")
    return values


def _number(stored: Results, name: str) -> Any:
    if name not in stored.attrs:
        raise _unusable(stored.path, f"it lacks {name}")
    return stored.attrs[name]


def _unusable(path: Path, cause: object) -> InputError:
    return InputError(f"the checkpoint in {path} is missing or damaged: {cause}")


def check_resumable(stored: Results, grid: Space) -> None:
    """Raise InputError unless the run can go on in its file, on this `grid`."""
    with open_to_read(stored.path) as file:
        try:
            change = _changed_variable(file, stored.table, grid) or _changed_axis(file, grid)
        except H5PY_ERRORS as error:
            raise damaged(stored.path, error) from error
    change = change or _lost_outputs(stored)
    if change:
        raise InputError(f"{stored.path} is a changed copy of a run: {change}. Resume the run's own file.")


def _changed_variable(file: h5py.File, table: VariableTable, grid: Space) -> str | None:
    for name, dataset in file.items():
        if not isinstance(dataset, h5py.Dataset) or not (name in table or is_checkpoint(name)):
            continue
        if dataset.dtype.kind in "iu" and is_packed(dataset.attrs):
            return f"its {name} is packed into integers"
        our_dims = table[name].dims if name in table else field_dims(_axes_of_a_field(grid))
        if dataset.ndim > 1 and dims_of(dataset) != our_dims:
            return f"its {name} has the dimensions {dims_of(dataset)}"
    return None


def _changed_axis(file: h5py.File, grid: Space) -> str | None:
    for name, values, _ in grid.geometry.axes():
        if file[name].shape != values.shape or not np.allclose(file[name][()], values):
            return f"its {name} is not the grid's"
    return None


def _lost_outputs(stored: Results) -> str | None:
    """A model is never past the output that is due next."""
    last = stored.series["time"][-1]
    reached = time_reached(stored)
    if reached > last + (1 + ROUNDING) * stored.attrs["output_interval"]:
        return f"its outputs end at t = {last:.6g}, and its checkpoint is at t = {reached:.6g}"
    return None
