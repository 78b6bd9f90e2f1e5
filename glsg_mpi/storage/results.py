"""Reads the files that this package writes."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py

from ..errors import GlsgError, InputError, damaged
from ..parameters.config import Config
from ..parameters.parsing import shown
from ..runtime.kernels import Array
from . import FORMAT_VERSION
from .safe.hdf5 import open_to_read, plain
from .safe.lock import afresh
from .safe.seal import refuse_if_torn

# Those that every run file has had. Later ones are stored only where they are set.
_RUN_PARAMETERS = """eps lam n k0 aspect initial seed amplitude spectrum_exponent spectrum_power ramp_time tau_end t_end
outputs monitor_every model balance_model scheme dt_factor hyperviscosity tolerance fields reproducible"""


@dataclass(frozen=True)
class Results:
    """A run or balance file: its attributes and small variables. Fields are read on request."""

    path: Path
    attrs: dict[str, Any]
    series: dict[str, Array]
    labels: dict[str, dict[str, str]]  # each variable's long_name and units
    fields: tuple[str, ...]
    names: frozenset[str] = frozenset()  # of all the variables

    @property
    def kind(self) -> str:
        return str(self.attrs["glsg_file"])

    @cached_property
    def config(self) -> Config:
        return Config.build({name: self.attrs[name] for name in Config.names() if name in self.attrs})

    def field(self, name: str, *index: int | slice) -> Array:
        with as_damage(self.path), open_to_read(self.path, rdcc_nbytes=0 if len(index) < 3 else None) as file:
            values: Array = file[name][index]
        return values


def check_version(path: Path, version: Any) -> None:
    if not isinstance(version, int) or version < 1:
        raise damaged(path, f"its format_version is {shown(version)}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer glsg-mpi.")


@contextmanager
def as_damage(path: object, also: type[Exception] = OSError) -> Iterator[None]:
    """For work on what one of our files holds, which fails only if the file is not as we wrote it."""
    try:
        yield
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        if isinstance(error, GlsgError) and not isinstance(error, also):
            raise
        cause = f"it lacks {error}" if isinstance(error, KeyError) and len(str(error)) < 40 else str(error)
        raise damaged(path, cause) from error


def _check_attributes(attrs: dict[str, Any]) -> None:
    """A parameter that had been lost would silently take its default."""
    kinds: dict[str, Any] = {"status": str, "failure": str}
    if attrs["glsg_file"] == "run":
        sides = [side for side in ("sw", "balance") if attrs["model"] in ("both", side)]
        numbers = [
            "output_interval",
            *(name.format(side) for side in sides for name in ("restart_{}_time", "{}_steps")),
        ]
        kinds |= dict.fromkeys(_RUN_PARAMETERS.split(), object) | dict.fromkeys(numbers, int | float)
        kinds |= {name: int | float for name in attrs if name.startswith(("seconds_", "count_", "restart_"))}
    else:
        kinds |= {"method": str, "source": str, "lam": float} | ({} if attrs.get("edges") == "open" else {"eps": float})
    for name, kind in kinds.items():
        if not isinstance(value := attrs[name], kind) or (isinstance(value, float) and not 0 <= abs(value) < math.inf):
            raise ValueError(f"its {name} is {shown(value)}")
    if attrs["status"] not in ("running", "stopped", "failed", "complete") or attrs.get("output_interval", 1) <= 0:
        raise ValueError(f"its status is {shown(attrs['status'])}, or its output_interval is not positive")


def _read(path: Path, kind: str | None, only: Collection[str] | None) -> Results:
    refuse_if_torn(path)
    with open_to_read(path) as file:
        attrs = {name: plain(value) for name, value in file.attrs.items()}
        if str(attrs.get("glsg_file")) not in ([kind] if kind else ["run", "balance"]):
            raise InputError(f"{path} is not a {kind or 'run or balance'} file of glsg-mpi.")
        check_version(path, attrs.get("format_version"))
        _check_attributes(attrs)
        series, labels, fields, names = {}, {}, [], frozenset(file)
        is_run = attrs["glsg_file"] == "run"
        records = len(file["time"]) if is_run else None
        for name in sorted(file) if only is None else [name for name in only if name in file]:
            if (name.startswith("restart_") and "_wave_" not in name) or not isinstance(
                dataset := file[name], h5py.Dataset
            ):
                continue
            if only is None:
                labels[name] = {key: str(plain(dataset.attrs.get(key, ""))) for key in ("long_name", "units")}
            own_clock = "monitor" in name or name.startswith("probe_")
            if is_run and dataset.maxshape[:1] == (None,) and not own_clock and len(dataset) != (records or -1):
                raise ValueError(f"its {name} has {len(dataset)} records, and its time {records}")
            if dataset.ndim >= 2 and dataset.dims[dataset.ndim - 1].keys() == ["x"]:
                fields.append(name)
            else:
                series[name] = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
        compared = ["error_q", "error_delta", "error_gamma"] * (attrs.get("model") == "both")
        for name in [
            "x",
            "y",
            *["k"] * (attrs.get("edges") != "open"),
            *(["tau", *compared] if is_run else ["imbalance"]),
        ]:
            if name not in file:
                raise KeyError(name)
    return Results(path, attrs, series, labels, tuple(fields), names)


def read_results(path: Path, kind: str | None = None, only: Collection[str] | None = None) -> Results:
    """With `only`, read just those small variables, which is much quicker."""
    with as_damage(path):
        results = afresh(lambda: _read(path, kind, only))
    if results.kind == "run":
        with as_damage(path, also=InputError):
            results.config  # noqa: B018
    return results
