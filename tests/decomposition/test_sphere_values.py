"""Each value that a split of the whole sphere stores, against exact solutions and on any grid."""

import hough_waves
import numpy as np
import on_the_sphere as sphere
import pytest
import xarray as xr
from helpers import load, messages
from hough_waves import DEPTH

import glsg_mpi

# By kind, the order and the energy in m²/s² of one mode.
MODES = {
    "rossby": (2, 30.0),
    "mixed": (3, 4.0),
    "kelvin": (1, 2.0),
    "eastward_gravity": (2, 0.5),
    "westward_gravity": (4, 0.25),
}
WAVES = {kind: hough_waves.mode(kind, *numbers) for kind, numbers in MODES.items()}
SLOW = WAVES["rossby"] + WAVES["mixed"]
FAST = WAVES["kelvin"] + WAVES["eastward_gravity"] + WAVES["westward_gravity"]
FINE = hough_waves.ripples(13)
LONGITUDES = np.arange(0, 360, 10.0)
WITH_POLES = np.linspace(-90, 90, 19)
LINEAR = {"geometry": "sphere", "method": "geostrophic", "n": "T10"}


def all_waves(lon, lat):
    h, u, v = np.add((SLOW + FAST)(lon, lat), FINE(lon, lat))
    return DEPTH + h, u, v


def angles_of(field):
    """The longitude and the latitude of each point of a `field` [latitude, longitude], in radians."""
    lat, lon = (np.radians(field[dim].values.astype(float)) for dim in field.dims)
    return np.meshgrid(lon, lat)


def assert_has_the_waves(parts, tolerance=1e-10):
    """Every field, on its own points."""
    for prefix, waves in {"balanced": SLOW, "imbalance": FAST, "unresolved": FINE, "kelvin": WAVES["kelvin"]}.items():
        for index, name in enumerate("huv"):
            field = parts[f"{prefix}_{name}"]
            expected = waves(*angles_of(field))[index] + DEPTH * (field.name == "balanced_h")
            np.testing.assert_allclose(field, expected, rtol=0, atol=tolerance, err_msg=field.name)
    potentials = (SLOW + FAST).potentials(*angles_of(parts.stream_function))
    for name, expected in zip(("stream_function", "velocity_potential"), potentials, strict=True):
        np.testing.assert_allclose(parts[name], expected, rtol=0, atol=tolerance * sphere.RADIUS, err_msg=name)


