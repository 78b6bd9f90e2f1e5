"""Shallow water's operators on the whole sphere. A state is the amplitudes of Hough's modes, so L is diagonal.

L has the true f, P keeps the slow modes, and S has the ground alone. The products are those of the momentum form.
"""

from functools import cached_property

import numpy as np

from ..errors import InputError
from ..parameters.constants import MAX_BALANCED_TRUNCATION
from ..runtime.kernels import Array
from ..spectral.geometry import Geometry
from ..spectral.space import Space
from ..spectral.sphere.by_order import orders_of, without_zonal_mean, zonal_mean
from ..spectral.sphere.grid import as_sphere
from ..stepping.exponential import FunctionOfL
from .flow import Flow
from .hough import hough_modes
from .momentum import Momentum
from .operators import Operators
from .rows import FieldRow, HoughRow
from .terrain import Terrain

_ZONAL_F = 1e-6  # of f; by so much it may vary along a latitude, as a file's single precision lets it


def lack_of_modes(terrain: Terrain) -> str | None:
    """Why a sphere with this `terrain` has no Hough modes to balance with, if it has none. It is collective."""
    grid = terrain.grid
    size_of_f = grid.rms(terrain.f)
    if not size_of_f:
        return "the planet does not turn"
    if grid.rms(without_zonal_mean(grid, terrain.f)) > _ZONAL_F * size_of_f:
        return "this f varies with the longitude, as about a tilted axis"
    return None


def check_truncation(globe: Geometry, who: str) -> None:
    """Refuse a `globe` that is too fine for the matrices of its balance."""
    if globe.resolved_wavenumber > MAX_BALANCED_TRUNCATION:
        raise InputError(
            f"on the sphere, {who} works up to T{MAX_BALANCED_TRUNCATION}, and not at T{globe.resolved_wavenumber}. "
            "Lower --n."
        )


def check_has_modes(terrain: Terrain, who: str, mend: str) -> None:
    """Refuse a sphere that has none. `who` needs them, and `mend` is a sentence."""
    check_truncation(terrain.grid.geometry, who)
    lack = lack_of_modes(terrain)
    if lack:
        raise InputError(f"on the sphere, {who} needs a planet that turns about the grid's axis, but {lack}. {mend}")


