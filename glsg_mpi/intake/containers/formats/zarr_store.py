"""Zarr of version 2 or 3, as a folder or as a zip archive, through xarray.

Zarr reads a chunk that an array lacks as its fill_value, with no error, so `AbsentChunks` looks for those. A chunk is
absent if it was lost, if it is yet to be written, or if it held the fill_value alone, since Zarr need not store such a
chunk. Nothing in the store tells which.
"""

import functools
import itertools
import json
import math
import os
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....runtime.kernels import Array
from ....storage.netcdf_rules import is_packed
from ..datasets import from_groups, open_groups
from ..faults import SYSTEM_ERRORS, reading
from ..variable import Block, Container, FileVariable
from .npz import names_in_zip

_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup", ".zmetadata")
_PICKLE_CODEC = re.compile(r'"(id|name)": "(numcodecs\.)?pickle"')  # as json.dumps spells it, in either version

ChunkIndex = tuple[int, ...]
Folder = Path | zipfile.Path

# A shard's index has two numbers of 8 bytes for each chunk, and may end in a checksum. An absent chunk's are all ones.
_BYTES_AN_ENTRY = 16
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class _Keys:
    """What a store holds. A key is a path from the top group, such as eta/zarr.json."""

    metadata: dict[str, bytes]  # the content of each metadata file
    top: Folder


def is_zarr_folder(path: Path) -> bool:
    return bool(_metadata_files(path))


def is_zipped_zarr(path: Path) -> bool:
    return any(posixpath.basename(name) in _METADATA_FILES for name in names_in_zip(path))


def open_zarr_folder(path: Path, stack: ExitStack) -> Container:
    keys = _Keys(_metadata_in_folder(path, path), top=path)
    return _open_store(path, str(path), keys, stack)


def open_zipped_zarr(path: Path, stack: ExitStack) -> Container:
    """The archive holds either the store's content, or the store's folder."""
    import zarr.storage  # only now, since it is slow to load

    metadata_names = [name for name in names_in_zip(path) if posixpath.basename(name) in _METADATA_FILES]
    top = min((posixpath.dirname(name) for name in metadata_names), key=len)
    prefix = f"{top}/" if top else ""
    if not all(name.startswith(prefix) for name in metadata_names):
        raise InputError(f"{path} holds several Zarr stores. Unpack it, and name the folders.")

    with reading(path):
        archive = stack.enter_context(zipfile.ZipFile(path))
        metadata = {name.removeprefix(prefix): archive.read(name) for name in metadata_names}
        store = stack.enter_context(zarr.storage.ZipStore(str(path), mode="r"))
    return _open_store(path, store, _Keys(metadata, top=zipfile.Path(archive, prefix)), stack, top)


def _open_store(path: Path, store: Any, keys: _Keys, stack: ExitStack, top: str = "") -> Container:
    """`top` is the path of the top group within `store`."""
    import zarr.errors  # only now, since it is slow to load

    arrays = _array_metadata(path, keys)
    # zarr 2 has this error for bad metadata, which is of none of the usual kinds.
    own_errors = (zarr.errors.MetadataError,) if hasattr(zarr.errors, "MetadataError") else ()
    with reading(path, own_errors):
        groups = open_groups(path, store, stack, engine="zarr", consolidated=False, group=top or None)
    groups = {_path_below(top, name): group for name, group in groups.items()}
    container = from_groups(str(path), groups, netcdf=False)

    variables = dict(container.variables)
    has_default_fills = _has_default_fills(arrays)
    for name, variable in container.variables.items():
        if name in arrays and variable.is_real:
            variable = _without_fill_value(variable) if has_default_fills else variable
            holes = AbsentChunks(variable, arrays[name], keys.top / name)
            variables[name] = replace(variable, holes=holes)
    return replace(container, variables=variables)


def _path_below(top: str, group: str) -> str:
    """The path of a `group`, counted from `top`. Some versions of xarray count it so already."""
    return posixpath.normpath("/" + group.strip("/").removeprefix(top).strip("/"))


def _array_metadata(path: Path, keys: _Keys) -> dict[str, dict[str, Any]]:
    """The metadata of each array, by its full name. A store that xarray must not or cannot open is refused."""
    arrays = {}
    for key, text in keys.metadata.items():
        with reading(path):
            metadata = json.loads(text)
        if _PICKLE_CODEC.search(json.dumps(metadata)):
            raise InputError(f"{path} holds pickled objects, which could run code. Save it without them.")
        if isinstance(metadata, dict) and metadata.get("shape"):
            arrays[posixpath.dirname(key)] = metadata

    for name, metadata in arrays.items():
        has_attributes = (keys.top / name / ".zattrs").is_file()
        if not (metadata.get("dimension_names") or metadata.get("_nczarr_array") or has_attributes):
            raise InputError(
                f"{path}: {name or 'its array'} has no names for its dimensions. Save it with xarray's to_zarr, "
                "which gives them."
            )
    return arrays


def _has_default_fills(arrays: dict[str, dict[str, Any]]) -> bool:
    """Whether every array, coordinates too, has the fill_value 0 that zarr itself gives one in version 2.

    xarray takes that for a _FillValue, which would make each true zero missing.
    """
    return all(metadata.get("zarr_format") == 2 and not metadata.get("fill_value") for metadata in arrays.values())


def _without_fill_value(variable: FileVariable) -> FileVariable:
    return replace(variable, attrs={key: value for key, value in variable.attrs.items() if key != "_FillValue"})


def _metadata_files(folder: Path) -> list[Path]:
    """The files that describe `folder` as a Zarr group or array."""
    with reading(folder, SYSTEM_ERRORS):
        return [folder / name for name in _METADATA_FILES if (folder / name).is_file()]


def _metadata_in_folder(store: Path, folder: Path) -> dict[str, bytes]:
    """The content of each metadata file in `folder` and below it. `store` is the folder that the user named."""
    files = _metadata_files(folder)
    if not files:  # a folder of chunks
        return {}
    with reading(store, SYSTEM_ERRORS):
        metadata = {file.relative_to(store).as_posix(): file.read_bytes() for file in files}
        subfolders = [child for child in folder.iterdir() if child.is_dir()]
    for subfolder in subfolders:
        metadata.update(_metadata_in_folder(store, subfolder))
    return metadata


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
        return is_packed(self.variable.attrs) and self._value_of_fill != 0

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
