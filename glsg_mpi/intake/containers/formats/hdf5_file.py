"""Access to a user's HDF5 file, such that any damage in it gives a plain message. For plain HDF5 and for JLD2."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from xarray.backends import CachingFileManager

from ....storage.safe.hdf5 import open_to_read, plain_attribute
from ..faults import reading, unreadable


@dataclass(frozen=True)
class DatasetAxis:
    """What HDF5 knows of one axis of a dataset."""

    label: str  # empty if it has none
    scales: list[str]  # the full names of the coordinates that are attached to it


class Hdf5File:
    """A file that can be read until `stack` closes. A name is a full one, as in grid/Nx.

    There may be more files than a process can hold open, so it is closed and opened again at need. Hence keep the
    name of a dataset for later, and not the dataset.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        self._manager = CachingFileManager(open_to_read, path)
        stack.callback(self._manager.close)

    def has(self, name: str) -> bool:
        with reading(self.path):
            return name in self._manager.acquire()

    def item(self, name: str) -> h5py.HLObject:
        """The group or dataset `name`, which must be there."""
        with reading(self.path):
            return self._manager.acquire()[name]

    def get(self, name: str) -> h5py.HLObject | None:
        """The group or dataset `name`, or None."""
        with reading(self.path):
            return self._manager.acquire().get(name)

    def read(self, name: str, block: tuple[slice, ...] = ()) -> Any:
        """A block of the dataset `name`, or by default all of it."""
        with reading(self.path):
            return self._manager.acquire()[name][block]

    def all_names(self) -> list[str]:
        """The names of all groups and datasets at any depth, and of the datasets that it links to in other files."""
        names: list[object] = []
        with reading(self.path):
            file = self._manager.acquire()

            def note_if_external(name: str, link: object) -> None:
                if isinstance(link, h5py.ExternalLink) and isinstance(file.get(name), h5py.Dataset):
                    names.append(name)

            file.visit(names.append)  # which follows no link, and gives one name of an item that has several
            file.visititems_links(note_if_external)
        return [self._as_text(name) for name in names]

    def members(self, group: str) -> list[str]:
        """The short names of what lies directly in `group`."""
        with reading(self.path):
            names = list(self._manager.acquire()[group].keys())
        return [self._as_text(name) for name in names]

    def attributes(self, item: h5py.HLObject) -> dict[str, Any]:
        """The attributes of a group or dataset, as Python numbers and texts where they are single values."""
        with reading(self.path):
            stored = item.attrs
            keys = list(stored)
        attrs = {}
        for key in map(self._as_text, keys):
            if key.endswith("_LIST"):  # HDF5's own links between a dataset and its coordinates
                continue
            with reading(self.path):
                try:
                    value = stored[key]
                except (OSError, TypeError):  # a type that only its writer knows, as Julia's are
                    continue
            attrs[key] = plain_attribute(value)
        return attrs

    def shape(self, item: h5py.HLObject | None) -> tuple[int, ...] | None:
        """The shape of a dataset. None for anything else, and for a dataset that has no values at all."""
        if not isinstance(item, h5py.Dataset):
            return None
        with reading(self.path):
            return item.shape

    def dtype(self, dataset: h5py.Dataset) -> np.dtype[Any]:
        with reading(self.path):
            return dataset.dtype

    def axes(self, dataset: h5py.Dataset) -> list[DatasetAxis]:
        with reading(self.path):
            labels = [axis.label for axis in dataset.dims]
            scales_by_axis = [[scale.name for scale in axis.values()] for axis in dataset.dims]
        axes = []
        for label, scales in zip(labels, scales_by_axis, strict=True):
            names = [self._as_text(scale).lstrip("/") for scale in scales]
            axes.append(DatasetAxis(self._as_text(label), names))
        return axes

    def _as_text(self, name: object) -> str:
        """h5py gives bytes for a name that is not UTF-8, and None for that of a dataset which no group holds."""
        if not isinstance(name, str):
            raise unreadable(self.path, f"something in it has the name {name!r}")
        return name
