"""Shallow water in its height and its velocity, which needs only h > 0 and takes any f. A state is z = (η, u).

    η_t = −∇·(hu)        u_t = −(f/ε + ζ) u^⊥ − ∇(η/ε + |u|²/2)        h = 1 + η − b

L has the terms of a flat layer with the constant f₀, the middle of f's range, and S has what b and f − f₀ add. The
kernels know the geometry only through `Space.nabla`.

In layers the pressure p = Aη takes the place of η in u_t, and nothing else joins them. So S and B work layer by layer,
and the state has the vertical modes (cη, u). Each of those obeys the L of one layer, with c∇ for ∇.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numba.extending import register_jitable

from ..runtime.kernels import C2, C3, R2, V3, Array, kernel, times
from ..spectral.engine import Vector, Work
from ..spectral.space import Space
from ..stepping.exponential import FunctionOfL
from .flow import Flow
from .operators import Operators
from .products import fluxes
from .rows import FieldRow, FluxRow, MomentumRow
from .terrain import Terrain, middle_f
from .waves import frequency

_Three = tuple[complex, complex, complex]  # one mode of (η, u, v)
UseBlock = Callable[[Array, int], None]  # use(block, first) gets some columns of a stack, from the column `first` on


# η_t = −∇·(hu)        u_t = −(ζu)^⊥ − ∇B,   for the mass flux hu, the vorticity flux ζu and the Bernoulli function B
@register_jitable(inline="always")
def _rates(
    hu: complex, hv: complex, zeta_u: complex, zeta_v: complex, B: complex, N_x: complex, N_y: complex
) -> _Three:
    return N_x.conjugate() * hu + N_y.conjugate() * hv, zeta_v - N_x * B, -zeta_u - N_y * B


# L z = (−∇·u, −(f₀u^⊥ + ∇η)/ε)
@register_jitable(inline="always")
def _L(z: _Three, N_x: complex, N_y: complex, f_over_eps: float, over_eps: float) -> _Three:
    eta, u, v = z
    return _rates(u, v, times(f_over_eps, u), times(f_over_eps, v), times(over_eps, eta), N_x, N_y)


@kernel
def _assemble(out: V3, products: C3, first: int, N: C3, p: C2, u: C3, has_L: bool, f0: float, eps: float) -> None:
    """The tendency of the `products`. They and `out` have the columns from `first` on.

    If it `has_L`, that of the pressure `p` and the velocity `u` is added.
    """
    for c in range(out.shape[1]):
        i = first + c
        N_x, N_y = N[0, i % N.shape[1]], N[1, i % N.shape[1]]  # one layer's may stand for all
        for j in range(out.shape[2]):
            zeta_u, zeta_v = products[0, c, j], products[1, c, j]
            hu, hv = products[2, c, j], products[3, c, j]
            B = products[4, c, j]
            if has_L:
                zeta_u += times(f0 / eps, u[0, i, j])
                zeta_v += times(f0 / eps, u[1, i, j])
                hu += u[0, i, j]
                hv += u[1, i, j]
                B += times(1 / eps, p[i, j])
            out[0, c, j], out[1, c, j], out[2, c, j] = _rates(hu, hv, zeta_u, zeta_v, B, N_x[j], N_y[j])


# f(L) z = f(0) z + (Im f(iω)/ω) L z − ((Re f(iω) − f(0))/ω²) L²z
@kernel
def _function_of_L(
    out: V3, z: V3, plus: V3, has_plus: bool, still: R2, wave: C2, over_omega: R2, N: V3, f0: float, eps: float
) -> None:
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            of_z = still[i, j]
            of_Lz = wave[i, j].imag * over_omega[i, j]
            of_LLz = (of_z - wave[i, j].real) * over_omega[i, j] ** 2
            mode = z[0, i, j], z[1, i, j], z[2, i, j]
            Lz = _L(mode, N[0, i, j], N[1, i, j], f0 / eps, 1 / eps)
            LLz = _L(Lz, N[0, i, j], N[1, i, j], f0 / eps, 1 / eps)
            for row in range(3):
                result = times(of_z, mode[row]) + times(of_Lz, Lz[row]) + times(of_LLz, LLz[row])
                out[row, i, j] = result + plus[row, i, j] if has_plus else result


class Momentum(Operators):
    """The operators in that basis. The factors are (u, v, ζ, η)."""

    rows = MomentumRow.COUNT
    products = FluxRow.COUNT
    vectors_in_factors = FieldRow.VECTORS
    vectors_in_products = FluxRow.VECTORS

    def __init__(self, grid: Space, eps: float, terrain: Terrain | None, f0: float | None = None) -> None:
        """`f0` is for an L that has another constant f than the middle of its range."""
        self.terrain = terrain
        self.f0 = middle_f(terrain) if f0 is None else f0
        self._layers = layers = grid.layers
        super().__init__(grid, eps, frequency(layers.wave_K2(grid.K2), eps, self.f0))
        self._nabla = grid.horizontal.nabla()
        self._c_nabla = layers.times(layers.speeds, layers.repeated(self._nabla))
        # These take each of the fields (η, u, v) from the layers to the state, and back.
        self._into_state = np.stack([layers.speeds[:, None] * layers.into_modes, *[layers.into_modes] * 2])
        self._into_fields = np.stack([layers.into_layers / layers.speeds, *[layers.into_layers] * 2])
        self._rate_blocks: dict[int, Array] = {}
        # What the terrain adds to ζ and to η in the fluxes, on the grid. None is nothing.
        self._added_to_zeta: Array | None = None
        self._added_to_eta: Array | None = None
        if terrain and terrain.f_spread:
            (self._added_to_zeta,) = grid.lift(grid.plus(terrain.f, -self.f0) / eps)
        if terrain and "topography" in terrain.given:
            (self._added_to_eta,) = grid.lift(-terrain.b)

    def _state_of(self, fields: Array) -> Array:
        """The state that has the `fields` (η, u) in its layers. One layer's is that array itself."""
        return self._layers.mixed(self._into_state, fields)

    def _fields_of(self, z: Array) -> Array:
        """The opposite of that."""
        return self._layers.mixed(self._into_fields, z)

    def state(self, flow: Flow) -> Array:
        return self._state_of(np.stack([self.grid.plus(flow.surface, -1), *flow.u]))

    def flow(self, z: Array) -> Flow:
        return self.flow_on(self.grid, z)

    # h = 1 + η − b
    def flow_on(self, grid: Space, z: Array) -> Flow:
        """The flow of z, on this `grid` of any precision. It may share the array of the velocity."""
        fields = self._fields_of(z)
        h = grid.plus(fields[MomentumRow.ETA], 1)
        if self.terrain:
            h -= self.terrain.b
        return Flow(grid, self.eps, h, fields[MomentumRow.VELOCITY], terrain=self.terrain)

    # (η, √ε u), whose mean square is twice the energy of a weak flow
    def dimensionless(self, z: Array) -> Array:
        result = z.copy()
        result[MomentumRow.VELOCITY] *= math.sqrt(self.eps)
        return result

    # The linear operators.

    def L(self, z: Array) -> Array:
        result = np.empty_like(z)
        eta, u = z[MomentumRow.ETA], z[MomentumRow.VELOCITY]
        _assemble(result, self.grid.zeros(self.products), 0, self._c_nabla, eta, u, True, self.f0, self.eps)
        return result

    @cached_property
    def over_frequencies(self) -> Array:
        """1/ω. It is 0 where ω is, since L is zero there too."""
        omega = self.frequencies
        return np.divide(1, omega, out=np.zeros_like(omega), where=omega > 0)

    # P z = z + L²z/ω², since L² = −ω² on the waves
    def P(self, z: Array) -> Array:
        return z + self.L(self.L(z)) * self.over_frequencies**2

    def function_of_L(self, f: FunctionOfL, z: Array, out: Array, plus: Array | None = None) -> None:
        has_plus = plus is not None
        of_the_modes = (f.still, f.wave, self.over_frequencies[f.columns], self._c_nabla[:, f.columns])
        _function_of_L(out, z, z if plus is None else plus, has_plus, *of_the_modes, self.f0, self.eps)

    # What a method may keep.

    def linear_field(self, name: str, z: Array) -> Array:
        fields = self._fields_of(z)
        return fields[MomentumRow.ETA].copy() if name == "h" else self.grid.curl(fields[MomentumRow.VELOCITY])

    # In each vertical mode, the slow state has u = ∇^⊥ψ, η = f₀ψ/c², ζ = Δψ and the linear PV εΔψ − f₀²ψ/c².
    def slow_state(self, name: str, field: Array) -> Array:
        grid = self.grid
        layers = self._layers
        eta_of_unit_psi = layers.times(layers.speeds**-2, np.full(grid.shape, self.f0))
        of_unit_psi = {
            "h": eta_of_unit_psi,
            "vorticity": -grid.K2,
            "linear-pv": -self.eps * grid.K2 - self.f0 * eta_of_unit_psi,
        }
        psi = np.divide(layers.to_modes(field), of_unit_psi[name], out=grid.zeros(), where=grid.K2 > 0)
        return np.stack([layers.times(self.f0 / layers.speeds, psi), *grid.perp_grad(psi)])

    @cached_property
    def _resting_q(self) -> tuple[Array, Array]:
        """The potential vorticity at rest: its field, and its values on the grid."""
        q = self.terrain.resting_q if self.terrain else self.grid.plus(self.grid.zeros(), 1)
        (values,) = self.grid.lift(q)
        return q, values

    # q = q_rest + (εζ − q_rest η)/h, which is exact at rest
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        resting_q, resting_values = self._resting_q

        def divide(_: Array, out: Array, span: slice) -> None:
            zeta, eta = lifted[FieldRow.ZETA_AND_ETA, span]
            h = 1 + eta if self._added_to_eta is None else 1 + eta + self._added_to_eta[span]
            out[:] = (self.eps * zeta - resting_values[span] * eta) / h

        anomaly = self.grid.empty()
        self.grid.pipe([], divide, [anomaly])
        return resting_q + anomaly

    # The other terms.

    def factors(self, z: Array) -> Array:
        fields = self._fields_of(z)
        u = fields[MomentumRow.VELOCITY]
        return np.stack([*u, self.grid.curl(u), fields[MomentumRow.ETA]])

    # B(a, c) = (−∇·(η_a u_c), −ζ_a u_c^⊥ − ½∇(u_a·u_c))
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        fluxes(a, c, out, span.start)

    # S z = (∇·(b u), −(f − f₀) u^⊥/ε)
    def add_S(self, c: Array, out: Array, span: slice) -> None:
        if self._added_to_zeta is not None:
            out[FluxRow.VORTICITY] += self._added_to_zeta[span] * c[FieldRow.VELOCITY, span]
        self.add_ground(c, out, span)

    def add_ground(self, c: Array, out: Array, span: slice) -> None:
        """The ground's part of `add_S`."""
        if self._added_to_eta is not None:
            out[FluxRow.MASS] += self._added_to_eta[span] * c[FieldRow.VELOCITY, span]

    def assemble(self, products: Array) -> Array:
        result = self.grid.empty(self.rows)
        unused_p, unused_u = result[MomentumRow.ETA], result[MomentumRow.VELOCITY]
        _assemble(result, products, 0, self._nabla, unused_p, unused_u, False, self.f0, self.eps)
        return self._state_of(result)

    # F adds to u_t, and R to η_t.
    def of_forcing(self, force: Array, source: Array) -> Array:
        """The tendency that a `force` and a `source` of height make."""
        return self._state_of(np.stack([source, *force]))

    def tendency(self, z: Array, use: UseBlock, *, with_L: bool, see: Work | None, sponge: Work | None) -> None:
        """Find S z + B(z, z), and `with_L` also L z, in one pass of the transforms that stores no field.

        `use` gets a few columns of it at a time. `see` is shown the fields (u, v, ζ, h − 1) on the grid.
        A `sponge` may then add to the products, and writes a source of height to one more row of them.
        """

        def use_products(products: Array, first: int) -> None:
            rate = self._rate_block(products.shape[1])
            self._assemble_block(rate, products, first, z[MomentumRow.ETA], z[MomentumRow.VELOCITY], with_L=with_L)
            use(rate, first)

        self._form_products(z, use_products, see, sponge)

    def _form_products(self, eta_and_u: Array, use: UseBlock, see: Work | None, sponge: Work | None) -> None:
        """The pass itself, for the fields of each layer."""
        grid = self.grid
        u = eta_and_u[MomentumRow.VELOCITY]

        def multiply(fields: Array, products: Array, span: slice) -> None:
            if self._added_to_eta is not None:
                fields[FieldRow.ETA] += self._added_to_eta[span]
            if see:
                see(fields, products, span)
            if self._added_to_zeta is not None:
                fields[FieldRow.ZETA] += self._added_to_zeta[span]
            fluxes(fields, fields, products, 0)
            if sponge:
                sponge(fields, products, span)

        outputs = grid.sink_of_blocks(FluxRow.COUNT + bool(sponge), use, FluxRow.VECTORS)
        grid.pipe([Vector(u), grid.source_of_curl(u), eta_and_u[MomentumRow.ETA]], multiply, [outputs])

    def _assemble_block(self, rate: Array, products: Array, first: int, p: Array, u: Array, *, with_L: bool) -> None:
        """Write the `rate` of the layers' fields, for the columns from `first` on that the `products` have."""
        _assemble(rate, products, first, self._nabla, p, u, with_L, self.f0, self.eps)
        if len(products) > FluxRow.SOURCE:
            rate[MomentumRow.ETA] += products[FluxRow.SOURCE]

    def _rate_block(self, columns: int) -> Array:
        """Room for the tendency of so many columns."""
        if columns not in self._rate_blocks:
            self._rate_blocks[columns] = np.empty((self.rows, columns, self.grid.shape[1]), complex)
        return self._rate_blocks[columns]


class MomentumInLayers(Momentum):
    """A vertical mode has a part in every layer, so its tendency is known only once all their passes are done."""

    @cached_property
    def _by_layer(self) -> Array:
        """Room for the fields of the layers. Each block of their tendency then takes the place of its fields."""
        return self.grid.empty(self.rows)

    def tendency(self, z: Array, use: UseBlock, *, with_L: bool, see: Work | None, sponge: Work | None) -> None:
        layers = self._layers
        fields = layers.mixed(self._into_fields, z, out=self._by_layer)
        eta, u = fields[MomentumRow.ETA], fields[MomentumRow.VELOCITY]
        p = layers.pressure(eta) if with_L else eta  # which is then not read

        def use_products(products: Array, first: int) -> None:
            rate = fields[:, first : first + products.shape[1]]
            self._assemble_block(rate, products, first, p, u, with_L=with_L)

        self._form_products(fields, use_products, see, sponge)
        use(layers.mixed(self._into_state, fields, out=fields), 0)


def momentum_operators(grid: Space, eps: float, terrain: Terrain | None) -> Momentum:
    """Those that a model steps with."""
    kind = MomentumInLayers if grid.layers.are_given else Momentum
    return kind(grid, eps, terrain)
