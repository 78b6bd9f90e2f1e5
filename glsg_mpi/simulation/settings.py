"""From the parameters that a user gives to a checked `Config`, as far as that goes without reading an initial file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..balancing import Setting, check_method
from ..diagnostics.probes import places
from ..errors import InputError
from ..models import balance_model
from ..models.initial import NAMED_STARTS, STARTS, check_resolved
from ..models.over_terrain import check_takes_terrain
from ..models.stirring import ring_of
from ..parameters.config import Config
from ..parameters.configfile import read_config
from ..parameters.constants import DEFAULT_N, MIXED_TOLERANCE
from ..parameters.declaration import canonical_keys, overridden
from ..parameters.parsing import word
from ..runtime.parallel import Comm, on_root
from ..spectral.factory import geometry_of
from ..spectral.rim import Rim
from ..spectral.space import Range
from .fixed_fields import beta_plane
from .forms import check_form, with_form, with_range_of_f
from .geometries import check_on_the_plane, check_on_the_sphere, with_geometry
from .given_data import DataLabels
from .layered import asks_for_si, with_layers
from .layered_runs import check_model_takes_layers, check_run_in_layers
from .named_units import check_reading, frame_of_named_start, is_in_si, with_units
from .parameter_units import in_model_units

# In SI units with f = 0 or on the sphere, where the usual amplitude would stand for an arbitrary speed.
_USUAL_FROUDE = 0.05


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
    return word(initial) in NAMED_STARTS


def with_defaults(given: dict[str, Any]) -> Config:
    """The config, with those defaults that depend on other parameters, but not on the grid."""
    config = Config.build(given)
    check_run_in_layers(config)
    if config.layers:
        config = with_layers(config, in_si=asks_for_si(config))
    config = with_form(with_geometry(config, given), given)
    if not (config.t_end or config.tau_end):
        config = replace(config, tau_end=1.0)
    if config.precision == "mixed" and "tolerance" not in given:
        config = replace(config, tolerance=MIXED_TOLERANCE)
    if not is_named(given):
        return config
    config = with_units(replace(config, initial=word(config.initial)))
    has_no_usual_f = config.usual_f == 0 and config.initial in STARTS
    if has_no_usual_f and is_in_si(config) and not {"amplitude", "froude"} & given.keys():
        config = replace(config, froude=_USUAL_FROUDE)
    return config


def checked(given: dict[str, Any]) -> Config:
    """The config, with all checked and filled in that can be without the initial file. Units are not converted."""
    config = with_defaults(given)
    if config.is_on_sphere:
        check_on_the_sphere(config)
    config.check_combination()
    if config.f == 0:
        config = with_range_of_f(config, given, Range(0.0, 1.0 if config.beta or config.coriolis else 0.0))
    check_form(config)
    if not config.has_slow_time and not config.t_end:
        raise InputError(
            f"with {config.lack_of_rotation} the slow time tau has no meaning. Say when to end with --t-end."
        )
    if config.froude is not None and "amplitude" in given:
        raise InputError("amplitude and froude both say how strong the start is. Give one of them.")
    model_class = balance_model(config.balance_model)
    if config.has_terrain and config.model != "sw":
        check_takes_terrain(model_class, config.balance_model)
    if config.gravities and config.model != "sw":
        check_model_takes_layers(model_class, config.balance_model)
    for method in (config.initial_balance, config.rebalance):
        if method:
            check_method(method, config.balancing, Setting.of(config))
    return _for_named_start(config, given) if is_named(given) else config


def _for_named_start(config: Config, given: dict[str, Any]) -> Config:
    """`config` with its grid filled in, after the checks that need the grid."""
    check_reading(config)
    nx, ny = config.n or DEFAULT_N
    if config.is_on_sphere:
        config = replace(config, n=(nx, ny))
    else:
        check_on_the_plane(config)
        config = replace(config, n=(nx, ny), aspect=config.aspect or Config.parse("aspect", ny / nx))
    frame = frame_of_named_start(config)
    converted = in_model_units(config, frame)  # which refuses any unit, unless the start is in SI
    geometry = geometry_of(config)
    if config.initial in STARTS:
        check_resolved(config.initial, geometry)
    # These raise if the ring, a probe or the rim does not fit in the box.
    if config.stirring:
        ring_of(config, geometry)
    if converted.probes:
        places(converted.probes, geometry)
    if config.sponge:
        Rim.of(converted, geometry)
    if config.beta:
        f = beta_plane(converted, geometry, frame, geometry.axes()[1].values)
        config = with_range_of_f(config, given, Range(f.min(), f.max()))
    return config
