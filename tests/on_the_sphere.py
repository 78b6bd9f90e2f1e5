"""Flows on the sphere for the tests, and a calculus for them by ducc0, which shares no code with the package."""

import numpy as np
import xarray as xr
from ducc0 import sht

RADIUS = 6.37122e6
OMEGA = 7.292e-5
GRAVITY = 9.80616
DAY = 86400.0


def gaussian(count):
    """The latitudes in degrees from the south, and their weights in a mean."""
    sines, weights = np.polynomial.legendre.leggauss(count)
    return np.degrees(np.arcsin(sines)), weights / 2


def angles(nx):
    """The longitude and the latitude in radians, each as [latitude, longitude]."""
    return np.meshgrid(2 * np.pi * np.arange(nx) / nx, np.radians(gaussian(nx // 2)[0]))


def mean(values):
    return values.mean(axis=-1) @ gaussian(values.shape[-2])[1]


def rms(values):
    return np.sqrt(mean(values**2))


def degrees_of(top):
    """The degree of each of ducc0's coefficients."""
    return np.concatenate([np.arange(m, top + 1) for m in range(top + 1)])


def coefficients(values, top):
    return sht.analysis_2d(map=values[None, ::-1].copy(), spin=0, lmax=top, geometry="GL")[0]


def values_of(coefficients, top, nx):
    return sht.synthesis_2d(alm=coefficients[None], spin=0, lmax=top, geometry="GL", ntheta=nx // 2, nphi=nx)[0, ::-1]


def filtered(values, top, factor=lambda degree: 1):
    """Its degrees up to `top`, each times its `factor`."""
    return values_of(factor(degrees_of(top)) * coefficients(values, top), top, values.shape[1])


def divergence_and_vorticity(u, v, top):
    """On the unit sphere. ducc0's vectors are (southward, eastward), from the north."""
    parts = sht.analysis_2d(map=np.stack([-v[::-1], u[::-1]]), spin=1, lmax=top, geometry="GL")
    degree = degrees_of(top)
    return [values_of(-np.sqrt(degree * (degree + 1)) * part, top, u.shape[1]) for part in parts]


def spectrum(values, top):
    """The mean square in each degree."""
    power = abs(coefficients(values, top)) ** 2 / (4 * np.pi)
    power[top + 1 :] *= 2  # the orders past 0 stand for their negatives too
    return np.bincount(degrees_of(top), power)


# ψ = 0.1 c²s cos(2λ + 1) + 0.08 c³ cos 3λ + 0.05 s, with c and s the cosine and the sine of the latitude
def reference_flow(lon, lat, k0=2):
    """The h, u and v of the reference values, in model units."""
    c, s = np.cos(lat), np.sin(lat)
    psi = 0.1 * c**2 * s * np.cos(2 * lon + 1) + 0.08 * c**3 * np.cos(3 * lon) + 0.05 * s
    psi_lat = 0.1 * (c**3 - 2 * c * s**2) * np.cos(2 * lon + 1) - 0.24 * c**2 * s * np.cos(3 * lon) + 0.05 * c
    psi_lon_over_c = -0.2 * c * s * np.sin(2 * lon + 1) - 0.24 * c**2 * np.sin(3 * lon)
    return 1 + s * psi - 0.05 / 3, -psi_lat / k0, psi_lon_over_c / k0


def tilted_rotation(lon, lat, tilt):
    """Williamson's case 2 about an axis that is tilted so far: h, u, v and f in SI units."""
    speed = 2 * np.pi * RADIUS / (12 * DAY)
    sine = np.sin(lat) * np.cos(tilt) - np.cos(lon) * np.cos(lat) * np.sin(tilt)  # of the latitude about that axis
    u = speed * (np.cos(lat) * np.cos(tilt) + np.cos(lon) * np.sin(lat) * np.sin(tilt))
    v = -speed * np.sin(lon) * np.sin(tilt) + 0 * lat
    h = (2.94e4 - (RADIUS * OMEGA * speed + speed**2 / 2) * sine**2) / GRAVITY
    return h, u, v, 2 * OMEGA * sine


def weather(lon, lat):
    """A smooth h, u and v in SI units, with a mean depth of 5 km, a divergence, and a wind across both poles."""
    h, u, v = reference_flow(lon, lat)
    _, across_u, across_v, _ = tilted_rotation(lon, lat, np.pi / 2)
    return 5000 + 2000 * (h - 1), 200 * u + across_u / 5, 200 * v + across_v / 5 + 3 * np.cos(lat)


def dataset(longitudes, latitudes, fields=weather):
    """Those of h, u, v and f that `fields(lon, lat)` gives, with their units, on these degrees."""
    values = fields(*np.meshgrid(np.radians(longitudes), np.radians(latitudes)))
    units = {"h": "m", "u": "m s-1", "v": "m s-1", "f": "s-1"}
    variables = {
        name: (("lat", "lon"), each, {"units": units[name]}) for name, each in zip(units, values, strict=False)
    }
    coords = {
        "lat": ("lat", latitudes, {"units": "degrees_north"}),
        "lon": ("lon", longitudes, {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, coords)


def on_our_grid(nx, fields=weather):
    return dataset(360 * np.arange(nx) / nx, gaussian(nx // 2)[0], fields)


def after(model, seconds):
    """The flow of a model in SI units, once it has been stepped to this time."""
    scales = model.grid.frame.scales
    model.advance(seconds * scales.speed / scales.length)
    return model.flow().to_dataset(physical=True)
