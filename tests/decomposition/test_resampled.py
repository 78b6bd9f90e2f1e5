"""`glsg balance` on grids that are not even."""

import numpy as np
import pytest
import xarray as xr
from globe import GRIDS, LAT, LON, YX, G, M, Vortex, axes_at, mercator_metres, on_axes, on_mesh, turned
from helpers import assert_ok, assert_refused, glsg, glsg_here, load

import glsg_mpi
from glsg_mpi.variables.balance_file import FLAGS

SEA_LEVEL = {"depth": 2, "keep": "h", "method": "delta-gamma-2"}
SPEED = {"units": "m s-1"}


@pytest.mark.parametrize("make", GRIDS)
def test_a_vortex_has_its_gradient_wind_on_any_grid(make):
    """The gradient wind leaves out the change of f across the vortex, which is most of the error."""
    chart = make()
    out = glsg_mpi.balance_dataset(chart.data, **SEA_LEVEL)
    assert chart.error(out.balanced_u, out.balanced_v) < 0.005
    assert chart.error(out.geostrophic_u, out.geostrophic_v, geostrophic=True) < 0.002
    assert abs(out.imbalance_h).max() < 1e-9 and out.balanced_u.dims == out.balanced_h.dims


def test_a_resampled_grid_agrees_with_an_even_one():
    """Moving one latitude by a fiftieth of a step is enough to make it uneven."""
    vortex = Vortex()
    _, lat = vortex.even_axes()
    even = glsg_mpi.balance_dataset(on_axes(vortex).data, **SEA_LEVEL)
    resampled = glsg_mpi.balance_dataset(on_axes(vortex, lat=lat + 0.003 * (lat == lat[0])).data, **SEA_LEVEL)
    for name, accuracy in (("balanced_u", 1e-4), ("balanced_v", 1e-4), ("rossby_number", 1e-3), ("divergence", 0.03)):
        difference = abs(even[name].values - resampled[name].values)[8:-8, 8:-8]
        assert 0 < difference.max() < accuracy * abs(even[name]).max(), name


def along_grid(vortex, shift, axis, turn):
    """The vortex's velocity along one axis of a turned mesh, at points that are so many rows and columns on."""
    lon, lat = vortex.mesh(turn=turn, shift=shift)
    ahead, behind = (
        axes_at(*vortex.mesh(turn=turn, shift=np.add(shift, np.eye(2)[axis] * h)))[0] for h in (1e-3, -1e-3)
    )
    _, east, north = axes_at(lon, lat)
    direction = ((ahead - behind) * east).sum(-1) + 1j * ((ahead - behind) * north).sum(-1)
    return (vortex.flow(lon, lat) * direction.conj() / abs(direction)).real, lon, lat


def as_roms(chart):
    """Its velocities lie on the inner faces alone, and only their sizes tell that."""
    u, v = along_grid(chart.vortex, (0, 0.5), 1, 50)[0], along_grid(chart.vortex, (0.5, 0), 0, 50)[0]
    return chart.data.assign(ubar=(("y", "xi_u"), u[:, :-1], SPEED), vbar=(("eta_v", "x"), v[:-1], SPEED))


def as_nemo(chart):
    """They have the height's dimensions, and only their own coordinates tell where they lie."""
    data = chart.data.copy()
    for name, shift, axis in (("u", (0, 0.5), 1), ("v", (0.5, 0), 0)):
        values, lon, lat = along_grid(chart.vortex, shift, axis, 50)
        data = data.assign({name: (YX, values, SPEED), f"glam{name}": (YX, lon, LON), f"gphi{name}": (YX, lat, LAT)})
        data[name].attrs["coordinates"] = f"glam{name} gphi{name}"
    return data


def along_grid_unsaid(chart):
    u, v = (along_grid(chart.vortex, (0, 0), axis, 50)[0] for axis in (1, 0))
    return chart.data.assign(u=(YX, 100 * u, {"units": "cm/s"}), v=(YX, v, SPEED))


def eastward_unsaid(chart):
    flow = chart.vortex.flow(chart.lon, chart.lat)
    return chart.data.assign(u=(YX, flow.real, SPEED), v=(YX, flow.imag, SPEED))


def eastward_on_the_t_grid(chart):
    data = eastward_unsaid(chart)
    data["u"] = data.u.assign_attrs(standard_name="eastward_sea_water_velocity", long_name="x velocity on the T grid")
    return data


