"""One run of a sweep, and the name of its file. Folders hold these names, so they must never change."""

import hashlib
import re
from dataclasses import dataclass
from typing import Any

from ..parameters.config import Config
from ..parameters.constants import SWEEP_AXES
from ..parameters.parsing import as_power
from ..storage.sweep_manifest import Values

# A name is as in eps0.125_lam0.5_seed1_n256_dt1_scheme-slow: the axes, and then a suffix with any other settings.
_EPS_PART = re.compile(r"^eps[^_]*")
_LAM_PART = re.compile(r"_lam[^_]*")
_SAFE_SUFFIX = re.compile(r"[a-z0-9_.+-]{0,80}")  # short, and of characters that every file system tells apart
_HASH_DIGITS = 16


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


def member_name(config: Config, extras: Values) -> str:
    """The name of a run, from its place on the axes and the `extras` that set it apart from the sweep's settings.

    Each float is written with all its digits, so close values never share a file.
    """
    values = config.values()
    parts = []
    for axis in SWEEP_AXES:
        if axis in values:
            prefix = "dt" if axis == "dt_factor" else axis
            parts.append(prefix + str(values[axis]).removesuffix(".0"))
    suffix = "".join(f"_{key}-{value}" for key, value in sorted(extras.items()))
    if not _SAFE_SUFFIX.fullmatch(suffix):
        suffix = "_" + hashlib.sha256(suffix.encode(errors="replace")).hexdigest()[:_HASH_DIGITS]
    return "_".join(parts) + suffix


def without_lam(name: str) -> str:
    """What the names of members that differ only in λ have in common."""
    return _LAM_PART.sub("", name, count=1)
