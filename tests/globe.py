"""A vortex on the Earth whose gradient wind is known, and the grids on which models and products would give it."""

from dataclasses import dataclass

import numpy as np
import pyproj
import xarray as xr

R, OMEGA, G = 6.371e6, 7.2921e-5, 9.81
LON, LAT, M = {"units": "degrees_east"}, {"units": "degrees_north"}, {"units": "m"}
YX = ("y", "x")


def axes_at(lon, lat):
    """The unit vectors up, east and north, each [..., 3]."""
    lam, phi = np.radians(np.broadcast_arrays(lon, lat))
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], -1)
    return up, east, np.cross(up, east)


@dataclass(frozen=True)
class Vortex:
    """A Gaussian hollow, or with a negative `dip` a mound. Its balance is V²/r + |f|V = g ∂η/∂r."""

    lon: float = 150.0
    lat: float = 35.0
    dip: float = 0.4
    radius: float = 90e3

    def _distance_and_spin(self, lon, lat):
        spin = np.cross(axes_at(self.lon, self.lat)[0], axes_at(lon, lat)[0])
        sine = np.linalg.norm(spin, axis=-1)
        cosine = axes_at(lon, lat)[0] @ axes_at(self.lon, self.lat)[0]
        return R * np.arctan2(sine, cosine), spin / np.maximum(sine, 1e-30)[..., None]

    def height(self, lon, lat):
        return -self.dip * np.exp(-((self._distance_and_spin(lon, lat)[0] / self.radius) ** 2))

    def flow(self, lon, lat, *, geostrophic=False):
        """Eastward + i northward."""
        r, spin = self._distance_and_spin(lon, lat)
        f = 2 * OMEGA * np.sin(np.radians(lat))
        rate = -2 * G * self.height(lon, lat) / self.radius**2 / f
        if not geostrophic:
            rate = f / 2 * (np.sqrt(1 + 4 * rate / f) - 1)
        _, east, north = axes_at(lon, lat)
        return r * rate * ((spin * east).sum(-1) + 1j * (spin * north).sum(-1))

    def mesh(self, shape=(44, 52), turn=0.0, cells_a_radius=7, shift=(0, 0)):
        """Longitudes and latitudes of square cells round it, whose x is turned from east by so many degrees."""
        rows, columns = np.indices(shape) + np.reshape(shift, (2, 1, 1))
        offset = (columns - 0.46 * shape[1] + 1j * (rows - 0.53 * shape[0])) * np.exp(1j * np.radians(turn))
        offset *= self.radius / cells_a_radius / R
        up, east, north = axes_at(self.lon, self.lat)
        x, y, z = np.moveaxis(up + offset.real[..., None] * east + offset.imag[..., None] * north, -1, 0)
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def even_axes(self):
        return self.lon + 0.15 * np.arange(-22, 27), self.lat + 0.12 * np.arange(-24, 20)


@dataclass
class Chart:
    """The `data` as its maker would save it, and where its points on the dimensions `dims` truly lie."""

    data: xr.Dataset
    vortex: Vortex
    lon: np.ndarray
    lat: np.ndarray
    dims: tuple = YX

    def error(self, u, v, **kind):
        """The largest error within two radii, over the largest speed."""
        exact = self.vortex.flow(self.lon, self.lat, **kind)
        found = (u + 1j * v).squeeze().transpose(*self.dims).values
        is_near = abs(self.vortex.height(self.lon, self.lat)) > abs(self.vortex.dip) * np.exp(-4)
        return np.nanmax(abs(found - exact)[is_near]) / abs(exact).max()


def on_axes(vortex=Vortex(), lon=None, lat=None):
    lon = vortex.even_axes()[0] if lon is None else lon
    lat = vortex.even_axes()[1] if lat is None else lat
    mesh = np.meshgrid(lon, lat)
    data = xr.Dataset(
        {"adt": (("lat", "lon"), vortex.height(*mesh), M)}, {"lon": ("lon", lon, LON), "lat": ("lat", lat, LAT)}
    )
    return Chart(data, vortex, *mesh, dims=("lat", "lon"))


def on_mesh(vortex=Vortex(), names=("ssh", "lon", "lat"), dims=YX, **mesh):
    lon, lat = vortex.mesh(**mesh)
    height, lon_name, lat_name = names
    coords = {lon_name: (dims, lon, LON), lat_name: (dims, lat, LAT)}
    return Chart(xr.Dataset({height: (dims, vortex.height(lon, lat), M)}, coords), vortex, lon, lat, dims)


