"""The limiter μ, which weakens the nonlinear terms of a window where it has no balanced flow. 1 is no limit."""

import numpy as np
from scipy import ndimage

from ...runtime.kernels import Array
from .geometry import WindowGeometry

_NEIGHBOURHOOD = 7  # cells across, so three on each side of a point


class Limiter:
    """It begins as 1 everywhere, and is tightened where an iteration fails.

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
        """Where the waves in a step of (σ, δ, γ) are over a tenth of their greatest. Without a step, everywhere."""
        if last_step is None or not np.isfinite(last_step).all():
            return np.ones(self._geometry.shape, bool)
        _, delta, gamma = last_step
        size = np.hypot(self._geometry.to_points(delta), self._geometry.to_points(gamma))
        near: Array = ndimage.maximum_filter(size > 0.1 * size.max(), _NEIGHBOURHOOD, mode="wrap")
        return near
