"""The fields that a job is given besides its flow, from a named shape or a file: b, f, tracers and a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..equations.terrain import Terrain
from ..errors import InputError
from ..models.initial import STARTS, Start, named_height
from ..models.shapes import finest_wavenumber, shape
from ..parameters import shapes
from ..parameters.config import Config, TerrainParameters
from ..parameters.parsing import suggestion
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root
from ..spectral.grid import Grid

if TYPE_CHECKING:
    from ..intake.statics import StaticField

_DEPTHS = "bathymetry deptho depth bathy h0"  # these count downward
_NAMES = {
    "topography": f"b topography topo bottom bottom_height elevation {_DEPTHS}",
    "coriolis": "f coriolis coriolis_parameter fcori ff_t",
    "tracers": "c tracer dye",
    "relax_to": "h eta ssh height thickness sw_h",
}
_SHAPES = dict(zip(_NAMES, (shapes.GROUNDS, shapes.ROTATIONS, shapes.TRACERS, shapes.TARGETS), strict=True))


def _located(parameter: str, text: str) -> tuple[list[Path], str | None]:
    paths, variable = shapes.file_and_variable(text)
    if absent := [path for path in paths if not path.exists()]:
        known = _SHAPES[parameter]
        raise InputError(
            f"{parameter}: there is no file {absent[0]}, and the names are {', '.join(known)}.{suggestion(text, known)}"
        )
    return paths, variable


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def files_digest(config: Config, comm: Comm) -> dict[str, str]:
    if not (files := config.field_files()):
        return {}
    from ..intake.containers.opening import fingerprint  # only now, since it loads xarray

    def digest() -> str:
        named = [(name, text) for name in _NAMES for text in files if text in _listed(getattr(config, name))]
        return fingerprint([path for each in named for path in _located(*each)[0]])

    return {"fields_sha256": on_root(comm, digest)}


@dataclass(frozen=True)
class FixedFields:
    """For the box of `grid`. `data` is the flow's own files or Dataset, and `scales` are its, in physical units."""

    options: TerrainParameters
    grid: Grid
    data: Any = None
    scales: dict[str, float] = field(default_factory=dict)
    record: int | None = None  # of `data` that the flow is from

    def _read(self, parameter: str, text: str) -> "StaticField":
        from ..intake.meaning.screening import NotPeriodic
        from ..intake.meaning.single_field import SingleFieldReading
        from ..intake.statics import read_static

        comm, options = self.grid.comm, self.options
        data, variable = (self.data, None) if text == "input" else on_root(comm, lambda: _located(parameter, text))
        try:
            if data is None:
                raise InputError("input means a field of the initial file, and this start has none.")
            same = {name: getattr(options, name) for name in ("axes", "length", "select")}
            record = self.record if text == "input" or (isinstance(self.data, list) and data == self.data) else None
            found = read_static(
                data,
                SingleFieldReading(h_var=variable, usual=_NAMES[parameter], **same),
                record,
                self.grid,
                self.scales,
                options.f,
            )
            total, kept = (
                grid.rms(a * (grid.K2 > 0)) for grid, a in ((found.grid, found.field), (self.grid, found.on(self.grid)))
            )
            if (
                (lost := math.sqrt(max(total**2 - kept**2, 0)))
                > 0.01 * total
                > 1e-12 * abs(found.grid.mean(found.field))
            ):
                warn(
                    comm,
                    f"{parameter}: {lost / total:.0%} of the rms of {found.item.name} lies past n/3, and is dropped.",
                )
            return found
        except InputError as error:
            beta = " A true beta-plane is such a break; the periodic shape is sin, as sin:0.2."
            raise InputError(
                f"{parameter}: {error}{beta * (isinstance(error, NotPeriodic) and parameter == 'coriolis')}"
            ) from None

    def _in_depths(self, parameter: str, found: "StaticField") -> float:
        """The factor that takes a length to mean depths."""
        from ..intake.meaning import units

        stated, depth = found.item.text("units"), self.scales.get("depth_scale", self.options.depth)
        if stated == "1":  # as in our own run files
            return 1.0
        if units.is_stated(stated) and not depth:
            raise InputError(f"{parameter}: {found.item.name} has physical units; give the layer's mean --depth.")
        return units.to_si(found.item.name, stated) / depth if depth else 1.0

    def ground(self) -> Callable[[Grid], Array] | None:
        """b, with mean 0, on any grid of this box."""
        if not (text := self.options.topography):
            return None
        if text != "input" and shapes.is_shape(text):
            if min(self.grid.nx, self.grid.ny / self.grid.aspect) / 3 < (finest := finest_wavenumber(text)):
                warn(self.grid.comm, f"topography: this grid smooths {text}, which needs n >= {3 * finest:.0f}.")
            return lambda grid: shape(grid, text) * (grid.K2 > 0)
        found = self._read("topography", text)
        factor, item, mean = self._in_depths("topography", found), found.item, found.grid.mean(found.field)
        if (
            item.short_name.lower() in _DEPTHS.split()
            or item.short_name in ("h", "H")
            or "sea_floor_depth" in item.text("standard_name")
        ):
            if abs(abs(factor * mean) - 1) > 0.02:
                raise InputError(
                    f"topography: {item.name} is a depth, whose mean {abs(mean):.6g} is not the layer's. "
                    "Give that as --depth, or save the ground's height as b."
                )
            factor = -math.copysign(factor, mean)  # some files count a depth as negative
        return lambda grid: factor * found.on(grid) * (grid.K2 > 0)

    def _rotation(self) -> Array | None:
        if not (text := self.options.coriolis):
            return None
        if text != "input" and shapes.is_shape(text):
            return self.grid.plus(shape(self.grid, text), 1)
        found = self._read("coriolis", text)
        (least, greatest), mean = found.grid.extremes(found.field), found.grid.mean(found.field)
        if least <= 0 <= greatest:
            raise InputError("coriolis: f changes sign, and no balance holds where it is zero.")
        if not any(math.isclose(mean, usual, rel_tol=1e-3) for usual in (1, self.options.f or 1)):
            raise InputError(
                f"coriolis: the mean of {found.item.name} must be 1, or in physical units that of --f, "
                f"and it is {mean:.6g}."
            )
        return found.on(self.grid) / mean

    def terrain(self, ground: Callable[[Grid], Array] | None) -> Terrain | None:
        if not self.options.has_terrain:
            return None
        return Terrain(self.grid, ground(self.grid) if ground else None, self._rotation())

    def tracer(self, text: str, q: Array) -> Array:
        if text == "q":
            return q
        is_named = text != "input" and shapes.is_shape(text)
        return shape(self.grid, text) if is_named else self._read("tracers", text).on(self.grid)

    def target(self, config: Config, start: Start) -> Array:
        """The surface to relax to, up to a constant."""
        text, terrain = config.relax_to or "rest", start.flow.terrain
        if text in ("rest", "start"):
            return start.flow.surface * (text == "start")
        if text in STARTS:
            return named_height(self.grid, replace(config, initial=text))
        from ..intake.meaning.quantities import is_displacement

        found = self._read("relax_to", text)
        height = self._in_depths("relax_to", found) * found.on(self.grid)
        return height + terrain.b if terrain and not is_displacement(found.item) else height