GRIDS = {
    "poles, from the north": (LONGITUDES, WITH_POLES[::-1]),
    "centres, from the date line": (LONGITUDES - 175, WITH_POLES[1:] - 5),
    "Gaussian, with the end repeated": (np.linspace(0, 360, 30), sphere.gaussian(15)[0]),
    "one pole, westward": (LONGITUDES[::-1], WITH_POLES[1:]),
    "finer than the model's, with the seam inside": (np.roll(np.arange(0, 360, 6.0), 7), np.linspace(-90, 90, 31)),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_linear_waves_are_found_again_on_any_grid(grid):
    given = sphere.dataset(*GRIDS[grid], all_waves)
    parts = glsg_mpi.balance_dataset(given, **LINEAR)
    xr.testing.assert_identical(parts.balanced_h.coords.to_dataset(), given.coords.to_dataset())
    assert_has_the_waves(parts)
    for kind, (m, energy) in MODES.items():
        expected = energy * (parts.zonal_wavenumber == m)
        np.testing.assert_allclose(parts[f"energy_{kind}"], expected, rtol=0, atol=1e-10)
    assert parts.zonal_wavenumber.size == 11 and parts.energy_kelvin.units == "m2 s-2"


def test_the_measures_weigh_by_area():
    parts = glsg_mpi.balance_dataset(sphere.dataset(LONGITUDES, np.linspace(-90, 90, 37), all_waves), **LINEAR)
    angles = sphere.angles(64)
    h, u, v = all_waves(*angles)
    for name, waves in {"imbalance": FAST, "unresolved": FINE}.items():
        eta, *velocity = waves(*angles)
        assert parts[name] == pytest.approx(sphere.rms(np.hypot(*velocity)) / sphere.rms(np.hypot(u, v)), rel=1e-10)
        assert parts[f"height_{name}"] == pytest.approx(sphere.rms(eta) / sphere.rms(h - DEPTH), rel=1e-10)
    assert parts.mean_depth == pytest.approx(DEPTH, rel=1e-13) and parts.depth == pytest.approx(DEPTH, rel=1e-13)


def test_staggered_winds_and_longitude_before_latitude():
    given = sphere.dataset(LONGITUDES, WITH_POLES, all_waves)
    given["u"] = sphere.dataset(LONGITUDES - 5, WITH_POLES, all_waves).u.rename(lon="lon_u")
    given["v"] = sphere.dataset(LONGITUDES, WITH_POLES[1:] - 5, all_waves).v.rename(lat="lat_v")
    parts = glsg_mpi.balance_dataset(given.transpose("lon", "lon_u", ...), **LINEAR)
    assert parts.imbalance_u.dims == ("lon_u", "lat") and parts.imbalance_v.dims == ("lon", "lat_v")
    assert_has_the_waves(parts.transpose("lat", "lat_v", ...))

    # In files of their own, the staggered points may have the same names as the height's.
    given.h.to_netcdf("h.nc")
    given.u.rename(lon_u="lon").to_netcdf("u.nc")
    given.v.rename(lat_v="lat").to_netcdf("v.nc")
    glsg_mpi.balance_file("?.nc", "split.h5", **LINEAR)
    stored = load("split.h5")
    assert stored.imbalance_u.dims == ("lat", "lon_u") and stored.imbalance_v.dims == ("lat_v", "lon")
    assert_has_the_waves(stored)


def test_the_three_parts_add_up_to_any_input_in_its_own_units():
    """Even to noise, to winds that make no sense on a pole, and to a repeated longitude that differs."""
    given = sphere.dataset(np.linspace(0, 360, 37), WITH_POLES)
    random = np.random.default_rng(0)
    for name, (units, size) in {"h": ("km", 1e3), "u": ("cm s-1", 0.01), "v": ("km/h", 1 / 3.6)}.items():
        given[name] = ((given[name] + random.normal(size=given.h.shape)) / size).assign_attrs(units=units)
    glsg_mpi.balance_file(saved(given), "split.h5", geometry="sphere")
    parts = glsg_mpi.open_results("split.h5")
    for name in "huv":
        total = parts[f"balanced_{name}"] + parts[f"imbalance_{name}"] + parts[f"unresolved_{name}"]
        np.testing.assert_allclose(total, given[name], rtol=0, atol=1e-14 * abs(given[name]).max().item())
        assert parts[f"kelvin_{name}"].units == parts[f"unresolved_{name}"].units == given[name].units

    in_si = given.assign(h=given.h * 1e3, u=given.u / 100, v=given.v / 3.6)
    for name, units in {"h": "m", "u": "m/s", "v": "m/s"}.items():
        in_si[name].attrs = {"units": units}
    expected = glsg_mpi.balance_dataset(in_si, geometry="sphere").drop_vars(["seconds", "residual"])
    converted = glsg_mpi.open_results("split.h5", physical="all")
    xr.testing.assert_allclose(converted[list(expected)], expected, rtol=1e-7, atol=1e-9)


def saved(data):
    data.to_netcdf("given.nc")
    return "given.nc"


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "truncation"),
    [(36, WITH_POLES, 16), (36, WITH_POLES[1:] - 5, 17), (32, sphere.gaussian(16)[0], 15), (20, WITH_POLES, 9)],
)
def test_the_default_truncation_is_all_that_the_data_resolve(longitudes, latitudes, truncation):
    """A flow that has every harmonic up to there has no unresolved part."""
    count = len(sphere.degrees_of(truncation))
    coefficients = np.random.default_rng(0).normal(size=(3, 2 * count)).view(complex)
    coefficients[:, : truncation + 1].imag = coefficients[:, 0] = 0
    given = sphere.dataset(
        360 * np.arange(longitudes) / longitudes, latitudes, hough_waves.Waves(coefficients, truncation)
    )
    parts = glsg_mpi.balance_dataset(given.rename(h="eta"), geometry="sphere", method="geostrophic", depth=DEPTH)
    assert parts.truncation == truncation
    assert max(abs(parts[f"unresolved_{name}"]).max() for name in "huv") < 1e-10


