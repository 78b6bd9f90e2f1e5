"""The geostrophic flow and its first correction, on any grid.

Below the length ℓ = U/|f| the Rossby number passes 1. There the series diverge, and the height is mostly waves and
noise. So each term gets only the scales at which it holds.
"""

import numpy as np

from ...intake.grids.sheet import Sheet, cross, dot, length
from ...runtime.kernels import Array

# U is the rms, over a neighbourhood, of the geostrophic flow without its finest scales. These are their σ in metres.
_FINEST_EDDIES = 8e3
_NEIGHBOURHOOD = 60e3
_LONGEST = 250e3  # ℓ at most, in metres. A jet stream is narrower than its U/|f|, and is balanced all the same
_WEIGHT_OF_LAND = 1e-3  # in the mean for U

# The blurs, as σ over ℓ.
_FOR_GEOSTROPHY = 0.55
_FOR_CORRECTION = 1.0
_SHARPENINGS = 3


class FirstOrder:
    """The flows that go with a height η. They are vectors of the `sheet`, in m/s."""

    def __init__(self, sheet: Sheet, slope: Array, is_wet: Array, g: float, least_f: float) -> None:
        """`slope` is ∇η, and has no NaN. Where |f| is under `least_f`, the flows are finite but mean nothing."""
        self._sheet = sheet
        self._g = g
        self._f = np.where(sheet.f < 0, -1, 1) * np.maximum(abs(sheet.f), least_f)
        # f u_g = g k × ∇η. This is what is blurred and differenced, since it is smooth across the equator too.
        self._f_times_flow = g * cross(sheet.up, slope)
        self._gradient_of_f = sheet.gradient(sheet.f)
        self.speed_nearby = self._speed_nearby(is_wet & (abs(sheet.f) >= least_f))
        self.advective_length = np.minimum(self.speed_nearby / abs(self._f), _LONGEST)

    def _speed_nearby(self, counts: Array) -> Array:
        """U, from the points that `counts` marks."""
        sheet = self._sheet
        flow = sheet.blurred(self._f_times_flow, _FINEST_EDDIES) / self._f
        weight = np.where(counts, 1, _WEIGHT_OF_LAND)
        weighted_squares, weights = sheet.blurred(np.stack([weight * dot(flow, flow), weight]), _NEIGHBOURHOOD)
        return np.sqrt(np.maximum(weighted_squares / weights, 0))

    # g|∇η|/|f|
    def speed_of_slope(self, slope: Array) -> Array:
        return self._g * length(slope) / abs(self._f)

    # u_g(F η), with F = 1 − (1 − G)³ for a Gaussian blur G
    def geostrophic_flow(self) -> Array:
        """The geostrophic flow, without the scales under ℓ."""
        fine_scales = self._f_times_flow
        for _ in range(_SHARPENINGS):
            fine_scales = fine_scales - self._sheet.blurred(fine_scales, _FOR_GEOSTROPHY * self.advective_length)
        flow: Array = (self._f_times_flow - fine_scales) / self._f
        return flow

    # C = k × (u·∇u)/(f + 2ζ₊), for u = u_g(G η)
    def correction(self) -> Array:
        """The balanced flow less the geostrophic one. It holds the sphere's own curvature too.

        ζ₊ is the vorticity where that is cyclonic. It is the gradient wind's next term, on the ring where a cyclone is
        fastest, and keeps the correction from overshooting in a strong one.
        """
        sheet = self._sheet
        f = self._f
        f_times_flow = sheet.blurred(self._f_times_flow, _FOR_CORRECTION * self.advective_length)
        flow = f_times_flow / f
        # The product rule keeps the pole of 1/f out of the differences.
        acceleration = (sheet.advection(flow, f_times_flow) - flow * dot(flow, self._gradient_of_f)) / f
        cyclonic = np.maximum(self.rossby_number(flow), 0)
        return np.nan_to_num(cross(sheet.up, acceleration) / (f * (1 + 2 * cyclonic)))

    # ζ/f, where fζ = k·∇×(fu) − k·(∇f × u)
    def rossby_number(self, flow: Array) -> Array:
        """That of any `flow` on the sheet."""
        sheet = self._sheet
        from_change_of_f = dot(sheet.up, cross(self._gradient_of_f, flow))
        return np.nan_to_num((sheet.vorticity(self._f * flow) - from_change_of_f) / self._f**2)
