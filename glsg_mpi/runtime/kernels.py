"""Compiled kernels: the decorator, and the array types that their signatures use."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import llvmlite.binding as llvm
import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
I1 = Annotated[Array, numba.int64[::1]]
I2 = Annotated[Array, numba.int64[:, ::1]]
S1 = Annotated[Array, numba.float32[::1]]
S2 = Annotated[Array, numba.float32[:, ::1]]
R1 = Annotated[Array, numba.float64[::1]]
R2 = Annotated[Array, numba.float64[:, ::1]]
R3 = Annotated[Array, numba.float64[:, :, ::1]]
C1 = Annotated[Array, numba.complex128[::1]]
C2 = Annotated[Array, numba.complex128[:, ::1]]
C3 = Annotated[Array, numba.complex128[:, :, ::1]]

_SCALARS = {int: numba.int64, float: numba.float64}
F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _build_tag(source: str) -> str:
    target = f"{numba.__version__} {llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    code = Path(source).read_bytes() + Path(__file__).with_name("simd.py").read_bytes()
    return f"{zlib.crc32(code + target.encode()):08x}"


def kernel(function: F) -> F:
    """Compile `function` for exactly its annotated types, and cache the result on disk.

    numba writes its index before the code, and reuses file names, so ranks that start at once could load stale or
    foreign code. With one signature, and the source and processor in the name, a name can only mean one thing.
    """
    function.__qualname__ += "_" + _build_tag(function.__code__.co_filename)
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
    options = {"fastmath": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(signature, cache=True, **options)(function))
    except (RuntimeError, OSError):  # nowhere to keep the cache, or no room in it
        return cast(F, numba.njit(signature, **options)(function))


def aligned(size: int, dtype: type) -> Array:
    """Zeros that start on a cache line, which FFTW's SIMD plans and their stored wisdom need."""
    raw = np.zeros(size * np.dtype(dtype).itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + raw.size - 64].view(dtype)
