"""Each way of describing a projection must put the points where PROJ's own spelling of it does."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from globe import YX, M, R

import glsg_mpi

SPHERE = {"earth_radius": R}
CONE = {"longitude_of_central_meridian": 10.0, "latitude_of_projection_origin": 40.0, "standard_parallel": 25.0}
SOUTH = {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": -90.0}
OBLIQUE = {"azimuth_of_central_line": 30.0, "latitude_of_projection_origin": 45.0, "longitude_of_projection_origin": 5}
UTM = "+proj=utm +zone=31 +ellps=intl"
# The place of the map, its projection as PROJ spells it, and as a file does.
PROJECTIONS = {
    "Lambert with one parallel": (
        (3, 46),
        f"+proj=lcc +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=10 +R={R}",
        {"grid_mapping_name": "lambert_conformal_conic", **CONE, **SPHERE},
    ),
    "Albers with one parallel": (
        (3, 46),
        f"+proj=aea +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=10 +R={R}",
        {"grid_mapping_name": "albers_conical_equal_area", **CONE, **SPHERE},
    ),
    "a pole by CF's new name, whose parallel lacks its sign": (
        (20, -62),
        f"+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=35 +R={R}",
        {**SOUTH, "longitude_of_projection_origin": 35.0, "standard_parallel": 71.0, **SPHERE},
    ),
    "sinusoidal by CF's old name": (
        (3, 46),
        f"+proj=sinu +lon_0=10 +R={R}",
        {"grid_mapping_name": "sinusoidal", "longitude_of_central_meridian": 10.0, **SPHERE},
    ),
    "oblique Mercator": (
        (3, 46),
        f"+proj=omerc +alpha=30 +lat_0=45 +lonc=5 +R={R}",
        {"grid_mapping_name": "oblique_mercator", **OBLIQUE, **SPHERE},
    ),
    "bound to WGS 84": ((3, 46), UTM, {"proj4": f"{UTM} +towgs84=-87,-98,-121"}),
    "with a vertical part": ((3, 46), "EPSG:2154", {"crs_wkt": pyproj.CRS("EPSG:2154+5720").to_wkt()}),
    "in grads from Paris": (
        (3, 46),
        "+proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=2.33722917 +k_0=0.99987742 +x_0=6e5 +y_0=2.2e6 +ellps=clrk80ign",
        {"crs_wkt": pyproj.CRS("EPSG:27572").to_wkt()},
    ),
}


def places_found(mapping, x, y):
    """`x` and `y` are pairs of values and attributes."""
    level = 0.01 * np.sin(np.arange(8) + np.arange(6)[:, None])
    variables = {"zos": (YX, level, {**M, "grid_mapping": "crs"}), "crs": ((), 0, mapping)}
    flow = glsg_mpi.currents(xr.Dataset(variables, {"x": ("x", *x), "y": ("y", *y)}))
    return flow.longitude, flow.latitude


@pytest.mark.parametrize("name", PROJECTIONS)
def test_a_projection_puts_the_points_where_proj_does(name):
    place, truth, mapping = PROJECTIONS[name]
    project = pyproj.Proj(truth)
    x, y = (start + 1e4 * np.arange(size) for start, size in zip(project(*place), (8, 6), strict=True))
    found = places_found(mapping, (x, M), (y / 1e3, {"units": "km"}))
    np.testing.assert_allclose(found, project(*np.meshgrid(x, y), inverse=True), rtol=0, atol=1e-6)


POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40,
    "grid_north_pole_longitude": -170,
}


@pytest.mark.parametrize(
    ("mapping", "units"),
    [
        (POLE, "degrees"),
        (POLE, "radians"),
        ({"crs_wkt": pyproj.CRS.from_cf(POLE).to_wkt()}, "degree"),
        ({"proj4": f"+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R={R}"}, "degrees"),
    ],
)
def test_the_origin_of_a_rotated_grid_lies_opposite_its_pole(mapping, units):
    step = np.radians(0.1) if units == "radians" else 0.1
    lon, lat = places_found(mapping, *((step * np.arange(size), {"units": units}) for size in (8, 6)))
    np.testing.assert_allclose([lon[:, 0] - 10, lat[:, 0] - 50], [np.zeros(6), 0.1 * np.arange(6)], atol=1e-9)
