"""Writes a model's state to its run file, and puts the model back there when the run is resumed."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...models.attachment import Attachment
from ...models.model import Model
from ...runtime.kernels import Array
from ...runtime.parallel import errors_on_all_ranks
from ...spectral.plane.grid import Grid
from ...variables.checkpoint import COMPLEX_PART, MODE_X, MODE_Y, checkpoint_field, checkpoint_name, checkpoint_spectrum
from ..entries import entry_for
from ..results import H5PY_ERRORS, Results
from ..safe.hdf5 import Entry, Pieces, open_to_read
from .tracked import TrackedModel


def checkpoint_axes(grid: Grid) -> list[Entry]:
    """The three axes of a field's Fourier coefficients."""
    return [
        entry_for(MODE_X, np.arange(grid.global_shape[0])),
        entry_for(MODE_Y, grid.mode_y[0] % grid.ny),
        entry_for(COMPLEX_PART, np.arange(2)),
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

    def own_columns(field: Array) -> Callable[[], Pieces]:
        real_and_imaginary = field.view(float).reshape(*field.shape, 2)
        return lambda: [((model.grid.columns,), real_and_imaginary)]

    entries = []
    for what, field in _fields_to_keep(tracked, model.attachments).items():
        entries.append(entry_for(checkpoint_field(side, what), own_columns(field)))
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


def restore(stored: Results, side: str, model: Model) -> TrackedModel:
    """Put `model` where the file's checkpoint has it, on any number of ranks."""
    grid = model.grid
    health_times = stored.series.get(f"{side}_monitor_time", ())
    tracked = TrackedModel(model, first_q=grid.zeros(), health_stored=len(health_times))
    attachments = [attachment for attachment in model.attachments if not _is_older_than(stored, side, attachment)]
    with errors_on_all_ranks(grid.comm), open_to_read(stored.path) as file:
        for what, field in _fields_to_keep(tracked, attachments).items():
            name = checkpoint_name(side, what)
            real_and_imaginary = _read(file, stored.path, name, grid.columns, (*field.shape, 2))
            if not np.isfinite(real_and_imaginary).all():
                raise _unusable(stored.path, f"{name} is not finite")
            field[:] = real_and_imaginary.view(complex)[..., 0]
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


def _read(file: h5py.File, path: Path, name: str, part: slice, shape: tuple[int, ...]) -> Array:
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
