"""Warns of what a user's data says of its own ground, f and g, if a job goes by something else."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parameters import units
from ..parameters.config import TerrainParameters
from ..runtime.feedback import warn
from .containers.variable import FileVariable
from .meaning import known_names
from .meaning.axes import role_of
from .meaning.catalogue import uniform_value
from .meaning.field_index import Part, VariableInFiles
from .meaning.known_names import Names
from .meaning.quantities import is_bottom, is_described_as, powers_of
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


def warn_of_unused(data: UserData, options: TerrainParameters) -> None:
    """Warn of a ground or an f that varies and is not used, and of an f or a g that differs. It is collective."""
    others = _other_variables(data)
    if _is_undecided("topography", options):
        _warn_of_field(data, _GROUND, _named_as(_GROUND, others) + _described_grounds(data, others))
    if _is_undecided("coriolis", options):
        _warn_of_field(data, _ROTATION, _named_as(_ROTATION, others))
    _warn_of_lost_terrain(data, options)
    if options.f and "glsg_file" not in data.source.containers[0].attrs:  # `with_own_parameters` looks at ours
        _warn_of_other_constants(data, options)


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
    bottom = data.grid.catalogue.bottom
    bottom_name = bottom.name if bottom else None
    return [other for other in others if is_bottom(other.variable) or other.name == bottom_name]


def _warn_of_field(data: UserData, wanted: _TerrainField, candidates: list[VariableInFiles]) -> None:
    """Warn of the first candidate that varies. The word input will do for it if it has the likeliest name."""
    each_once = {candidate.name: candidate for candidate in candidates}
    for name, candidate in each_once.items():
        if _varies(data, [part.variable for part in candidate.parts]):
            is_found_unasked = candidate is candidates[0] and candidate.is_named(wanted.usual_names)
            value = "input" if is_found_unasked else f"{candidate.container.name}:{name}"
            advice = f"If it is {wanted.noun}, say --{wanted.flag} {value}"
            warn(data.comm, f"{data.name}: {name} varies, but {wanted.assumption}. {advice}.")
            return


def _varies(data: UserData, variables: list[FileVariable]) -> bool:
    """Whether the `variables` have more than one value. They are read whole, since a hill may be small."""
    comm = data.comm
    least = math.inf
    greatest = -math.inf
    blocks = [(variable, block) for variable in variables for block in _blocks(variable)]
    with suppress(InputError):  # a fault in what a job does not use is no reason to refuse it
        for variable, block in blocks[comm.rank :: comm.size]:
            values = variable.read(block)
            finite = values[np.isfinite(values)]
            least = finite.min(initial=least)
            greatest = finite.max(initial=greatest)
    least = comm.allreduce(least, op=MPI.MIN)
    greatest = comm.allreduce(greatest, op=MPI.MAX)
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


def _warn_of_other_constants(data: UserData, options: TerrainParameters) -> None:
    for name, (names, powers) in CONSTANTS.items():
        if name == "f":
            names += known_names.ROTATIONS
        stated = None
        with suppress(InputError):
            stated = uniform_value(data.source.containers[0], names, powers)
        given = getattr(options, name)
        if stated and not math.isclose(stated, given, rel_tol=_SAME_CONSTANT):
            warn(data.comm, f"{data.name} states {name} = {stated:g}, but the {given:g} that you gave is used.")
