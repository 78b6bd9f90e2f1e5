"""A state of the fluid at one time."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..errors import InputError
from ..parameters.compound import variable_name
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..parameters.dimensions import POSITION
from ..parameters.parsing import named, switch
from ..runtime.kernels import Array
from ..runtime.notebook import Summarised
from ..runtime.parallel import Comm, all_rows
from ..spectral.space import Space
from ..variables.flow import FLOW, TERRAIN
from .flow_arrays import dataset_of, fields_from_arrays
from .terrain import Terrain

if TYPE_CHECKING:
    import xarray as xr


# The rows of a stack of fields that begins with (h, u, v).
_HEIGHT = 0
_VELOCITY = slice(1, 3)
_COMPONENTS = ("u", "v")  # the attribute `u` is the whole vector

_POWER_OF_THE_DEPTH = {"h": 1, "q": -1}
WITHOUT_POSITIVE_Q = "Shallow water's momentum form needs only h > 0: use --form momentum --model sw."


class Flow(Summarised):
    """The state of the fluid at one time, in model units.

    Make one with `Flow.from_arrays` or `transform`, or take it from a model. `array` gives its values.

    Parameters
    ----------
    grid : Space
        The grid, which has the operators. A field is this rank's array of Fourier coefficients on it.
    eps : float
        The Rossby number ε.
    h, u : numpy.ndarray
        The field of the height, and the two of the velocity stacked.
    q : numpy.ndarray, optional
        The potential vorticity, where a model evolves its own. Otherwise it is shallow water's.
    terrain : Terrain, optional
        The ground and the Coriolis parameter, unless the bottom is flat and f is constant.

    Notes
    -----
    In layers a field has all of them, and the attributes `h` and `q` are over each layer's value at rest on an f-plane.
    `field`, `array` and `to_dataset` give the true depths and potential vorticities.

    Examples
    --------
    >>> import glsg_mpi
    >>> flow = glsg_mpi.make_model("sw", n=36).flow()
    >>> print(f"{flow.array('h').mean():.6f}")
    1.000000
    """

    def __init__(
        self, grid: Space, eps: float, h: Array, u: Array, q: Array | None = None, terrain: Terrain | None = None
    ) -> None:
        self.grid = grid
        self.eps = eps
        self.h = h
        self.u = u
        self._q = q
        self.terrain = terrain

    @classmethod
    def from_arrays(
        cls,
        h: "ArrayLike",
        u: "ArrayLike",
        v: "ArrayLike",
        *,
        eps: float | str,
        k0: float = DEFAULT_K0,
        aspect: float | None = None,
        comm: Comm | None = None,
        topography: "ArrayLike | None" = None,
        coriolis: "ArrayLike | None" = None,
        transforms: str = "fused",
        geometry: str = "plane",
        gravities: "str | Sequence[float] | None" = None,
        abyss: bool = False,
    ) -> "Flow":
        """Make a flow from its values in model units. Modes past n/3 are dropped.

        Parameters
        ----------
        h, u, v : array or xarray.DataArray
            The height, with the mean 1, and the velocity. Each is a whole array [y, x], the same on every rank. The
            axes of a DataArray are told by their names.
        eps : float or str
            The Rossby number ε.
        k0 : float, default 6.0
            The unit of length is 1/k0 of a box 2π wide.
        aspect : float, optional
            The height of the box over its width. By default the cells are square.
        comm : mpi4py.MPI.Intracomm, optional
            The ranks that share the flow. The default is all of them.
        topography, coriolis : array, optional
            The height of the ground in mean depths, and the Coriolis parameter with the mean 1. For a fluid that does
            not rotate, or a box across the equator, that may have the mean 0.
        transforms : str, default "fused"
            The engine of the transforms: "fused", or "pfft" for mpi4py-fft's own.
        geometry : str, default "plane"
            With "sphere", the arrays have n longitudes from 0 and n/2 Gaussian latitudes from the south. k0 is then
            the radius, and `coriolis` is sin(latitude) unless it is given. For other grids, use `initial`.
        gravities : sequence of float, optional
            For layers, the gravity across each, from the top. h, u and v are then [layer, y, x], and the means of the
            depths h add up to 1.
        abyss : bool, default False
            Whether those layers lie on an abyss at rest.

        Returns
        -------
        Flow

        Examples
        --------
        >>> import numpy as np
        >>> import glsg_mpi
        >>> x = np.tile(np.linspace(0, 2 * np.pi, 16, endpoint=False), (16, 1))
        >>> flow = glsg_mpi.Flow.from_arrays(h=1 + 0 * x, u=np.sin(x), v=0 * x, eps=0.1, k0=1)
        >>> np.allclose(flow.array("delta"), np.cos(x))
        True
        """
        of_the_grid = {"k0": k0, "aspect": aspect, "transforms": transforms, "geometry": geometry}
        config = Config.build({"eps": eps, **of_the_grid, "gravities": gravities, "abyss": abyss})
        arrays = {"h": h, "u": u, "v": v, "topography": topography, "coriolis": coriolis}
        grid, fields, terrain = fields_from_arrays(arrays, config, comm)
        return cls(grid, config.eps, fields[_HEIGHT], fields[_VELOCITY], terrain=terrain)

    # q = (f + εζ)/h
    @property
    def q(self) -> Array:
        if self._q is None:
            eps_zeta = self.eps * self.vorticity
            if self.terrain:
                self._q = self.terrain.divide(self.terrain.f + eps_zeta, self.h)
            else:
                self._q = self.grid.quotient(self.grid.plus(eps_zeta, 1), self.h)
        return self._q

    # s = h + b
    @property
    def surface(self) -> Array:
        return self.h + self.terrain.b if self.terrain else self.h

    @property
    def elevation(self) -> Array:
        """The height whose energy counts: the surface for one layer, as in the paper, and in layers its anomaly."""
        return self.grid.plus(self.surface, -1) if self.grid.layers.are_given else self.surface

    # p = Aη in layers, and p = s in one
    @property
    def pressure(self) -> Array:
        return self.grid.layers.pressure(self.elevation)

    # δ = ∇·u
    @property
    def delta(self) -> Array:
        return self.grid.div(self.u)

    # ζ = ∇^⊥·u
    @property
    def vorticity(self) -> Array:
        return self.grid.curl(self.u)

    # γ = ζ − Δp, or on the sphere, where f is nowhere near 1, ∇^⊥·(fu) − Δp
    @property
    def gamma(self) -> Array:
        grid = self.grid
        f_u = grid.product(self.terrain.f, self.u) if self.terrain and not grid.geometry.is_flat else self.u
        return grid.curl(f_u) - grid.laplacian(self.pressure)

    def copy_on(self, grid: Space, terrain: Terrain | None) -> "Flow":
        """A copy, with this `grid` and `terrain` of the same box. A q that is not known yet is left for it to find."""
        q = None if self._q is None else self._q.copy()
        return Flow(grid, self.eps, self.h.copy(), self.u.copy(), q, terrain)

    def as_shallow_water(self) -> "Flow":
        """The same height and velocity, with shallow water's q."""
        return Flow(self.grid, self.eps, self.h, self.u, terrain=self.terrain)

    def field(self, name: str) -> Array:
        """One of q, delta, gamma, h, u, v and vorticity, as a field of the grid."""
        name = variable_name(name)
        if name in _COMPONENTS and not self.grid.geometry.is_flat:
            raise InputError(f"on the sphere {name} is no field of its own. Take both from grid.to_grid(flow.u).")
        return self.modes_of(name)

    def modes_of(self, name: str) -> Array:
        """The modes from which `rows_of` finds a variable: its field, or for a component on the sphere its vector."""
        if name not in _COMPONENTS:
            return in_whole_depths(self.grid, name, getattr(self, name))
        return self.u[_COMPONENTS.index(name)] if self.grid.geometry.is_flat else self.u

    def array(self, name: str) -> Array:
        """Give the values of one variable. Every rank must call it, and gets them all.

        Parameters
        ----------
        name : str
            "q", "delta", "gamma", "h", "u", "v" or "vorticity".

        Returns
        -------
        numpy.ndarray
            The whole array [y, x], or in layers [layer, y, x].
        """
        name = variable_name(name)
        return all_rows(rows_of(self.grid, name, self.modes_of(name)), self.grid.comm)

    def to_dataset(self, *, physical: bool | str = False) -> "xr.Dataset":
        """Give all the variables as an xarray Dataset. Every rank must call it, and gets them all.

        Parameters
        ----------
        physical : bool or "all", default False
            For a flow that goes back to data in physical units. True and "all" both give SI units, on that data's own
            coordinates, and with f < 0 no longer as the mirror image.

        Returns
        -------
        xarray.Dataset
            `h`, `u`, `v`, `q`, `delta`, `gamma`, `vorticity` and any terrain, on `y` and `x`. Its attributes have ε
            and the scales, so it needs no other parameter as the `initial` of a run.

        Examples
        --------
        >>> import glsg_mpi
        >>> data = glsg_mpi.make_model("sw", n=36).flow().to_dataset()
        >>> data.vorticity.dims, data.eps
        (('y', 'x'), 0.125)
        """
        fields = {variable: self.array(name) for name, variable in FLOW.items()}
        if self.terrain:
            given = self.terrain.given
            gather = self.grid.horizontal.gather
            fields.update({variable: gather(given[variable.name]) for variable in TERRAIN if variable.name in given})
        in_si = physical == "all" or named("physical", switch, physical)
        return dataset_of(self.grid, self.eps, fields, in_si=in_si)

    def _summary(self) -> dict[str, str]:
        summary = setting_in_words(self.grid, self.eps, self.terrain)
        if self.grid.comm.size == 1:  # otherwise these would need the other ranks
            least, greatest = self.grid.extremes(self.field("h"))
            summary["in model units"] = (
                f"h from {least:.4g} to {greatest:.4g}, speed up to {self.grid.largest(self.u):.3g}"
            )
            summary["Rossby number"] = f"{rossby_number(self):.2g}, as rms ζ/f"
            summary["Froude number"] = f"{froude_number(self):.2g}, as rms |u|/c"
        return summary

    def check(self) -> None:
        """Refuse a flow unless h and q are positive, as the paper's equations need."""
        check_depth(self)
        check_positive(self.grid, self.q, "the potential vorticity q", WITHOUT_POSITIVE_Q)


