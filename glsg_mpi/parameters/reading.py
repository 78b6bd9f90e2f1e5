"""The parameters that all jobs share: how to read a user's file, and what lies under the fluid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..errors import InputError
from . import compound, shapes
from . import parsing as p
from .declaration import Role, Settings, Topic, declare
from .parsing import ArrayOrDataset, positive
from .quantities import (
    ACCELERATION,
    GRADIENT_OF_F,
    HEIGHT,
    LENGTH,
    RATE,
    bare_or_in_si,
)

_USUAL_RIM = 0.1  # of the box
NAME_OR_FIELD = str | Path | ArrayOrDataset


@dataclass(frozen=True)
class Transforming(Settings):
    """What every job takes that makes a grid."""

    transforms: str = declare(
        Role.ENGINE,
        "fused",
        p.choice("fused", "pfft"),
        "the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same "
        "results",
    )


@dataclass(frozen=True)
class Reading(Transforming):
    """How to read a user's file."""

    f: float | None = declare(
        Role.READING,
        None,
        p.nonzero,
        "Coriolis parameter in 1/s, for a file in physical units",
        quantity=RATE,
        bare_in_si=True,
    )
    g: float | None = declare(
        Role.READING, None, positive, "gravity, or reduced gravity, in m/s^2", quantity=ACCELERATION, bare_in_si=True
    )
    depth: float | None = declare(
        Role.READING,
        None,
        positive,
        "mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a "
        "pressure level",
        quantity=HEIGHT,
        bare_in_si=True,
    )
    length: tuple[float, ...] | None = declare(
        Role.READING,
        None,
        compound.box_size,
        "size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it",
        accepts=float | str | Sequence[float],
        spell=compound.spell_box_size,
        quantity=LENGTH,
        bare_in_si=True,
    )
    h_var: str | None = declare(Role.READING, None, p.text, "name of the height or surface displacement in the file")
    u_var: str | None = declare(Role.READING, None, p.text, "name of the x velocity in the file")
    v_var: str | None = declare(Role.READING, None, p.text, "name of the y velocity in the file")
    axes: str | None = declare(
        Role.READING,
        None,
        p.choice("yx", "xy"),
        "order of the file's axes, yx or xy (default: by their names, else yx)",
    )
    c_grid: str | None = declare(
        Role.READING,
        None,
        compound.staggering,
        "velocities lie on a C-grid, on the southwest or northeast faces of their cell",
        accepts=str | bool,
    )
    time_index: int | str | None = declare(
        Role.READING,
        None,
        compound.record_index,
        "record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all)",
        accepts=int | str,
    )
    time: float | str | None = declare(
        Role.READING, None, p.moment, "record of the file to read, by its time or its date", accepts=float | str | date
    )
    select: tuple[str, ...] | None = declare(
        Role.READING,
        None,
        compound.selection,
        "an index from 0 on a further dimension, as Layer=1; may be repeated",
        accepts=str | Sequence[str] | Mapping[str, int],
        is_list=True,
        is_repeatable=True,
    )

    @property
    def is_on_sphere(self) -> bool:
        """Whether the job is on the whole sphere."""
        return False

    @property
    def takes_every_level(self) -> bool:
        """Whether a field may have further dimensions, such as levels and members, that `select` has left."""
        return False

    @property
    def layer_count(self) -> int:
        """How many layers that lie on one another a field is read in. It is 0 for a job without layers."""
        return 0

    @property
    def needs_height(self) -> bool:
        """Whether velocities alone are too little."""
        return True

    def f_scale(self, depth: float, width: float) -> float:
        """The rate in 1/s that the model's unit of f stands for, for a layer of this mean `depth` and `width`."""
        assert self.f
        return abs(self.f)


