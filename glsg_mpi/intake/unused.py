"""Warns of what a user's data states and a job goes without: its ground, f, g, its planet, or a part of its height."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parameters import earth, quantities, units
from ..parameters.balancing import FileBalancing
from ..parameters.parsing import number
from ..parameters.reading import Reading, TerrainParameters
from ..runtime.feedback import warn
from ..runtime.parallel import Comm
from ..variables.axes import is_on_sphere
from .containers.variable import FileVariable
from .meaning import known_names
from .meaning.axes import role_of
from .meaning.catalogue import uniform_value
from .meaning.field_index import Part, VariableInFiles
from .meaning.known_names import Names, any_of
from .meaning.quantities import is_bottom, is_described_as, medium_of, powers_of
from .source import Source
from .stated import CONSTANTS
from .user_data import UserData

_VALUES_AT_ONCE = 2**20
_ROUNDING = 1e-6  # of a field that is meant to be uniform, over its size
_SAME_CONSTANT = 1e-3


@dataclass(frozen=True)
class _TerrainField:
    """The ground or f: how a file may hold it, and what a warning says of it."""

    flag: str
    usual_names: Names  # the likeliest first
    powers: units.Powers
    noun: str
    assumption: str  # of a job that goes without it


_GROUND = _TerrainField("topography", known_names.GROUNDS, units.LENGTH, "the ground", "the bottom is taken to be flat")
_ROTATION = _TerrainField("coriolis", known_names.ROTATIONS, units.RATE, "f", "f is taken to be constant")
_PLANETS_ROTATION = replace(_ROTATION, assumption="f is taken to be 2 omega sin(latitude)")


@dataclass(frozen=True)
class _Addition:
    """A field that must be added to a sea level before its slope tells the current. The patterns are in lower case."""

    noun: str
    names: str
    description: str
    when_added: str  # in the name or the description of a height that has it already
    mend: str


_ICE = r"\bice\b"
_CROSSOVER = any_of("xover", "cross.?over")
_CORRECTION = any_of("correction", "calibration")
_UNDENIED = r"(?<!not )\b"  # the start of a word that does not follow "not"
_ADDITIONS = (
    _Addition(
        "the weight of the ice",
        names=any_of(
            "(s|sea_?)?ice_?load(ing)?",  # sIceLoad, sea_ice_loading
            "snwice_mass",
        ),
        description=any_of(rf"{_ICE}.*\bload", rf"\b(load|loading|weight)\b.*{_ICE}"),
        when_added=any_of("dynamic sea", f"{_UNDENIED}corrected for.*{_ICE}"),
        mend="divide it by the water's density and add that",
    ),
    _Addition(
        "a crossover correction",
        names="(.*_)?(xover|cross_?over)(_cor.*)?",  # height_cor_xover, crossover_correction
        description=any_of(f"{_CORRECTION}.*{_CROSSOVER}", f"{_CROSSOVER}.*{_CORRECTION}"),
        when_added=any_of("xover", f"{_UNDENIED}calibrated", f"{_UNDENIED}corrected for.*cross.?over"),
        mend="add it",
    ),
)

# What files call the constants of a planet, in lower case and without underscores.
_BODY = any_of("earth", "planet", "planetary", "sphere")
_NAMES_OF_RADIUS = any_of(
    f"(grib)?{_BODY}?(mean|equatorial)?radius(of(the)?{_BODY})?",  # GRIB_radius, earth_mean_radius, radius_of_the_earth
    f"r{_BODY}",  # rSphere
    ".*(semi|earth)majoraxis",
)
_NAMES_OF_OMEGA = any_of(f"{_BODY}?(omega|rotationrate|angularvelocity)", f"{_BODY}rotation")
_NAMES_OF_G = any_of("g", f"{_BODY}?(grav|gravity|gravitationalacceleration)")
# For each, what it measures and those names.
_PLANET = {
    "radius": (quantities.LENGTH, _NAMES_OF_RADIUS),
    "omega": (quantities.RATE, _NAMES_OF_OMEGA),
    "g": (quantities.ACCELERATION, _NAMES_OF_G),
}
_WIDEST_EDDY = 1e6  # metres. A number that is only called radius may be an eddy's
_START_OF_A_CRS = any_of(
    r"\+(proj|a|R)=",  # a PROJ string
    r"[A-Z_]+\[",  # a WKT
    r"(IAU\w*|ESRI):\d",  # a planet's code
)


def warn_of_unused(data: UserData, options: TerrainParameters, planet: earth.Planet | None = None) -> None:
    """For a box or a globe: warn of a ground or an f that varies and is not used, and as `warn_of_ignored` does."""
    others = _other_variables(data)
    if _is_undecided("topography", options) and not getattr(options, "abyss", False):
        _warn_of_field(data, _GROUND, _named_as(_GROUND, others) + _described_grounds(data, others))
    is_of_our_sphere = is_on_sphere(data.source.containers[0].attrs)  # which has handed down its planet
    if _is_undecided("coriolis", options) and _is_undecided("beta", options) and not is_of_our_sphere:
        _warn_of_field(data, _PLANETS_ROTATION if options.is_on_sphere else _ROTATION, _named_as(_ROTATION, others))
    _warn_of_lost_terrain(data, options)
    if not is_of_our_sphere:
        warn_of_ignored(data.source, data.variable(data.first_role), options, planet)


def warn_of_ignored(source: Source, height: FileVariable, options: Reading, planet: earth.Planet | None) -> None:
    """Warn of a field that the `height` lacks, and of a constant that is not the one in use. It is collective.

    `planet` is the one in use, and None for a plane.
    """
    if "glsg_file" in source.containers[0].attrs:  # `with_own_parameters` looks at ours
        return
    if medium_of({"h": height}) != "air":
        for addition in _ADDITIONS:
            _warn_of_addition(source, height, addition)
    if planet:
        _warn_of_other_planet(source, height, options, planet)
    else:
        _warn_of_other_constants(source, options)


def _is_undecided(name: str, options: TerrainParameters) -> bool:
    """Whether the user has neither given this field of the terrain, nor said none."""
    return not getattr(options, name) and name not in options.switched_off


def _other_variables(data: UserData) -> list[VariableInFiles]:
    """The variables that vary along x or y alone, or along both, apart from those of the flow."""
    of_the_flow = {data.variable(role).name for role in data.roles}
    by_name: dict[str, VariableInFiles] = {}
    for container in data.source.containers:
        fields = {variable.name for variable in container.fields()}
        for variable in container.variables.values():
            is_axis = variable.dims == (variable.name,)
            is_line = len(variable.shape) == 1 and not is_axis and role_of(container, variable.dims[0]) in ("x", "y")
            if variable.is_real and variable.name not in of_the_flow and (is_line or variable.name in fields):
                by_name.setdefault(variable.name, VariableInFiles([])).parts.append(Part(container, variable))
    return list(by_name.values())


def _named_as(wanted: _TerrainField, others: list[VariableInFiles]) -> list[VariableInFiles]:
    """Those with a usual name, the likeliest first, unless the file says that they are something else."""
    possible_powers = (wanted.powers, units.Powers(), None)  # a pure number, or no known unit, will do too
    found = [
        other
        for other in others
        if other.is_named(wanted.usual_names)
        and powers_of(other.variable) in possible_powers
        and not is_described_as(other.variable, "buoyancy|forcing")
    ]
    return sorted(found, key=lambda other: wanted.usual_names.index(other.variable.short_name.lower()))


def _described_grounds(data: UserData, others: list[VariableInFiles]) -> list[VariableInFiles]:
    """Those that are a depth at rest by their description, or by the search for the height."""
    bottom = data.catalogue.bottom
    bottom_name = bottom.name if bottom else None
    return [other for other in others if is_bottom(other.variable) or other.name == bottom_name]


def _warn_of_field(data: UserData, wanted: _TerrainField, candidates: list[VariableInFiles]) -> None:
    """Warn of the first candidate that varies. The word input will do for it if it has the likeliest name."""
    each_once = {candidate.name: candidate for candidate in candidates}
    for name, candidate in each_once.items():
        if _varies(data.comm, [part.variable for part in candidate.parts]):
            is_found_unasked = candidate is candidates[0] and candidate.is_named(wanted.usual_names)
            value = "input" if is_found_unasked else f"{candidate.container.name}:{name}"
            advice = f"If it is {wanted.noun}, say --{wanted.flag} {value}"
            warn(data.comm, f"{data.name}: {name} varies, but {wanted.assumption}. {advice}.")
            return


def _varies(comm: Comm, variables: list[FileVariable]) -> bool:
    """Whether the `variables` have more than one value. They are read whole, since a hill may be small."""
    least = math.inf
    greatest = -math.inf
    blocks = [(variable, block) for variable in variables for block in _blocks(variable)]
    with suppress(InputError):  # a fault in what a job does not use is no reason to refuse it
        for variable, block in blocks[comm.rank :: comm.size]:
            values = variable.read(block)
            finite = values[np.isfinite(values)]
            least = finite.min(initial=least)
            greatest = finite.max(initial=greatest)
            if _differ(least, greatest):
                break
    return _differ(comm.allreduce(least, op=MPI.MIN), comm.allreduce(greatest, op=MPI.MAX))


def _differ(least: float, greatest: float) -> bool:
    return bool(greatest - least > _ROUNDING * max(abs(least), abs(greatest)))


def _blocks(variable: FileVariable) -> Iterator[tuple[slice, ...]]:
    """Strips that cover the plane of a variable, which is its last two long axes, in the last of any records."""
    long_axes = [axis for axis, size in enumerate(variable.shape) if size > 1]
    plane = long_axes[-2:]
    block = [slice(0 if axis in plane else size - 1, size) for axis, size in enumerate(variable.shape)]
    if len(plane) < 2:
        yield tuple(block)
        return
    rows, columns = (variable.shape[axis] for axis in plane)
    height = max(1, _VALUES_AT_ONCE // columns)
    for first in range(0, rows, height):
        block[plane[0]] = slice(first, min(first + height, rows))
        yield tuple(block)


def _warn_of_lost_terrain(data: UserData, options: TerrainParameters) -> None:
    """A member of a sweep that was saved from its Dataset names its ground and its f, and holds neither."""
    container = data.source.containers[0]
    if not any(name in container.variables for name in ("sw_h", "transformed_h")):
        return
    for name in ("topography", "coriolis"):
        setting = container.variables.get(name)  # which is there if it varied in the sweep
        was_made_with_it = setting.size == 1 if setting else name in container.attrs
        if was_made_with_it and _is_undecided(name, options):
            warn(
                data.comm,
                f"{data.name} comes from a run with a {name}, which it does not hold, and so is left out. "
                f"Use the run's own file, or give that as --{name}.",
            )


def _warn_of_other_constants(source: Source, options: Reading) -> None:
    for name, (names, powers) in CONSTANTS.items():
        given = getattr(options, name)
        if not given or (name == "g" and options.layer_count):
            continue
        if name == "f":
            names += known_names.ROTATIONS
        stated = None
        with suppress(InputError):
            stated = uniform_value(source.containers[0], names, powers)
        if stated and not math.isclose(stated, given, rel_tol=_SAME_CONSTANT):
            warn(source.comm, f"{source.name} states {name} = {stated:g}, but the {given:g} that you gave is used.")


def _warn_of_addition(source: Source, height: FileVariable, addition: _Addition) -> None:
    """One that is the same everywhere has no slope, and does no harm."""
    if re.search(addition.when_added, f"{height.short_name.lower()} {_description(height)}"):
        return
    fields = [field for container in source.containers for field in container.fields() if field.name != height.name]
    found = [field for field in fields if _is_addition(field, addition)]
    if found and _varies(source.comm, [record for field in found for record in _records(field)]):
        warn(
            source.comm,
            f"{source.name}: {found[0].name} is {addition.noun}, and is not used. Unless {height.name} has it already, "
            f"its slope is not the current's: {addition.mend} to {height.name} first.",
        )


def _is_addition(field: FileVariable, addition: _Addition) -> bool:
    description = _description(field)
    seems_so = re.fullmatch(addition.names, field.short_name.lower()) or re.search(addition.description, description)
    is_only_about_it = re.search("flag|quality|sea surface height|sea level", description)
    return bool(field.is_real and seems_so and not is_only_about_it)


def _description(variable: FileVariable) -> str:
    """In lower case, with spaces between its words."""
    texts = [variable.text(key) for key in ("standard_name", "long_name", "description")]
    return " ".join(texts).lower().replace("_", " ")


def _records(field: FileVariable) -> list[FileVariable]:
    """Each of its times, since ice may be gone by the last."""
    return [field.narrowed(0, index) for index in range(field.shape[0])] if len(field.shape) > 2 else [field]


def _warn_of_other_planet(source: Source, height: FileVariable, options: Reading, planet: earth.Planet) -> None:
    statements = list(_statements(source, height))
    for name, used in planet._asdict().items():
        if name == "g" and options.layer_count:  # which have their own gravities
            continue
        meant = [used, used / 1e3] if name == "radius" else [used]  # some files give it in km, and do not say so
        for key, stated in stated_values(name, statements):
            if not np.isclose(stated, meant, rtol=earth.SAME_PLANET, atol=0).any():
                in_windows = isinstance(options, FileBalancing) and not options.is_on_sphere  # which know one planet
                mend = f"use glsg currents, which takes --{name}" if in_windows and name != "g" else f"give --{name}"
                warn(
                    source.comm,
                    f"{source.name}: by its {key}, the planet has {name} = {stated:g}, but {used:g} is used. "
                    f"If the file is right, the speeds are wrong: {mend}.",
                )
                break


def _statements(source: Source, height: FileVariable) -> Iterator[tuple[str, Any]]:
    """By name, what may state a constant in the height's first file or a grid file: attributes, and single numbers."""
    yield from height.attrs.items()
    grid_files = [container for container in source.containers if height.name not in container.variables]
    own_file = next((container for container in source.containers if container.name == height.file), None)
    for container in filter(None, (own_file, *grid_files)):
        yield from container.attrs.items()
        for variable in container.variables.values():
            if variable.size == 1 or "grid_mapping_name" in variable.attrs:
                yield from variable.attrs.items()
            if variable.size == 1 and variable.is_real:
                yield variable.short_name, variable


