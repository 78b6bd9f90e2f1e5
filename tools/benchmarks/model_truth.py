"""Maps of height whose true flow is known from the model that made them, and the error of an answer on each.

The seas are snapshots of eNATL60. Each is taken as it is, with 3 mm of white noise, and as a gridded product would have
it. The skies are levels of ERA-Interim and of NAM.
"""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.interpolate import CloughTocher2DInterpolator

RADIUS, ROTATION, GRAVITY = 6.371e6, 7.292e-5, 9.81
NOISE = 0.003  # metres
PRODUCT_BLUR, PRODUCT_STEP = 6e3, 0.125  # metres, and degrees
SHORE_METRES, SKY_EDGE_CELLS = 20e3, 5  # the rim that is scored apart

# The files of each sea, and how many cells its velocities lie past its sea level. Some were averaged over 2 × 2 cells.
SEAS = {
    "med": ("enatl60_med_ss?.nc", 0.5),
    "gulf_aug": ("enatl60_gulf_aug.nc", 0.25),
    "gulf_feb": ("enatl60_gulf_feb.nc", 0.25),
    "atlantic_aug": ("enatl60_osmosis_aug.nc", 0.25),
}
NAMES = {"lon": "nav_lon", "lat": "nav_lat", "ssh": "sossheig", "u": "sozocrtx", "v": "somecrty"}


@dataclass(frozen=True)
class Truth:
    """Arrays [y, x]. The height is NaN on land, and the `flow` is eastward + i northward."""

    lon: np.ndarray
    lat: np.ndarray
    height: np.ndarray
    flow: np.ndarray
    is_air: bool = False

    def as_dataset(self):
        """The height alone."""
        name = "geopotential_height" if self.is_air else "sea_surface_height_above_geoid"
        places = {"lon": (self.lon, "degrees_east"), "lat": (self.lat, "degrees_north")}
        coords = {key: (("y", "x"), values, {"units": units}) for key, (values, units) in places.items()}
        return xr.Dataset({"level": (("y", "x"), self.height, {"units": "m", "standard_name": name})}, coords)

    def step(self, axis):
        """One step along an axis, in metres eastward + i northward."""
        turn = np.gradient(self.lon, axis=axis) * np.cos(np.radians(self.lat)) + 1j * np.gradient(self.lat, axis=axis)
        return RADIUS * np.radians(1) * turn

    def spacings(self):
        return np.array([abs(self.step(axis)).mean() for axis in (0, 1)])

    def geostrophy(self):
        """By centred differences, with each point of land given the nearest sea level."""
        rise_y, rise_x = np.gradient(over_land(self.height))
        along_y, along_x = self.step(0), self.step(1)
        f = 2 * ROTATION * np.sin(np.radians(self.lat))
        return GRAVITY / f * (along_y * rise_x - along_x * rise_y) / (along_x.conj() * along_y).imag

    def errors(self, flow):
        """The rms error of `flow` in the open, and along shores and edges. It is in cm/s, or for a sky in m/s."""
        is_wet = np.isfinite(self.height)
        sampling, rim = (1, SKY_EDGE_CELLS) if self.is_air else (self.spacings(), SHORE_METRES)
        is_open = ndimage.distance_transform_edt(np.pad(is_wet, 1), sampling)[1:-1, 1:-1] > rim
        squares = abs((flow - self.flow) * (1 if self.is_air else 100)) ** 2
        return [float(np.sqrt(squares[part].mean())) for part in (is_open, is_wet & ~is_open)]

    def turned_to_east(self):
        """For a `flow` whose components follow the grid."""
        along_x = self.step(1)
        return replace(self, flow=self.flow * along_x / abs(along_x))


def over_land(values):
    _, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    return values[tuple(nearest)]


def snapshot(files, stagger):
    arrays = {}
    for file in files:
        with xr.open_dataset(file) as data:
            for name, other_name in NAMES.items():
                for found in {name, other_name} & set(data.variables):
                    arrays.setdefault(name, data[found].squeeze().values.astype(float))
    u = ndimage.shift(over_land(arrays["u"]), (0, stagger), order=5, mode="nearest")
    v = ndimage.shift(over_land(arrays["v"]), (stagger, 0), order=5, mode="nearest")
    return Truth(arrays["lon"], arrays["lat"], arrays["ssh"], u + 1j * v).turned_to_east()


def with_noise(sea):
    return replace(sea, height=sea.height + NOISE * np.random.default_rng(1).standard_normal(sea.height.shape))


def as_gridded_product(sea):
    """The sea level and the flow alike are blurred, and put on even longitudes and latitudes."""

    def even_axis(low, high):
        return PRODUCT_STEP * np.arange(np.ceil(low / PRODUCT_STEP) + 2, high / PRODUCT_STEP - 2)

    lon, lat = np.meshgrid(
        even_axis(sea.lon[:, 0].max(), sea.lon[:, -1].min()), even_axis(sea.lat[0].max(), sea.lat[-1].min())
    )
    rows, columns = (indices[::4, ::4].ravel() for indices in np.indices(sea.lon.shape))
    to_indices = CloughTocher2DInterpolator((sea.lon[rows, columns], sea.lat[rows, columns]), np.c_[rows, columns], 0)
    indices = np.moveaxis(to_indices(lon, lat), -1, 0)

    def product_of(values):
        blurred = ndimage.gaussian_filter(over_land(values), PRODUCT_BLUR / sea.spacings(), mode="nearest")
        return ndimage.map_coordinates(blurred, indices, mode="nearest")

    is_land = np.isnan(sea.height)
    touches_land = ndimage.map_coordinates(1.0 * is_land, indices, order=1) > 0
    height = np.where(touches_land, np.nan, product_of(sea.height))
    return Truth(lon, lat, height, product_of(np.where(is_land, np.nan, sea.flow)))


def skies(folder):
    (era_file,) = folder.rglob("eraint_uvz.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its fill value of NaN for integers
        era = xr.load_dataset(era_file)
    era = era.sortby("latitude").sel(month=1, latitude=slice(20, 70), longitude=slice(-100, 20))
    lon, lat = np.meshgrid(era.longitude.astype(float), era.latitude.astype(float))
    for level in (200, 500):
        z, u, v = (era[name].sel(level=level).values for name in "zuv")
        yield f"era_{level}", Truth(lon, lat, z / GRAVITY, u + 1j * v, is_air=True)

    (nam_file,) = folder.rglob("nam.grib2")
    nam = {}
    for name in ("gh", "u", "v"):
        keys = {"typeOfLevel": "isobaricInhPa", "shortName": name}
        whole = xr.load_dataarray(nam_file, engine="cfgrib", indexpath="", filter_by_keys=keys)
        nam[name] = whole.isel(y=slice(10, None)).astype(float)  # without the tropics
    for level in (250, 500):
        height, u, v = (field.sel(isobaricInhPa=level).values for field in nam.values())
        sky = Truth(nam["gh"].longitude.values, nam["gh"].latitude.values, height, u + 1j * v, is_air=True)
        yield f"nam_{level}", sky.turned_to_east()


def all_cases(folder):
    """Each case with its name. The files may lie anywhere under `folder`."""
    folder = Path(folder)
    for name, (pattern, stagger) in SEAS.items():
        sea = snapshot(sorted(folder.rglob(pattern)), stagger)
        yield f"{name}_native", sea
        yield f"{name}_noisy", with_noise(sea)
        yield f"{name}_mapped", as_gridded_product(sea)
    yield from skies(folder)