def in_whole_depths(grid: Space, name: str, field: Array) -> Array:
    """The `field` of the variable `name` as files have it. In a `Flow`, each layer counts h and q by its own depth."""
    power = _POWER_OF_THE_DEPTH.get(name)
    return grid.layers.times(grid.layers.depths**power, field) if power else field


def zeros_for(grid: Space, name: str) -> Array:
    """Zeros in the shape that `Flow.modes_of` gives for the variable `name`."""
    return grid.zeros(2) if name in _COMPONENTS and not grid.geometry.is_flat else grid.zeros()


def rows_of(grid: Space, name: str, modes: Array) -> Array:
    """This rank's values of the variable `name`, from what `Flow.modes_of` gives for it."""
    rows = grid.to_grid(modes)
    return rows if modes.shape == grid.shape else rows[_COMPONENTS.index(name)]


# rms ζ over rms f, where the Coriolis parameter is f/ε
def rossby_number(flow: Flow) -> float:
    """The Rossby number that the flow really has. It is NaN with no rotation."""
    grid = flow.grid
    rms_f = grid.rms(flow.terrain.f) if flow.terrain else 1.0
    return flow.eps * grid.rms(flow.vorticity) / rms_f if rms_f else math.nan


# rms |u| over c/√ε
def froude_number(flow: Flow) -> float:
    """The flow's speed, over that of gravity waves on the mean depth, or in layers of their second mode."""
    return math.sqrt(flow.eps) * flow.grid.rms(flow.u) / flow.grid.layers.eddy_speed