def test_a_truncation_past_the_data_gives_the_values_at_its_points():
    coarse = sphere.dataset(np.arange(0, 360, 30.0), np.linspace(-90, 90, 7))
    fine = sphere.dataset(LONGITUDES, WITH_POLES)
    on_coarse, on_fine = (glsg_mpi.balance_dataset(each, geometry="sphere", n="T15") for each in (coarse, fine))
    for name in ("balanced_h", "imbalance_u", "kelvin_v"):
        np.testing.assert_allclose(on_coarse[name], on_fine[name][::3, ::3], rtol=0, atol=1e-8)


def test_a_planet_that_turns_westward_is_the_mirror_image():
    def mirrored(lon, lat):
        h, u, v = all_waves(-lon, lat)
        return h, -u, v

    parts = glsg_mpi.balance_dataset(sphere.dataset(LONGITUDES, WITH_POLES, mirrored), omega=-sphere.OMEGA, **LINEAR)
    lon, lat = angles_of(parts.kelvin_u)
    np.testing.assert_allclose(parts.kelvin_u, -WAVES["kelvin"](-lon, lat)[1], rtol=0, atol=1e-10)
    assert parts.energy_eastward_gravity.sum() == pytest.approx(MODES["westward_gravity"][1])


def test_another_planet():
    """The waves depend on it only through Lamb's parameter, and a height goes with a speed as √(H/g)."""
    planet = {"radius": sphere.RADIUS / 2, "omega": 6 * sphere.OMEGA, "g": 3 * sphere.GRAVITY}
    given = sphere.dataset(LONGITUDES, WITH_POLES, all_waves)
    given["h"] = given.h.copy(data=given.h + 2 * DEPTH)
    parts = glsg_mpi.balance_dataset(given, **planet, **LINEAR)
    np.testing.assert_allclose(parts.imbalance_u, FAST(*angles_of(given.u))[1], rtol=0, atol=1e-10)
    assert {name: parts.attrs[name] for name in planet} == planet


def williamson_2(lon, lat):
    return sphere.tilted_rotation(lon, lat, tilt=0)[:3]


STEADY = sphere.dataset(LONGITUDES, WITH_POLES, williamson_2)


def test_a_steady_flow_has_no_imbalance():
    methods = ["delta-gamma", "delta-gamma-2", "delta-gamma-3"]
    parts = glsg_mpi.balance_dataset(STEADY, geometry="sphere", method=methods, tolerance=1e-13)
    assert parts.imbalance.max() < 1e-11 and parts.height_imbalance.max() < 1e-11
    assert parts.uncertainty_u.max() < 1e-9 and parts.uncertainty_h.max() < 1e-8


def test_nor_has_a_fluid_at_rest():
    at_rest = sphere.dataset(LONGITUDES, WITH_POLES, lambda lon, _: (DEPTH + 0 * lon, 0 * lon, 0 * lon))
    parts = glsg_mpi.balance_dataset(at_rest, geometry="sphere")
    assert parts.imbalance == parts.height_imbalance == parts.unresolved == parts.height_unresolved == 0


