"""Zarr of version 2 or 3, as a folder or as a zip archive, through xarray."""

import json
import posixpath
import re
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ....errors import InputError
from ..datasets import from_groups, open_groups
from ..faults import SYSTEM_ERRORS, reading
from ..variable import Container, FileVariable
from .npz import names_in_zip
from .zarr_chunks import AbsentChunks, Folder

_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup", ".zmetadata")
_PICKLE_CODEC = re.compile(r'"(id|name)": "(numcodecs\.)?pickle"')  # as json.dumps spells it, in either version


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
