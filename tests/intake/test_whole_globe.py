"""A user's global data as the start of a run on the sphere."""

import numpy as np
import on_the_sphere as sphere
import pytest
import xarray as xr
from globe import on_axes
from helpers import assert_ok, assert_refused, assert_same_run, glsg, glsg_here, load, messages

import glsg_mpi

NX = 32
EXACT = sphere.on_our_grid(NX)
LONGITUDES = np.arange(0, 360, 10.0)
WITH_POLES = np.linspace(-90, 90, 19)
USUAL = sphere.dataset(LONGITUDES, WITH_POLES)
RUN = ["run", "--model", "sw", "--geometry", "sphere", "--t-end", "3h", "--outputs", "1"]


def start_of(data, **parameters):
    model = glsg_mpi.make_model("sw", initial=data, geometry="sphere", n=NX, **parameters)
    return model.flow().to_dataset(physical=True)


def assert_is_exact(start, tolerance=1e-10):
    for name in "huv":
        np.testing.assert_allclose(start[name], EXACT[name], rtol=0, atol=tolerance * abs(EXACT[name]).max().item())


@pytest.mark.parametrize(
    "latitudes",
    [WITH_POLES, WITH_POLES[1:-1], WITH_POLES[1:], np.arange(-85, 90, 10.0), *(sphere.gaussian(n)[0] for n in (9, 40))],
    ids=["poles", "no poles", "one pole", "centres", "few Gaussian", "many Gaussian"],
)
@pytest.mark.parametrize("order", [1, -1])
def test_any_latitudes(latitudes, order):
    assert_is_exact(start_of(sphere.dataset(LONGITUDES, latitudes[::order])))


@pytest.mark.parametrize(
    "longitudes",
    [LONGITUDES - 180, LONGITUDES + 3.3, LONGITUDES[::-1], np.roll(LONGITUDES, 7), np.linspace(0, 360, 16)],
    ids=["date line", "anywhere", "westward", "seam inside", "odd, with the end repeated"],
)
def test_any_longitudes(longitudes):
    assert_is_exact(start_of(sphere.dataset(longitudes, WITH_POLES)))


def test_other_layouts():
    assert_is_exact(start_of(USUAL.transpose()))
    gaussian = sphere.dataset(LONGITUDES, sphere.gaussian(18)[0])
    assert_is_exact(start_of(gaussian.assign_coords(lat=gaussian.lat.round(2).astype("f4"))))

    u = sphere.dataset(LONGITUDES - 5, WITH_POLES).u.rename(lon="lon_u")
    v = sphere.dataset(LONGITUDES, WITH_POLES[1:] - 5).v.rename(lat="lat_v")
    assert_is_exact(start_of(USUAL.assign(u=u, v=v)))


@pytest.mark.parametrize("at_the_poles", [0, np.nan, 50])
def test_winds_on_the_poles_are_not_read(at_the_poles):
    winds = {name: USUAL[name].where(abs(USUAL.lat) < 90, at_the_poles) for name in "uv"}
    assert_is_exact(start_of(USUAL.assign(winds)))


def test_fine_scales_are_dropped_with_a_warning_and_do_not_alias(caplog):
    fine = sphere.dataset(np.arange(0, 360, 4.0), np.linspace(90, -90, 46))
    ripples = np.cos(np.radians(fine.lat)) ** 31 * np.cos(31 * np.radians(fine.lon))  # the order 1, on our 32 points
    assert_is_exact(start_of(fine.assign(h=fine.h.copy(data=fine.h + 100 * ripples))))
    assert any("rms height" in message and "past the degree 10" in message for message in messages(caplog))


def test_a_pressure_level_is_the_surface_of_a_layer_of_the_given_depth():
    anomaly = USUAL.h.values - 5000
    levels = {
        "z": (sphere.GRAVITY * (anomaly + 5600), {"units": "m**2 s**-2", "standard_name": "geopotential"}),
        "hgt": (anomaly + 5600, {"units": "gpm"}),
        "eta": (100 * anomaly, {"units": "cm"}),
    }
    for name, (values, attrs) in levels.items():
        data = USUAL.drop_vars("h").assign({name: (USUAL.h.dims, values, attrs)})
        assert_is_exact(start_of(data, depth="5km"))
        with pytest.raises(glsg_mpi.InputError, match="--depth"):
            start_of(data)