def test_the_height_that_belongs_to_the_winds(caplog):
    depth = sphere.mean(williamson_2(*sphere.angles(16))[0])
    options = {"geometry": "sphere", "keep": "vorticity", "depth": depth, "tolerance": 1e-12}
    with caplog.at_level("INFO"):
        alone = glsg_mpi.balance_dataset(STEADY[["u", "v"]], **options)
    np.testing.assert_allclose(alone.balanced_h, STEADY.h, rtol=0, atol=1e-7)
    assert alone.balanced_h.units == "m" and np.isnan(alone.height_imbalance)
    assert not {"imbalance_h", "unresolved_h", "kelvin_u", "energy_kelvin"} & set(alone)
    assert sum("No height was recognised" in message for message in messages(caplog)) == 1

    # A geopotential comes back as a height. It may have any mean, and even be too rough for the layer.
    bump = 5000 * np.sin(np.radians(STEADY.lat))
    z = (sphere.GRAVITY * (STEADY.h + bump + 9000)).assign_attrs(units="m2 s-2", standard_name="geopotential")
    parts = glsg_mpi.balance_dataset(STEADY[["u", "v"]].assign(z=z), **options)
    np.testing.assert_allclose(parts.balanced_h, STEADY.h + 9000, rtol=0, atol=1e-7)
    np.testing.assert_allclose(parts.imbalance_h, bump.broadcast_like(z), rtol=0, atol=1e-7)
    assert parts.balanced_h.units == "m" and parts.balanced_h.standard_name == "geopotential_height"


@pytest.mark.parametrize("height", ["h", "eta"])
def test_a_steady_flow_over_a_zonal_ridge(height):
    """The ground is given, and the height is the thickness or the surface's displacement."""
    b = (600 * (np.cos(np.radians(STEADY.lat)) ** 2 - 2 / 3)).broadcast_like(STEADY.h).assign_attrs(units="m")
    depth = sphere.mean(williamson_2(*sphere.angles(16))[0])
    values = STEADY.h - (b if height == "h" else depth)
    given = STEADY[["u", "v"]].assign({height: values.assign_attrs(units="m"), "b": b})
    parts = glsg_mpi.balance_dataset(given, geometry="sphere", topography="input", depth=depth, tolerance=1e-13)
    assert parts.imbalance < 1e-11
    np.testing.assert_allclose(parts.balanced_h, values, rtol=0, atol=1e-8)
    np.testing.assert_allclose(parts.topography, b, rtol=0, atol=1e-10)
    if height == "h":
        assert glsg_mpi.balance_dataset(given, geometry="sphere", topography="none").height_imbalance > 0.01


def zonal_rms_of_change(before, after):
    """Of the velocity and of the height."""
    h, u, v = (after[f"balanced_{name}"] - before[f"balanced_{name}"] for name in "huv")
    return np.sqrt((u**2 + v**2).mean("lon")), np.sqrt((h**2).mean("lon"))


@pytest.mark.parametrize("keep", ["q", "vorticity", "linear-pv"])
def test_the_uncertainty_is_the_way_to_the_next_order(keep):
    """One correction goes all of it, but for a share that is of the order of the flow's strength."""
    strength = 0.01

    def flow(lon, lat):
        h, u, v = strength * np.array(SLOW(lon, lat))
        lopsided = strength * np.cos(lat) * (1 + np.sin(lat))  # so that the order of the latitudes matters
        return DEPTH + h, u + lopsided, v

    given = sphere.dataset(LONGITUDES, WITH_POLES[::-1], flow)
    methods = ["geostrophic", "delta-gamma", "delta-gamma-2"]
    parts = glsg_mpi.balance_dataset(given, method=methods, keep=keep, geometry="sphere", n="T10", tolerance=1e-12)
    lower, higher = (parts.isel(balance=orders).drop_vars("balance") for orders in ([0, 1], [1, 2]))
    for name, change in zip("uh", zonal_rms_of_change(lower, higher), strict=True):
        assert (abs(lower[f"uncertainty_{name}"] - change) < strength * change.max("lat")).all()
