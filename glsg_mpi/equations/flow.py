"""A state of the fluid at one time."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters.config import DEFAULT_K0, VARIABLES, Config
from ..parameters.parsing import axis_named, choice
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks
from ..spectral.grid import Grid
from .terrain import Terrain

MEAN_HEIGHT_SLACK = 1e-5  # what single precision, or six printed digits, can leave


class Flow:
    """Height `h` and velocity `u` in model units, as fields of `grid`, at the Rossby number `eps`."""

    def __init__(
        self, grid: Grid, eps: float, h: Array, u: Array, q: Array | None = None, terrain: Terrain | None = None
    ) -> None:
        """Give `q` where a model evolves it. Otherwise it is shallow water's."""
        self.grid, self.eps, self.h, self.u, self._q, self.terrain = grid, eps, h, u, q, terrain

    @classmethod
    def from_arrays(
        cls,
        h: Any,
        u: Any,
        v: Any,
        *,
        eps: float | str,
        k0: float = DEFAULT_K0,
        aspect: float | None = None,
        comm: Comm | None = None,
        topography: Any = None,
        coriolis: Any = None,
    ) -> "Flow":
        """From whole arrays [y, x] or DataArrays, the same on every rank. Modes past n/3 are dropped."""
        config = Config.build({"eps": eps, "k0": k0, "aspect": aspect})
        arrays = {"h": h, "u": u, "v": v, "topography": topography, "coriolis": coriolis}
        grid, fields, terrain = fields_from_arrays(arrays, config, comm)
        return cls(grid, config.eps, fields[0], fields[1:3], terrain=terrain)

    # q = (f + εζ)/h
    @property
    def q(self) -> Array:
        if self._q is None:
            grid, terrain, spin = self.grid, self.terrain, self.eps * self.grid.curl(self.u)
            self._q = terrain.divide(terrain.f + spin, self.h) if terrain else grid.quotient(grid.plus(spin, 1), self.h)
        return self._q

    # s = h + b
    @property
    def surface(self) -> Array:
        return self.h + self.terrain.b if self.terrain else self.h

    # δ = ∇·u
    @property
    def delta(self) -> Array:
        return self.grid.div(self.u)

    # γ = ζ − Δs
    @property
    def gamma(self) -> Array:
        return self.grid.curl(self.u) - self.grid.laplacian(self.surface)

    def as_shallow_water(self) -> "Flow":
        """The same height and velocity, with shallow water's q."""
        return Flow(self.grid, self.eps, self.h, self.u, terrain=self.terrain)

    def field(self, name: str) -> Array:
        """One of q, delta, gamma, h, u and v, as a field of the grid."""
        name = choice(*VARIABLES)(name)
        result: Array = self.u["uv".index(name)] if name in ("u", "v") else getattr(self, name)
        return result

    def array(self, name: str) -> Array:
        """One of q, delta, gamma, h, u and v, as a whole array [y, x] on every rank."""
        return self.grid.gather(self.field(name))

    def check(self) -> None:
        """Refuse a flow that no model here can take."""
        check_depth(self)
        check_positive(self.grid, self.q, "the potential vorticity q")


def check_positive(grid: Grid, a: Array, name: str) -> None:
    if not (least := grid.extremes(a)[0]) > 0:
        raise InputError(
            f"{name} must be positive everywhere, but falls to {least:.3g} in model units. "
            "The flow is too strong for this Rossby number, or its units or the sign of f are wrong."
        )


def check_depth(flow: Flow) -> None:
    if flow.terrain and not (least := flow.grid.extremes(flow.h)[0]) > 0:
        raise InputError(f"topography: the ground reaches the surface of this flow, whose depth falls to {least:.3g}.")
    check_positive(flow.grid, flow.h, "the height h")


def with_unit_mean(grid: Grid, h: Array) -> Array:
    """Mend a mean height that is off by rounding, and refuse any other."""
    mean = grid.mean(h)
    if not abs(mean - 1) <= MEAN_HEIGHT_SLACK:
        raise InputError(f"in model units the mean of h must be 1, not {mean:.8g}.")
    return grid.plus(h, 1 - mean)


def _upright(array: Any, like: Any) -> Any:
    """A DataArray as [y, x] with rising coordinates, by the names of its dimensions or else as `like` has them."""
    if not hasattr(array, "dims") or array.ndim != 2:
        return array
    if set(array.dims) == set(getattr(like, "dims", ())):
        array = array.transpose(*like.dims)
    axes = [str(array[dim].attrs.get("axis", "")).lower() or axis_named(str(dim)) for dim in array.dims]
    if "t" in axes or "z" in axes or axes[0] == axes[1] is not None:
        raise InputError(f"the dimensions {array.dims} are not y and x.")
    array = array.T if axes[0] == "x" or axes[1] == "y" else array
    return array.sortby([dim for dim in array.dims if dim in array.coords]).values


def fields_from_arrays(arrays: dict[str, Any], config: Config, comm: Comm | None) -> tuple[Grid, Array, Terrain | None]:
    """A grid for the whole `arrays`, and their fields on it. The first is a height, and the terrain's may be None."""
    comm = communicator(comm)
    arrays = {name: array for name, array in arrays.items() if array is not None or name in ("h", "u", "v")}
    with errors_on_all_ranks(comm):
        first = next(iter(arrays.values()))
        values = [np.ma.asarray(_upright(array, first)) for array in arrays.values()]
        for name, value in zip(arrays, values, strict=True):
            if value.ndim != 2 or value.shape != values[0].shape or value.dtype.kind not in "fiu":
                raise InputError(f"{name} must be a real array [y, x], of the same shape as the others.")
            if np.ma.is_masked(value) or not np.isfinite(value).all():
                raise InputError(f"{name} has missing or infinite values.")
        n = Config.parse("n", values[0].shape[::-1])
    grid = Grid(n, config.k0 or DEFAULT_K0, config.aspect, comm)
    fields = grid.to_spectral(np.array([value.data[grid.rows] for value in values], float))
    fields[0] = with_unit_mean(grid, fields[0])
    b, f = (dict(zip(arrays, fields, strict=True)).get(name) for name in ("topography", "coriolis"))
    if f is not None and not abs(grid.mean(f) - 1) <= MEAN_HEIGHT_SLACK:
        raise InputError(f"in model units the mean of coriolis must be 1, not {grid.mean(f):.8g}.")
    b, f = None if b is None else b * (grid.K2 > 0), None if f is None else f / grid.mean(f)
    return grid, fields, None if b is None and f is None else Terrain(grid, b, f)


def flow_under(fields: Array, grid: Grid, eps: float, terrain: Terrain | None) -> Flow:
    """From the surface and the velocity."""
    return Flow(grid, eps, fields[0] - terrain.b if terrain else fields[0], fields[1:], terrain=terrain)