@pytest.mark.parametrize("save", [as_roms, as_nemo, along_grid_unsaid, eastward_unsaid, eastward_on_the_t_grid])
def test_velocities_are_centred_and_turned(save):
    chart = turned()
    out = glsg_mpi.balance_dataset(save(chart), depth=2, method="delta-gamma-2")
    to_si = 0.01 if save is along_grid_unsaid else 1
    given = (to_si * (out.balanced_u + out.imbalance_u), out.balanced_v + out.imbalance_v)
    assert chart.error(*given) < 2e-4  # the mesh is 1e-4 off a right angle, and half a cell would be 0.1
    assert out.imbalance < 0.005 and out.balanced_u.standard_name == "eastward_sea_water_velocity"


def test_a_plane_with_lengths_stays_a_plane_if_f_is_given():
    data = mercator_metres().data
    on_plane = glsg_mpi.balance_dataset(data, f=1e-4, g=G, edges="open", **SEA_LEVEL)
    bare = glsg_mpi.balance_dataset(data.drop_vars("crs"), f=1e-4, g=G, edges="open", **SEA_LEVEL)
    np.testing.assert_array_equal(on_plane.balanced_u, bare.balanced_u)


@pytest.mark.parametrize("make", [on_axes, on_mesh])
@pytest.mark.parametrize("fill", [None, -9999])
def test_a_mask_and_an_unnamed_fill_are_heeded(make, fill):
    data = make().data
    (name,) = data.data_vars
    is_sea = xr.DataArray(np.add.outer(np.arange(44), np.arange(data[name].shape[1])) > 12, dims=data[name].dims)
    marked = data.assign(mask_rho=1 * is_sea) if fill is None else data.where(is_sea, fill)
    out = glsg_mpi.balance_dataset(marked, **SEA_LEVEL)
    assert (out.balanced_u.notnull() == is_sea).all()
    np.testing.assert_allclose(out.balanced_u, glsg_mpi.balance_dataset(data.where(is_sea), **SEA_LEVEL).balanced_u)


def test_a_closed_box_is_told_what_works():
    metres = {"x": ("x", 1e4 * np.arange(12), M), "y": ("y", 1e4 * np.arange(14), M)}
    fields = {
        "zeta": (YX, np.outer(np.arange(14), np.full(12, 1e-3)), M),
        "h": (YX, np.full((14, 12), 5.0), {**M, "long_name": "bathymetry"}),
        "ubar": (("y", "xi_u"), np.full((14, 11), G * 1e-7 / 1e-4), SPEED),
        "vbar": (("eta_v", "x"), np.zeros((13, 12)), SPEED),
    }
    xr.Dataset(fields, metres, {"f": -1e-4}).to_netcdf("box.nc")
    assert_refused(glsg_here("balance", "box.nc", "-o", "out.h5"), "Give --g")
    assert_refused(glsg_here("balance", "box.nc", "--g", G, "-o", "out.h5"), "walls or open edges. Say --edges open")
    assert_ok(done := glsg_here("balance", "box.nc", "--g", G, "--edges", "open", "-o", "out.h5"))
    assert "limited" in done.stdout


def test_the_share_of_limited_cells_is_that_of_the_flags():
    on_mesh(Vortex(dip=-1.2)).data.to_netcdf("high.nc")
    (split,) = glsg_mpi.balance_file("high.nc", "out.h5", **SEA_LEVEL)
    assert 0.01 < split.limited == pytest.approx(float((load("out.h5")["flags"] & FLAGS["limiter"] > 0).mean()))


def test_a_file_has_the_places_and_is_the_same_on_three_ranks():
    """It reaches past the lowest latitude, and has two bands of rows in which its velocities are turned."""
    vortex = Vortex(lat=17, dip=0.1)
    chart = on_mesh(vortex, shape=(80, 30), turn=10, cells_a_radius=4)
    eastward_unsaid(chart).to_netcdf("in.nc")
    glsg_mpi.balance_file("in.nc", "one.h5", depth=2)
    assert_ok(glsg("balance", "in.nc", "--depth", 2, "-o", "three.h5", ranks=3, shared=True))
    one, three = load("one.h5"), load("three.h5")
    np.testing.assert_allclose([one.longitude, one.latitude], [chart.lon, chart.lat], atol=1e-9)
    assert (one.balanced_u.isnull() == (chart.lat < 10)).all()
    assert (one["flags"].values[chart.lat < 10] == FLAGS["near_equator_or_pole"]).all()
    for name in ("balanced_u", "imbalance_v", "flags", "latitude"):
        np.testing.assert_allclose(three[name], one[name], atol=1e-12)
    assert "near the equator" in glsg_mpi.report("one.h5", "report").read_text("utf-8")
