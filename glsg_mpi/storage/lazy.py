"""An array of floats that xarray reads only where, and when, it is used."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from ..runtime.kernels import Array

Key = tuple[int | slice, ...]  # an index or a slice for each axis


def lazy_array(shape: tuple[int, ...], read: Callable[[Key], Array]) -> Any:
    """The data for an `xarray.Variable`. Like that of a file, it is copied when it is first changed."""
    unread: Any = indexing.LazilyIndexedArray(_Unread(shape, read))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(unread))


class _Unread(xr.backends.BackendArray):
    def __init__(self, shape: tuple[int, ...], read: Callable[[Key], Array]) -> None:
        self.shape = shape
        self.dtype = np.dtype(float)
        self._read = read

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)
