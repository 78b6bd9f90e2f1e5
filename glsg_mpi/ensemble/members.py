"""One run of a sweep, and the name of its file. A run that a folder lists keeps its name."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..parameters.config import DATA_PARAMETERS, RATES, Config
from ..parameters.constants import SWEEP_AXES
from ..parameters.parsing import as_power
from ..storage.sweeps.manifest import FINGERPRINTS, Values, comparable

# A name is as in eps0.125_lam0.5_seed1_n256_dt1_scheme-slow: the axes, and then a suffix with any other settings.
_EPS_PART = re.compile(r"^eps[^_]*")
_UNSAFE = re.compile(r"[^a-z0-9_.+-]+")  # all but the characters that every file system takes and tells apart
_LONGEST_SUFFIX = 100
_HASH_DIGITS = 8

Identity = frozenset[tuple[str, Any]]


@dataclass(frozen=True)
class Member:
    """One run of a sweep. `given` starts it, and `values` is what the folder records of it.

    `config` is as much of it as is known before the initial file is read.
    """

    name: str
    given: dict[str, Any]
    config: Config
    values: Values

    @property
    def label(self) -> str:
        """Its name, with ε as people write it."""
        return _EPS_PART.sub(f"eps={as_power(self.config.eps)}", self.name)


class Names:
    """Gives each run a name of its own that tells its settings, unless it is among the folder's `earlier` members."""

    def __init__(self, earlier: dict[str, Values], swept: list[str]) -> None:
        # If a rate such as the drag is swept, an earlier run that had none serves as the run for 0.
        self._swept_rates = [rate for rate in RATES if rate in swept]
        self._earlier = {self.identity(values): name for name, values in earlier.items()}
        # A run whose file has changed gets its old name too, and so is refused by the folder.
        self._earlier_by_names = {self._identity_by_names(values): name for name, values in earlier.items()}
        self._earlier_values = earlier
        self._new: dict[Identity, str] = {}
        self._taken = set(earlier)

    def identity(self, values: Values, *, apart_from: str = "") -> Identity:
        """What the values of one and the same run have in common. An initial file counts by its content."""
        settings = comparable(values, self._swept_rates)
        return frozenset((key, value) for key, value in settings.items() if key != apart_from)

    def _identity_by_names(self, values: Values) -> Identity:
        """The same if files count by their names."""
        return self.identity({key: value for key, value in values.items() if key not in FINGERPRINTS})

    def is_earlier(self, values: Values) -> bool:
        return self.identity(values) in self._earlier

    def name_of(self, values: Values, distinguishing: Values) -> str:
        """The name of the run with these `values`. A new one shows the `distinguishing` settings, besides the axes."""
        run = self.identity(values)
        if known := self._earlier.get(run) or self._new.get(run):
            return known
        if before_its_file_changed := self._earlier_by_names.get(self._identity_by_names(values)):
            return before_its_file_changed
        suffix = "".join(f"_{key}-{_readable(key, value)}" for key, value in sorted(distinguishing.items()))
        name = _place_on_axes(values) + suffix[:_LONGEST_SUFFIX]
        if len(suffix) > _LONGEST_SUFFIX or (name in self._taken and not self._contradicts(name, distinguishing)):
            name += "_" + hashlib.sha256(repr(sorted(run)).encode(errors="replace")).hexdigest()[:_HASH_DIGITS]
        self._new[run] = name
        self._taken.add(name)
        return name

    def _contradicts(self, name: str, distinguishing: Values) -> bool:
        """Whether the earlier run of this name is meant, but with other settings, which the folder will then refuse."""
        earlier = self._earlier_values.get(name)
        return earlier is not None and all(earlier.get(key) == value for key, value in distinguishing.items())


def _place_on_axes(values: Values) -> str:
    """Each float is written with all its digits, so close values never share a file."""
    parts = []
    for axis in SWEEP_AXES:
        if axis in values:
            prefix = "dt" if axis == "dt_factor" else axis
            parts.append(prefix + str(values[axis]).removesuffix(".0"))
    return "_".join(parts)


def _readable(key: str, value: Any) -> str:
    """A setting as part of a file's name, such as seamount-0.2-0.5 or 1e-06-per-s."""
    text = str(value)
    if key in DATA_PARAMETERS:
        text = ",".join(Path(part).name for part in text.split(","))
    return _UNSAFE.sub("-", text.lower().replace("/", "-per-"))