def test_a_displacement_that_is_called_h_is_told_its_name():
    data = sphere.on_our_grid(32)
    displaced = data.assign(h=(data.h - 5000).assign_attrs(units="m"))
    with pytest.raises(glsg_mpi.InputError, match="call it eta"):
        start_of(displaced, depth="5km")
    assert_is_exact(start_of(displaced.rename(h="eta"), depth="5km"))


def test_a_depth_lies_on_the_ground_which_may_be_on_another_grid():
    ground = sphere.dataset(
        np.arange(0, 360, 20.0), WITH_POLES[::-1], lambda lon, lat: [300 * np.cos(lat) * np.sin(lon)]
    )
    start = start_of(USUAL, topography=ground.h.rename("b"))
    lon, lat = sphere.angles(NX)
    assert_is_exact(start)
    np.testing.assert_allclose(start.topography, 300 * np.cos(lat) * np.sin(lon), atol=1e-9)
    as_geopotential = (sphere.GRAVITY * ground.h).assign_attrs(units="m2 s-2").rename("z")
    np.testing.assert_allclose(start_of(USUAL, topography=as_geopotential).topography, start.topography, atol=1e-9)


def test_f_in_any_spelling():
    _, lat = sphere.angles(NX)
    shape = np.sin(lat) + 0.2
    in_si = 2 * sphere.OMEGA * shape
    line = xr.DataArray(2 * sphere.OMEGA * (np.sin(np.radians(USUAL.lat)) + 0.2), name="f", attrs={"units": "1/s"})
    for f in (shape, in_si, in_si[:, 0], line):
        np.testing.assert_allclose(start_of(EXACT, coriolis=f).coriolis, in_si, atol=1e-16)
    with pytest.raises(glsg_mpi.InputError, match="unclear how a bare array lies"):
        start_of(EXACT.isel(lat=slice(None, None, -1)), coriolis=shape)
    with pytest.raises(glsg_mpi.InputError, match="on the run's 16 by 32 points"):
        start_of(EXACT, coriolis=shape.T)


def test_data_without_units_is_in_si_unless_its_mean_depth_is_one():
    assert_is_exact(start_of(USUAL.map(lambda field: field.drop_attrs(deep=False), keep_attrs=False)))
    in_model_units = sphere.on_our_grid(NX, sphere.reference_flow).drop_attrs()
    model = glsg_mpi.make_model("sw", initial=in_model_units, geometry="sphere", eps=0.25, radius=2)
    assert (model.eps, model.grid.k0, model.grid.frame.has_scales) == (0.25, 2, False)
    np.testing.assert_allclose(model.flow().array("u"), in_model_units.u, atol=1e-14)
    with pytest.raises(glsg_mpi.InputError, match="--eps"):
        start_of(in_model_units)


def test_a_flow_that_runs_against_the_rotation_is_warned_of(caplog):
    steady = sphere.on_our_grid(NX, lambda lon, lat: sphere.tilted_rotation(lon, lat, 0)[:3])
    for omega in (sphere.OMEGA, -sphere.OMEGA):
        start_of(steady, omega=omega)
        assert any("against its geostrophic flow" in message for message in messages(caplog)) == (omega < 0)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (USUAL.isel(lon=slice(0, 30)), "do not go round the whole globe"),
        (USUAL.isel(lat=slice(2, -2)), "do not cover the whole globe"),
        (USUAL.isel(lat=slice(9, None)), "do not cover the whole globe"),
        (USUAL.drop_isel(lat=5), "neither even nor Gaussian"),
        (USUAL.drop_isel(lon=5), "uneven longitudes"),
        (USUAL.where((USUAL.lat < 20) | (USUAL.lon > 50)), "missing values (land"),
        (USUAL.assign(u=USUAL.u.where(USUAL.lon > 50, 0)), "like land"),
        (USUAL.drop_vars(["lon", "lat"]), "no longitudes and latitudes"),
    ],
)
def test_what_is_not_the_whole_globe_is_refused(data, cause):
    data.to_netcdf("start.nc")
    assert_refused(glsg_here(*RUN, "--initial", "start.nc", "-o", "run.h5"), cause)