# mean(η·Aη), with the anomaly η of the surface
def squared_height(flow: Flow) -> float:
    """Twice the potential energy that the flow has over a fluid at rest."""
    eta = flow.grid.without_mean(flow.surface)
    return flow.grid.inner(eta, flow.grid.layers.pressure(eta))


def setting_in_words(grid: Space, eps: float, terrain: Terrain | None) -> dict[str, str]:
    """What the summary of a flow and that of a model have in common."""
    ranks = f", on {grid.comm.size} ranks" if grid.comm.size > 1 else ""
    where = "" if grid.geometry.is_flat else f" on the sphere, T{grid.geometry.resolved_wavenumber}"
    words = {"grid": f"{grid.nx} × {grid.ny} points{where}, k0 = {grid.k0:.4g}{ranks}", "units": f"ε = {eps:.4g}"}
    if grid.layers.are_given:
        words["layers"] = f"{grid.layers.count}, on {'an abyss' if grid.layers.abyss else 'the ground'}"
    if terrain:
        words["terrain"] = " and ".join(terrain.given)
    if terrain and not grid.geometry.is_flat:
        words["rotation"] = _rotation_in_words(grid, terrain)
    if grid.frame.has_scales:
        scales = grid.frame.scales
        mirror = ", and mirrored in x since f < 0" if grid.frame.mirrored_axis else ""
        words["scales"] = (
            f"L = {scales.length / 1e3:.4g} km, U = {scales.speed:.4g} m/s, H = {scales.depth:.4g} m{mirror}"
        )
    return words


