"""The fields of all of a user's files: looking them up by name, and narrowing them as `--select` says."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters.config import Config
from ...parameters.parsing import shown, suggestion
from ...parameters.reading import Reading
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ..containers.variable import Container, FileVariable
from . import known_names
from .axes import role_of, time_axis, with_named_layers
from .known_names import Names

_CUT_SEVENTHS = (1, 3, 4)  # where the cuts through a field lie, in sevenths of its width


class Part(NamedTuple):
    """A variable as one file has it."""

    container: Container
    variable: FileVariable


@dataclass(frozen=True)
class VariableInFiles:
    """A variable as each of the files that hold it has it. The first stands for all in its names and attributes."""

    parts: list[Part]

    @property
    def container(self) -> Container:
        return self.parts[0].container

    @property
    def variable(self) -> FileVariable:
        return self.parts[0].variable

    @property
    def name(self) -> str:
        return self.variable.name

    def is_named(self, names: Names) -> bool:
        """Whether it has one of these lower-case names, in any letter case and in any group."""
        return self.variable.short_name.lower() in names

    def cuts(self) -> Array:
        """A cheap sample of the first file: the values on three lines along each axis, in the last record."""
        variable = self.variable
        long_axes = [axis for axis, size in enumerate(variable.shape) if size > 1]
        for axis in long_axes[:-2]:
            variable = variable.narrowed(axis, variable.shape[axis] - 1)
        lines = []
        for axis in long_axes[-2:]:
            for sevenths in _CUT_SEVENTHS:
                line = variable.narrowed(axis, variable.shape[axis] * sevenths // 7)
                lines.append(line.read().ravel())
        return np.concatenate(lines)

    def is_uniform(self) -> bool:
        """Whether it has one value all along its cuts."""
        cuts = self.cuts()
        return bool(cuts.size and np.ptp(cuts) == 0)

    def warning(self) -> str | None:
        """What to tell the user of parts that were left out, or that a file lacks. That of one file will do."""
        warnings = (
            variable.holes.warning() if variable.holes else container.caveat for container, variable in self.parts
        )
        return next(filter(None, warnings), None)

    def changed(self, change: Callable[[Part], FileVariable]) -> "VariableInFiles":
        """The same variable, with what `change` makes of each file's part."""
        return VariableInFiles([Part(part.container, change(part)) for part in self.parts])


def warn_of_holes(fields: Iterable[VariableInFiles], comm: Comm) -> None:
    """Give each distinct warning of the `fields`. Rank 0 alone looks, since it may have to look for every chunk."""
    if comm.rank == 0:
        for warning in filter(None, dict.fromkeys(field.warning() for field in fields)):
            warn(comm, warning)


