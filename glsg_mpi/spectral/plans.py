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

import numpy as np
from mpi4py_fft import fftw

from ..errors import InputError
from ..runtime.kernels import Array

# FFTW has a library for each precision, with wisdom of its own. They are found by the letter of a complex dtype. Their
# functions for wisdom are called directly, since mpi4py-fft's wrappers of the same names put a prefix before the whole
# path, which breaks an absolute one.
_LIBRARIES = fftw.fftlib
_WORTH_MEASURING = 2048  # values in a batch; under that, planning takes longer than any run gains

Plan = Callable[..., Any]  # when it is called, it transforms the arrays that it was made for


def fftw_version() -> str:
    """The version that the FFTW library states, or "unknown"."""
    with contextlib.suppress(OSError, ValueError):  # other libraries that pose as FFTW may lack the symbol
        symbol = ctypes.c_char.in_dll(ctypes.CDLL(_LIBRARIES["D"].__file__), "fftw_version")
        return ctypes.string_at(ctypes.addressof(symbol)).decode()
    return "unknown"


def check_library(number: np.dtype[Any]) -> None:
    """Raise InputError unless FFTW can transform complex numbers of this type."""
    if number.char not in _LIBRARIES:
        raise InputError(
            "precision = mixed needs FFTW in single precision (libfftw3f), and mpi4py-fft was built without it. "
            "Install that and build mpi4py-fft again, or use precision = double."
        )


@functools.cache
def _wisdom_file(letter: str) -> Path:
    """Where the wisdom is kept. Each kind of processor has a file, since the nodes of a cluster share a home."""
    processor = platform.machine()
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as info:
        processor += next((line for line in info if line.startswith("model name")), "")
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "glsg-mpi", f"wisdom-{zlib.crc32(processor.encode()):08x}-{letter}")


def _save_wisdom(letter: str) -> None:
    """Replace the file whole, since other ranks may be reading it."""
    path = _wisdom_file(letter)
    with contextlib.suppress(OSError):  # a cache that cannot be kept only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, "wisdom")
            if _LIBRARIES[letter].export_wisdom(bytearray(os.fsencode(draft))):
                draft.replace(path)


def planner_effort(number: np.dtype[Any], size: int, *, reproducible: bool) -> str:
    """FFTW's flag for plans of so many values. They are measured, unless they are small or must be `reproducible`."""
    if reproducible:
        _LIBRARIES[number.char].forget_wisdom()  # FFTW_ESTIMATE would use it, and it differs from run to run
    return "FFTW_ESTIMATE" if reproducible or size < _WORTH_MEASURING else "FFTW_MEASURE"


def _plan(source: Array, target: Array, *, forward: bool, reproducible: bool) -> Plan:
    """A function that writes the unscaled transform of each complex line of `source` to `target`.

    Planning overwrites both arrays. Measuring is the last resort, after this process's wisdom and the file's.
    """
    letter = source.dtype.char
    planner = fftw.fftn if forward else fftw.ifftn

    def make(*flags: int) -> Plan:
        return planner(source, axes=(1,), output_array=target, flags=flags)

    if planner_effort(source.dtype, source.size, reproducible=reproducible) == "FFTW_ESTIMATE":
        return make(fftw.FFTW_ESTIMATE)
    with contextlib.suppress(RuntimeError):  # which says that there is no wisdom for this plan
        return make(fftw.FFTW_MEASURE, fftw.FFTW_WISDOM_ONLY)
    _LIBRARIES[letter].import_wisdom(bytearray(os.fsencode(_wisdom_file(letter))))
    with contextlib.suppress(RuntimeError):
        return make(fftw.FFTW_MEASURE, fftw.FFTW_WISDOM_ONLY)
    measured = make(fftw.FFTW_MEASURE)
    _save_wisdom(letter)
    return measured


class Plans:
    """The plans of one engine. Most of its blocks use the same arrays, and so the same plan."""

    def __init__(self, *, reproducible: bool) -> None:
        self._reproducible = reproducible
        self._made: dict[tuple[Any, ...], Plan] = {}

    def between(self, source: Array, target: Array, *, forward: bool) -> Plan:
        """The plan from the lines of `source` to those of `target`. Making it leaves both arrays as they were."""
        key = (source.ctypes.data, target.ctypes.data, source.shape, forward)
        if key not in self._made:
            saved_source = source.copy()
            saved_target = target.copy()
            self._made[key] = _plan(source, target, forward=forward, reproducible=self._reproducible)
            source[:] = saved_source
            target[:] = saved_target
        return self._made[key]
