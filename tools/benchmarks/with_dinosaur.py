"""Galewsky's jet in dinosaur, compiled by JAX in double precision, as a program for the benchmarks.

A layer's own pressure is implicit, and that of the other layers is explicit. The units are SI, and dinosaur's arrays
are [layer, longitude, latitude].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import galewsky
import jax
import numpy as np
from dinosaur import coordinate_systems, layer_coordinates, shallow_water, spherical_harmonic, time_integration, units
from galewsky import GRAVITY, RADIUS, ROTATION
from jet_layers import STACKS
from serving import serve

jax.config.update("jax_enable_x64", True)


def _explicit_rk4(equations: shallow_water.ShallowWaterEquations, dt: float) -> Callable:
    """CN-RK4 with every term explicit. It is then of the fourth order in the waves too, and so converges far sooner."""
    all_explicit = time_integration.ImplicitExplicitODE.from_functions(
        explicit_terms=lambda state: equations.explicit_terms(state) + equations.implicit_terms(state),
        implicit_terms=lambda state: 0 * state,
        implicit_inverse=lambda state, _: state,
    )
    return time_integration.crank_nicolson_rk4(all_explicit, dt)


_SCHEMES = {
    "RK4": _explicit_rk4,
    "CN-RK2": time_integration.crank_nicolson_rk2,
    "SIL3": time_integration.imex_rk_sil3,
    "CN-RK3": time_integration.crank_nicolson_rk3,
    "CN-RK4": time_integration.crank_nicolson_rk4,
}
_FASTEST_TRANSFORM = partial(spherical_harmonic.FastSphericalHarmonics, fourier_method="fft")  # on a CPU


def _grid(truncation: int) -> spherical_harmonic.Grid:
    """It has the degrees to T + 2, one more than dinosaur's own grid for the truncation T.

    u cos φ has the degrees to T + 1, and dinosaur drops the top one of its grid. On its own grid, that would change
    the last day's vorticity by 1% at T85.
    """
    latitudes, longitudes = galewsky.grid_shape(truncation)
    return spherical_harmonic.Grid(
        longitude_wavenumbers=truncation + 1,
        total_wavenumbers=truncation + 3,
        longitude_nodes=longitudes,
        latitude_nodes=latitudes,
        radius=RADIUS,
        spherical_harmonics_impl=_FASTEST_TRANSFORM,
    )


@dataclass
class _DampedEquations(shallow_water.ShallowWaterEquations):
    """dinosaur's equations, with the damping, and with no degree above the `truncation`."""

    truncation: int = 0
    damped: bool = True

    def truncated(self, state: shallow_water.State) -> shallow_water.State:
        _, degree = self.coords.horizontal.modal_axes
        return jax.tree.map(lambda field: field * (degree <= self.truncation), state)

    def explicit_terms(self, state: shallow_water.State) -> shallow_water.State:
        """The damping is slow beside any step, so it can be explicit, at the scheme's full order."""
        _, degree = self.coords.horizontal.modal_axes
        rate = galewsky.damping_rate(degree, self.truncation)
        undamped = self.truncated(super().explicit_terms(state))
        if not self.damped:
            return undamped
        return jax.tree.map(lambda tendency, field: tendency - rate * field, undamped, state)


class DinosaurFlow(galewsky.EqualSteps):
    def __init__(self, truncation: int, scheme: str, step: float, layers: int = 1, damped: bool = True) -> None:
        super().__init__(step)
        stack = STACKS[layers]
        self._depths = stack.depths[:, None, None]
        self._grid = _grid(truncation)
        equations = _DampedEquations(
            coords=coordinate_systems.CoordinateSystem(self._grid, layer_coordinates.LayerCoordinates(layers)),
            physics_specs=replace(units.SimUnits.from_si(), angular_velocity=ROTATION),  # it reads no other
            orography=None,
            reference_potential=GRAVITY * stack.depths,
            densities=stack.densities,
            truncation=truncation,
            damped=damped,
        )
        u, height = (field.swapaxes(1, 2) for field in stack.start(truncation))
        vorticity, divergence = spherical_harmonic.uv_nodal_to_vor_div_modal(self._grid, u, np.zeros_like(u))
        potential = self._grid.to_modal(GRAVITY * height)
        self._state = equations.truncated(shallow_water.State(vorticity, divergence, potential))
        self._step = jax.jit(_SCHEMES[scheme](equations, self.dt))

    def step(self) -> None:
        self._state = jax.block_until_ready(self._step(self._state))  # or JAX would return before the work is done
        self.steps += 1

    def _on_grid(self, harmonics: jax.Array) -> np.ndarray:
        return np.asarray(self._grid.to_nodal(harmonics)).swapaxes(1, 2)

    def fields(self) -> dict[str, np.ndarray]:
        return {
            "vorticity": self._on_grid(self._state.vorticity),
            "divergence": self._on_grid(self._state.divergence),
            "depth": self._depths + self._on_grid(self._state.potential) / GRAVITY,
        }


if __name__ == "__main__":
    serve(DinosaurFlow)
