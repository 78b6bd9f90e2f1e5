"""Compiled kernels: the decorator, and the array types that their signatures use."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_type_hints

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Contiguous arrays, for the signatures of kernels. The digit is the number of dimensions, and the letter is the type:
# I for integers, S for reals in single precision, R for reals in double precision, and C for complex numbers.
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

_SCALARS = {bool: numba.boolean, int: numba.int64, float: numba.float64}
_CACHE_LINE = 64  # bytes

# Besides its own file, a kernel is made of these: the types and options here, and the instructions of simd.py.
_SHARED_SOURCES = (Path(__file__), Path(__file__).with_name("simd.py"))

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _build_tag(source: str) -> str:
    """A checksum of all that the compiled kernels of the file `source` depend on: code, compiler and processor."""
    compiler = f"{numba.__version__} {llvmlite.__version__}"
    processor = f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    code = b"".join(path.read_bytes() for path in (Path(source), *_SHARED_SOURCES))
    return f"{zlib.crc32(code + f'{compiler} {processor}'.encode()):08x}"


def _numba_type(annotation: Any) -> Any:
    """numba's type for a kernel's parameter that is annotated as bool, int, float, or one of the arrays above."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    _, array_type = get_args(annotation)
    return array_type


def kernel(function: F) -> F:
    """Compile `function` for exactly its annotated types, and cache the result on disk.

    numba writes its index before the code, and reuses file names, so ranks that start at once could load stale or
    foreign code. With one signature, and the source and processor in the name, a name can only mean one thing.
    """
    function.__qualname__ += "_" + _build_tag(function.__code__.co_filename)
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    options = {"fastmath": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(signature, cache=True, **options)(function))
    except Exception:  # the cache has no place, no room, or a file that a crash has cut. Other errors come again
        return cast(F, numba.njit(signature, **options)(function))


def aligned(size: int, dtype: type) -> Array:
    """`size` zeros that start on a cache line, which FFTW's SIMD plans and their stored wisdom need."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE  # the bytes from its address to the next cache line
    return raw[start : start + length].view(dtype)
