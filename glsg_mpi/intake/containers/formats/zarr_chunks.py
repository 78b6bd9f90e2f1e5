"""Finds the chunks that a Zarr array lacks. Zarr reads them as the array's fill_value, with no error.

A chunk is absent if it was lost, if it is yet to be written, or if it held the fill_value alone, since Zarr need not
store such a chunk. Nothing in the store tells which.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....runtime.kernels import Array
from ..variable import Block, FileVariable

ChunkIndex = tuple[int, ...]


@dataclass(frozen=True)
class AbsentChunks:
    """The `Holes` of the `variable` whose Zarr `metadata` this is. `has_key` looks for a key in its own folder."""

    variable: FileVariable
    metadata: dict[str, Any]
    has_key: Callable[[str], bool]

    def within(self, block: Block) -> Array:
        """Where `block` is missing. That is in the absent chunks of packed numbers, which would read as add_offset."""
        ranges = [range(size)[part] for size, part in zip(self.variable.shape, block, strict=True)]
        missing = np.zeros([len(along) for along in ranges], bool)
        if not self._count_as_missing or not missing.size:
            return missing
        chunk_of = [np.array(along) // size for along, size in zip(ranges, self._chunk_shape, strict=True)]
        for index in self._absent_among([np.unique(chunks).tolist() for chunks in chunk_of]):
            missing[np.ix_(*(chunks == own for chunks, own in zip(chunk_of, index, strict=True)))] = True
        return missing

    def warning(self) -> str | None:
        """What to tell the user, if any chunk is absent and does not read as a declared missing value."""
        value = self._value_of_fill
        if math.isnan(value):
            return None
        counts = [math.ceil(size / chunk) for size, chunk in zip(self.variable.shape, self._chunk_shape, strict=True)]
        first = next(self._absent_among([list(range(count)) for count in counts]), None)
        if first is None:
            return None
        fate = "as missing" if self._count_as_missing else f"to be {value:g}"
        return (
            f"{self.variable.file}: {self.variable.name} lacks chunks, such as {self._key(first)}, which are taken "
            f"{fate}. If they were lost, copy the store again. If they hold {value:g} throughout, save it with "
            "write_empty_chunks=True."
        )

    @property
    def _value_of_fill(self) -> float:
        """What an absent chunk reads as."""
        fill = self.metadata.get("fill_value") or 0
        if not isinstance(fill, int | float):  # such as "NaN"
            return math.nan
        return float(self.variable.decoded(np.array([fill], self.variable.dtype))[0])

    @property
    def _count_as_missing(self) -> bool:
        """A patch of zeros is left as it is, since a flow may be at rest, and the checks for land will find it."""
        is_packed = not {"scale_factor", "add_offset"}.isdisjoint(self.variable.attrs)
        return is_packed and self._value_of_fill != 0

    @property
    def _chunk_shape(self) -> list[int]:
        """In a sharded array this is the shape of a shard, which is what has a key."""
        if self.metadata["zarr_format"] == 2:
            return list(self.metadata["chunks"])
        return list(self.metadata["chunk_grid"]["configuration"]["chunk_shape"])

    def _key(self, index: ChunkIndex) -> str:
        """The name of a chunk, by the specification of either version: as 0.1 or c/0/1."""
        numbers = [str(number) for number in index]
        if self.metadata["zarr_format"] == 2:
            return str(self.metadata.get("dimension_separator") or ".").join(numbers)
        encoding = self.metadata["chunk_key_encoding"]
        separator = encoding.get("configuration", {}).get("separator")
        if encoding["name"] == "v2":
            return str(separator or ".").join(numbers)
        return str(separator or "/").join(["c", *numbers])

    def _absent_among(self, chunks_by_axis: list[list[int]]) -> Iterator[ChunkIndex]:
        return (index for index in itertools.product(*chunks_by_axis) if not self.has_key(self._key(index)))
