"""Filters out the scales of a map at which noise is stronger than the signal."""

import numpy as np
from scipy import fft, ndimage

from ...runtime.kernels import Array

_SHELLS = 32  # up to the shortest wave that both axes can hold
_TAPER_CELLS = 6  # over which the map fades toward a shore or an edge, for its spectrum
_BURIED = 4.0  # a shell with less than so many times the noise's power is mostly noise


# The filter is 1/(1 + (K/K_c)⁶), and K_c is the first shell that is buried in the noise.
def without_noise(box: Array, height: Array, noise: float, dy: float, dx: float) -> Array:
    """The periodic `box` into which `height` was continued, less white noise of this rms. `height` is NaN on land."""
    if not noise:
        return box
    ky = 2 * np.pi * fft.fftfreq(box.shape[0])[:, np.newaxis]  # in radians a cell
    kx = 2 * np.pi * fft.rfftfreq(box.shape[1])
    power = _power(height, box.shape, ky, kx)
    if power is None:
        return box

    in_shells = np.hypot(ky / dy, kx / dx) * _SHELLS * max(dx, dy) / np.pi
    shell = in_shells.round().astype(int).ravel()
    mode_counts = np.bincount(shell)
    is_buried = np.bincount(shell, power.ravel()) < _BURIED * noise**2 * mode_counts
    is_buried[0] = False
    if not is_buried.any():
        return box
    filtered: Array = fft.irfft2(fft.rfft2(box) / (1 + (in_shells / is_buried.argmax()) ** 6), box.shape)
    return filtered


def _power(height: Array, shape: tuple[int, ...], ky: Array, kx: Array) -> Array | None:
    """The power of each mode, scaled so that white noise has its variance. None if the map has too little sea.

    It comes from the Laplacian, whose spectrum is flat enough for the large scales not to leak into the small ones.
    """
    middle = height[1:-1, 1:-1]
    laplacian = height[2:, 1:-1] + height[:-2, 1:-1] + height[1:-1, 2:] + height[1:-1, :-2] - 4 * middle
    is_known = np.isfinite(laplacian)
    if not is_known.any():
        return None
    from_shore = ndimage.distance_transform_cdt(np.pad(is_known, 1), "chessboard")[1:-1, 1:-1]
    taper = np.sin(np.pi / 2 * np.minimum(from_shore / _TAPER_CELLS, 1)) ** 2
    of_laplacian = abs(fft.rfft2(np.nan_to_num(laplacian) * taper, shape)) ** 2 / (taper**2).sum()
    symbol = 4 * np.sin(ky / 2) ** 2 + 4 * np.sin(kx / 2) ** 2
    symbol[0, 0] = 1
    power: Array = of_laplacian / symbol**2
    return power
