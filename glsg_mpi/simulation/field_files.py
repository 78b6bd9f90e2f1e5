"""Reads b, f, a tracer or a target from a user's file or data, and takes it to model units."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..equations.flow_arrays import MEAN_HEIGHT_SLACK
from ..equations.terrain import HEIGHT_WORDS, SAME_DEPTH, Terrain, warn_of_upside_down
from ..errors import InputError
from ..intake.containers.opening import fingerprint
from ..intake.containers.variable import FileVariable
from ..intake.domains.layer_depths import DepthFinder, Levels
from ..intake.domains.plausibility import notable_loss
from ..intake.domains.statics import StaticField, read_static
from ..intake.from_memory import FROM_A_BARE_ARRAY, ONLY_VARIABLE
from ..intake.meaning import known_names
from ..intake.meaning.layers import is_called_thickness
from ..intake.meaning.quantities import is_described_as, is_displacement, is_pressure_level
from ..intake.meaning.screening import NotPeriodic
from ..intake.meaning.single_field import SingleFieldReading
from ..intake.source import FilesOrDataset
from ..models.tracers import Tracer
from ..parameters import shapes, units
from ..parameters.config import Config
from ..parameters.parsing import InMemory, suggestion
from ..parameters.reading import TerrainParameters
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import on_root
from ..spectral.space import Space
from ..variables.flow import CORIOLIS
from ..variables.frame import Frame

_BETA_PLANE_HINT = " A linear f is such a break. For a beta-plane, give --beta instead."

# Patterns for what a ground is called. The last is said of depths and of heights alike.
_DEPTH = r"(?<!in mean )(?<!over mean )depth|positive.down"
_SEA_FLOOR = r"bathy|sea.?(floor|bed)|bottom topo"


@dataclass(frozen=True)
class _Parameter:
    """One of the parameters that may name a file."""

    name: str
    usual_names: str  # of its variable in a file, the likeliest first
    shape_names: Collection[str]  # what it may name instead of a file

    def locate(self, text: str) -> tuple[list[Path], str | None]:
        """The files that the value FILE or FILE:VARIABLE names, and the variable if it names one."""
        paths, variable = shapes.file_and_variable(text)
        for path in paths:
            if not path.exists():
                known = ", ".join(self.shape_names)
                hint = suggestion(text, self.shape_names)
                raise InputError(f"{self.name}: there is no file {path}, and the names are {known}.{hint}")
        return paths, variable


_TOPOGRAPHY = _Parameter("topography", " ".join(known_names.GROUNDS), shapes.GROUNDS)
_CORIOLIS = _Parameter("coriolis", " ".join(known_names.ROTATIONS), shapes.ROTATIONS)
_TRACERS = _Parameter("tracers", "c tracer dye sw_tracer_0", shapes.TRACERS)
_TARGET = _Parameter("relax_to", "h eta ssh height thickness sw_h", shapes.TARGETS)
# Checksums take them in this order, so a new one goes at the end.
_PARAMETERS = {parameter.name: parameter for parameter in (_TOPOGRAPHY, _CORIOLIS, _TRACERS, _TARGET)}


def fingerprint_of_all(config: Config) -> str:
    """One checksum of all the files that a run's fixed fields come from."""
    values = config.field_files_by_parameter()
    paths = []
    digests = []
    for name in sorted(values, key=list(_PARAMETERS).index):
        # A file counts once for each pair of its uses. Stored checksums were made so, and sweeps compare with them.
        for text in config.field_files():
            if text not in values[name]:
                continue
            if isinstance(text, InMemory):
                digests.append(text.digest)
            else:
                files, _variable = _PARAMETERS[name].locate(text)
                paths += files
    return fingerprint(paths, digests)


