"""Linear waves on the sphere at any points, from their matrix and ducc0. They share no code with the package."""

from dataclasses import dataclass

import numpy as np
import on_the_sphere as sphere
from ducc0 import sht

TOP = 10  # the truncation
DEPTH = 3000.0
LAMB = (2 * sphere.OMEGA * sphere.RADIUS) ** 2 / (sphere.GRAVITY * DEPTH)


@dataclass(frozen=True)
class Waves:
    """ducc0's coefficients of (η, E, B) in SI units, up to the degree `top`."""

    coefficients: np.ndarray
    top: int = TOP

    def __add__(self, other):
        return Waves(self.coefficients + other.coefficients)

    def _at(self, coefficients, spin, lon, lat):
        count = lon.size
        rings = {"nphi": np.ones(count, np.uint64), "ringstart": np.arange(count, dtype=np.uint64)}
        places = {"theta": np.clip(np.pi / 2 - lat.ravel(), 0, np.pi), "phi0": lon.ravel() % (2 * np.pi)}
        return sht.synthesis(alm=coefficients, lmax=self.top, spin=spin, **rings, **places).reshape(-1, *lon.shape)

    def __call__(self, lon, lat):
        """η, u and v at these angles in radians."""
        (eta,) = self._at(self.coefficients[:1], 0, lon, lat)
        southward, eastward = self._at(self.coefficients[1:], 1, lon, lat)
        return eta, eastward, -southward

    def potentials(self, lon, lat):
        """ψ and χ."""
        degree = sphere.degrees_of(self.top)
        E, B = self.coefficients[1:] * sphere.RADIUS / np.sqrt(np.maximum(degree * (degree + 1), 1))
        return [self._at(part[None], 0, lon, lat)[0] for part in (B, E)]


def mode(kind, m, energy):
    """The gravest one of this `kind` and order m > 0, with ½ mean(|u|² + gη²/H) = `energy`."""
    degree = np.arange(m, TOP + 1.0)
    count = len(degree)
    pressure = np.diag(-np.sqrt(degree * (degree + 1) / LAMB))
    R = np.diag(-m / (degree * (degree + 1)))
    upper = degree[1:]
    C = np.diag(np.sqrt((upper**2 - 1) * (upper**2 - m**2) / (4 * upper**2 - 1)) / upper, 1)
    A = np.block([[0 * R, pressure, 0 * R], [pressure, R, C + C.T], [0 * R, C + C.T, R]])
    from_the_mixed = {"westward_gravity": -1, "mixed": 0, "rossby": 1, "kelvin": count, "eastward_gravity": count + 1}
    x = np.linalg.eigh(A)[1][:, count + from_the_mixed[kind]].reshape(3, count)

    coefficients = np.zeros((3, len(sphere.degrees_of(TOP))), complex)
    first = sum(TOP + 1 - order for order in range(m))
    from_x = np.array([np.sqrt(DEPTH / sphere.GRAVITY), 1j, 1])[:, None]
    coefficients[:, first : first + count] = np.sqrt(4 * np.pi * energy) * np.exp(0.7j * m) * from_x * x
    return Waves(coefficients)


def ripples(degree):
    """A height and a wind of one degree, in the order 1, which is not zero on the poles."""
    coefficients = np.zeros((3, len(sphere.degrees_of(degree))), complex)
    coefficients[:, 2 * degree] = [5, 0.5j, 0.7]
    return Waves(coefficients, degree)