@pytest.mark.parametrize("data", [USUAL, EXACT])
def test_a_global_file_on_the_plane_is_told_of_the_sphere(data):
    data.to_netcdf("start.nc")
    assert_refused(glsg_here("run", "--initial", "start.nc", "--depth", "5km", "-o", "run.h5"), "--geometry sphere")


def test_another_planet_that_a_file_states_is_warned_of(caplog):
    start_of(USUAL.assign_attrs(radius=3389.5e3, omega=7.088e-5, g=3.71), radius=3389.5e3)
    assert [f"give --{name}" in " ".join(messages(caplog)) for name in ("radius", "omega", "g")] == [False, True, True]


def test_a_member_of_a_sweep_hands_down_its_planet():
    usual = {"model": "sw", "t_end": "1h", "outputs": 1}
    glsg_mpi.sweep("sweep", geometry="sphere", initial=EXACT, radius=[3e6, 6e6], omega=-7e-5, g=3.71, **usual)
    with glsg_mpi.open_results("sweep", physical="all") as data:
        glsg_mpi.run("next.h5", initial=data.sel(radius=3e6).squeeze(), **usual)
    assert [load("next.h5").attrs[name] for name in ("radius", "omega", "g")] == [3e6, -7e-5, 3.71]


def test_another_models_file_that_says_sphere_is_not_taken_for_ours():
    chart = on_axes()
    labelled = chart.data.assign_attrs(geometry="sphere")
    np.testing.assert_array_equal(glsg_mpi.currents(labelled).u, glsg_mpi.currents(chart.data).u)


def test_there_may_be_more_ranks_than_the_file_has_rows():
    steady = sphere.dataset(
        LONGITUDES, np.linspace(-90, 90, 4), lambda lon, lat: sphere.tilted_rotation(lon, lat, 0)[:3]
    )
    steady.to_netcdf("start.nc")
    assert_ok(glsg(*RUN, "--initial", "start.nc", "--n", NX, "-o", "run.h5", ranks=3, shared=True))
    with glsg_mpi.open_results("run.h5", physical=True) as data:
        np.testing.assert_allclose(data.sw_u[0], sphere.tilted_rotation(*sphere.angles(NX), 0)[1], atol=1e-10)


def test_three_ranks_read_what_one_does():
    USUAL.isel(lat=slice(None, None, -1)).to_netcdf("start.nc")
    assert_ok(glsg_here(*RUN, "--initial", "start.nc", "-o", "one.h5"))
    assert_ok(glsg(*RUN, "--initial", "start.nc", "-o", "three.h5", ranks=3, shared=True))
    assert_same_run("one.h5", "three.h5", atol=1e-10, apart_from=["wave_cutoff"])
    assert load("one.h5").n == 36


@pytest.mark.parametrize("omega", [-1e-4, 0])
def test_a_run_goes_on_from_our_own_files_on_their_planet(omega, caplog):
    mars = {"radius": 3389.5e3, "omega": omega, "g": 3.71}
    usual = {"model": "sw", "t_end": "3h", "outputs": 1}
    glsg_mpi.run("first.h5", initial=EXACT, geometry="sphere", topography="seamount:200m", **mars, **usual)
    with glsg_mpi.open_results("first.h5", physical="all") as first:
        first.to_netcdf("in_si.nc")
        flow = glsg_mpi.make_model("sw", initial="first.h5").flow()
        for start in ("first.h5", "in_si.nc", flow, flow.to_dataset(physical=True)):
            glsg_mpi.run("next.h5", initial=start, overwrite=True, **usual)
            with glsg_mpi.open_results("next.h5", physical="all") as later:
                assert {name: later.attrs[name] for name in mars} == pytest.approx(mars)
                for name in ("sw_h", "sw_u", "sw_v"):
                    np.testing.assert_allclose(later[name][0], first[name][-1], atol=1e-8)
                for name in ("topography", "coriolis"):
                    np.testing.assert_allclose(later[name], first[name], rtol=1e-9)
    assert not any("varies" in message or "was made with" in message for message in messages(caplog))
