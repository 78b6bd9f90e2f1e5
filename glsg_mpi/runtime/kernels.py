"""Compiled kernels: the decorator, and the array types that their signatures use."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_args, get_type_hints

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


class _ByPrecision(NamedTuple):
    """The two types that a parameter of a kernel may have."""

    double: Any
    single: Any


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
C4 = Annotated[Array, numba.complex128[:, :, :, ::1]]
V3 = Annotated[Array, numba.complex128[:, :, :]]  # a view of some columns of a stack of fields, so not contiguous

# Arrays of the transforms, which have the precision of those: P for reals, such as values at the points, and Z for
# complex numbers. P0 is one real number.
P0 = Annotated[float, _ByPrecision(numba.float64, numba.float32)]
P1 = Annotated[Array, _ByPrecision(numba.float64[::1], numba.float32[::1])]
P2 = Annotated[Array, _ByPrecision(numba.float64[:, ::1], numba.float32[:, ::1])]
Z1 = Annotated[Array, _ByPrecision(numba.complex128[::1], numba.complex64[::1])]
Z2 = Annotated[Array, _ByPrecision(numba.complex128[:, ::1], numba.complex64[:, ::1])]
Z3 = Annotated[Array, _ByPrecision(numba.complex128[:, :, ::1], numba.complex64[:, :, ::1])]

# A plain 1 or 0.5 would turn single-precision arithmetic into double. These are exact in both, and change neither.
ONE = np.float32(1)
ONE_HALF = np.float32(0.5)

_SCALARS = {bool: numba.boolean, int: numba.int64, float: numba.float64}
LINE_BYTES = 64  # of a cache line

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


def _compile(function: Callable[..., Any], signature: list[Any], precision: str) -> Any:
    """Compile `function` for exactly this `signature`, and cache the result on disk.

    numba writes its index before the code, and reuses file names, so ranks that start at once could load stale or
    foreign code. With one signature, and the source and processor in the name, a name can only mean one thing.
    """
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = f"{function.__name__}_{precision}_{_build_tag(function.__code__.co_filename)}"
    types = tuple(getattr(kind, precision) if isinstance(kind, _ByPrecision) else kind for kind in signature)
    options = {"fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(types, cache=True, **options)(named)
    except Exception:  # the cache has no place, no room, or a file that a crash has cut. Other errors come again
        return numba.njit(types, **options)(named)


class _SinglePrecision:
    """Gives the kernels that take arrays of the transforms their second version, once somebody needs it."""

    def __init__(self) -> None:
        self._is_needed = False
        self._waiting: list[tuple[Any, list[Any]]] = []

    def offer(self, compiled: Any, signature: list[Any]) -> None:
        self._waiting.append((compiled, signature))
        if self._is_needed:
            self.enable()

    def enable(self) -> None:
        self._is_needed = True
        while self._waiting:
            compiled, signature = self._waiting.pop()
            (version,) = _compile(compiled.py_func, signature, "single").overloads.values()
            compiled.add_overload(version)  # numba then picks the version that fits the arguments of each call


_single_precision = _SinglePrecision()


def enable_single_precision() -> None:
    """From now on, let the kernels take arrays of the transforms in single precision too."""
    _single_precision.enable()


def kernel(function: F) -> F:
    """Compile `function` for its annotated types."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = [_numba_type(hint) for hint in hints.values()]
    compiled = _compile(function, signature, "double")
    if any(isinstance(kind, _ByPrecision) for kind in signature):
        _single_precision.offer(compiled, signature)
    return cast(F, compiled)


@register_jitable(inline="always")
def kept_modes(top: int, stored: int, line: int) -> tuple[tuple[Any, Any, Any], ...]:
    """Where the modes 0 … top and −top … −1 lie in a column of `stored` modes, and in one of FFTW's `line`s.

    For each of the two it gives (start, stop, gap): the mode j of the column is at j + gap of the line. They are
    unsigned, since numba then drops its test for negative indices, and can vectorise the loop.
    """
    from_zero_up = (np.uint64(0), np.uint64(top + 1), np.uint64(0))
    negative = (np.uint64(stored - top), np.uint64(stored), np.uint64(line - stored))
    return from_zero_up, negative


@register_jitable(inline="always")
def times(a: float, x: complex) -> complex:
    """ax. Written as that, the real factor would be multiplied as a complex number."""
    return complex(a * x.real, a * x.imag)


@register_jitable(inline="always")
def times_i(a: float, x: complex) -> complex:
    """iax, in two real products and not four."""
    return complex(-a * x.imag, a * x.real)


def aligned(size: int, dtype: DTypeLike) -> Array:
    """`size` zeros that start on a cache line, which FFTW's SIMD plans and their stored wisdom need."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % LINE_BYTES  # the bytes from its address to the next cache line
    return raw[start : start + length].view(dtype)
