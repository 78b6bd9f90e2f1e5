"""Checks an HDF5 virtual dataset, whose parts lie in other files. HDF5 reads a lost part as fill, with no error."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import h5py

from ....errors import InputError
from ....storage.safe.hdf5 import open_to_read
from ..faults import SYSTEM_ERRORS, reading, unreadable

_MOST_LEVELS = 100  # of virtual datasets within each other. Deeper ones must refer to each other in a circle.


@dataclass(frozen=True)
class _Part:
    """What a virtual dataset says about one of its sources."""

    file_name: str
    dataset_name: str
    points: int  # how many of the virtual dataset's points it gives
    grows: bool  # along the first axis, as Dedalus' parts do, each as far as its rank has come


def count_whole_records(dataset: h5py.Dataset, path: Path, level: int = 0) -> int:
    """How many records all parts of a virtual dataset in the file `path` have. A lost or short part is refused."""
    with reading(path):
        name = dataset.name
        size = dataset.size
        records = len(dataset)
    if level > _MOST_LEVELS:
        raise unreadable(path, f"the virtual dataset {name} is a part of itself")

    parts = _parts(dataset, path, records)
    for part in parts:
        part_path = _locate(part.file_name, path)
        if part_path is None:
            raise InputError(f"{name} is a virtual dataset, and its part {part.file_name} is lost.")
        with reading(part_path):
            part_file = open_to_read(part_path)
        with part_file:
            with reading(part_path):
                source = part_file.get(part.dataset_name)
                is_complete = isinstance(source, h5py.Dataset) and (part.grows or source.size >= part.points)
                is_virtual = is_complete and source.is_virtual
                if is_complete and part.grows:
                    records = min(records, len(source))
            if not is_complete:
                raise InputError(f"{name} is a virtual dataset, and its part {part_path} is incomplete.")
            if is_virtual and part_path != path:
                count_whole_records(source, part_path, level + 1)

    if sum(part.points for part in parts) < size:
        raise InputError(f"{name} is a virtual dataset, and parts of it have no source.")
    return records


def _parts(dataset: h5py.Dataset, path: Path, records: int) -> list[_Part]:
    with reading(path):
        sources = dataset.virtual_sources()
    parts = []
    for source in sources:
        points_in_record = _points_in_growing_record(source.vspace, path)
        if points_in_record is None:
            with reading(path):
                points = source.vspace.get_select_npoints()
        else:
            points = points_in_record * records
        parts.append(_Part(source.file_name, source.dset_name, points, grows=points_in_record is not None))
    return parts


def _points_in_growing_record(selection: h5py.h5s.SpaceID, path: Path) -> int | None:
    """How many points of each record `selection` takes, or None if it has an end along the first axis."""
    with reading(path):
        if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS or not selection.is_regular_hyperslab():
            return None
        _start, _stride, count, block = selection.get_regular_hyperslab()
    if h5py.h5s.UNLIMITED not in (count[0], block[0]):
        return None
    return math.prod(count[1:]) * math.prod(block[1:])


def _locate(file_name: str, path: Path) -> Path | None:
    """The file that HDF5 will take for the part `file_name` of a dataset in `path`, by HDF5's order of search."""
    places = []
    relative = Path(file_name)
    if file_name == ".":  # the virtual dataset's own file
        places.append(path)
    elif relative.is_absolute():
        places.append(relative)
        relative = Path(relative.name)
    prefix = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(path.parent))
    if prefix:
        places.append(Path(prefix, relative))
    places += [path.parent / relative, relative]
    with reading(path, SYSTEM_ERRORS):
        return next((place for place in places if place.is_file()), None)
