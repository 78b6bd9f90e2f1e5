"""Derivatives, means and spectra in SI units, which share no code with glsg_mpi.

A field is an array [..., y, x], and a vector is two fields stacked.
"""

from dataclasses import dataclass, replace

import numpy as np
from charts import EARTH, OMEGA
from scipy import ndimage


def mean(a):
    return a.mean(axis=(-2, -1))


def rms(a):
    return np.sqrt(mean(a**2))


def largest(a):
    return abs(a).max(axis=(-2, -1))


def dot(a, b):
    return a[0] * b[0] + a[1] * b[1]


def perp(a):
    """The vector turned a quarter to the left."""
    return np.stack([-a[1], a[0]])


class Box:
    """A periodic box with the points `x` and `y`, in metres. Its derivatives are by Fourier series."""

    def __init__(self, x, y):
        self.x = x
        self.y = y
        self.dx = x[1] - x[0]
        self.dy = y[1] - y[0]
        self.width = self.dx * len(x)
        self.height = self.dy * len(y)
        self.kx = 2 * np.pi * np.fft.fftfreq(len(x), self.dx)
        self.ky = 2 * np.pi * np.fft.fftfreq(len(y), self.dy)[:, None]
        self.k2 = self.kx**2 + self.ky**2
        self.shell = np.rint(np.sqrt(self.k2) * self.width / (2 * np.pi)).astype(int)  # in waves across the width

    def wave(self, waves_in_x, waves_in_y, phase):
        """A cosine with so many waves across the box."""
        turns = waves_in_x * self.x / self.width + waves_in_y * self.y[:, None] / self.height
        return np.cos(2 * np.pi * turns + phase)

    def modes(self, a):
        return np.fft.fft2(a, norm="forward")

    def multiply_modes(self, factor, a):
        return np.fft.ifft2(factor * np.fft.fft2(a)).real

    def d_dx(self, a):
        return self.multiply_modes(1j * self.kx, a)

    def d_dy(self, a):
        return self.multiply_modes(1j * self.ky, a)

    def grad(self, a):
        return np.stack([self.d_dx(a), self.d_dy(a)])

    def div(self, vector):
        return self.d_dx(vector[0]) + self.d_dy(vector[1])

    def curl(self, vector):
        return self.d_dx(vector[1]) - self.d_dy(vector[0])

    def along(self, vector, a):
        """(vector·∇) a, where `a` is a field or a vector."""
        return vector[0] * self.d_dx(a) + vector[1] * self.d_dy(a)

    def laplacian(self, a):
        return self.multiply_modes(-self.k2, a)

    def inverse_laplacian(self, a):
        return self.multiply_modes(-1 / np.where(self.k2 > 0, self.k2, np.inf), a)

    def value_at(self, a, x, y):
        """The sum of the Fourier series at any one point."""
        waves = np.exp(1j * (self.kx * (x - self.x[0]) + self.ky * (y - self.y[0])))
        return (self.modes(a) * waves).real.sum(axis=(-2, -1))

    def shell_sums(self, of_each_mode, count):
        """The sums over the first `count` shells, as [..., shell]."""
        return np.stack([of_each_mode[..., self.shell == k].sum(axis=-1) for k in range(count)], axis=-1)

    def cospectrum(self, a, b, count):
        """What each of the first `count` shells adds to mean(ab)."""
        return self.shell_sums((self.modes(a).conj() * self.modes(b)).real, count)


_NUDGE = 1e-3  # cells. A central difference over it is right to 1e-7 even for a wave of 8 cells.
_STENCIL = np.arange(-4, 5)


@dataclass(frozen=True)
class Chart:
    """Evenly spaced points: in metres on a plane with the Coriolis parameter `f`, or else in degrees on the sphere.

    Here a field is a function that takes a chart and gives the values at its points, so it is known between them too.
    """

    x: np.ndarray
    y: np.ndarray
    f: float | None = None

    @property
    def on_sphere(self):
        return self.f is None

    @property
    def mesh(self):
        return np.meshgrid(self.x, self.y)

    @property
    def coriolis(self):
        return 2 * OMEGA * np.sin(np.radians(self.y))[:, None] if self.on_sphere else self.f

    @property
    def cell_width(self):
        """In metres. On the sphere it is R cos φ Δλ."""
        step = self.x[1] - self.x[0]
        return EARTH * np.cos(np.radians(self.y))[:, None] * np.radians(step) if self.on_sphere else step

    @property
    def cell_height(self):
        """In metres."""
        step = self.y[1] - self.y[0]
        return EARTH * np.radians(step) if self.on_sphere else step

    def shifted(self, x_cells, y_cells):
        x = self.x + x_cells * (self.x[1] - self.x[0])
        y = self.y + y_cells * (self.y[1] - self.y[0])
        return replace(self, x=x, y=y)

    def d_dx(self, field):
        return (field(self.shifted(_NUDGE, 0)) - field(self.shifted(-_NUDGE, 0))) / (2 * _NUDGE * self.cell_width)

    def d_dy(self, field):
        return (field(self.shifted(0, _NUDGE)) - field(self.shifted(0, -_NUDGE))) / (2 * _NUDGE * self.cell_height)

    # δ = ∂u/∂x + ∂(v cos φ)/∂y / cos φ
    def divergence(self, u, v):
        return self.d_dx(u) + self.d_dy(lambda points: v(points) * points.cell_width) / self.cell_width

    # ζ = ∂v/∂x − ∂(u cos φ)/∂y / cos φ
    def vorticity(self, u, v):
        return self.d_dx(v) - self.d_dy(lambda points: u(points) * points.cell_width) / self.cell_width

    def interpolated(self, values):
        """The field that has `values` at these points, by polynomials through nine of them along each axis.

        Its derivatives are the finite differences of order 8. It is NaN within four cells of an edge.
        """

        def field(points):
            result = values
            for axis, (own, wanted) in enumerate([(self.y, points.y), (self.x, points.x)]):
                cells = (wanted[0] - own[0]) / (own[1] - own[0])
                result = ndimage.correlate1d(result, _lagrange_weights(cells), axis, mode="constant", cval=np.nan)
            return result

        return field


def _lagrange_weights(position):
    """What each point of the stencil adds to the value at `position`, which counts in cells from the middle one."""
    weights = []
    for point in _STENCIL:
        others = np.setdiff1d(_STENCIL, point)
        weights.append(np.prod((position - others) / (point - others)))
    return weights
