"""Checks that a run or balance file is still as we wrote it, so that the code that uses it need not."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, damaged
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config
from ..parameters.declaration import S
from ..parameters.layers import FORMAT_OF_LAYERS
from ..parameters.parsing import shown
from ..variables.axes import has_layers, is_on_sphere, map_dims
from ..variables.balance_file import STRATIFICATION, WAVES_BY_MODE
from ..variables.checkpoint import checkpoint_name, is_checkpoint
from ..variables.flow import TERRAIN
from ..variables.run_file import MODEL_SIDES
from ..variables.variable import MAP, Variable
from .frames import SCALE_ATTRS

_STATUSES = ("running", "stopped", "failed", "complete")
_NUMBER = (int, float)
# The parameters that every run file has had. Later ones are stored only where they are set.
_RUN_PARAMETERS = (
    "eps", "lam", "n", "k0", "aspect", "initial", "seed", "amplitude", "spectrum_exponent", "spectrum_power",
    "ramp_time", "tau_end", "t_end", "outputs", "monitor_every", "model", "balance_model", "scheme", "dt_factor",
    "hyperviscosity", "tolerance", "fields", "reproducible",
)  # fmt: skip
_NUMBER_OF_A_RULE = {"flow": "damping_factor", "time": "damping_time"}
_TALLY_PREFIXES = ("seconds_", "count_")


def is_tally(name: str) -> bool:
    """Whether this attribute of a run file adds up the time or the work of the whole run, across resumes."""
    return name.startswith(_TALLY_PREFIXES)


def check_attributes(path: Path, attrs: Mapping[str, Any]) -> None:
    """Refuse a file that lacks an attribute or has a senseless one. A lost parameter would take its default unseen."""
    is_run = attrs["glsg_file"] == "run"
    kinds = {"status": str, "failure": str, **(_run_attributes(attrs) if is_run else _balance_attributes(attrs))}
    for name, kind in kinds.items():
        if name not in attrs:
            raise damaged(path, f"it lacks {name!r}")
        value = attrs[name]
        if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
            raise damaged(path, f"its {name} is {shown(value)}")
    if attrs["status"] not in _STATUSES:
        raise damaged(path, f"its status is {shown(attrs['status'])}")
    if is_run and attrs["output_interval"] <= 0:
        raise damaged(path, "its output_interval is not positive")
    try:
        settings = stated_settings(Config, attrs) if is_run else stated_settings(FileBalancing, attrs)
    except InputError as error:
        raise damaged(path, error) from error
    for name, value in settings.values().items():  # the parsers take a text for a number, but our readers do not
        if isinstance(value, _NUMBER) and not isinstance(attrs.get(name, value), _NUMBER):
            raise damaged(path, f"its {name} is {shown(attrs[name])}")


def stated_settings(kind: type[S], attrs: Mapping[str, Any]) -> S:
    """The parameters among a file's attributes, as an instance of `kind`."""
    return kind.build({name: attrs[name] for name in kind.names() if name in attrs})


def _run_attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that this run file must have, each with its type."""
    kinds: dict[str, Any] = dict.fromkeys(_RUN_PARAMETERS, object)
    if is_on_sphere(attrs):
        del kinds["aspect"]
    kinds["output_interval"] = _NUMBER
    for side in MODEL_SIDES:
        if str(attrs.get("model")) in ("both", side):
            kinds[checkpoint_name(side, "time")] = _NUMBER
            kinds[f"{side}_steps"] = _NUMBER
    for name in attrs:
        if is_tally(name) or is_checkpoint(name):
            kinds[name] = _NUMBER
    version = attrs["format_version"]
    if "stirring_generation" in attrs or version == 3 or (version > 3 and "stirring" in attrs):
        kinds["stirring_generation"] = int
    if version >= 4:
        kinds["precision"] = str
    if version >= 7:
        kinds["form"] = str
    if version >= 8:
        kinds["geometry"] = str
    if version >= FORMAT_OF_LAYERS and attrs.keys() & {"layers", "gravities"}:
        kinds.update(layers=str, gravities=str)
    if str(attrs.get("form")) == "momentum":  # without the number of its rule, the run would go on undamped
        kinds["damping_rule"] = str
        kinds[_NUMBER_OF_A_RULE.get(str(attrs.get("damping_rule")), "hyperviscosity")] = _NUMBER
    if "length_scale" in attrs:
        constants = ("radius", "omega", "g") if is_on_sphere(attrs) else ("f",)
        kinds.update(dict.fromkeys((*SCALE_ATTRS, *constants), _NUMBER))
    return kinds


def _balance_attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that this balance file must have, each with its type."""
    kinds: dict[str, Any] = {"method": str, "source": str, "lam": float}
    if not _has_open_edges(attrs):
        kinds["eps"] = float
    if attrs.keys() & {"layers", "gravities"}:
        kinds.update(layers=str, gravities=str)
    return kinds


def _has_open_edges(attrs: Mapping[str, Any]) -> bool:
    return str(attrs.get("edges")) == "open"


def needed_variables(attrs: Mapping[str, Any]) -> list[str]:
    """The names of the variables without which a file with these attributes is of no use."""
    if attrs["glsg_file"] == "balance":
        of_layers = [*STRATIFICATION, WAVES_BY_MODE.name] if has_layers(attrs) else []
        return ["x", "y", "imbalance"] if _has_open_edges(attrs) else ["x", "y", "k", "imbalance", *of_layers]
    errors = ["error_q", "error_delta", "error_gamma"] if attrs["model"] == "both" else []
    return ["time", *reversed(map_dims(attrs)), "k", "tau", *errors]


def dims_in_file(variable: Variable, attrs: Mapping[str, Any], has_time: bool) -> tuple[str, ...]:
    """The dimensions that `variable` has in a file with these attributes, and with or without the axis `time`."""
    is_axis = variable.dims == (variable.name,)
    is_terrain = variable.name in [field.name for field in TERRAIN]
    if attrs["glsg_file"] == "run" or is_axis or is_terrain or variable.name in STRATIFICATION:
        return variable.dims
    leading_dims = ["time"] if has_time else []
    has_several_methods = "," in attrs["method"]
    if has_several_methods:
        leading_dims.append("balance")
    return (*leading_dims, *variable.dims)


def check_shape(
    path: Path, name: str, shape: tuple[int, ...], dims: tuple[str, ...], lengths: Mapping[str, int]
) -> None:
    """Refuse a variable whose `shape` is not that of its `dims`. `lengths` has those of the file's axes."""
    if len(shape) != len(dims):
        raise damaged(path, f"its {name} has the shape {shape}, and its dimensions are {dims}")
    for dim, length in zip(dims, shape, strict=True):
        if dim not in lengths:
            raise damaged(path, f"it lacks {dim!r}")
        # A staggered velocity that was saved from a Dataset may have one face more or fewer.
        slack = 1 if dim in MAP else 0
        if abs(length - lengths[dim]) > slack:
            raise damaged(path, f"its {name} has {length} values along {dim}, and not {lengths[dim]}")