@dataclass(frozen=True)
class FieldFiles:
    """Each method reads the file that a parameter's value `text` names, for the box of `grid`, and is collective."""

    options: TerrainParameters
    grid: Space
    frame: Frame  # of the flow
    flow_origin: FilesOrDataset | None  # where the flow is from, which is what "input" stands for
    flow_record: int | None
    flow_is_upright: bool  # whether the flow's own arrays are [y, x], with both rising

    def ground(self, text: str) -> Callable[[Space], Array]:
        """A function that gives b, with the mean 0, on any grid of the box."""
        static = self._read(_TOPOGRAPHY, text)
        factor = self._to_mean_depths(_TOPOGRAPHY, static)
        if self._counts_downward(static, mean_in_depths=factor * static.mean):
            factor = -factor
        return lambda grid: grid.without_mean(factor * static.on(grid))

    def _counts_downward(self, ground: StaticField, mean_in_depths: float) -> bool:
        """Whether the values rise where the ground falls. A depth whose mean is not the layer's is refused.

        That holds for a mean of zero too, since a height that was worked out from a depth may have kept its attributes.
        """
        variable = ground.variable
        is_layers_depth = abs(mean_in_depths - 1) <= SAME_DEPTH
        is_minus_layers_depth = abs(mean_in_depths + 1) <= SAME_DEPTH  # some files count a depth as negative
        if _is_stated_depth(variable) or (_is_called_depth(variable) and mean_in_depths >= -SAME_DEPTH):
            if not (is_layers_depth or is_minus_layers_depth):
                raise InputError(
                    f"topography: {variable.name} is a depth, whose mean {abs(ground.mean):.6g} is not the layer's. "
                    "Give that as --depth, or save the ground's height as b, with positive = up."
                )
            return is_layers_depth

        if not is_layers_depth or variable.text("positive").lower() == "up":
            return False
        if _is_called(variable, _SEA_FLOOR) and not _is_called(variable, HEIGHT_WORDS):
            return True
        warn_of_upside_down(self.grid, variable.name)
        return False

    def coriolis(self, text: str) -> Array:
        """f in model units. That is over its mean, unless the mean is 0."""
        static = self._read(_CORIOLIS, text)
        if self.options.is_on_sphere:
            return static.field * self._unit_of_global_f(static)
        mean = static.mean
        if self.options.f == 0 or abs(mean) <= MEAN_HEIGHT_SLACK * static.grid.largest(static.field):
            return self._coriolis_of_mean_zero(static)
        physical_f = self.frame.factor(CORIOLIS) if self.frame.has_scales else self.options.f
        unit = units.parse(static.variable.text("units"))
        mean_in_si = mean * unit.factor if unit and unit.powers == units.RATE else mean
        if not any(math.isclose(mean_in_si, expected, rel_tol=1e-3) for expected in (1, physical_f or 1)):
            raise InputError(
                f"coriolis: the mean of {static.variable.name} must be 1, or in physical units that of --f, "
                f"and it is {mean_in_si:.6g}."
            )
        return static.on(self.grid) / mean

    def _unit_of_global_f(self, static: StaticField) -> float:
        """The unit of f's values, in the model's. Bare numbers are in 1/s if they are nearer to 2Ω than to 1."""
        stated = static.variable.text("units")
        unit = units.parse(stated)
        if units.is_stated(stated) and not (unit and unit.powers == units.RATE and self.frame.has_scales):
            raise InputError(
                f"coriolis: {static.variable.name} has the units {stated}. It must be a pure number, such as "
                "sin(latitude), or in a run in SI units a rate."
            )
        if not self.frame.has_scales:
            return 1.0
        scale = self.frame.scales.coriolis
        if unit and unit.powers == units.RATE:
            return unit.factor / scale
        if static.own_frame:
            return static.own_frame.scales.coriolis / scale
        size = static.grid.largest(static.field)
        is_nearer_the_scale = size > 0 and abs(math.log(size / scale)) < abs(math.log(size))
        return 1 / scale if is_nearer_the_scale and stated != "1" else 1.0

    def _coriolis_of_mean_zero(self, static: StaticField) -> Array:
        """For a fluid that does not rotate, or a box across the equator."""
        name = static.variable.name
        if abs(static.mean) > MEAN_HEIGHT_SLACK * static.grid.largest(static.field):
            raise InputError(f"coriolis: the mean of {name} must be 0, as --f is, and not {static.mean:.6g}.")
        if self.options.f:
            raise InputError(f"coriolis: the mean of {name} is 0, so say --f 0.")
        stated = static.variable.text("units")
        unit = units.parse(stated)
        is_a_rate = unit is not None and unit.powers == units.RATE
        if is_a_rate and not self.frame.has_scales:
            raise InputError(f"coriolis: {name} has physical units, and the flow has none. Give --f 0 and --g.")
        in_si = unit.factor if unit and is_a_rate else 1.0
        if static.own_frame:  # which may have had another scale
            in_si = static.own_frame.scales.coriolis
        return static.on(self.grid) * (in_si / self.frame.scales.coriolis if self.frame.has_scales else 1.0)

    def tracer(self, text: str) -> Tracer:
        """A tracer, in the units of its file."""
        static = self._read(_TRACERS, text)
        stated = static.variable.text("units")
        field = static.unit * static.on(self.grid.horizontal)
        if static.layer_axes and len(field) == 1:
            field = self.grid.layers.repeated(field[0])
        elif static.layer_axes:
            self._check_count(_TRACERS, static, may_be_interfaces=False)
            field = self.grid.layers.joined(field)
        return Tracer(field, stated if units.is_stated(stated) else None)

    def target(self, text: str, terrain: Terrain | None) -> Array:
        """The surface to relax to, up to a constant."""
        static = self._read(_TARGET, text)
        if static.layer_axes:
            return self._target_in_layers(static, terrain)
        height = self._to_mean_depths(_TARGET, static) * static.on(self.grid)
        is_a_level = self.options.is_on_sphere and is_pressure_level(static.variable)
        is_thickness = not (is_displacement(static.variable) or is_a_level)
        return height + terrain.b if terrain and is_thickness else height

    def _target_in_layers(self, static: StaticField, terrain: Terrain | None) -> Array:
        """The same from the layers' depths or interfaces, in any form that a start may have."""
        assert static.layer_axes
        layers = self.grid.layers
        self._check_count(_TARGET, static, may_be_interfaces=not is_called_thickness(static.variable))
        factor = self._to_mean_depths(_TARGET, static)
        least, greatest = factor * np.transpose([static.grid.extremes(level) for level in static.field])
        levels = Levels(factor * static.grid.mean(static.field), least, greatest)
        try:
            rule = DepthFinder(static.variable, levels, static.layer_axes, layers.depths, abyss=layers.abyss).find()
        except InputError as error:
            raise InputError(f"{_TARGET.name}: {error}") from error
        depths = layers.joined(rule.anomalies(factor * static.on(self.grid.horizontal)))
        height = layers.times(1 / layers.depths, depths)
        return height + terrain.b if terrain and not rule.lacks_ground else height

    @staticmethod
    def _check_count(parameter: _Parameter, static: StaticField, *, may_be_interfaces: bool) -> None:
        assert static.layer_axes
        objection = static.layer_axes.objection_to_count("h", may_be_interfaces=may_be_interfaces)
        if objection:
            raise InputError(f"{parameter.name}: {objection}. Give it a level for each layer, from the top.")

    def _read(self, parameter: _Parameter, text: str) -> StaticField:
        """The field as its file has it, with a warning if the grid drops much of it."""
        origin = self.flow_origin
        variable_name = None
        if isinstance(text, InMemory):
            origin = text.dataset
            variable_name = text.dataset.attrs.get(ONLY_VARIABLE)
            self._check_orientation(parameter, text)
        elif text != shapes.INPUT:
            origin, variable_name = on_root(self.grid.comm, lambda: parameter.locate(text))
        if origin is None:
            raise InputError(
                f"{parameter.name}: input means a field of the initial file, and this start has none. Name a file or "
                "a shape instead."
            )
        is_flows_own = text == shapes.INPUT or origin is self.flow_origin or _are_same_files(origin, self.flow_origin)
        wanted = SingleFieldReading(
            h_var=variable_name,
            usual=parameter.usual_names,
            unit=1.0 if parameter is _TRACERS else None,
            axes=self.options.axes,
            length=self.options.length,
            select=self.options.select,
            for_the_sphere=self.options.is_on_sphere,
            in_layers=self.grid.layers.count if self.grid.layers.are_given else 0,
            under_layers=parameter is _TOPOGRAPHY and self.options.layer_count > 0,
        )
        grid = self.grid.horizontal
        try:
            static = read_static(origin, wanted, self.flow_record if is_flows_own else None, grid, self.frame)
        except InputError as error:
            hint = _BETA_PLANE_HINT if parameter is _CORIOLIS and isinstance(error, NotPeriodic) else ""
            raise InputError(f"{parameter.name}: {error}{hint}") from error

        share = notable_loss(static.grid, static.field, grid, static.on(grid), abs(static.mean))
        if share:
            what = f"{share:.0%} of the rms of {static.variable.name}"
            warn(
                self.grid.comm,
                f"{parameter.name}: {what} lies past n/3, and is dropped: it is finer than this grid can keep. To "
                "keep it, raise --n.",
            )
        return static

    def _check_orientation(self, parameter: _Parameter, data: InMemory) -> None:
        """A bare array beside a flow that lies another way may have been meant either way."""
        if FROM_A_BARE_ARRAY in data.dataset.attrs and not self.flow_is_upright:
            upright = "on our Gaussian grid" if self.options.is_on_sphere else "[y, x] with both rising"
            raise InputError(
                f"{parameter.name}: the start's arrays are not {upright}, so it is unclear how a bare "
                "array lies. Give an xarray.DataArray on the start's coordinates."
            )

    def _to_mean_depths(self, parameter: _Parameter, static: StaticField) -> float:
        """The factor that takes a height in the units of its file to model units."""
        variable = static.variable
        stated = variable.text("units")
        depth = self.frame.scales.depth if self.frame.has_scales else self.options.depth
        if stated == "1":  # as in our own run files, whose mean depth may be another than this run's
            return static.own_frame.scales.depth / depth if static.own_frame and depth else 1.0
        unit = units.parse(stated)
        if depth and self.options.is_on_sphere and unit and unit.powers == units.GEOPOTENTIAL:
            return unit.factor / (self.frame.scales.gravity * depth)
        if depth:
            return units.to_si(variable.name, stated) / depth
        if units.is_stated(stated):
            raise InputError(f"{parameter.name}: {variable.name} has physical units; give the layer's mean --depth.")
        return 1.0


def _are_same_files(a: FilesOrDataset, b: FilesOrDataset | None) -> bool:
    return isinstance(a, list) and isinstance(b, list) and a == b


def _is_stated_depth(ground: FileVariable) -> bool:
    """Whether it is the depth of the bottom by CF's attributes, or by a name that models use for nothing else."""
    has_such_a_name = ground.short_name.lower() in known_names.RESTING_DEPTHS or ground.short_name in ("h", "H")
    points_down = ground.text("positive").lower() == "down"
    return has_such_a_name or points_down or "sea_floor_depth" in ground.text("standard_name")


def _is_called_depth(ground: FileVariable) -> bool:
    """Whether its words say depth, and nothing says height, as "height above the greatest depth" does."""
    points_up = ground.text("positive").lower() == "up"
    return _is_called(ground, _DEPTH) and not _is_called(ground, HEIGHT_WORDS) and not points_up


def _is_called(variable: FileVariable, pattern: str) -> bool:
    """Whether `pattern` occurs in its name or its description."""
    return bool(re.search(pattern, variable.short_name.lower())) or is_described_as(variable, pattern)
