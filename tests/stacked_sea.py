"""Layered flows in SI units whose parts are known, in a box and on the sphere. They share no code with the package."""

import numpy as np
import on_the_sphere as sphere
import scipy.linalg
import xarray as xr

F = 1e-4
DEPTHS = np.array([400.0, 1100.0, 2500.0])
GRAVITIES = np.array([9.81, 0.02, 0.01])
WIDTH = 600e3
POINTS = 16
PLANE = {"f": F, "gravities": "9.81:0.02:0.01"}
GLOBE = {"geometry": "sphere", "gravities": "9.81:0.02:0.01"}
LAYERS = "400m:1100m:2500m"


def pressure_matrix(abyss=False):
    """Written out for three layers."""
    a, b, c = GRAVITIES
    if abyss:
        return np.array([[a + b + c, b + c, c], [b + c, b + c, c], [c, c, c]])
    return np.array([[a, a, a], [a, a + b, a + b], [a, a + b, a + b + c]])


def vertical_modes():
    """The speeds from the fastest, and the velocities as [layer, mode], each with an rms of 1 over the depth."""
    squares, shapes = scipy.linalg.eig(pressure_matrix() * DEPTHS)
    order = np.argsort(-squares.real)
    shapes = shapes[:, order].real
    return np.sqrt(squares.real[order]), shapes / np.sqrt(DEPTHS @ shapes**2 / DEPTHS.sum())


def by_layer(matrix, fields):
    return np.einsum("kj,j...->k...", matrix, fields)


def as_dataset(h, u, v, coords, dims):
    fields = {"h": (h, "m"), "u": (u, "m s-1"), "v": (v, "m s-1")}
    return xr.Dataset({name: (dims, values, {"units": units}) for name, (values, units) in fields.items()}, coords)


def eddies(size=1.0, f=F, abyss=False, shift=0.0):
    """Geostrophic ones, with another pattern in each layer. The velocities lie `shift` cells west and south."""
    metres = WIDTH * np.arange(POINTS) / POINTS
    x, y = np.meshgrid(metres, metres)
    k = 2 * np.pi / WIDTH * np.array([[1, 2], [2, -1], [1, 1]])
    kx, ky = k.T[..., None, None]
    amplitude = size * np.array([0.2, 0.1, 0.05])[:, None, None]
    step = shift * WIDTH / POINTS

    eta = by_layer(np.linalg.inv(pressure_matrix(abyss)), amplitude * np.cos(kx * x + ky * y + 1))
    u = amplitude * ky * np.sin(kx * (x - step) + ky * y + 1) / f
    v = -amplitude * kx * np.sin(kx * x + ky * (y - step) + 1) / f
    coords = {name: (name, metres, {"units": "m"}) for name in "xy"}
    return as_dataset(DEPTHS[:, None, None] + eta, u, v, coords, ("zl", "y", "x"))


def wave(mode, speed):
    """A linear gravity wave along x in this vertical mode, counted from 0, as anomalies."""
    data = eddies(0)
    speeds, shapes = vertical_modes()
    k = 4 * np.pi / WIDTH
    omega = np.hypot(F, speeds[mode] * k)
    phase = k * data.x.values * np.ones((POINTS, 1))
    size = speed * shapes[:, mode, None, None]
    u, v = size * np.cos(phase), F / omega * size * np.sin(phase)
    return as_dataset(DEPTHS[:, None, None] * k / omega * u, u, v, data.coords, data.h.dims)


def added(a, b):
    with xr.set_options(keep_attrs=True):
        return a + b


def ground(data, height=150.0):
    return (height * np.cos(2 * np.pi * (data.x - data.y) / WIDTH)).transpose("y", "x").assign_attrs(units="m")


def over(data, b):
    """The same interfaces over the ground b."""
    h = data.h.copy(deep=True)
    h[-1] -= b.values
    return data.assign(h=h)


def interfaces(data, b=0.0):
    """Their heights above the surface at rest, from the top."""
    above_ground = np.concatenate([np.cumsum(data.h.values[::-1], axis=0)[::-1], 0 * data.h.values[:1]])
    return xr.DataArray(
        above_ground + np.asarray(b) - DEPTHS.sum(), dims=("zi", *data.h.dims[1:]), attrs={"units": "m"}
    )


def zonal_flow(speeds=(0.03, 0.02, 0.01), nx=24, wobble=0.0, gaussian=False):
    """Each layer turns as a solid body, which is steady: p = −(aΩU + U²/2) sin²φ.

    A `wobble` adds a divergent flow of that speed to the middle layer.
    """
    longitude, latitude = 360 * np.arange(nx) / nx, np.linspace(90, -90, nx // 2 + 1)
    if gaussian:
        latitude, _ = sphere.gaussian(nx // 2)
    phi = np.radians(latitude)[:, None] * np.ones(nx)
    speeds = np.array(speeds)[:, None, None]
    p = -(sphere.RADIUS * sphere.OMEGA * speeds + speeds**2 / 2) * (np.sin(phi) ** 2 - 1 / 3)
    h = DEPTHS[:, None, None] + by_layer(np.linalg.inv(pressure_matrix()), p)
    u = speeds * np.cos(phi)
    v = np.zeros_like(u)
    u[1] -= wobble * np.sin(np.radians(longitude))
    v[1] -= wobble * np.cos(np.radians(longitude)) * np.sin(phi)
    coords = {
        "lon": ("lon", longitude, {"units": "degrees_east"}),
        "lat": ("lat", latitude, {"units": "degrees_north"}),
    }
    return as_dataset(h, u, v, coords, ("zl", "lat", "lon"))
