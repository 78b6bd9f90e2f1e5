"""The parameters of the balancing methods, and of balancing a file."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from . import compound, ranges
from . import parsing as p
from .compound import METHOD_NAMES
from .constants import KEEPS
from .declaration import Role, Settings, Topic, declare
from .layers import declare_abyss, declare_gravities, declare_layers
from .reading import RegionReading
from .sphere import SphereParameters, declare_geometry, declare_n, declare_omega, declare_radius


@dataclass(frozen=True)
class Balancing(Settings):
    """The options of the balancing methods."""

    lam: float = declare(Role.PHYSICS, 0.5, ranges.LAM, "lambda of the glsg methods, at least 0", topic=Topic.OTHER)
    ramp_time: float = declare(
        Role.NUMERICS,
        8.0,
        ranges.RAMP,
        "how slowly the method optimal switches the nonlinear terms on, in inertial periods",
    )
    tolerance: float = declare(
        Role.NUMERICS, 1e-8, ranges.TOLERANCE, "stop when the correction is this share of the flow"
    )
    max_iterations: int = declare(Role.NUMERICS, 100, p.whole(1, 10**5), "give up after this many iterations")
    numerics: str = declare(
        Role.NUMERICS,
        "spectral",
        p.choice("spectral", "c-grid"),
        "how derivatives are taken: spectral, or c-grid as in a finite-difference model",
    )
    keep: str | None = declare(
        Role.PHYSICS,
        None,
        p.choice(*KEEPS),
        "what the balanced flow has in common with the given one: q, linear-pv, h or vorticity (default: the "
        "method's own)",
    )
    slow_ramp: float | None = declare(
        Role.NUMERICS, None, ranges.SLOW_RAMP, "instead of ramp_time, slow_ramp/eps inertial periods"
    )

    def periods(self, eps: float) -> float:
        """How many inertial periods the ramp of the optimal method takes, at this Rossby number."""
        if not self.slow_ramp:
            return self.ramp_time
        return float(p.named("slow_ramp/eps", ranges.RAMP, self.slow_ramp / eps))


@dataclass(frozen=True)
class FileBalancing(Balancing, RegionReading, SphereParameters):
    """The parameters for balancing a file."""

    edges: str | None = declare(
        Role.READING,
        None,
        p.choice("periodic", "open"),
        "periodic, or open for a region that does not repeat (default: open on longitude and latitude)",
    )
    method: tuple[str, ...] = declare(
        Role.PHYSICS,
        ("delta-gamma",),
        compound.method_list,
        f"how to find the balanced part: one or more of {METHOD_NAMES}; or all",
        accepts=str | Sequence[str],
        is_list=True,
    )
    eps: float | None = declare(
        Role.START,
        None,
        ranges.EPS,
        "Rossby number of a file in model units (a run file has its own)",
        topic=Topic.OTHER,
    )
    k0: float | None = declare(
        Role.START, None, ranges.K0, "k0 of a file in model units (default: a run file's own, else 6)"
    )
    aspect: float | None = declare(
        Role.START,
        None,
        ranges.ASPECT,
        "height of the box over its width (default: from the coordinates, else square cells)",
    )
    geometry: str = declare_geometry(
        "sphere to split global data on the whole sphere, at every record and level, or plane for a box or for "
        "windows. A run on the sphere takes it by itself",
        topic=Topic.READING,
    )
    n: tuple[int, int] | None = declare_n(
        "on the sphere, the finest scale that is split: a truncation such as T85, or a run's number of longitudes "
        "(default: all that the data resolve, up to T170)"
    )
    radius: float | None = declare_radius()
    omega: float | None = declare_omega()
    layers: tuple[float, ...] | None = declare_layers()
    gravities: tuple[float, ...] | None = declare_gravities()
    abyss: bool | None = declare_abyss()

    @property
    def takes_every_level(self) -> bool:
        return self.is_on_sphere

    @property
    def needs_height(self) -> bool:
        return not (self.is_on_sphere and self.keep == "vorticity")

    def check_ramp_in_physical_units(self) -> None:
        """Refuse `slow_ramp` with no `eps`. In physical units, the ε that we would choose says nothing of the flow."""
        if self.slow_ramp and not self.eps:
            raise InputError("slow_ramp needs the flow's Rossby number: give eps too, or use ramp_time.")
