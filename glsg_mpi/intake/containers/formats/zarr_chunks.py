"""Finds the chunks that a Zarr array lacks. Zarr reads them as the array's fill_value, with no error.

A chunk is absent if it was lost, if it is yet to be written, or if it held the fill_value alone, since Zarr need not
store such a chunk. Nothing in the store tells which.
"""

import functools
import itertools
import math
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....runtime.kernels import Array
from ..faults import reading
from ..variable import Block, FileVariable

ChunkIndex = tuple[int, ...]
Folder = Path | zipfile.Path

# A shard's index has two numbers of 8 bytes for each chunk, and may end in a checksum. An absent chunk's are all ones.
_BYTES_AN_ENTRY = 16
_CHECKSUM_BYTES = 4


class AbsentChunks:
    """The `Holes` of the `variable` whose Zarr `metadata` this is, and whose chunks lie in `folder`.

    A file there holds one chunk, or in a sharded array several, of which any may be absent.
    """

    def __init__(self, variable: FileVariable, metadata: dict[str, Any], folder: Folder) -> None:
        self.variable = variable
        self.metadata = metadata
        self._folder = folder
        self._sharding: dict[str, Any] = {}
        if metadata["zarr_format"] == 2:
            file_shape = metadata["chunks"]
        else:
            file_shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
            if metadata["codecs"][0]["name"] == "sharding_indexed":
                self._sharding = metadata["codecs"][0]["configuration"]
        self._chunk_shape = self._sharding.get("chunk_shape", file_shape)
        with reading(variable.file):
            self._chunks_a_file = np.floor_divide(file_shape, self._chunk_shape)
        self._absent_in = functools.lru_cache(1024)(self._find_absent_in)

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
        file, _ = self._place_of(first)
        which = f"one in {self._key(file)}" if self._sharding else self._key(file)
        fate = "as missing" if self._count_as_missing else f"to be {value:g}"
        return (
            f"{self.variable.file}: {self.variable.name} lacks chunks, such as {which}, which are taken "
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

    def _key(self, index: ChunkIndex) -> str:
        """The name of a file of chunks, by the specification of either version: as 0.1 or c/0/1."""
        numbers = [str(number) for number in index]
        if self.metadata["zarr_format"] == 2:
            return str(self.metadata.get("dimension_separator") or ".").join(numbers)
        encoding = self.metadata["chunk_key_encoding"]
        separator = encoding.get("configuration", {}).get("separator")
        if encoding["name"] == "v2":
            return str(separator or ".").join(numbers)
        return str(separator or "/").join(["c", *numbers])

    def _place_of(self, chunk: ChunkIndex) -> tuple[ChunkIndex, ChunkIndex]:
        """The index of the file that holds a chunk, and the chunk's index within that."""
        file, within_file = np.divmod(chunk, self._chunks_a_file)
        return tuple(file.tolist()), tuple(within_file.tolist())

    def _absent_among(self, chunks_by_axis: list[list[int]]) -> Iterator[ChunkIndex]:
        for chunk in itertools.product(*chunks_by_axis):
            file, within_file = self._place_of(chunk)
            if self._absent_in(file)[within_file]:
                yield chunk

    def _find_absent_in(self, file: ChunkIndex) -> Array:
        """For each chunk that belongs in this file, whether it is absent."""
        path = self._folder / self._key(file)
        with reading(self.variable.file):
            exists = path.is_file()
        if not (exists and self._sharding):
            return np.full(self._chunks_a_file, not exists)

        size = _BYTES_AN_ENTRY * int(self._chunks_a_file.prod())
        has_checksum = any(codec["name"] == "crc32c" for codec in self._sharding["index_codecs"])
        with reading(self.variable.file), path.open("rb") as shard:
            if self._sharding.get("index_location") != "start":
                shard.seek(-size - _CHECKSUM_BYTES * has_checksum, os.SEEK_END)
            entries = np.frombuffer(shard.read(size), np.uint8).reshape(*self._chunks_a_file, _BYTES_AN_ENTRY)
        is_absent: Array = (entries == 0xFF).all(axis=-1)
        return is_absent
