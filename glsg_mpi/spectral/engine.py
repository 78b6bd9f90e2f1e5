"""What a pass of the transforms takes in, and where its results go.

Each is a list of parts. The simplest part is a field, which is copied to or from FFTW's lines. A `Source` instead forms
its fields right in the lines, and a `Sink` uses the results while they are in the cache. So they are never stored.

Both are given a few columns at a time: `lines` as [field, column, ky], and the index of the `first` of those columns
among this rank's. They have the precision of the transforms. `kept_modes` finds the modes in them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..runtime.kernels import Array
from . import packing


class Source(NamedTuple):
    """`visit(lines, first)` writes every stored ky of so many `fields`, and no other."""

    fields: int
    visit: Callable[[Array, int], object]


class Sink(NamedTuple):
    """`visit(lines, first)` uses the modes of so many `fields`. It must itself skip those that are not kept."""

    fields: int
    visit: Callable[[Array, int], object]


Inputs = Array | Sequence[Array | Source]
Outputs = Array | Sequence[Array | Sink]


def from_field(field: Array) -> Source:
    return Source(1, lambda lines, first: packing.pad_columns(lines[0], first, field))


def into_field(field: Array, tops: Array) -> Sink:
    """`tops` has the greatest kept ky of each column."""
    return Sink(1, lambda lines, first: packing.trim_columns(lines[0], field[first:], tops[first:]))


def visit_all(parts: Sequence[Source | Sink], lines: Array, first: int) -> None:
    """Give each of the `parts`, in turn, its fields of the `lines`."""
    start = 0
    for fields, visit in parts:
        visit(lines[start : start + fields], first)
        start += fields