class OnSphere(Operators):
    """The operators in that basis. The factors are (u, v, ζ, η)."""

    rows = HoughRow.COUNT
    products = Momentum.products
    vectors_in_factors = Momentum.vectors_in_factors
    vectors_in_products = Momentum.vectors_in_products

    def __init__(self, grid: Space, eps: float, terrain: Terrain) -> None:
        self.terrain = terrain
        self._in_fields = Momentum(grid, eps, terrain)  # whose state is (η, u)
        self._modes = hough_modes(grid, eps, zonal_mean(grid, terrain.f))
        # A stepper wants the frequencies by column, so the three rows stand side by side.
        super().__init__(grid, eps, np.hstack(list(self._modes.frequencies)))

    def state(self, flow: Flow) -> Array:
        return self._modes.amplitudes(self._in_fields.state(flow))

    def flow(self, z: Array) -> Flow:
        return self._in_fields.flow(self._modes.fields(z))

    def dimensionless(self, z: Array) -> Array:
        return z

    # The linear operators.

    @cached_property
    def _i_omega(self) -> Array:
        return 1j * self._modes.frequencies

    @cached_property
    def _over_i_omega(self) -> Array:
        """On the waves. It is 0 on the slow modes."""
        return self.W(np.divide(1, self._i_omega, out=self.grid.zeros(self.rows), where=self._i_omega != 0))

    def L(self, z: Array) -> Array:
        return self._modes.times(self._i_omega, z)

    def inverse_L(self, z: Array) -> Array:
        return self._modes.times(self._over_i_omega, z)

    def P(self, z: Array) -> Array:
        return self._slow(z[HoughRow.SLOW])

    def _slow(self, amplitudes: Array) -> Array:
        """The state that has these `amplitudes` of the slow modes, and no waves."""
        z = self.grid.zeros(self.rows)
        z[HoughRow.SLOW] = amplitudes
        return z

    def function_of_L(self, f: FunctionOfL, z: Array, out: Array, plus: Array | None = None) -> None:
        by_row = f.wave.reshape(len(f.wave), self.rows, -1).swapaxes(0, 1)
        result = self._modes.times(by_row, z)
        out[:] = result if plus is None else plus + result

    # What a method may keep.

    def linear_field(self, name: str, z: Array) -> Array:
        return self._in_fields.linear_field(name, self._modes.fields(z))

    def slow_state(self, name: str, field: Array) -> Array:
        in_vertical_modes = self.grid.layers.to_modes(self.grid.without_mean(field))
        return self._slow(self._modes.slow_amplitudes(name, in_vertical_modes))

    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        return self.flow(z).q

    # The step has εζ − fη = r − h mean(r), with r = h(q − q_z) = (q − f) h + f (h − 1) − εζ.
    def slow_step_to_q(self, q: Array, z: Array, lifted: Array, *, weigh_by_depth: bool) -> Array:
        """It is always weighed by the depth, which here saves the division."""
        grid = self.grid
        b, f = self.terrain.on_grid

        def multiply(fields: Array, out: Array, span: slice) -> None:
            (q_less_f,) = fields
            zeta, eta = lifted[FieldRow.ZETA_AND_ETA, span]
            r, h_anomaly = out
            h_anomaly[:] = eta - b[span]
            r[:] = q_less_f * (1 + h_anomaly) + f[span] * h_anomaly - self.eps * zeta

        r, h_anomaly = grid.empty(2)
        grid.pipe([q - self.terrain.f], multiply, [r, h_anomaly])
        return self.slow_state("linear-pv", r - grid.layers.times(np.atleast_1d(grid.mean(r)), h_anomaly))

    # The other terms.

    def factors(self, z: Array) -> Array:
        return self._in_fields.factors(self._modes.fields(z))

    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        self._in_fields.multiply(a, c, out, span)

    # S z = (∇·(b u), 0)
    def add_S(self, c: Array, out: Array, span: slice) -> None:
        self._in_fields.add_ground(c, out, span)

    def assemble(self, products: Array) -> Array:
        return self._modes.amplitudes(self._in_fields.assemble(products))

    # The kinds of wave, for a planet's own f.

    @cached_property
    def _shares_of_kinds(self) -> dict[str, Array]:
        """For each kind, the share of each mode that is of it. A standing gravity wave goes half each way."""
        order = orders_of(self.grid)
        is_first = (self.grid.wavenumbers() == order) & (order > 0)
        standing = np.where(order == 0, 0.5, 0)
        none = np.zeros(order.shape)
        against_the_rotation = np.stack([1 - standing, none, standing])
        with_the_rotation = np.stack([standing, none, 1 - standing - is_first])
        turns_eastward = self._modes.sense > 0
        return {
            "rossby": np.stack([none, ~is_first, none]),
            "mixed": np.stack([none, is_first, none]),
            "kelvin": np.stack([none, none, is_first]),
            "eastward_gravity": with_the_rotation if turns_eastward else against_the_rotation,
            "westward_gravity": against_the_rotation if turns_eastward else with_the_rotation,
        }

    def waves_of_kind(self, z: Array, kind: str) -> Array:
        """The part of z that is in the modes of one `kind`, such as "kelvin"."""
        waves: Array = self._shares_of_kinds[kind] * z
        return waves

    # ½ mean(η² + ε|u|²)
    def wave_energies(self, z: Array) -> dict[str, Array]:
        """The energy in each kind of mode, for each zonal wavenumber m from 0. It is collective.

        In layers it is [vertical mode, m].
        """
        grid = self.grid
        sphere = as_sphere(grid.horizontal)
        of_modes = grid.multiplicity[:, None] * abs(z) ** 2 / 2
        energies = {}
        for kind, shares in self._shares_of_kinds.items():
            of_places = grid.layers.split((shares * of_modes).sum(axis=0))
            own = [np.bincount(sphere.order[sphere.keep], each[sphere.keep], grid.shell_count) for each in of_places]
            energies[kind] = grid.sums(own if grid.layers.are_given else own[0])
        return energies