def stated_values(name: str, statements: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, float]]:
    """Those of the `statements` that give the planet's radius, omega or g, each with that value in SI units."""
    kind, names = _PLANET[name]
    parse = quantities.always_in_si(kind, number)
    for key, value in statements:
        stated = None
        if re.fullmatch(names, key.lower().replace("_", "")):
            with suppress(InputError):  # what is no such number says nothing of the planet
                stated = parse(_with_its_unit(value) if isinstance(value, FileVariable) else value)
        elif name == "radius" and isinstance(value, str) and re.match(_START_OF_A_CRS, value.lstrip()):
            stated = _radius_of_crs(value)
        least = _WIDEST_EDDY if key.lower() == "radius" else 0  # GRIB gives a missing size as a negative one
        if stated is not None and (name == "omega" or stated > least):
            yield key, stated


def _with_its_unit(single_number: FileVariable) -> str:
    unit = single_number.text("units")
    return f"{single_number.read().item()} {unit if units.is_stated(unit) else ''}".strip()


def _radius_of_crs(text: str) -> float | None:
    import pyproj  # only now, since few maps need it

    with suppress(pyproj.exceptions.CRSError, UnicodeError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of spellings that are old
        ellipsoid = pyproj.CRS(text).ellipsoid
        return ellipsoid.semi_major_metre if ellipsoid else None
    return None