def _rotation_in_words(grid: Space, terrain: Terrain) -> str:
    """That of a sphere. It needs no other rank."""
    if not terrain.f_spread:
        return "the same f everywhere" if terrain.f_range.greatest else "none"
    size = f", on a radius of {grid.frame.scales.size_of(POSITION) / 1e3:.6g} km" if grid.frame.has_scales else ""
    return f"f up to {terrain.f_range.greatest * grid.frame.scales.coriolis:.3g}{size}"


def least_of_layers(grid: Space, a: Array) -> tuple[int, float]:
    """The index of the layer in which the field `a` is least, and that least value."""
    by_layer = [each.least for each in grid.extremes_by_layer(a)]
    return by_layer.index(min(by_layer)), min(by_layer)


def check_positive(grid: Space, a: Array, name: str, way_out: str = "") -> None:
    """Raise InputError unless the field `a` is positive at every point. The message calls it `name`."""
    layer, least = least_of_layers(grid, a)
    if not least > 0:
        where = (
            f"times its value at rest in {grid.layers.name_of(layer)}" if grid.layers.are_given else "in model units"
        )
        raise InputError(
            f"{name} must be positive everywhere, but falls to {least:.3g} {where}. "
            f"The flow is too strong for this Rossby number, or its units or the sign of f are wrong. {way_out}".strip()
        )


def check_depth(flow: Flow) -> None:
    """Raise InputError unless h is positive at every point. Over a ground, the message blames that."""
    grid = flow.grid
    layer, least = least_of_layers(grid, flow.h)
    if least > 0:
        return
    if grid.layers.are_given:
        raise InputError(
            f"{grid.layers.name_of(layer)} vanishes: its depth falls to {least:.3g} times its depth at rest. Every "
            "layer must cover the whole domain, so weaken the flow, deepen that layer, or lower any ground."
        )
    if flow.terrain and "topography" in flow.terrain.given:
        raise InputError(f"topography: the ground reaches the surface of this flow, whose depth falls to {least:.3g}.")
    if grid.frame.has_scales and not grid.geometry.is_flat:
        depth = grid.frame.scales.depth
        raise InputError(
            f"the layer is too shallow for this flow, whose surface dips {(1 - least) * depth:.4g} m under its mean, "
            f"where the mean depth is {depth:.4g} m. Give a greater --depth."
        )
    check_positive(grid, flow.h, "the height h")


def flow_under(fields: Array, grid: Space, eps: float, terrain: Terrain | None, q: Array | None = None) -> Flow:
    """The flow whose surface and velocity are the three `fields` (s, u, v)."""
    surface = fields[_HEIGHT]
    h = surface - terrain.b if terrain else surface
    return Flow(grid, eps, h, fields[_VELOCITY], q, terrain)
