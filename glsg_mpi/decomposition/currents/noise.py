"""Finds the scales of a map at which noise is stronger than the signal, and filters them out."""

import numpy as np
from scipy import fft, ndimage

from ...intake.grids.stencils import blurred, with_nearest
from ...runtime.kernels import Array

_SHELLS = 32  # up to the shortest wave that both axes can hold
_TAPER_CELLS = 6  # over which the map fades toward a shore or an edge, for its spectrum
_BURIED = 4.0  # a shell with less than so many times the noise's power is mostly noise
_NEGLIGIBLE = 0.01  # noise of this share of the usual step between two points is left alone
_LEAST_WEIGHT = 0.01  # of the sea under a blur, for its mean to stand in on land


class NoiseFilter:
    """The filter for white `noise` of this rms in a `height`, which is NaN on land. `dy` and `dx` are in metres.

    Attributes
    ----------
    length : 1/K_c in metres, where K_c is the first wavenumber that is buried in the noise. It is 0 if none is.
    """

    def __init__(self, height: Array, noise: float, dy: float, dx: float) -> None:
        self._dy = dy
        self._dx = dx
        steps = np.concatenate([np.diff(height, axis=axis).ravel() for axis in (0, 1)])
        steps = steps[np.isfinite(steps)]
        is_negligible = not steps.size or noise <= _NEGLIGIBLE * np.sqrt(np.mean(steps**2))
        self.length = 0.0 if is_negligible else _buried_length(height, noise, dy, dx)

    # 1/(1 + (K/K_c)⁶)
    def __call__(self, values: Array) -> Array:
        """A field that is NaN on land, such as a slope, without the noise. Land gets the mean of the sea beside it."""
        on_all_points = self._with_land_filled(values)
        if not self.length:
            return on_all_points
        rows, columns = values.shape
        ky = np.pi * np.arange(rows)[:, np.newaxis] / (rows * self._dy)
        kx = np.pi * np.arange(columns) / (columns * self._dx)
        filtered: Array = fft.idctn(fft.dctn(on_all_points) / (1 + (self.length**2 * (ky**2 + kx**2)) ** 3))
        return filtered

    def _with_land_filled(self, values: Array) -> Array:
        """The nearest value alone would spread the noise of the shore over the land, and from there back."""
        is_known = np.isfinite(values)
        if is_known.all():
            return values
        in_rows, in_columns = (max(2 * self.length / size, 0.5) for size in (self._dy, self._dx))
        sums, weights = blurred(np.stack([np.nan_to_num(values), is_known]), in_rows, in_columns)
        means = sums / np.where(weights > _LEAST_WEIGHT, weights, np.nan)
        return with_nearest(np.where(is_known, values, means))


def _buried_length(height: Array, noise: float, dy: float, dx: float) -> float:
    """The power of each mode comes from the Laplacian, in whose spectrum the large scales do not drown the small."""
    middle = height[1:-1, 1:-1]
    laplacian = height[2:, 1:-1] + height[:-2, 1:-1] + height[1:-1, 2:] + height[1:-1, :-2] - 4 * middle
    is_known = np.isfinite(laplacian)
    if not is_known.any():
        return 0.0
    from_shore = ndimage.distance_transform_cdt(np.pad(is_known, 1), "chessboard")[1:-1, 1:-1]
    taper = np.sin(np.pi / 2 * np.minimum(from_shore / _TAPER_CELLS, 1)) ** 2

    rows, columns = shape = [fft.next_fast_len(max(size, 2 * _SHELLS), real=True) for size in height.shape]
    ky = 2 * np.pi * fft.fftfreq(rows)[:, np.newaxis]  # in radians a cell
    kx = 2 * np.pi * fft.rfftfreq(columns)
    symbol = 4 * np.sin(ky / 2) ** 2 + 4 * np.sin(kx / 2) ** 2
    symbol[0, 0] = 1
    # White noise has its variance in each mode of this.
    power = abs(fft.rfft2(np.nan_to_num(laplacian) * taper, shape) / symbol) ** 2 / (taper**2).sum()

    shell_width = np.pi / (_SHELLS * max(dx, dy))
    shell = (np.hypot(ky / dy, kx / dx) / shell_width).round().astype(int).ravel()
    is_buried = np.bincount(shell, power.ravel()) < _BURIED * noise**2 * np.bincount(shell)
    is_buried[0] = False
    return 1 / (shell_width * int(is_buried.argmax())) if is_buried.any() else 0.0
