"""Writes the commands that repeat some runs with better settings."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from ..analysis.methods import INNER_CHOICES, is_in_physical_units
from ..analysis.studies import is_users_own_model
from ..models.initial import STARTS
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config, round_off
from ..parameters.constants import DEFAULT_K0
from ..parameters.declaration import flag_of
from ..parameters.layers import SCALES_OF_LAYERS
from ..parameters.parsing import as_power
from ..parameters.quantities import InSI
from ..parameters.truncations import longitudes_for, truncation_of
from ..parameters.units import SECONDS_A_DAY
from ..simulation.named_units import is_in_si
from ..simulation.settings import is_named
from ..storage.frames import stored_frame
from ..storage.results import Results
from ..storage.validation import stated_settings
from ..variables.run_file import fields_of_models
from .brought_along import brought_by_a_named_start, end_in_seconds, lacks_its_mountain
from .text_blocks import Command

_LISTED = ("eps", "lam", "seed", "balance_model")  # runs that differ only in these are repeated by one sweep
_LABEL_OF_DATA_IN_MEMORY = re.compile(r"(dataset|flow|array)-\d+")

Changes = Mapping[str, Any]  # parameters, by their names


def can_be_repeated(run: Results) -> bool:
    """Whether a command can. It cannot if the run needs data or code that only a user's script has."""
    config = run.config
    sources = [config.initial, *config.field_files()]
    has_data_from_memory = any(_LABEL_OF_DATA_IN_MEMORY.fullmatch(source) for source in sources)
    return not (has_data_from_memory or is_users_own_model(run.attrs) or "own_forcing" in run.attrs)


def repeated_with(first: Results, runs: Sequence[Results]) -> list[Results]:
    """Those of the `runs` that one sweep repeats together with the `first`, which must be among them.

    A sweep does every combination of its lists. So a run joins only if all the combinations that it adds are wanted.
    """
    settings = _unlisted(first)
    candidates = {_place(run): run for run in runs if can_be_repeated(run) and _unlisted(run) == settings}
    lists = [{value} for value in _place(first)]
    for place in candidates:
        lists_with_it = [values | {value} for values, value in zip(lists, place, strict=True)]
        if lists_with_it != lists and set(product(*lists_with_it)) <= candidates.keys():
            lists = lists_with_it
    chosen = set(product(*lists))
    return [run for place, run in candidates.items() if place in chosen]


def _place(run: Results) -> tuple[Any, ...]:
    """The run's value of each of the _LISTED parameters."""
    return tuple(getattr(run.config, name) for name in _LISTED)


def repeat_command(runs: Sequence[Results], changes: Changes, *, suffix: str) -> Command:
    """For runs that `repeated_with` has chosen. The new file or folder has the old name, and then the `suffix`."""
    first = runs[0]
    if len(runs) == 1:
        return _command(["run"], {**_typed_settings(first), **changes}, output=f"{name_of(first)}-{suffix}.h5")
    lists = {}
    for name in _LISTED:
        values = sorted({getattr(run.config, name) for run in runs})
        if values != [getattr(Config, name)] and name not in _what_follows(first):
            lists[name] = values
    folder = f"{name_of(first, in_sweep=True)}-{suffix}"
    return _command(["sweep"], {**lists, **_unlisted(first), **changes}, output=folder)


def balance_command(file: Results, methods: str) -> Command | None:
    """For balancing the same flow by other `methods`. It is None unless that came from one file, which is there."""
    source = str(file.attrs.get("source", ""))
    if not os.path.exists(source):
        return None
    settings = stated_settings(FileBalancing, file.attrs).changed_values()
    if is_in_physical_units(file):
        settings = _without(settings, *INNER_CHOICES, "slow_ramp")  # the last would need ε
    if file.has_layers:
        settings = _without(settings, *SCALES_OF_LAYERS)
    return _command(["balance", source], {**settings, "method": methods}, output=f"{name_of(file)}-check.h5")


def converge_command(run: Results, changes: Changes, *, output: str) -> Command:
    """For a convergence study of this run's flow."""
    settings = _without(_typed_settings(run), "step_n", "fields")
    return _command(["converge"], {**settings, **changes}, output)


def name_of(run: Results, *, in_sweep: bool = False) -> str:
    """What the user called the run, or its sweep. The names of new outputs begin with it, so that none is in use."""
    return run.path.resolve().parent.name if in_sweep else run.path.stem


def grid_text(run: Results, refinement: int = 1) -> str:
    """The run's grid, or one so many times finer, as --n takes it."""
    nx, ny = (refinement * points for points in run.n)
    if run.is_on_sphere:
        return global_grid_text(nx)
    return str(nx) if nx == ny else f"{nx}x{ny}"


def global_grid_text(longitudes: int) -> str:
    """Its truncation, as T85, unless that would stand for another number of longitudes."""
    truncation = truncation_of(longitudes)
    return f"T{truncation}" if longitudes_for(truncation) == longitudes else str(longitudes)