def on_projection(vortex, proj, mapping, step, units="m"):
    """`proj` is the projection as PROJ spells it, and `mapping` as CF does."""
    project = pyproj.Proj(proj)
    middle_x, middle_y = project(vortex.lon, vortex.lat)
    x, y = middle_x + step * np.arange(-22, 27), middle_y - step * np.arange(-24, 20)
    lon, lat = project(*np.meshgrid(x, y), inverse=True)
    size = {"m": 1, "km": 1e3}.get(units, 1)
    variables = {"zos": (YX, vortex.height(lon, lat), {**M, "grid_mapping": "crs"}), "crs": ((), 0, mapping)}
    coords = {"x": ("x", x / size, {"units": units}), "y": ("y", y / size, {"units": units})}
    return Chart(xr.Dataset(variables, coords), vortex, lon, lat)


def uneven_latitudes():
    return on_axes(lat=32 + np.cumsum(np.linspace(0.08, 0.18, 46)))


def southern_and_downward():
    vortex = Vortex(-40, -42, dip=-0.2)
    return on_axes(vortex, lat=vortex.even_axes()[1][::-1])


def sorted_across_the_date_line():
    vortex = Vortex(-179.5, 40)
    return on_axes(vortex, lon=np.sort((vortex.even_axes()[0] + 180) % 360 - 180))


def turned():
    return on_mesh(turn=50)


def left_handed():
    chart = on_mesh(turn=-20)
    return Chart(chart.data.rename(x="y", y="x"), chart.vortex, chart.lon, chart.lat, ("x", "y"))


def with_nominal_axes():
    chart = on_mesh(Vortex(10, 70), ("zos", "geolon", "geolat"), ("yh", "xh"), turn=30)
    chart.data = chart.data.assign_coords(xh=("xh", np.arange(52) / 3, LON), yh=("yh", 67 + np.arange(44) / 8, LAT))
    return chart


def lambert_in_km_with_a_false_origin():
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [30.0, 60.0],
        "longitude_of_central_meridian": 110.0,
        "latitude_of_projection_origin": 45.0,
        "false_easting": 2000.0,
        "false_northing": 500.0,
        "earth_radius": R,
    }
    proj = f"+proj=lcc +lat_1=30 +lat_2=60 +lon_0=110 +lat_0=45 +x_0=2e6 +y_0=5e5 +R={R}"
    return on_projection(Vortex(), proj, mapping, 13e3, "km")


def mercator_metres():
    mapping = {"grid_mapping_name": "mercator", "longitude_of_projection_origin": 0.0, "standard_parallel": 0.0}
    return on_projection(Vortex(20, 60), f"+proj=merc +R={R}", {**mapping, "earth_radius": R}, 26e3)


def rotated_pole():
    """Its equator passes through the vortex, along the meridian of 150°E."""
    rlon, rlat = np.meshgrid(0.12 * np.arange(-22, 27), 0.12 * np.arange(-24, 20))
    x, y, z = np.moveaxis(axes_at(rlon, rlat)[0] @ np.array(axes_at(150, 35)), -1, 0)
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))
    pole = {"grid_north_pole_latitude": 55.0, "grid_north_pole_longitude": -30.0}
    variables = {
        "ssh": (("rlat", "rlon"), Vortex().height(lon, lat), {**M, "grid_mapping": "pole"}),
        "pole": ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
    }
    coords = {
        "rlon": ("rlon", rlon[0], {"units": "degrees", "standard_name": "grid_longitude"}),
        "rlat": ("rlat", rlat[:, 0], {"units": "degrees", "standard_name": "grid_latitude"}),
    }
    return Chart(xr.Dataset(variables, coords), Vortex(), lon, lat, ("rlat", "rlon"))


def swath_without_its_gap():
    """The columns between the two strips are left out, so the coordinates jump."""
    chart = on_mesh(dims=("line", "pixel"), turn=12)
    kept = np.r_[0:41, 46:52]
    return Chart(chart.data.isel(pixel=kept), chart.vortex, chart.lon[:, kept], chart.lat[:, kept], chart.dims)


def holes_in_the_coordinates():
    chart = on_mesh(names=("sossheig", "nav_lon", "nav_lat"), turn=8)
    for name in ("nav_lon", "nav_lat"):
        values = chart.data[name].values.copy()
        values[:9, :12] = -1
        values[30, 27] = np.nan
        chart.data[name] = chart.data[name].copy(data=values)
    chart.data.sossheig[:9, :12] = np.nan
    return chart


GRIDS = [
    uneven_latitudes, southern_and_downward, sorted_across_the_date_line, turned, left_handed, with_nominal_axes,
    lambert_in_km_with_a_false_origin, mercator_metres, rotated_pole, swath_without_its_gap, holes_in_the_coordinates,
]  # fmt: skip
