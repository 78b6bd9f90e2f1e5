"""The named starts as stream functions: with a Froude number for their size, or where f vanishes and there is no T."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..balancing import apply_method
from ..equations.flow import Flow, flow_under, froude_number, least_of_layers
from ..equations.on_sphere import lack_of_modes
from ..equations.terrain import Terrain, f_vanishes, range_of_f
from ..errors import ComputationError, InputError
from ..parameters.balancing import Balancing
from ..parameters.config import Config
from ..parameters.constants import MAX_BALANCED_TRUNCATION
from ..runtime.feedback import notice
from ..runtime.kernels import Array
from ..spectral.factory import in_layers, make_space
from ..spectral.space import Space, perp
from .initial import named_height

_THINNEST = 0.05  # of the least depth at rest. A start that leaves less would dry in its first steps
_SAME_FROUDE = 1e-7  # relative
_MOST_RESCALINGS = 6
_BISECTIONS = 30
_FINE_ENOUGH = 106  # a truncation whose modes take under a second
_DEGREES_OF_A_START = 8  # times k0; past that its balance needs next to nothing


def _has_balance(grid: Space, terrain: Terrain | None) -> bool:
    if terrain and not grid.geometry.is_flat:
        return not lack_of_modes(terrain)
    return not f_vanishes(range_of_f(terrain))


class _Stream:
    """The flows u = a∇^⊥ψ of any size a, each with the height that keeps it free of divergence at first."""

    # Δp = a∇·(f∇ψ) − a²ε(∇·(ζu^⊥) + Δ|u|²/2), with the u and the ζ of a = 1, gives the pressure and so the height
    def __init__(self, grid: Space, eps: float, terrain: Terrain | None, psi: Array, *, is_nonlinear: bool) -> None:
        """Unless it `is_nonlinear`, the term in a² is left out."""
        self._grid = grid
        self._eps = eps
        self._terrain = terrain
        self._u = u = grid.perp_grad(psi)
        f_slope = grid.product(terrain.f, grid.grad(psi)) if terrain else grid.grad(psi)
        height_for = grid.layers.height_for
        self._linear_eta = height_for(grid.inverse_laplacian(grid.div(f_slope)))
        self._quadratic_eta = grid.zeros()
        if is_nonlinear:
            turning = grid.inverse_laplacian(grid.div(grid.product(grid.curl(u), perp(u))))
            self._quadratic_eta = -eps * height_for(turning + grid.without_mean(grid.dot(u, u)) / 2)

    def flow(self, size: float) -> Flow:
        grid = self._grid
        surface = grid.plus(size * self._linear_eta + size**2 * self._quadratic_eta, 1)
        return flow_under(np.stack([surface, *(size * self._u)]), grid, self._eps, self._terrain)

    def is_wet(self, size: float) -> bool:
        least_at_rest = 1 - self._terrain.b_range.greatest if self._terrain else 1.0
        return self._grid.extremes(self.flow(size).h).least > _THINNEST * least_at_rest

    def largest_wet_size(self, dry_size: float) -> float:
        wet_size = 0.0
        for _ in range(_BISECTIONS):
            size = (wet_size + dry_size) / 2
            wet_size, dry_size = (size, dry_size) if self.is_wet(size) else (wet_size, size)
        return wet_size


# u = ∇^⊥ψ and Δp = ∇·(f∇ψ)
def flow_without_balance(grid: Space, config: Config, terrain: Terrain | None) -> Flow:
    """The named start where f vanishes. The pressure of its height, of the size `config.amplitude`, stands for ψ."""
    psi = grid.layers.pressure(named_height(grid, config))
    return _Stream(grid, config.eps, terrain, psi, is_nonlinear=False).flow(1.0)


def flow_of_froude_number(grid: Space, config: Config, terrain: Terrain | None) -> Flow:
    """The named start at the rms Froude number `config.froude`. Raises InputError if that would dry the layer."""
    assert config.froude is not None
    has_balance = _has_balance(grid, terrain)
    psi = named_height(grid, replace(config, amplitude=1.0))
    stream = _Stream(grid, config.eps, terrain, psi, is_nonlinear=has_balance)
    froude_of_unit = froude_number(stream.flow(1.0))
    size = config.froude / froude_of_unit
    if not stream.is_wet(size):
        largest = _rounded_down(stream.largest_wet_size(size) * froude_of_unit)
        driest, _ = least_of_layers(grid, stream.flow(size).h)
        raise InputError(
            f"froude: at {config.froude:g}, the {config.initial} start would dry {grid.layers.name_of(driest)}. "
            "The largest that would do "
            f"is {largest:g}. For a stronger flow, make the deformation radius larger: raise eps, or in SI the depth."
        )
    if size == 0 or not has_balance:
        return stream.flow(size)
    try:
        return _balanced(stream, size, config.froude, _way_to_balance(grid, terrain))
    except ComputationError:
        notice(grid.comm, "The start is too strong for delta-gamma balance, so it has a height, but no divergence.")
        return stream.flow(size)


def _with_vorticity_kept(flow: Flow) -> Flow:
    return apply_method(flow, "delta-gamma", Balancing(keep="vorticity")).flow


def _way_to_balance(grid: Space, terrain: Terrain | None) -> Callable[[Flow], Flow]:
    """A fine sphere's modes take long to find, and a named start has nothing in most. So a coarser one does it."""
    wanted = min(max(_FINE_ENOUGH, _DEGREES_OF_A_START * grid.k0), MAX_BALANCED_TRUNCATION)
    truncation = max(wanted, 2 * grid.comm.size)  # each rank needs two orders
    if terrain is None or grid.geometry.is_flat or grid.geometry.resolved_wavenumber <= truncation:
        return _with_vorticity_kept
    coarse_globe = grid.geometry.with_points(grid.geometry.points_to_resolve(truncation))
    coarse = in_layers(make_space(coarse_globe, grid.comm, reproducible=True), grid.layers)
    coarse_terrain = terrain.resampled(coarse)

    def balance(flow: Flow) -> Flow:
        fields = np.stack([flow.surface, *flow.u])
        coarse_fields = coarse.resample_each(fields, grid)
        balanced = _with_vorticity_kept(flow_under(coarse_fields, coarse, flow.eps, coarse_terrain))
        change = np.stack([balanced.surface, *balanced.u]) - coarse_fields
        return flow_under(fields + grid.resample_each(change, coarse), grid, flow.eps, terrain)

    return balance


def _balanced(stream: _Stream, size: float, froude: float, balance: Callable[[Flow], Flow]) -> Flow:
    """The `balance` adds a little divergent flow, for which the size is mended."""
    for _ in range(_MOST_RESCALINGS):
        flow = balance(stream.flow(size))
        excess = froude_number(flow) / froude
        if abs(excess - 1) < _SAME_FROUDE:
            break
        size /= excess
    return flow


def _rounded_down(value: float) -> float:
    """To three digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return unit * math.floor(value / unit)