def name_of_end(run: Results) -> str:
    """Either tau_end or t_end. A run stores both, and the rounder one is that which the user gave."""
    if not run.config.has_slow_time or end_in_seconds(run):  # a planet's time is told in days, however it was given
        return "t_end"
    ends = {"tau_end": run.config.tau_end, "t_end": run.config.t_end}
    digits = {name: len(repr(end)) for name, end in ends.items() if end}
    return min(digits, key=lambda name: digits[name], default="tau_end")


def later_end(run: Results, factor: float) -> Changes:
    """The setting that makes the run so many times as long."""
    name = name_of_end(run)
    seconds = end_in_seconds(run)
    return {name: _duration_text(factor * seconds) if seconds else factor * getattr(run.config, name)}


def _duration_text(seconds: float) -> str:
    """In days or else in hours if it is a whole number of them, as 6d."""
    for unit, length in (("d", SECONDS_A_DAY), ("h", SECONDS_A_DAY / 24)):
        if math.isclose(seconds / length, round(seconds / length)):
            return f"{round(seconds / length)}{unit}"
    return f"{seconds:.12g}s"


def flags_of(settings: Changes) -> list[str]:
    """The words that give these parameters on a command line."""
    words = []
    for name, value in settings.items():
        words.append(flag_of(name))
        if value is not True:  # a switch takes no value
            words.append(_typed_value(name, value))
    return words


def _without(settings: Changes, *names: str) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name not in names}


def _command(first_words: list[str], settings: Changes, output: str) -> Command:
    return Command.of(["glsg", *first_words, *flags_of(settings), "-o", output])


def _typed_value(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ",".join(_typed_value(name, each) for each in value)
    if isinstance(value, InSI):
        return _typed_value(name, float(value)) + value.kind.si_unit
    if value is False:
        return "none"
    if name == "eps" and Config.parse("eps", as_power(value)) == value:
        return as_power(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _unlisted(run: Results) -> dict[str, Any]:
    return _without(_typed_settings(run), *_LISTED)


def _typed_settings(run: Results) -> dict[str, Any]:
    """The run's parameters as a user would have typed them: without the defaults, and what follows from the others."""
    config = run.config
    settings = _without(config.changed_values(), *_what_follows(run))
    settings |= _defaults_to_state(config)
    if config.form == "momentum":
        settings |= _with_units(settings, run)
    return _as_typed_on_the_sphere(settings, run) if run.is_on_sphere else settings


def _as_typed_on_the_sphere(settings: Changes, run: Results) -> dict[str, Any]:
    """With a truncation and an end in days, and without what the sphere or the start brings by itself."""
    typed = {**settings, "n": grid_text(run), **later_end(run, factor=1)}
    if run.config.averages:  # which a run stores for the balance model too
        typed["averages"] = fields_of_models(run.config.averages, run.config.model)
    if lacks_its_mountain(run.config):
        typed["topography"] = "none"
    brought = brought_by_a_named_start(run) if _has_named_start(run.config) else []  # a file may bring another planet
    return _without(typed, "form", "stir", *brought)


def _has_named_start(config: Config) -> bool:
    return is_named({"initial": config.initial})


def _what_follows(run: Results) -> list[str]:
    """The names of the parameters that the run has stored, but that follow from the others."""
    config = run.config
    is_named_in_si = _has_named_start(config) and is_in_si(config)
    is_physical_file = not is_named_in_si and bool(config.f or config.g)
    length_has_both_sides = is_named_in_si and len(config.length or ()) == 2
    nx, ny = run.n
    has_square_cells = math.isclose(config.aspect or 0, ny / nx)
    follows = {
        "t_end": name_of_end(run) == "tau_end",
        "tau_end": name_of_end(run) == "t_end",
        "eps": is_named_in_si,  # from k0
        "k0": is_physical_file or config.k0 == DEFAULT_K0,  # from ε
        "aspect": is_physical_file or length_has_both_sides or has_square_cells,
    }
    return [name for name, does_follow in follows.items() if does_follow]


def _defaults_to_state(config: Config) -> dict[str, Any]:
    """The parameters that have their usual values, but would get others if the command left them out."""
    stated: dict[str, Any] = {}
    if config.beta is not None:  # which would choose the momentum form
        stated["form"] = config.form
    if not _has_named_start(config):  # the new run would take over a terrain that this one had switched off
        stated |= {"topography": config.topography or "none", "coriolis": config.coriolis or "none"}
    elif config.usual_f == 0 and config.initial in STARTS and is_in_si(config) and config.froude is None:
        stated["amplitude"] = config.amplitude  # or it would get the usual Froude number
    return stated


def _with_units(settings: Changes, run: Results) -> dict[str, InSI]:
    """Those of the `settings` that a run in physical units has stored in model units, as in 60s and 2m2/s."""
    frame = stored_frame(run.attrs)
    if frame is None:
        return {}
    in_si = {}
    for parameter in Config.parameters():
        is_stored_in_si = parameter.bare_in_si or parameter.name == "beta"
        if parameter.quantity and parameter.name in settings and not is_stored_in_si:
            value = settings[parameter.name] * frame.scales.size_of(parameter.quantity.dimension)
            in_si[parameter.name] = InSI.of(round_off(value), parameter.quantity)
    return in_si
