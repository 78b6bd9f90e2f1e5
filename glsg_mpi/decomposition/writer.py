"""Writes the answers of any job as they come: to a file, or to arrays in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr
from mpi4py.util import pkl5

from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..simulation.room import check_disk, check_memory
from ..storage.safe.hdf5 import Entry, Index, Pieces
from ..storage.safe.safefile import SafeFile
from .layout import Layout, Position


@dataclass(frozen=True)
class Item:
    """Some or all of the values of one variable of an output.

    `values` is one of three things:

    - an array or a number that every rank has, and that goes to `index`;
    - a function that gives this rank's `Pieces` of a field;
    - None, for a dimension that has no coordinate.
    """

    name: str
    sizes: dict[str, int]  # of the whole variable's dimensions, in their order
    attrs: dict[str, Any]
    values: Any
    index: Index = ()
    dtype: type = float


def whole(name: str, dims: Sequence[str], values: Array, attrs: dict[str, Any]) -> Item:
    """A variable that is small enough to be held whole, as most coordinates are."""
    return Item(name, dict(zip(dims, values.shape, strict=True)), attrs, values)


def rows_of_map(
    name: str, attrs: dict[str, Any], layout: Layout, position: Position, cells: slice, values: Array, dtype: type
) -> Item:
    """This rank's rows of one map of a field. They are the `values` of these rows of `cells`."""
    return Item(name, layout.sizes, attrs, partial(layout.pieces, position, cells, values), dtype=dtype)


class Output(Protocol):
    """All that a job has to store. Its methods are collective."""

    answer_count: int
    size: int  # of all its fields together, in bytes

    def batches(self, progress: Progress) -> Iterator[list[Item]]:
        """Do the job, and give the items of each answer in turn. An axis comes before all that lies along it."""

    def attrs(self) -> dict[str, Any]:
        """The attributes of the whole, once all the answers are in."""


def write_file(output: Output, file: SafeFile, progress: Progress) -> None:
    """Do the job, and write each answer as it comes. Nobody sees the file until all are in it."""
    check_disk(output.size, file.path, file.comm, output.size)
    file.usual_size = output.size // output.answer_count
    for count, items in enumerate(output.batches(progress)):
        added_bytes = file.usual_size if count else output.size  # the first makes room for all the answers
        file.add([_as_entry(item) for item in items], {}, added_bytes)
    file.add([], output.attrs(), 0)
    file.publish()


def _as_entry(item: Item) -> Entry:
    attrs = {"long_name": None, "units": None, **item.attrs}  # so it gets no attribute that it does not have
    dims = tuple(item.sizes)
    if item.values is None:
        return Entry(item.name, dims, item.name, np.arange(item.sizes[item.name]), attrs=attrs, is_bare_dimension=True)
    return Entry(item.name, dims, item.name, item.values, item.index, attrs, item.dtype)


def gather(output: Output, comm: Comm, progress: Progress) -> dict[str, xr.Variable]:
    """Do the job, and give each of its variables whole, on every rank."""
    check_memory(comm.size * output.size, comm)
    arrays: dict[str, Array] = {}
    first_items: list[Item] = []
    for items in output.batches(progress):
        for item in items:
            if item.values is None:
                continue
            if item.name not in arrays:
                arrays[item.name] = _room_for(item)
                first_items.append(item)
            for index, block in _pieces_of_all_ranks(item, comm):
                arrays[item.name][index] = block
    return {item.name: _as_variable(item, arrays[item.name]) for item in first_items}


def _room_for(item: Item) -> Array:
    """An array for all the values of its variable. Coordinates that are whole numbers or text stay so."""
    dtype = item.values.dtype if isinstance(item.values, np.ndarray) else item.dtype
    return np.empty(tuple(item.sizes.values()), dtype)


def _as_variable(item: Item, values: Array) -> xr.Variable:
    attrs = {key: value for key, value in item.attrs.items() if key != "coordinates"}  # a Dataset lists those itself
    return xr.Variable(tuple(item.sizes), values, attrs)


def _pieces_of_all_ranks(item: Item, comm: Comm) -> Pieces:
    if not callable(item.values):
        return [(item.index, np.asarray(item.values)[()])]
    post = pkl5.Intracomm(comm)  # whose messages may be larger than 2 GiB
    return [piece for of_one_rank in post.allgather(item.values()) for piece in of_one_rank]
