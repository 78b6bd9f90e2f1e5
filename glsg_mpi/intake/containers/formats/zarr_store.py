"""Zarr of version 2 or 3, as a folder or as a zip archive, through xarray."""

import json
import os
import re
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ....errors import InputError
from ..datasets import from_groups, open_groups
from ..faults import SYSTEM_ERRORS, reading
from ..variable import Container
from .npz import is_zip

_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup", ".zmetadata")
_PICKLE_CODEC = re.compile(r'"(id|name)": "(numcodecs\.)?pickle"')  # as json.dumps spells it, in either version


def is_zarr_folder(path: Path) -> bool:
    return bool(_metadata_files(path))


def is_zipped_zarr(path: Path) -> bool:
    return is_zip(path) and bool(_metadata_in_archive(path))


def open_zarr_folder(path: Path, stack: ExitStack) -> Container:
    _refuse_pickles(path, _metadata_in_folder(path, path))
    return _open_store(path, str(path), stack)


def open_zipped_zarr(path: Path, stack: ExitStack) -> Container:
    import zarr.storage  # only now, since it is slow to load

    _refuse_pickles(path, _metadata_in_archive(path))
    with reading(path):
        store = stack.enter_context(zarr.storage.ZipStore(str(path), mode="r"))
    return _open_store(path, store, stack)


def _open_store(path: Path, store: Any, stack: ExitStack) -> Container:
    import zarr.errors  # only now, since it is slow to load

    # zarr 2 has this error for bad metadata, which is of none of the usual kinds.
    own_errors = (zarr.errors.MetadataError,) if hasattr(zarr.errors, "MetadataError") else ()
    with reading(path, own_errors):
        groups = open_groups(path, store, stack, engine="zarr", consolidated=False)
    return from_groups(str(path), groups, netcdf=False)


def _refuse_pickles(path: Path, metadata: list[bytes]) -> None:
    for text in metadata:
        with reading(path):
            in_one_spelling = json.dumps(json.loads(text))
        if _PICKLE_CODEC.search(in_one_spelling):
            raise InputError(f"{path} holds pickled objects, which could run code. Save it without them.")


def _metadata_files(folder: Path) -> list[Path]:
    """The files that describe `folder` as a Zarr group or array."""
    with reading(folder, SYSTEM_ERRORS):
        return [folder / name for name in _METADATA_FILES if (folder / name).is_file()]


def _metadata_in_folder(store: Path, folder: Path) -> list[bytes]:
    """The content of each metadata file in `folder` and below it. `store` is the folder that the user named."""
    files = _metadata_files(folder)
    if not files:  # a folder of chunks
        return []
    with reading(store, SYSTEM_ERRORS):
        metadata = [file.read_bytes() for file in files]
        subfolders = [child for child in folder.iterdir() if child.is_dir()]
    for subfolder in subfolders:
        metadata += _metadata_in_folder(store, subfolder)
    return metadata


def _metadata_in_archive(path: Path) -> list[bytes]:
    """The content of each metadata file in the zip archive."""
    with reading(path), zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in archive.namelist() if os.path.basename(name) in _METADATA_FILES]
