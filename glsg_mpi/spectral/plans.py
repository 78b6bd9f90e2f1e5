"""FFTW plans from mpi4py-fft, and the wisdom that makes planning quick the second time."""

import contextlib
import ctypes
import functools
import os
import platform
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpi4py_fft import fftw

from ..runtime.kernels import Array

# The wrappers of the same name put a prefix before the whole path, which breaks an absolute one.
_LIBRARY = fftw.fftlib["D"]
_WORTH_MEASURING = 2048  # values in a batch; under that, planning takes longer than any run gains


def fftw_version() -> str:
    with contextlib.suppress(OSError, ValueError):  # other libraries that pose as FFTW may lack the symbol
        symbol = ctypes.c_char.in_dll(ctypes.CDLL(_LIBRARY.__file__), "fftw_version")
        return ctypes.string_at(ctypes.addressof(symbol)).decode()
    return "unknown"


@functools.cache
def _wisdom_file() -> Path:
    """One file for each kind of processor, since the nodes of a cluster share a home."""
    processor = platform.machine()
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as info:
        processor += next((line for line in info if line.startswith("model name")), "")
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "glsg-mpi", f"wisdom-{zlib.crc32(processor.encode()):08x}")


def _save_wisdom() -> None:
    path = _wisdom_file()
    with contextlib.suppress(OSError):  # a cache that cannot be kept only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, "wisdom")
            if _LIBRARY.export_wisdom(bytearray(os.fsencode(draft))):
                draft.replace(path)


def plan(source: Array, target: Array, *, forward: bool, reproducible: bool) -> Callable[..., Any]:
    """An unscaled transform of each complex line of `source`. Planning overwrites both arrays, and running `target`."""

    def make(*flags: int) -> Callable[..., Any]:
        return (fftw.fftn if forward else fftw.ifftn)(source, axes=(1,), output_array=target, flags=flags)

    if reproducible:
        _LIBRARY.forget_wisdom()  # FFTW_ESTIMATE would use measured wisdom, which differs from run to run
    if reproducible or source.size < _WORTH_MEASURING:
        return make(fftw.FFTW_ESTIMATE)
    with contextlib.suppress(RuntimeError):
        return make(fftw.FFTW_MEASURE, fftw.FFTW_WISDOM_ONLY)
    _LIBRARY.import_wisdom(bytearray(os.fsencode(_wisdom_file())))
    with contextlib.suppress(RuntimeError):
        return make(fftw.FFTW_MEASURE, fftw.FFTW_WISDOM_ONLY)
    measured = make(fftw.FFTW_MEASURE)
    _save_wisdom()
    return measured
