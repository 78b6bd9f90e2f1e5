"""Balances one open window: continue it into a periodic box, balance that, and cut it out again."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI
from scipy import ndimage
from scipy.fft import next_fast_len

from ..balancing import apply_method
from ..balancing.iteration import Balanced
from ..equations.flow import Flow
from ..equations.window import OnWindow
from ..intake.open_region import EARTH_RADIUS, EARTH_ROTATION, OpenRegion
from ..parameters.config import Balancing
from ..runtime.kernels import Array
from ..spectral.anderson import NotConverged
from ..spectral.grid import Grid
from .continuation import continued, ramp
from .tiling import Window

FIELDS = ("balanced_h", "balanced_u", "balanced_v", "geostrophic_u", "geostrophic_v", "rossby_number", "divergence")
_GAP = 32  # cells, at least
_ATTEMPTS, _PATIENCE = 4, 25  # with a limiter that is local, and the iterations of each


@dataclass(frozen=True)
class BalancedWindow:
    fields: Array  # FIELDS, in the chart's units
    limited: Array
    iterations: int
    residual: float
    advice: str


@functools.lru_cache(2)
def _grids(shape: tuple[int, int], k0: float, aspect: float) -> tuple[Grid, Grid]:
    """The data's, and one whose filter drops none of its modes. Plans are not measured, as sizes keep changing."""
    fine = (2 * next_fast_len(math.ceil(0.75 * math.sqrt(2) * size), True) for size in shape[::-1])
    return (
        Grid(shape[::-1], k0, aspect, MPI.COMM_SELF, dealias=False, reproducible=True),
        Grid((next(fine), next(fine)), k0, aspect, MPI.COMM_SELF, reproducible=True),
    )


def _latitudes(inside: Array, size: int) -> Array:
    """They level off past each edge, and blend across the gap."""
    step, past = inside[1] - inside[0], np.arange(1.0, size - len(inside) + 1)
    reach = min(4 * step, 0.2 * inside[0], 0.2 * (math.pi / 2 - inside[-1]))
    onward, weight = reach * np.tanh(past * step / reach), ramp(past / (len(past) + 1))
    return np.r_[inside, (1 - weight) * (inside[-1] + onward) + weight * (inside[0] - onward[::-1])]


def _far_outside(inside: int, size: int) -> Array:
    """0 in the window and beside it, and 1 in the middle of the gap."""
    past = np.arange(1, size - inside + 1)
    return np.r_[np.zeros(inside), ramp((np.minimum(past, past[::-1]) - 2) / (len(past) / 2 - 2))]


