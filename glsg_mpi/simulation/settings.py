"""From the parameters that a user gives to a checked `Config`, as far as that goes without reading an initial file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..balancing import check_method
from ..diagnostics.probes import places
from ..errors import InputError
from ..models import balance_model
from ..models.initial import STARTS, check_resolved
from ..models.over_terrain import check_takes_terrain
from ..models.stirring import ring_of
from ..parameters.config import Config
from ..parameters.configfile import read_config
from ..parameters.constants import DEFAULT_K0, DEFAULT_N, MIXED_TOLERANCE
from ..parameters.declaration import Role, canonical_keys, overridden
from ..parameters.parsing import word
from ..runtime.parallel import Comm, on_root
from ..spectral.factory import geometry_of
from ..variables.frame import Frame
from .given_data import DataLabels
from .parameter_units import in_model_units

_ALSO_FOR_FIELD_FILES = {"f", "depth", "axes"}  # these tell how to read a topography too, for one


def gather_parameters(
    file: str | Path | None, keywords: dict[str, Any], known: list[str], comm: Comm
) -> dict[str, Any]:
    """The parameters of the TOML `file`, overridden by the `keywords`, under their declared names."""
    in_file = on_root(comm, lambda: read_config(Path(file))) if file else {}
    try:
        in_file = canonical_keys(in_file, known)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    return overridden(in_file, canonical_keys(keywords, known))


def run_parameters(file: str | Path | None, keywords: dict[str, Any], comm: Comm) -> dict[str, Any]:
    """The same for one run, without those that are switched off, and with any data in memory labelled."""
    given = Config.switched_on(gather_parameters(file, keywords, Config.names(), comm))
    return DataLabels(comm).label_all(given)


def is_named(given: dict[str, Any]) -> bool:
    """Whether the start is one of ours, such as "jet", and not a file."""
    initial = Config.parse("initial", given.get("initial", Config.initial))
    return word(initial) in STARTS


def with_defaults(given: dict[str, Any]) -> Config:
    """The config, with those defaults that depend on other parameters, but not on the grid."""
    config = Config.build(given)
    if not (config.t_end or config.tau_end):
        config = replace(config, tau_end=1.0)
    if config.precision == "mixed" and "tolerance" not in given:
        config = replace(config, tolerance=MIXED_TOLERANCE)
    if is_named(given):
        config = replace(config, initial=word(config.initial), k0=config.k0 or DEFAULT_K0)
    return config


def checked(given: dict[str, Any]) -> Config:
    """The config, with all checked and filled in that can be without the initial file."""
    config = with_defaults(given)
    config.check_combination()
    model_class = balance_model(config.balance_model)
    if config.has_terrain and config.model != "sw":
        check_takes_terrain(model_class, config.balance_model)
    for method in (config.initial_balance, config.rebalance):
        if method:
            check_method(method, config.balancing, config.has_terrain)
    return _for_named_start(config) if is_named(given) else config


def _for_named_start(config: Config) -> Config:
    """`config` with its grid filled in, after the checks that need the grid."""
    only_for_initial_files = set(Config.names_for(Role.READING))
    if config.field_files():
        only_for_initial_files -= _ALSO_FOR_FIELD_FILES
    for name in sorted(only_for_initial_files):
        if getattr(config, name) is not None:
            raise InputError(
                f"{name} is for an initial file, but the start is {config.initial}. Leave it out, or name a file with "
                "--initial."
            )

    config = in_model_units(config, Frame())  # which refuses any unit, since a named start has no scales
    nx, ny = config.n or DEFAULT_N
    config = replace(config, n=(nx, ny), aspect=config.aspect or Config.parse("aspect", ny / nx))
    geometry = geometry_of(config)
    check_resolved(config.initial, geometry)
    # These two raise if the ring or a probe does not fit in the box.
    if config.stirring:
        ring_of(config, geometry)
    if config.probes:
        places(config.probes, geometry)
    return config
