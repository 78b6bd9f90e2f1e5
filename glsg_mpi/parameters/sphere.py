"""The parameters of the sphere that a run and a split both take, and what follows from them.

A field that a dataclass inherits comes before its own, and a sweep's dimensions depend on the order of a run's
parameters. So these are declared here, and each class then calls a declaration at the place where it wants the field.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from . import compound, ranges
from . import parsing as p
from .declaration import Role, Topic, declare
from .earth import Planet
from .quantities import LENGTH, RATE, InSI, bare_or_in_si
from .reading import TerrainParameters
from .truncations import on_the_sphere

# The first two still take their description, which is not the same for every job.
declare_geometry = partial(declare, Role.START, "plane", p.choice("plane", "sphere"), since_format=8)
declare_n = partial(
    declare, Role.GRID, None, compound.grid_size, accepts=int | str | Sequence[int], spell=compound.spell_grid_size
)
declare_radius = partial(
    declare,
    Role.START,
    None,
    bare_or_in_si(LENGTH, bare=ranges.RADIUS, in_si=ranges.RADIUS),
    "the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0",
    topic=Topic.PLANET,
    since_format=8,
)
declare_omega = partial(
    declare,
    Role.START,
    None,
    bare_or_in_si(RATE, bare=ranges.rotation_or_zero, in_si=ranges.rotation_or_zero),
    "its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In model "
    "units it is 1, -1 or 0",
    topic=Topic.PLANET,
    since_format=8,
)


class SphereParameters(TerrainParameters):
    """Those of a job that may be on the whole sphere. A subclass is a dataclass, and declares these."""

    geometry: str
    n: tuple[int, int] | None
    radius: float | None
    omega: float | None
    k0: float | None
    layers: tuple[float, ...] | None
    gravities: tuple[float, ...] | None
    abyss: bool | None

    def __post_init__(self) -> None:
        if self.is_on_sphere and self.n:
            object.__setattr__(self, "n", on_the_sphere(self.n))

    @property
    def is_on_sphere(self) -> bool:
        return self.geometry == "sphere"

    @property
    def layer_count(self) -> int:
        return len(self.gravities or ())

    @property
    def maps_a_field(self) -> int:
        """How many maps a field has: one for each layer, and one without layers."""
        return self.layer_count or 1

    @property
    def planet_has_units(self) -> bool:
        """Whether its radius or its rotation was written with a unit."""
        return isinstance(self.radius, InSI) or isinstance(self.omega, InSI)

    @property
    def planet(self) -> Planet:
        """That of a job on the sphere in SI units."""
        assert self.radius and self.omega is not None and self.g
        return Planet(self.radius, self.omega, self.g)

    @property
    def sense_of_rotation(self) -> float:
        if self.omega is None:
            return 1.0
        return math.copysign(1, self.omega) if self.omega else 0.0

    def f_scale(self, depth: float, width: float) -> float:
        """On a sphere that turns, it is f at the pole. The `width` is then the length of the equator."""
        return 2 * abs(self.omega) if self.omega else super().f_scale(depth, width)

    def values(self) -> dict[str, Any]:
        """On the sphere, n is the number of longitudes."""
        values = super().values()
        if self.is_on_sphere and self.n:
            values["n"], _ = self.n
        return values