class ExtendedWindow:
    """In units of the deformation radius and of f at the middle. A southern window is mirrored in y."""

    def __init__(self, chart: OpenRegion, window: Window, height: Array, depth: float) -> None:
        """`depth` is the layer's where `height` has its mean."""
        latitudes = np.radians(chart.y.values[slice(*window.y.span)])
        self._chart, self._sign = chart, int(np.sign(latitudes[0] if chart.on_sphere else chart.f))
        f0, dx, dy, middle = abs(chart.f), chart.x.step, chart.y.step, abs(float(latitudes.mean()))
        if chart.on_sphere:
            f0, dx, dy = 2 * EARTH_ROTATION * math.sin(middle), EARTH_RADIUS * math.cos(middle) * dx, EARTH_RADIUS * dy
        length, (ny, nx) = math.sqrt(chart.g * depth) / f0, height.shape
        self.radius = length / dy, length / dx  # in cells
        gaps = (
            int(np.clip(4 * cells, _GAP, max(_GAP, size))) for cells, size in zip(self.radius, (ny, nx), strict=True)
        )
        self._shape = my, mx = (ny + next(gaps)) | 1, (nx + next(gaps)) | 1  # odd, so that there is no Nyquist mode
        self._coarse, self._fine = _grids(self._shape, mx * dx / (2 * math.pi * length), my * dy / (mx * dx))
        self._inside, self._a, self._f = np.s_[..., :ny, :nx], np.ones((my, 1)), np.ones((my, 1))
        if chart.on_sphere:
            phi = _latitudes(abs(latitudes[:: self._sign]), my)[:, None]
            self._a, self._f = np.cos(phi) / math.cos(middle), np.sin(phi) / math.sin(middle)
        self._outside = 1 - (1 - _far_outside(ny, my))[:, None] * (1 - _far_outside(nx, mx))

        level = float(np.nanmean(height))
        surface = continued(height[:: self._sign] - level, self._shape)
        floor = min(np.nanmin(height) - level, -0.7 * depth)  # a prediction must not run dry
        room = (depth + floor) / 2
        surface = np.where(surface < floor, floor + room * np.tanh((surface - floor) / room), surface)
        shift = float((self._a * surface).mean() / self._a.mean())
        self._level, self._depth, self._f0 = level + shift, depth + shift, f0
        self._eps, self._eta = self._depth / depth, (surface - shift) / self._depth
        self._speed = self._eps * f0 * length
        self._u = self._geostrophic = self._geostrophy(self._eta)

    def _slope(self, a: Array) -> Array:
        a_x, a_y = self._coarse.to_grid(self._coarse.grad(self._coarse.to_spectral(a)))
        return np.stack([a_x / self._a, a_y])

    # u = ∇^⊥η/f
    def _geostrophy(self, eta: Array) -> Array:
        eta_x, eta_y = self._slope(eta)
        return np.stack([-eta_y, eta_x]) / self._f

    def _moved(self, u: Array, direction: int) -> Array:
        """From the height's points to the velocities' own (+1), or back (−1)."""
        offsets = [self._chart.offsets.get(role, {"x": 0.0, "y": 0.0}) for role in "uv"]
        if not any(cells for each in offsets for cells in each.values()):
            return u
        shifts = [self._coarse.shift(direction * each["x"], direction * self._sign * each["y"]) for each in offsets]
        return self._coarse.to_grid(self._coarse.to_spectral(u) * shifts)

    def take_velocity(self, u: Array) -> None:
        """Only its ageostrophic part is filled and continued, which keeps the rest of the box near balance."""
        mirrored = u[:, :: self._sign] * np.array([1, self._sign])[:, None, None] / self._speed
        rest = mirrored - self._moved(self._geostrophic, +1)[self._inside]
        self._u = self._geostrophic + self._moved(np.stack([continued(part, self._shape) for part in rest]), -1)

    def _refined(self, values: Array) -> Array:
        return self._fine.resample(self._coarse.to_spectral(np.broadcast_to(values, self._shape)), self._coarse)

    # A circular high has no balanced flow where the least eigenvalue e of ε∇∇η/f² is under −¼. There μ = −1/(4e).
    def _limiter(self, bound: Array | float) -> Array:
        """With `bound` in the place of ¼. It is widened by three cells, and smoothed."""
        (xx, xy), (_, yy) = map(self._slope, self._slope(self._eta))
        least = self._eps * ((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)) / self._f**2
        widened = ndimage.minimum_filter(1 / np.maximum(-least / bound, 1), 7, mode="wrap")
        result: Array = ndimage.gaussian_filter(widened, 1.5, mode="wrap")
        return result

    def _trouble(self, step: Array | None) -> Array:
        """Where an iteration has failed, by its last correction. Without one, everywhere."""
        if step is None or not np.isfinite(step).all():
            return np.ones(self._shape, bool)
        size = np.hypot(*(self._coarse.to_grid(self._coarse.resample(wave, self._fine)) for wave in step[1:]))
        near: Array = ndimage.maximum_filter(size > 0.1 * size.max(), 7, mode="wrap")
        return near

    def _solve(self, method: str, options: Balancing) -> tuple[Balanced, Array]:
        grid, a, linear = self._fine, self._a, method in ("geostrophic", "nnmd-0")
        H, U, V = map(self._refined, (a * self._eta, a * self._u[0], self._u[1]))
        flow, outside = Flow(grid, self._eps, grid.plus(H, 1), np.stack([U, V])), self._outside
        fixed = self._refined(a), self._refined(self._f)

        def attempt(limiter: Array, options: Balancing, method: str = method) -> Balanced:
            fields = self._refined(limiter), self._refined(outside / outside.mean())
            return apply_method(flow, method, options, operators=OnWindow(grid, self._eps, *fixed, *fields))

        limiter, bound = np.ones(self._shape), np.full(self._shape, np.inf)
        if linear and self._chart.on_sphere:  # P z alone is the flow of a plane
            return attempt(0 * limiter, replace(options, keep=options.keep or "q"), "delta-gamma"), limiter
        if method.startswith("glsg"):  # which knows no B to limit
            return attempt(limiter, options), limiter
        # The test on e is cautious, since a straight jet balances at any e. So it is used only where it is needed.
        for _ in range(_ATTEMPTS):
            try:
                return attempt(
                    limiter, replace(options, max_iterations=min(options.max_iterations, _PATIENCE))
                ), limiter
            except NotConverged as failure:
                bound = np.where(self._trouble(failure.step), np.minimum(bound, 1 / 2) / 2, bound)
                limiter = self._limiter(bound)
        return attempt(limiter := self._limiter(np.minimum(bound, 1 / 8)), options), limiter

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        (found, limiter), coarse, a = self._solve(method, options), self._coarse, self._a
        H, U, V = (coarse.resample(field, self._fine) for field in (found.flow.h, *found.flow.u))
        eta, u = (coarse.to_grid(H) - 1) / a, np.stack([coarse.to_grid(U) / a, coarse.to_grid(V)])
        if method in ("geostrophic", "nnmd-0"):
            u = self._geostrophy(eta)
        (u_x, _), (_, av_y) = self._slope(u[0]), self._slope(a * u[1])
        (v_x, _), (_, au_y) = self._slope(u[1]), self._slope(a * u[0])
        rossby, divergence = self._eps * (v_x - au_y / a) / self._f, self._eps * self._f0 * (u_x + av_y / a)
        mirror = self._speed * np.array([1, self._sign])[:, None, None]
        velocities = [part for each in (u, self._geostrophic) for part in mirror * self._moved(each, +1)]
        fields = np.stack([self._level + self._depth * eta, *velocities, rossby, divergence])[self._inside]
        limited = (limiter < 0.99)[self._inside]
        return BalancedWindow(
            fields[:, :: self._sign], limited[:: self._sign], found.iterations, found.residual, found.advice
        )
