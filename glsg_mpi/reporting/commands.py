"""Writes the commands that repeat some runs with better settings."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from ..analysis.methods import is_in_physical_units
from ..parameters.config import Config, FileBalancing
from ..parameters.constants import DEFAULT_K0
from ..parameters.parsing import as_power
from ..simulation.settings import is_named
from ..storage.results import Results
from ..storage.validation import stated_settings
from .summary import Command

_LISTED = ("eps", "lam", "seed", "balance_model")  # runs that differ only in these are repeated by one sweep
_LABEL_OF_DATA_IN_MEMORY = re.compile(r"(dataset|flow|array)-\d+")

Changes = Mapping[str, Any]  # parameters, by their names


def can_be_repeated(run: Results) -> bool:
    """Whether a command can. It cannot if the run needs data or code that only a user's script has."""
    config = run.config
    sources = [config.initial, *config.field_files()]
    has_data_from_memory = any(_LABEL_OF_DATA_IN_MEMORY.fullmatch(source) for source in sources)
    has_own_model = run.attrs.get("balance_model_origin", "built-in") != "built-in"
    return not (has_data_from_memory or has_own_model or "own_forcing" in run.attrs)


def repeated_with(first: Results, runs: Sequence[Results]) -> list[Results]:
    """Those of the `runs` that one sweep repeats together with the `first`. It may do no other run."""
    settings = _unlisted(first)
    by_place = {_place(run): run for run in runs if can_be_repeated(run) and _unlisted(run) == settings}
    lists = [{value} for value in _place(first)]
    for place in by_place:
        longer = [values | {value} for values, value in zip(lists, place, strict=True)]
        if longer != lists and all(combination in by_place for combination in product(*longer)):
            lists = longer
    chosen = set(product(*lists))
    return [run for place, run in by_place.items() if place in chosen]


def _place(run: Results) -> tuple[Any, ...]:
    return tuple(getattr(run.config, name) for name in _LISTED)


def repeat_command(runs: Sequence[Results], changes: Changes, *, suffix: str) -> Command:
    """For runs that `repeated_with` has chosen. The new file or folder has the old name, and then the `suffix`."""
    first = runs[0]
    if len(runs) == 1:
        return _command("run", {**_typed_settings(first), **changes}, output=f"{name_of(first)}-{suffix}.h5")
    lists = {}
    for name in _LISTED:
        values = sorted({getattr(run.config, name) for run in runs})
        if values != [getattr(Config, name)]:
            lists[name] = values
    return _command(
        "sweep", {**lists, **_unlisted(first), **changes}, output=f"{name_of(first, in_sweep=True)}-{suffix}"
    )


def balance_command(file: Results, methods: str) -> Command | None:
    """For balancing the same flow by other `methods`. It is None unless that came from one file, which is there."""
    source = str(file.attrs.get("source", ""))
    if not os.path.exists(source):
        return None
    stated = stated_settings(FileBalancing, file.attrs).values()
    defaults = FileBalancing().values()
    settings = {name: value for name, value in stated.items() if value != defaults.get(name)}
    if is_in_physical_units(file):  # where the first three only choose the units inside, and slow_ramp needs ε
        left_out = ("eps", "k0", "aspect", "slow_ramp")
        settings = {name: value for name, value in settings.items() if name not in left_out}
    words = ["glsg", "balance", source, *flags_of({**settings, "method": methods}), "-o", f"{name_of(file)}-check.h5"]
    return Command(words)


def converge_command(run: Results, changes: Changes, *, output: str) -> Command:
    """For a convergence study of this run's flow."""
    settings = {name: value for name, value in _typed_settings(run).items() if name not in ("step_n", "fields")}
    return _command("converge", {**settings, **changes}, output)


def name_of(run: Results, *, in_sweep: bool = False) -> str:
    """What the user called the run, or its sweep. The names of new outputs begin with it, so that none is in use."""
    return run.path.resolve().parent.name if in_sweep else run.path.stem


def grid_text(run: Results, refinement: int = 1) -> str:
    """The run's grid, or one so many times finer, as --n takes it."""
    nx = refinement * len(run.series["x"])
    ny = refinement * len(run.series["y"])
    return str(nx) if nx == ny else f"{nx}x{ny}"


def name_of_end(run: Results) -> str:
    """Either tau_end or t_end. A run stores both, and the rounder one is that which the user gave."""
    ends = {name: getattr(run.config, name) for name in ("tau_end", "t_end")}
    return min((name for name in ends if ends[name]), key=lambda name: len(repr(ends[name])), default="tau_end")


def flags_of(settings: Changes) -> list[str]:
    """The words that give these parameters on a command line."""
    words = []
    for name, value in settings.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:  # a switch takes no value
            words.append(_typed_value(name, value))
    return words


def _command(name: str, settings: Changes, output: str) -> Command:
    return Command(["glsg", name, *flags_of(settings), "-o", output])


def _typed_value(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ",".join(_typed_value(name, each) for each in value)
    if value is False:
        return "none"
    if name == "eps" and Config.parse("eps", as_power(value)) == value:
        return as_power(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _unlisted(run: Results) -> dict[str, Any]:
    return {name: value for name, value in _typed_settings(run).items() if name not in _LISTED}


def _typed_settings(run: Results) -> dict[str, Any]:
    """The run's parameters as a user would have typed them: without the defaults, and what follows from the others."""
    config = run.config
    defaults = Config().values()
    settings = {name: value for name, value in config.values().items() if value != defaults.get(name)}

    settings.pop("t_end" if name_of_end(run) == "tau_end" else "tau_end", None)
    if config.f or config.k0 == DEFAULT_K0:  # in physical units it follows from ε
        settings.pop("k0", None)
    has_square_cells = math.isclose(config.aspect or 0, len(run.series["y"]) / len(run.series["x"]))
    if config.f or has_square_cells:
        settings.pop("aspect", None)
    if not is_named(settings):  # or else the new run would take over a terrain that this one had switched off
        settings = {**settings, "topography": config.topography or "none", "coriolis": config.coriolis or "none"}
    return settings
