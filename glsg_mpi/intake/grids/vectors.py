"""Places and vectors in space, whose three components come first."""

import numpy as np

from ...parameters import earth
from ...runtime.kernels import Array


def dot(a: Array, b: Array) -> Array:
    product: Array = np.einsum("i...,i...->...", a, b)
    return product


def cross(a: Array, b: Array) -> Array:
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def length(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    return a / length(a)


def on_sphere(longitude: Array, latitude: Array) -> Array:
    """The places that have these coordinates, in degrees."""
    lam = np.radians(longitude)
    phi = np.radians(latitude)
    return earth.RADIUS * np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi) + 0 * lam])


def places_of(first: Array, second: Array, *, is_sphere: bool) -> Array:
    """The places that have these longitudes and latitudes, or on a plane these x and y in metres."""
    return on_sphere(first, second) if is_sphere else np.stack([first, second, 0 * first + 0 * second])