@dataclass(frozen=True)
class TerrainParameters(Reading):
    """What lies under the fluid, and how fast it turns."""

    topography: str | None = declare(
        Role.START,
        None,
        shapes.ground,
        "the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array",
        accepts=NAME_OR_FIELD,
        topic=Topic.PHYSICS,
        names_files=True,
        is_inherited=True,
        in_report="topography",
        since_format=2,
    )
    coriolis: str | None = declare(
        Role.START,
        None,
        shapes.rotation,
        "a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is one "
        "that never falls below about that share of its polar value",
        accepts=NAME_OR_FIELD,
        topic=Topic.PHYSICS,
        names_files=True,
        is_inherited=True,
        in_report="a varying Coriolis parameter",
        since_format=2,
        words_since_format={"floor:": 9},
    )

    beta: float | None = declare(
        Role.START,
        None,
        p.within(-1e6, 1e6),
        "the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box",
        topic=Topic.PHYSICS,
        quantity=GRADIENT_OF_F,
        is_inherited=True,
        in_report="a β-plane",
        since_format=7,
    )
    sponge: float | None = declare(
        Role.PHYSICS,
        None,
        bare_or_in_si(LENGTH, bare=p.within(0, 0.5, above=True), in_si=positive),
        "the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as "
        "300km (default with beta: 0.1)",
        is_inherited=True,
        since_format=7,
    )

    @property
    def sense_of_rotation(self) -> float:
        """1, or on a sphere that turns westward −1, and on one that stands still 0."""
        return 1.0

    @property
    def shape_of_f(self) -> str | None:
        """The name of the shape that `coriolis` is, if it is one."""
        return self.coriolis.name if isinstance(self.coriolis, shapes.Shape) else None

    @property
    def has_own_f(self) -> bool:
        """Whether f is a field, and not 1 in model units."""
        return bool(self.coriolis or self.beta or self.f == 0 or self.is_on_sphere)

    @property
    def has_terrain(self) -> bool:
        return bool(self.topography) or self.has_own_f

    @property
    def usual_f(self) -> float:
        """f in model units, apart from what `coriolis`, `beta` or the latitude add to it."""
        return 0.0 if self.f == 0 or self.is_on_sphere else 1.0

    @property
    def rim_share(self) -> float:
        return self.sponge or _USUAL_RIM

    @property
    def rim_edges(self) -> str:
        """Where a sponge damps: "xy", "y" or "none"."""
        return "none"

    # Where f gives no scale, √(βc) stands for it, or else the wave speed c over the width.
    def f_scale(self, depth: float, width: float) -> float:
        if self.f:
            return abs(self.f)
        assert self.g
        wave_speed = math.sqrt(self.g * depth)
        return math.sqrt(abs(self.beta) * wave_speed) if self.beta else wave_speed / width

    def check_one_f(self) -> None:
        """Refuse two descriptions of how f varies, or one that does not suit the geometry."""
        if self.beta and self.coriolis:
            raise InputError("beta and coriolis both say how f varies. Leave out beta, or say --coriolis none.")
        if self.is_on_sphere and self.shape_of_f == "sin":
            raise InputError("coriolis: sin is a shape on the plane. On the sphere, give floor:F, a file or an array.")
        if self.shape_of_f == "floor" and not self.is_on_sphere:
            raise InputError("coriolis: floor is for the sphere. Add --geometry sphere, or leave it out.")
        if self.shape_of_f == "floor" and self.sense_of_rotation != 1:
            raise InputError("coriolis: under a floor f is positive everywhere, so omega must be positive too.")

    def field_files_by_parameter(self) -> dict[str, list[str]]:
        """For each parameter that gives fields besides the start, its values that name files or data in memory."""
        found = {}
        for parameter in self.parameters():
            value = getattr(self, parameter.name)
            if parameter.names_files and parameter.name != "initial" and value:
                values = value if parameter.is_list else [value]
                found[parameter.name] = [each for each in values if shapes.names_data(each)]
        return found

    def field_files(self) -> list[str]:
        """All those values, such as of the topography and the tracers."""
        return [value for values in self.field_files_by_parameter().values() for value in values]

    def field_paths(self) -> list[Path]:
        """The files that those values stand for."""
        return [path for value in self.field_files() for path in shapes.files_of(value)]


@dataclass(frozen=True)
class RegionReading(Reading):
    """How to read a part of a map."""

    region: tuple[float, ...] | None = declare(
        Role.READING,
        None,
        compound.region,
        "the part of a map to take: W,E,S,N in degrees, or in a plane's own coordinates",
        accepts=str | Sequence[float | str],
    )
