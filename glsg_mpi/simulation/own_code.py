"""The parts of a run that are the user's own code: forcings, and diagnostics with their outputs.

A file cannot hold them, so they must be given again whenever the run is resumed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..diagnostics.own import Diagnostics, Rows, checked_diagnostics, description_of, evaluate
from ..equations.flow import Flow
from ..errors import InputError
from ..models.forcing import Forcing
from ..parameters.config import Config
from ..parameters.parsing import is_none, shown
from ..runtime.feedback import warn
from ..runtime.parallel import on_root
from ..spectral.space import Space
from ..storage.results import Results, read_results
from ..storage.runs import runfile
from ..storage.safe.hdf5 import Entry
from ..variables.own import OWN_ATTR, RESERVED_IN_LAYERS, RESERVED_ON_THE_SPHERE, name_in_use, own_names, own_variable
from .resources import OWN_FIELD_BYTES
from .room import check_memory

_KINDS_OF_VALUE = {0: "number", 2: "field", 3: "field in each layer"}  # by the number of their dimensions


@dataclass(frozen=True)
class OwnCode:
    """A run's own `forcings` and `diagnostics`."""

    forcings: Sequence[Forcing] = ()
    diagnostics: Diagnostics = field(default_factory=dict)

    @classmethod
    def checked(cls, forcing: Any, diagnostics: Any, config: Config) -> "OwnCode":
        """From the user's two arguments, for the run that `config` describes."""
        return cls(own_forcings(forcing, config), checked_diagnostics(diagnostics))


def own_forcings(given: Any, config: Config) -> list[Forcing]:
    """The user's argument `forcing` as a checked list."""
    if given is None or is_none(given):
        return []
    forcings = list(given) if isinstance(given, list | tuple) else [given]
    for forcing in forcings:
        if not isinstance(forcing, Forcing):
            raise InputError(f"forcing takes instances of subclasses of glsg_mpi.Forcing, not {shown(forcing)}.")
        if not forcing.longest_step > 0:
            raise InputError(f"{type(forcing).__name__}.longest_step must be positive, not {forcing.longest_step}.")
    if forcings:
        config.check_can_be_forced()
    return forcings


def names_of(forcings: Sequence[Forcing]) -> str:
    """What a run's file records of the user's own forcings: the names of their classes."""
    return ",".join(sorted(type(forcing).__name__ for forcing in forcings))


def _ndim_of(value: Any) -> int:
    return int(value.values.ndim) if isinstance(value, Rows) else 0


class OwnOutputs:
    """The `diagnostics` that a run is given now, and those that its `earlier` file has, if it is resumed.

    Only a diagnostic's first value tells whether it is a number or a field. So its variable is made then, and is NaN
    at the outputs before. All the methods are collective.
    """

    def __init__(self, diagnostics: Diagnostics, grid: Space, earlier: Results | None) -> None:
        self._diagnostics = diagnostics
        self._grid = grid
        self._names = list(diagnostics)
        self._ndim: dict[str, int] = {}  # of each one that has its variable: 0 for a number, 2 for a map, 3 in layers
        self._warned_of: set[str] = set()
        for name in diagnostics:
            if name in RESERVED_ON_THE_SPHERE and not grid.geometry.is_flat:
                raise name_in_use(name)
            if name in RESERVED_IN_LAYERS and grid.layers.are_given:
                raise name_in_use(name)
        if earlier:
            self._take_over(earlier)

    def _take_over(self, earlier: Results) -> None:
        earlier_names = own_names(earlier.attrs)
        for name in self._diagnostics:
            if name in earlier.names and name not in earlier_names:  # the user has added it to the file
                raise name_in_use(name)
        self._names = list(dict.fromkeys([*earlier_names, *self._diagnostics]))
        if not earlier_names:
            return

        stored = on_root(self._grid.comm, lambda: read_results(earlier.path, "run", only=earlier_names))
        self._ndim = {name: len(dims) - 1 for name, dims in stored.dims.items()}
        lacking = [name for name in earlier_names if name not in self._diagnostics]
        if lacking:
            warn(self._grid.comm, f"{earlier.path} {lack_of_diagnostics(lacking)}")

    def attributes(self) -> dict[str, Any]:
        """What the run's file records of them."""
        return {OWN_ATTR: ",".join(self._names)} if self._names else {}

    def has_any_of(self, *names: str) -> bool:
        """Whether a diagnostic has one of these names."""
        return any(name in self._names for name in names)

    @property
    def field_count(self) -> int:
        """How many of them are fields, as far as that is known."""
        return sum(ndim > 0 for ndim in self._ndim.values())

    @property
    def _values_of_a_field(self) -> int:
        return self._grid.layers.count * self._grid.ny * self._grid.nx

    @property
    def size(self) -> int:
        """The bytes that they add to an output, as far as that is known."""
        return 8 * self._values_of_a_field * self.field_count

    def entries(self, record: int, flow: Flow, t: float, *, is_last: bool) -> Iterator[Entry]:
        """The value of each for this `flow`. At the last output, one that has never had any counts as a number."""
        for name in self._names:
            value = self._value(name, flow, t)
            if value is None and name not in self._ndim and not is_last:
                continue
            if isinstance(value, Rows) and name not in self._ndim:  # the next may be a field too
                check_memory(OWN_FIELD_BYTES * self._values_of_a_field, self._grid.comm)
            ndim = self._ndim.setdefault(name, _ndim_of(value))
            function = self._diagnostics.get(name)
            variable = own_variable(name, description_of(function) if function else "", is_field=ndim > 0)
            if not ndim:
                yield runfile.number_entry(record, variable, np.nan if value is None else value)
            else:
                grid = self._grid if ndim == len(self._grid.shape_of_rows) else self._grid.horizontal
                rows = value.values if isinstance(value, Rows) else np.full(grid.shape_of_rows, np.nan)
                yield runfile.rows_entry(record, variable, grid, rows)

    def _value(self, name: str, flow: Flow, t: float) -> Any:
        """A float or `Rows`; or None if the diagnostic is not there or has failed."""
        if name not in self._diagnostics:
            return None
        attempt = evaluate(self._diagnostics[name], flow, t)
        ndim = _ndim_of(attempt.result)
        failure = attempt.failure
        if not failure and self._ndim.get(name, ndim) != ndim:
            failure = f"it gave a {_KINDS_OF_VALUE[ndim]}, which it did not at first"
        if not failure:
            return attempt.result
        if name not in self._warned_of:
            self._warned_of.add(name)
            warn(self._grid.comm, f"the diagnostic {name} failed at t = {t:.6g}, and is NaN where it fails: {failure}.")
        return None


def lack_of_diagnostics(names: list[str]) -> str:
    """The end of a warning that begins with the name of a run or a sweep."""
    return (
        f"was made with diagnostics of your own, which are NaN from here on: {', '.join(names)}. "
        "To go on with them, give --diagnostics-file, or diagnostics= in Python."
    )
