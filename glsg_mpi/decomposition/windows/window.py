"""Balances one open window: continue it into a periodic box, balance that, and cut it out again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ...balancing import apply_method
from ...balancing.iteration import Balanced
from ...equations.flow import Flow
from ...equations.window import OnWindow
from ...parameters.balancing import Balancing
from ...parameters.dimensions import Scales
from ...runtime.kernels import Array
from ...spectral.anderson import NotConverged
from ...spectral.space import Space
from ...variables.balance_file import BALANCE, BALANCED, GEOSTROPHIC
from ...variables.flow import VELOCITY, H
from ...variables.frame import Frame
from ...variables.variable import MAP, Variable
from .chart import Chart
from .continuation import continued
from .geometry import KEEPING_ALL_MODES, WindowGeometry

_NEIGHBOURHOOD = 7  # cells across, so three on each side of a point

# What a window gives.
WINDOW_FIELDS = (*BALANCED.values(), *GEOSTROPHIC.values(), BALANCE["rossby_number"], BALANCE["divergence"])

_LINEAR_METHODS = ("geostrophic", "nnmd-0")
_LOCAL_ATTEMPTS = 4  # with a limiter that acts only where the attempts before have failed
_PATIENCE = 25  # iterations of each such attempt
_LIMITED = 0.99  # a point counts as limited where the limiter is below this


class Limiter:
    """The limiter μ, which weakens the nonlinear terms of a window where it has no balanced flow.

    It begins as 1 everywhere, which is no limit, and is tightened where an iteration fails.

    A circular high has no balanced flow where the least eigenvalue e of ε∇∇η/f² is under −¼. But a straight jet
    balances at any e, so that test is used only where it is needed.
    """

    def __init__(self, geometry: WindowGeometry, eps: float, eta: Array) -> None:
        self.values = np.ones(geometry.shape)
        self._geometry = geometry
        self._eps = eps
        self._eta = eta
        self._bound = np.full(geometry.shape, np.inf)  # on −e

    def tighten_near(self, last_step: Array | None) -> None:
        """Lower the bound to ¼, or halve it, where the `last_step` of an iteration that failed was large."""
        lowered = np.minimum(self._bound, 1 / 2) / 2
        self._set_bound(np.where(self._near_trouble(last_step), lowered, self._bound))

    def tighten_everywhere(self) -> None:
        """The last resort."""
        self._set_bound(np.minimum(self._bound, 1 / 8))

    # μ = min(1, −bound/e), widened and smoothed
    def _set_bound(self, bound: Array) -> None:
        self._bound = bound
        sharp = 1 / np.maximum(-self._least_eigenvalue() / bound, 1)
        widened = ndimage.minimum_filter(sharp, _NEIGHBOURHOOD, mode="wrap")
        self.values = ndimage.gaussian_filter(widened, 1.5, mode="wrap")

    def _least_eigenvalue(self) -> Array:
        geometry = self._geometry
        eta_x, eta_y = geometry.gradient(self._eta)
        eta_xx, eta_xy = geometry.gradient(eta_x)
        _, eta_yy = geometry.gradient(eta_y)
        least = (eta_xx + eta_yy) / 2 - np.hypot((eta_xx - eta_yy) / 2, eta_xy)
        return self._eps * least / geometry.f**2

    def _near_trouble(self, last_step: Array | None) -> Array:
        """Where the waves in a step are over a tenth of their greatest. Without a step, everywhere."""
        if last_step is None or not np.isfinite(last_step).all():
            return np.ones(self._geometry.shape, bool)
        waves = [self._geometry.to_points(field) for field in OnWindow.wave_fields(last_step)]
        size = np.hypot(*waves)
        near: Array = ndimage.maximum_filter(size > 0.1 * size.max(), _NEIGHBOURHOOD, mode="wrap")
        return near


@dataclass(frozen=True)
class BalancedWindow:
    fields: dict[Variable, Array]  # WINDOW_FIELDS, in SI units and the user's orientation
    is_limited: Array
    result: Balanced  # with the method's iterations, residual and advice


class ExtendedWindow:
    """One record in one window, continued into a periodic box. It is given, and gives back, values in SI units."""

    def __init__(
        self, chart: Chart, height: Array, depth: float, transforms: str, refinement: float = KEEPING_ALL_MODES
    ) -> None:
        """`height` is NaN on land. `depth` is that of the layer where `height` has its mean.

        With a smaller `refinement` of the grid, the finest scales of the data are left out.
        """
        geometry = WindowGeometry(chart, depth, refinement, transforms)
        self.geometry = geometry
        self.cells_a_radius = (geometry.rows_a_radius, geometry.columns_a_radius)
        self.is_in_reach = np.ones(chart.shape, bool)  # where it gives an answer
        frame = Frame(mirrored_axis="y" if geometry.is_mirrored else None, offsets=chart.offsets)

        level = float(np.nanmean(height))
        anomaly = frame.reflected(MAP, height - level)
        surface = _kept_wet(continued(anomaly, geometry.shape), min(np.nanmin(anomaly), -0.7 * depth), depth)
        # The model's depth is the mean over the whole box, in which the gap has moved the level a little.
        rise = float((geometry.a * surface).mean() / geometry.a.mean())
        mean_depth = depth + rise
        self._eta = (surface - rise) / mean_depth

        # √ε L = √(gH)/|f| and U = ε|f|L, where L is the deformation radius for `depth`
        self._eps = mean_depth / depth
        length = geometry.deformation_radius
        scales = Scales(length=length, speed=self._eps * geometry.f0 * length, depth=mean_depth, coriolis=geometry.f0)
        self._frame = replace(frame, scales=scales).with_zero("h", level - depth)

        self._geostrophic_velocity = geometry.geostrophic_velocity(self._eta)
        self._velocity = self._geostrophic_velocity

    def take_velocity(self, velocity: Array) -> None:
        """Use the user's own u and v. Only their ageostrophic part is continued, which keeps the gap near balance."""
        geometry = self.geometry
        components = []
        for variable, given, geostrophic in zip(VELOCITY, velocity, self._geostrophic_velocity, strict=True):
            on_own_points = self._moved(self._frame.staggered, variable, geostrophic)
            ageostrophic = self._frame.to_model(variable, given) - on_own_points[geometry.window_part]
            over_whole_box = continued(ageostrophic, geometry.shape)
            components.append(geostrophic + self._moved(self._frame.centred, variable, over_whole_box))
        self._velocity = np.stack(components)

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        """Balance the box, and cut the window out of it."""
        geometry = self.geometry
        result, limiter = self._solve(method, options)
        eta, velocity = self._on_points(result.flow)
        if method in _LINEAR_METHODS:
            velocity = geometry.geostrophic_velocity(eta)

        in_box = {
            BALANCED[H]: 1 + eta,
            BALANCE["rossby_number"]: self._eps * geometry.vorticity(velocity) / geometry.f,
            BALANCE["divergence"]: geometry.divergence(velocity),
        }
        for variable, balanced, geostrophic in zip(VELOCITY, velocity, self._geostrophic_velocity, strict=True):
            in_box[BALANCED[variable]] = balanced
            in_box[GEOSTROPHIC[variable]] = geostrophic
        fields = {variable: self._cut_out(variable, values) for variable, values in in_box.items()}
        return BalancedWindow(fields, self._is_limited(limiter), result)

    def nonlinear_flow(self, method: str, options: Balancing) -> tuple[Array, Array]:
        """The balanced velocity less the geostrophic one in the window, and where that was limited."""
        result, limiter = self._solve(method, options)
        eta, velocity = self._on_points(result.flow)
        correction = velocity - self.geometry.geostrophic_velocity(eta)
        components = [
            self._cut_out(BALANCED[variable], part) for variable, part in zip(VELOCITY, correction, strict=True)
        ]
        return np.stack(components), self._is_limited(limiter)

    def _on_points(self, flow: Flow) -> tuple[Array, Array]:
        """η and the velocity on the points of the box. The flow holds (aη, au, v), as equations/window.py explains."""
        geometry = self.geometry
        au, v = flow.u
        eta = (geometry.to_points(flow.h) - 1) / geometry.a
        return eta, np.stack([geometry.to_points(au) / geometry.a, geometry.to_points(v)])

    def _is_limited(self, limiter: Array) -> Array:
        return self._frame.reflected(MAP, limiter[self.geometry.window_part] < _LIMITED)

    def _cut_out(self, variable: Variable, in_box: Array) -> Array:
        """The window's part of a variable, on the user's points and in SI units."""
        on_own_points = self._moved(self._frame.staggered, variable, in_box)
        return self._frame.to_user(variable, on_own_points[self.geometry.window_part])

    def _moved(self, move: Callable[[Variable, Array, Space], Array], variable: Variable, values: Array) -> Array:
        """`values` on the points of the box, after the frame's `staggered` or `centred` has moved them."""
        if self._frame.offset(variable).is_zero:
            return values
        grid = self.geometry.coarse
        return grid.to_grid(move(variable, grid.to_spectral(values), grid))

    def _solve(self, method: str, options: Balancing) -> tuple[Balanced, Array]:
        """The balanced box, and the values of the limiter that it took."""
        limiter = Limiter(self.geometry, self._eps, self._eta)
        attempt = partial(self._attempt, self._flow())

        if method in _LINEAR_METHODS and not self.geometry.is_f_plane:
            # Those methods give the geostrophic flow of a plane. The sphere's is δ–γ balance with no nonlinear terms.
            no_nonlinear_terms = np.zeros(self.geometry.shape)
            linear_options = replace(options, keep=options.keep or "q")
            return attempt("delta-gamma", linear_options, no_nonlinear_terms), limiter.values
        if method.startswith("glsg"):  # which does not use the terms that the limiter weakens
            return attempt(method, options, limiter.values), limiter.values

        impatient = replace(options, max_iterations=min(options.max_iterations, _PATIENCE))
        for _ in range(_LOCAL_ATTEMPTS):
            try:
                return attempt(method, impatient, limiter.values), limiter.values
            except NotConverged as failure:
                limiter.tighten_near(failure.step)
        limiter.tighten_everywhere()
        return attempt(method, options, limiter.values), limiter.values

    def _flow(self) -> Flow:
        """The flow (aη, au, v) of the box, on the fine grid."""
        geometry = self.geometry
        u, v = self._velocity
        height = geometry.fine.plus(geometry.to_fine_field(geometry.a * self._eta), 1)
        velocity = np.stack([geometry.to_fine_field(geometry.a * u), geometry.to_fine_field(v)])
        return Flow(geometry.fine, self._eps, height, velocity)

    def _attempt(self, flow: Flow, method: str, options: Balancing, limiter: Array) -> Balanced:
        geometry = self.geometry
        operators = OnWindow(
            geometry.fine,
            self._eps,
            a=geometry.to_fine_field(geometry.a),
            f=geometry.to_fine_field(geometry.f),
            limiter=geometry.to_fine_field(limiter),
            outside=geometry.to_fine_field(geometry.outside / geometry.outside.mean()),
        )
        return apply_method(flow, method, options, operators=operators)


def _kept_wet(surface: Array, floor: float, depth: float) -> Array:
    """A predicted `surface`, bent so that below `floor` it falls at most half of the way to the bottom at −depth."""
    room = (depth + floor) / 2
    return np.where(surface < floor, floor + room * np.tanh((surface - floor) / room), surface)
