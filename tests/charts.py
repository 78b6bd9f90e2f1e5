"""Maps with open edges whose balanced flow is known exactly."""

import numpy as np
import xarray as xr

G, OMEGA, EARTH = 9.81, 7.2921e-5, 6.371e6
SEA_LEVEL = {"depth": 2, "keep": "h", "method": "delta-gamma-2"}


def eddy(height, f=1e-4, centre=(6, 30), shape=(56, 64), radius=6e4, step=1e4):
    """A Gaussian eddy `centre` cells from the corner, and its gradient wind (u, v)."""
    x, y = step * np.arange(shape[1]), step * np.arange(shape[0])
    dx, dy = np.meshgrid(x - step * centre[0], y - step * centre[1])
    eta = height * np.exp(-(dx**2 + dy**2) / radius**2)
    spin = f / 2 * (np.sqrt(np.maximum(1 - 8 * G * eta / (f * radius) ** 2, 0)) - 1)
    coords = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    return xr.Dataset({"ssh": (("y", "x"), eta, {"units": "m"})}, coords), np.stack([-spin * dy, spin * dx])


def on_sphere(lon, lat, height):
    coords = {"lon": ("lon", lon, {"units": "degrees_east"}), "lat": ("lat", lat, {"units": "degrees_north"})}
    values = height(*np.radians(np.meshgrid(lon, lat)))
    return xr.Dataset({"adt": (("lat", "lon"), values, {"units": "m"})}, coords)


def zonal_flow(lon, lat):
    """And its u, from (f + u tan φ/R) u = −(g/R) ∂η/∂φ."""
    phi = np.radians(lat)[:, None]
    f, metric, slope = 2 * OMEGA * np.sin(phi), np.tan(phi) / EARTH, 0.3 * 40 * np.cos(40 * phi) * G / EARTH
    u = f / (2 * metric) * (np.sqrt(1 - 4 * metric * slope / f**2) - 1)
    return on_sphere(lon, lat, lambda lam, phi: 0.3 * np.sin(40 * phi)), u + 0 * lon


def eddies(lam, phi):
    return 0.15 * np.sin(40 * lam + 1) * np.sin(50 * phi) + 0.1 * np.cos(23 * lam - 31 * phi)


def error(out, exact, inward=8):
    """The largest, over the largest speed, from so many cells in."""
    miss = np.stack([out.balanced_u, out.balanced_v]) - exact
    return np.hypot(*miss)[inward:-inward, inward:-inward].max() / np.hypot(*exact).max()
