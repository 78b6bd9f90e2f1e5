"""Writes the currents or the winds for a user's files to a currents file."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...intake.source import Source
from ...runtime.feedback import Progress
from ...runtime.parallel import Comm, communicator
from ...simulation.room import check_disk
from ...storage.safe.hdf5 import Entry
from ...storage.safe.safefile import SafeFile
from ...variables.currents_file import CURRENTS
from ..request import input_paths
from .coordinates import MapCoordinates
from .job import CurrentsJob, CurrentsTally, MapFlow, checked_options
from .layout import MapLayout

_NO_ATTRIBUTES = {"long_name": None, "units": None}  # a coordinate gets only those that it had


def write_currents(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    parameters: dict[str, Any],
    *,
    overwrite: bool,
    comm: Comm | None,
    progress: Progress,
) -> CurrentsTally:
    """Do the work of `glsg currents`. Each map is written as it comes, and nobody sees the file until all are in it."""
    comm = communicator(comm)
    options = checked_options(parameters, comm)
    paths = input_paths(path, comm)
    with Source(paths, comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=paths)
        job = CurrentsJob(source, options)
        with source.on_each_rank():
            layout = MapLayout(job.maps)
            coordinates = MapCoordinates(job.maps, layout)
        file_bytes = 8 * (len(CURRENTS) + len(coordinates.meshes)) * math.prod(layout.sizes.values())
        check_disk(file_bytes, file.path, comm, file_bytes)
        file.usual_size = file_bytes // job.maps.count

        for count, answer in enumerate(job.answers(progress)):
            entries = list(_fields(layout, coordinates, answer))
            if count == 0 or job.maps.grid_changes:
                entries += _meshes(layout, coordinates, answer)
            if count == 0:  # which makes room for all the answers
                file.add([*_labels(layout, coordinates), *entries], {}, file_bytes)
            else:
                file.add(entries, {}, file.usual_size)
        file.add([], {**job.conclude(), **coordinates.place_attributes}, 0)
        file.publish()
    return job.tally


def _labels(layout: MapLayout, coordinates: MapCoordinates) -> Iterator[Entry]:
    """The dimensions, and then the small coordinates that lie along them."""
    labels = {label.name: label for label in (*coordinates.labels, coordinates.grid_mapping) if label}
    for name, size in layout.sizes.items():
        label = labels.pop(name, None)
        if label and label.dims == (name,):
            yield Entry(name, label.dims, name, label.values, attrs=_NO_ATTRIBUTES | label.attrs)
        else:
            yield Entry(name, (name,), name, np.arange(size), attrs=_NO_ATTRIBUTES, is_bare_dimension=True)
    for label in labels.values():
        yield Entry(label.name, label.dims, label.name, label.values, attrs=_NO_ATTRIBUTES | label.attrs)


def _meshes(layout: MapLayout, coordinates: MapCoordinates, answer: MapFlow) -> Iterator[Entry]:
    for mesh in coordinates.meshes:
        rows = coordinates.mesh_rows(mesh, answer.key, answer.rows)
        pieces = partial(layout.pieces, answer.key, answer.rows, rows, of_mesh=True)
        yield Entry(mesh.name, coordinates.mesh_dims, mesh.name, pieces, attrs=_NO_ATTRIBUTES | mesh.attrs)


def _fields(layout: MapLayout, coordinates: MapCoordinates, answer: MapFlow) -> Iterator[Entry]:
    listed = " ".join(name for name in coordinates.names if name not in layout.sizes)
    for variable, rows in answer.fields.items():
        attrs = {**coordinates.attributes_of(variable), "coordinates": listed or None}
        pieces = partial(layout.pieces, answer.key, answer.rows, rows)
        yield Entry(variable.name, tuple(layout.sizes), variable.long_name, pieces, attrs=attrs, dtype=variable.dtype)
