"""The fields that a job is given besides its flow, each from a named shape or a file: b, f, tracers and a target."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..equations.flow import in_whole_depths
from ..equations.terrain import Terrain, planetary_f
from ..errors import InputError
from ..models.initial import STARTS, Start, named_height
from ..models.model import Model
from ..models.shapes import finest_wavenumber, shape
from ..models.stream_starts import flow_of_froude_number
from ..models.tracers import Tracer
from ..parameters.config import Config
from ..parameters.reading import TerrainParameters
from ..parameters.shapes import INPUT, Shape
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root
from ..spectral.geometry import Geometry
from ..spectral.rim import Rim
from ..spectral.space import Space
from ..variables.flow import CORIOLIS
from ..variables.frame import Frame

if TYPE_CHECKING:
    from ..intake.source import FilesOrDataset, Source
    from .field_files import FieldFiles

GroundOn = Callable[[Space], Array]  # gives b, with the mean 0, on any grid of the box

_SAME_GROUND = 1e-2  # of its height; another grid may have cut it otherwise


def fields_fingerprint(config: Config, comm: Comm) -> dict[str, str]:
    """A checksum of the files that these fields come from, under the key fields_sha256, or nothing if none does."""
    if not config.field_files():
        return {}
    from .field_files import fingerprint_of_all  # only now, since it loads xarray

    return {"fields_sha256": on_root(comm, lambda: fingerprint_of_all(config))}


# f = f_middle + β d, where the distance d from the middle turns back in the rim
def beta_plane(options: TerrainParameters, geometry: Geometry, frame: Frame, y: Array) -> Array:
    """The values of f at `y`, in model units. With scales β is in SI units, and in the mirror it changes sign."""
    assert options.beta
    beta = options.beta * frame.scales.length / frame.factor(CORIOLIS)
    return options.usual_f + beta * geometry.k0 * Rim.of(options, geometry).northward(y)


@dataclass(frozen=True)
class FixedFields:
    """Makes those fields on `grid`, as the `options` ask. Its methods are collective."""

    options: TerrainParameters
    grid: Space
    frame: Frame = field(default_factory=Frame)  # of the flow
    flow_origin: "FilesOrDataset | None" = None  # where the flow is from, which is what "input" stands for
    flow_record: int | None = None
    flow_is_upright: bool = True  # whether the flow's own arrays are [y, x], with both rising

    def _files(self, grid: Space) -> "FieldFiles":
        from .field_files import FieldFiles  # only now, since it loads xarray

        return FieldFiles(self.options, grid, self.frame, self.flow_origin, self.flow_record, self.flow_is_upright)

    def ground(self) -> GroundOn | None:
        """The ground, as a field of one layer. It is None if the bottom is flat."""
        value = self.options.topography
        if not value:
            return None
        if not isinstance(value, Shape):
            return self._files(self.grid.horizontal).ground(value)
        self._warn_if_smoothed("topography", value)
        return lambda grid: grid.without_mean(shape(grid, value))

    def _warn_if_smoothed(self, parameter: str, value: Shape) -> None:
        finest = finest_wavenumber(value)
        if finest > self.grid.geometry.resolved_wavenumber:
            problem = f"this grid smooths {value}, which needs n >= {3 * finest:.0f}"
            warn(self.grid.comm, f"{parameter}: {problem}. To keep its shape, raise --n.")

    def warn_if_ground_is_new(self, ground: GroundOn | None, source: "Source") -> None:
        """A run's file has the depth h, so a ground that was not the run's own, or none, moves the surface."""
        container = source.containers[0]
        if str(container.attrs.get("glsg_file")) not in ("run", "flow") or self.options.topography == INPUT:
            return
        had_ground = "topography" in container.variables
        if not (ground or had_ground):
            return
        grid = self.grid.horizontal
        b = ground(grid) if ground else grid.zeros()
        own_b = self._files(grid).ground(INPUT)(grid) if had_ground else 0
        if grid.largest(b - own_b) > _SAME_GROUND * grid.largest(b):
            warn(
                self.grid.comm,
                f"topography: {source.name} was run over another ground. Its depth h is kept, so the surface moves "
                "with the ground, and is out of balance. To keep the surface, save that as eta, with u and v.",
            )

    def _coriolis(self) -> Array | None:
        """f in model units, or None if it is 1."""
        options = self.options
        grid = self.grid.horizontal
        value = options.coriolis
        if options.beta:
            _, y = grid.coordinates()
            f = beta_plane(options, grid.geometry, self.frame, y)
            return grid.to_spectral(np.broadcast_to(f, grid.shape_of_rows))
        if not value and options.is_on_sphere:
            return options.sense_of_rotation * planetary_f(grid)
        if not value:
            return None if options.usual_f else grid.zeros()
        if isinstance(value, Shape):
            self._warn_if_smoothed("coriolis", value)
            if self.frame.has_scales and options.f == 0:
                raise InputError(f"coriolis: the size of {value.name} is a share of f, which is 0. Give f as a file.")
            return grid.plus(shape(grid, value), options.usual_f)
        return self._files(grid).coriolis(value)

    def terrain(self, ground: GroundOn | None) -> Terrain | None:
        """The terrain that has this `ground`, or None for a flat bottom with a constant f."""
        if not self.options.has_terrain:
            return None
        b = ground(self.grid.horizontal) if ground else None
        return Terrain(self.grid, b, self._coriolis())

    def tracer(self, value: str, model: Model) -> Tracer:
        """The first values of the tracer that `value` names, for a `model` that is at its start."""
        if value == "q":
            return Tracer(in_whole_depths(self.grid, "q", model.potential_vorticity_now()))
        if isinstance(value, Shape):
            return Tracer(shape(self.grid, value))
        return self._files(self.grid).tracer(value)

    def target(self, config: Config, start: Start) -> Array:
        """The surface to relax to, up to a constant."""
        value = config.relax_to or "rest"
        if value == "rest":
            return self.grid.zeros()
        if value == "start":
            return start.flow.surface.copy()
        if value in STARTS and config.froude is not None:
            return flow_of_froude_number(self.grid, replace(config, initial=value), start.flow.terrain).surface
        if value in STARTS:
            return named_height(self.grid, replace(config, initial=value))
        return self._files(self.grid).target(value, start.flow.terrain)