class FieldIndex:
    """`fields` has the variables with two long axes or more, by their full names. Each look-up gives a list of them."""

    def __init__(self, containers: list[Container], options: Reading) -> None:
        self.containers = containers
        self.options = options
        self.fields: dict[str, VariableInFiles] = {}
        self.q_var = options.q_var if isinstance(options, Config) else None  # only a run can start from q
        named = (options.h_var, options.u_var, options.v_var, self.q_var)
        for container in containers:
            asked_for = [variable for name, variable in container.set_aside.items() if name in named]
            for variable in [*container.fields(), *asked_for]:
                is_checkpoint = "glsg_file" in container.attrs and variable.name.startswith("restart_")
                if is_checkpoint:
                    continue
                count = options.layer_count
                part = Part(container, with_named_layers(container, variable, count) if count > 1 else variable)
                self.fields.setdefault(variable.name, VariableInFiles([])).parts.append(part)

        self._selections: dict[str, int] = {}  # the index to keep, by the dimension's name as the user spelled it
        for selection in options.select or ():
            dimension, index = selection.rsplit("=", 1)
            self._selections[dimension] = int(index)
        self._dimensions_met: set[str] = set()

    def asked_for(self, name: str) -> list[VariableInFiles]:
        """The fields that the user means by `name`: the one of that full name, or else those in any group."""
        wanted = name.lstrip("/")
        if wanted in self.fields:
            return [self.fields[wanted]]
        in_groups = [field for field in self.fields.values() if field.variable.short_name == wanted]
        if not in_groups:
            self.refuse_if_no_maps(wanted)
            raise InputError(f"there is no field {shown(name)}.{suggestion(name, self.fields)}")
        return in_groups

    def refuse_if_no_maps(self, name: str | None = None) -> None:
        """Refuse files that have no fields at all, or whose variable `name` is too thin to be one."""
        variables = [variable for container in self.containers for variable in container.variables.values()]
        suspects = [variable for variable in variables if name in (variable.name, variable.short_name)]
        if self.fields and not suspects:
            return
        if not variables:
            raise InputError("it holds no variables.")
        likeliest = max(suspects or variables, key=lambda each: (len(each.shape), each.dims != (each.name,), each.size))
        raise InputError(
            f"a map needs several rows and several columns, and {likeliest.name} has the shape {likeliest.shape}. "
            "Save a wider part of the data."
        )

    def named(self, names: Names) -> list[VariableInFiles]:
        """The fields with one of these lower-case names."""
        return [field for field in self.fields.values() if field.is_named(names)]

    def with_standard_name(self, names: Names) -> list[VariableInFiles]:
        """The fields that have one of these standard names of CF."""
        return [field for field in self.fields.values() if field.variable.text("standard_name") in names]

    def in_our_own_file(self, role: str) -> list[VariableInFiles]:
        """h, u or v of a file of ours: from the flow whose height the user named, or else from the first whole one."""
        for prefix in known_names.OWN_PREFIXES:
            is_whole = all(prefix + name in self.fields for name in "huv")
            if is_whole and self.options.h_var in (None, prefix + "h"):
                return [self.fields[prefix + role]]
        return []

    def take_only(self, role: str, candidates: list[VariableInFiles]) -> VariableInFiles:
        """The one candidate for `role`, with the user's selections applied. Several are refused."""
        if len(candidates) > 1:
            names = " or ".join(candidate.name for candidate in candidates)
            raise InputError(f"{role} could be {names}; choose with --{role}-var.")
        field = candidates[0]
        if not all(part.variable.is_real for part in field.parts):
            raise InputError(f"{field.name} does not hold real numbers, but {field.variable.dtype}.")
        return _with_steps_as_records(field.changed(self.selected))

    def selected(self, part: Part) -> FileVariable:
        """A variable, narrowed to the selected index on each of its further dimensions."""
        variable = part.variable
        for dimension, index in self._selections.items():
            for axis in _axes_called(variable, dimension):
                dim = variable.dims[axis]
                size = variable.shape[axis]
                role = role_of(part.container, dim)
                if role in ("x", "y") or (role == "t" and axis == time_axis(part.container, variable)):
                    raise InputError(
                        f"select: {dimension} is x, y or time. A record is chosen with --time or --time-index."
                    )
                self._dimensions_met.add(dimension)
                if size == 1 and self._has_levels(dim):  # a surface, beside velocities at several levels
                    continue
                if index >= size:
                    raise InputError(f"select: {dimension} of {variable.name} has the indices 0 to {size - 1}.")
                variable = variable.narrowed(axis, index)
        return variable

    def unmet_selections(self) -> list[str]:
        """The dimensions that the user selected on, and that no variable given to `selected` has had."""
        return [dimension for dimension in self._selections if dimension not in self._dimensions_met]

    def _has_levels(self, dim: str | None) -> bool:
        """Whether any field has more than one point along the dimension `dim`."""
        for field in self.fields.values():
            for own_dim, size in zip(field.variable.dims, field.variable.shape, strict=True):
                if own_dim == dim and size > 1:
                    return True
        return False


def _with_steps_as_records(field: VariableInFiles) -> VariableInFiles:
    """The steps of one forecast are its records. Of several forecasts each is a record, which has all its steps."""
    starts = set()
    for container, variable in field.parts:
        for start in container.coordinates_of(variable):
            if start.text("standard_name") == "forecast_reference_time":
                starts |= {(value, start.text("units")) for value in start.read_coordinates().ravel().tolist()}

    def marked(part: Part) -> FileVariable:
        for axis, dim in enumerate(part.variable.dims):
            steps = part.container.variables.get(dim or "")
            if steps and steps.text("standard_name") == "forecast_period" and part.variable.shape[axis] > 1:
                return replace(part.variable, axis_of_steps=axis)
        return part.variable

    return field.changed(marked) if len(starts) == 1 else field


def _axes_called(variable: FileVariable, dimension: str) -> list[int]:
    """The axes that the user may mean by `dimension`. Of those without a name, the last two are taken for y and x."""
    axes = []
    for axis, dim in enumerate(variable.dims):
        is_in_plane = dim is None and axis >= len(variable.dims) - 2
        if variable.dim_name(axis).lower() == dimension.lower() and not is_in_plane:
            axes.append(axis)
    return axes
