"""A user's own diagnostics: what one is, and how it is called so that nothing it does can harm the run."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.flow import Flow
from ..equations.flow_arrays import upright
from ..equations.lending import lent, lent_terrain
from ..errors import InputError
from ..parameters.parsing import is_none, shown
from ..runtime.kernels import Array
from ..runtime.user_code import Attempt, Lockstep, run_python_file
from ..spectral.space import Space
from ..variables.own import check_own_name
from ..variables.variable import MAP

Diagnostic = Callable[[Flow, float], Any]
Diagnostics = Mapping[str, Diagnostic]

MOST_DIAGNOSTICS = 256
_SAME_NUMBER = 1e-9  # relative; how far the ranks' numbers may differ by round-off


@dataclass(frozen=True)
class Rows:
    """This rank's rows of a field that a diagnostic gave."""

    values: Array


class _LentFlow(Flow):
    """A copy of a flow on a lent `grid`, which notes whether the user has seen it in SI units."""

    def __init__(self, flow: Flow, grid: Space) -> None:
        terrain = lent_terrain(flow.terrain, grid)
        super().__init__(grid, flow.eps, flow.h.copy(), flow.u.copy(), flow.q.copy(), terrain)
        self.was_seen_in_si = False

    def to_dataset(self, *, physical: bool | str = False) -> Any:
        data = super().to_dataset(physical=physical)
        self.was_seen_in_si |= _is_in_metres(data)
        return data


def checked_diagnostics(given: Any) -> Diagnostics:
    """The user's argument `diagnostics`, which must give a function(flow, t) for each name."""
    if given is None or is_none(given):
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"diagnostics takes a dict, as in {{'name': function}}, not {shown(given)}.")
    if len(given) > MOST_DIAGNOSTICS:
        raise InputError(f"diagnostics: there can be {MOST_DIAGNOSTICS} at most, not {len(given)}.")
    for name, function in given.items():
        check_own_name(name)
        if not _takes_flow_and_time(function):
            raise InputError(f"diagnostics: {name} must be a function of two arguments, as in: lambda flow, t: ...")
    return dict(given)


def _takes_flow_and_time(function: Any) -> bool:
    try:
        inspect.signature(function).bind("flow", "t")
    except TypeError:  # which is also raised for what is no function
        return False
    except ValueError:  # a compiled function need not tell its signature
        pass
    return True


def load_diagnostics(path: Path) -> Diagnostics:
    """The dict `diagnostics` of the Python file `path`."""
    module = run_python_file(path, f"diagnostics_file_{path.stem}")
    if not hasattr(module, "diagnostics"):
        raise InputError(f'{path} must define a dict, as in: diagnostics = {{"name": function}}.')
    return checked_diagnostics(module.diagnostics)


def description_of(function: Diagnostic) -> str:
    """The first line of the function's docstring, if it has one of its own."""
    docstring = inspect.getdoc(function) if inspect.isroutine(function) else None
    return docstring.splitlines()[0].rstrip(".") if docstring else "a diagnostic of the user's own"


def evaluate(function: Diagnostic, flow: Flow, t: float) -> Attempt:
    """Call a diagnostic on all the ranks, with a copy of `flow`. If it succeeds, the result is a float or `Rows`."""
    comm = flow.grid.comm
    lockstep = Lockstep(comm)
    grid = flow.grid.announcing(lockstep.meet)
    attempt = lockstep.attempt(partial(_value_of, function, _LentFlow(flow, lent(grid)), t, grid))
    if attempt.failure:
        return attempt

    is_field = isinstance(attempt.result, Rows)
    numbers = comm.allgather(None if is_field else attempt.result)
    if all(number is None for number in numbers):
        return attempt
    if None in numbers or not np.allclose(numbers, numbers[0], rtol=_SAME_NUMBER, atol=0, equal_nan=True):
        return Attempt(failure="the ranks gave different values. Sum over the whole box, as flow.grid.mean does")
    return Attempt(numbers[0])


def _value_of(function: Diagnostic, flow: _LentFlow, t: float, grid: Space) -> float | Rows:
    given = function(flow, t)
    values = np.ma.asarray(upright(given, like=None))
    if values.ndim >= 2 and _is_in_metres(given):  # it was made from `to_dataset(physical=True)`, out of the mirror
        values = np.ma.asarray(grid.frame.reflected(MAP, values))
    is_real = values.dtype.kind in "fiub"
    is_bare_map = is_real and values.ndim >= 2 and "x" not in getattr(given, "coords", {})
    if is_bare_map and flow.was_seen_in_si and grid.frame.mirrored_axis:
        raise TypeError("with f < 0 it is unclear whether this bare array is mirrored. Give a DataArray with its x")
    if is_real and values.size == 1:
        return float(np.ma.filled(values.astype(float), np.nan).item())
    for space in (grid, grid.horizontal):  # in layers, it may be of all of them or one map
        *layers, _, _ = space.shape_of_rows
        if (is_real or values.dtype.kind == "c") and values.shape == space.shape:
            return Rows(space.to_grid(values.data * space.keep))
        if is_real and values.shape == (*layers, grid.ny, grid.nx):
            return Rows(np.ma.filled(values.astype(float), np.nan)[..., grid.rows, :])
        if is_real and values.shape == space.shape_of_rows:
            return Rows(np.ma.filled(values.astype(float), np.nan))
    what = f"an array of {values.dtype} with the shape {values.shape}" if values.ndim else shown(given)
    raise TypeError(f"it must give a real number, a field of the grid or a whole array [y, x], and gave {what}")


def _is_in_metres(array: Any) -> bool:
    """Whether it is a DataArray or a Dataset with a coordinate x in metres."""
    x = getattr(array, "coords", {}).get("x")
    return x is not None and x.attrs.get("units") == "m"
