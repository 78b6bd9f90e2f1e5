"""Splits of layered data, in a box and on the whole sphere, against flows whose parts are known."""

import numpy as np
import on_the_sphere as sphere
import pytest
import stacked_sea as sea
import xarray as xr
from helpers import assert_ok, assert_refused, flags, glsg, glsg_here, load
from stacked_sea import DEPTHS, GLOBE, LAYERS, PLANE

import glsg_mpi
from glsg_mpi import InputError

SHARES = xr.DataArray(DEPTHS / DEPTHS.sum(), dims="zl")
EDDIES = sea.eddies()
WAVES = [sea.wave(0, 0.003), sea.wave(2, 0.004)]
SEA = sea.added(sea.added(EDDIES, WAVES[0]), WAVES[1])
B = sea.ground(EDDIES)
BOTTOM_FIRST = {"zl": slice(None, None, -1)}


def rms(*fields):
    return np.sqrt(sum((SHARES * field**2).sum("zl").mean() for field in fields)).item()


def assert_parts_add_up(parts, given):
    for name in "huv":
        whole = parts[f"balanced_{name}"] + parts[f"imbalance_{name}"] + parts.get(f"unresolved_{name}", 0)
        np.testing.assert_allclose(whole, np.broadcast_to(given[name], whole.shape), rtol=1e-12, atol=1e-14)


def test_linear_waves_are_found_in_their_own_modes():
    parts = glsg_mpi.balance_dataset(SEA, method="geostrophic", **PLANE)
    for name in "huv":
        np.testing.assert_allclose(parts[f"balanced_{name}"], EDDIES[name], rtol=0, atol=1e-9)
    assert_parts_add_up(parts, SEA)

    fast, slow = (rms(wave.u, wave.v) / rms(SEA.u, SEA.v) for wave in WAVES)
    np.testing.assert_allclose(parts.imbalance_by_mode, [fast, 0, slow], atol=1e-9)
    assert parts.imbalance == pytest.approx(np.hypot(fast, slow))
    assert parts.height_imbalance == pytest.approx(rms(SEA.h - EDDIES.h) / rms(SEA.h - SEA.h.mean(["x", "y"])))
    assert parts.spectrum_imbalance_h.sum() == pytest.approx(rms(SEA.h - EDDIES.h) ** 2)

    speeds, shapes = sea.vertical_modes()
    np.testing.assert_allclose([parts.mode_speed, sea.F * parts.deformation_radius], [speeds, speeds])
    np.testing.assert_allclose(abs(parts.mode_shape), abs(shapes))
    assert list(parts.vertical_mode) == [1, 2, 3] and parts.mode_speed.units == "m s-1"


def test_a_file_has_every_method_that_works_and_is_an_input_again():
    xr.concat([sea.eddies(0.5), SEA], "time").isel(BOTTOM_FIRST).assign_coords(zl=[3, 2, 1]).to_netcdf("in.nc")
    done = glsg_here("balance", "in.nc", "-o", "all.h5", "--method=all", "--ramp-time=1", *flags(**PLANE))
    assert_ok(done)
    assert "mode 3" in done.stdout
    assert not any(method.startswith("glsg") for method in load("all.h5").balance.values)

    splits = glsg_mpi.balance_file("in.nc", "two.h5", method="nnmd-2,delta-gamma-2", time_index="all", **PLANE)
    with glsg_mpi.open_results("two.h5", physical="all") as parts:
        assert parts.balanced_h.dims == ("time", "balance", "layer", "y", "x") and list(parts.layer) == [1, 2, 3]
        assert (parts.format_version, parts.layers, parts.abyss) == (10, "400.0m:1100.0m:2500.0m", 0)
        assert_parts_add_up(parts.isel(time=1), SEA)
        np.testing.assert_allclose((parts.imbalance_by_mode**2).sum("vertical_mode"), parts.imbalance**2)
        np.testing.assert_allclose(parts.imbalance_by_mode[-1, -1], splits[-1].imbalance_by_mode)
        again = glsg_mpi.balance_dataset(parts.isel(time=1, balance=1), method="delta-gamma-2")
    assert again.imbalance < 1e-6 < splits[-1].imbalance


def test_a_dataset_keeps_its_own_layers_and_gets_depths_for_interfaces():
    wanted = sea.over(SEA, B)
    e = sea.interfaces(wanted, B)
    usual = glsg_mpi.balance_dataset(wanted, topography=B, **PLANE)
    given = wanted.drop_vars("h").assign(e=e).assign_coords(zl=[1025.0, 1027.0, 1028.0], zi=np.arange(4))
    given = given.isel(BOTTOM_FIRST | {"zi": slice(None, None, -1)})
    parts = glsg_mpi.balance_dataset(given, topography="input", **PLANE)
    assert list(parts.zl) == list(given.zl) and list(parts.layer_number) == [3, 2, 1] and "zi" not in parts.coords
    np.testing.assert_allclose(parts.layer_depth, DEPTHS[::-1])
    assert_parts_add_up(parts, wanted.isel(BOTTOM_FIRST))
    np.testing.assert_allclose(parts.imbalance_u.isel(BOTTOM_FIRST), usual.imbalance_u, atol=1e-9)

    tops = wanted.drop_vars("h").assign(e=(wanted.h.dims, e.values[:-1], e.attrs))
    of_tops = glsg_mpi.balance_dataset(tops, topography=B, layers=LAYERS, **PLANE)
    np.testing.assert_allclose(of_tops.balanced_h, usual.balanced_h, rtol=1e-9)


def test_a_southern_c_grid_over_an_abyss():
    data = sea.eddies(f=-sea.F, abyss=True, shift=0.5)
    options = {**PLANE, "f": -sea.F, "abyss": True, "c_grid": "southwest", "method": "geostrophic"}
    parts = glsg_mpi.balance_dataset(data, **options)
    assert parts.imbalance < 1e-10 and parts.abyss == 1


def test_depths_alone_tell_the_flow():
    parts = glsg_mpi.balance_dataset(EDDIES[["h"]], keep="h", **PLANE)
    np.testing.assert_allclose(parts.geostrophic_u, EDDIES.u, atol=1e-11)
    off = rms(parts.balanced_u - EDDIES.u, parts.balanced_v - EDDIES.v) / rms(EDDIES.u, EDDIES.v)
    assert parts.correction == pytest.approx(off)


def test_each_record_rests_at_its_own_depths():
    thicker = EDDIES.assign(h=EDDIES.h.copy(data=EDDIES.h + np.array([200, 0, -200])[:, None, None]))
    both = glsg_mpi.balance_dataset(xr.concat([EDDIES, thicker], "time"), **PLANE)
    alone = glsg_mpi.balance_dataset(thicker, **PLANE)
    np.testing.assert_allclose(both.imbalance_u[1], alone.imbalance_u, atol=1e-9)


@pytest.mark.parametrize("start", [{"initial": SEA, **PLANE}, {"initial": sea.zonal_flow(wobble=1e-3), **GLOBE}])
def test_a_run_of_ours_is_split_as_it_split_itself(start):
    glsg_mpi.run("run.h5", model="sw", t_end=0.01, outputs=1, fields="h,u,v", rebalance="nnmd-1", **start)
    glsg_mpi.balance_file("run.h5", "split.h5", method="nnmd-1", time_index=1)
    with (
        glsg_mpi.open_results("run.h5", physical="all") as run,
        glsg_mpi.open_results("split.h5", physical="all") as parts,
    ):
        for name in ("imbalance_by_mode", "height_imbalance"):
            np.testing.assert_allclose(parts[name], run[name][-1], rtol=1e-6)
        np.testing.assert_allclose(parts.mode_speed, sea.vertical_modes()[0])
        np.testing.assert_allclose(parts.balanced_h + parts.imbalance_h, run.sw_h[-1], rtol=1e-10)
        starts = [glsg_mpi.make_model("sw", initial=each).flow() for each in ("split.h5", parts)]
        for flow in starts:
            np.testing.assert_allclose(flow.to_dataset(physical=True).h, parts.balanced_h, rtol=1e-10)


def test_a_steady_flow_on_the_sphere_is_balanced():
    data = sea.zonal_flow()
    e = sea.interfaces(data)
    parts = glsg_mpi.balance_dataset(data.drop_vars("h").assign(e=e), **GLOBE)
    assert parts.balanced_h.dims == ("zl", "lat", "lon") and parts.imbalance < 1e-9
    assert_parts_add_up(parts, data)

    of_winds = glsg_mpi.balance_dataset(data[["u", "v"]], keep="vorticity", layers=LAYERS, **GLOBE)
    np.testing.assert_allclose(of_winds.balanced_h, data.h, rtol=0, atol=1e-6)


def test_each_form_over_a_ground_on_the_sphere():
    flat = sea.zonal_flow()
    b = (100 * np.cos(np.radians(flat.lat)) * np.cos(np.radians(flat.lon))).assign_attrs(units="m")
    wanted = sea.over(flat, b)
    e = sea.interfaces(wanted, b)
    winds = flat.drop_vars("h")
    for height, ground in ((e, "input"), ((wanted.h.dims, e.values[:-1], e.attrs), b)):
        options = {"topography": ground, "layers": LAYERS, **GLOBE}
        assert_parts_add_up(glsg_mpi.balance_dataset(winds.assign(e=height), method="geostrophic", **options), wanted)
        start = glsg_mpi.make_model("sw", initial=winds.assign(e=height), **options).flow().to_dataset(physical=True)
        surface = start.h.sum("layer") + start.topography
        assert np.ptp(start.topography.values) > 190 and np.ptp(surface.values) < 2
    with pytest.raises(InputError, match="is not the topography"):
        glsg_mpi.balance_dataset(winds.assign(e=e), topography=-b, **GLOBE)


def test_a_method_that_fails_has_no_imbalance_in_any_mode():
    parts = glsg_mpi.balance_dataset(EDDIES, method="geostrophic,delta-gamma-3", max_iterations=1, **PLANE)
    assert parts.imbalance_by_mode[0].notnull().all() and parts.imbalance_by_mode[1].isnull().all()


def test_the_energies_on_the_sphere_are_by_vertical_mode():
    data = sea.zonal_flow(wobble=1e-3, gaussian=True)
    data.to_netcdf("in.nc")
    glsg_mpi.balance_file("in.nc", "split.h5", method="geostrophic,delta-gamma", **GLOBE)
    with glsg_mpi.open_results("split.h5") as parts:
        assert parts.imbalance_u.dims == ("balance", "layer", "lat", "lon") and parts.format_version == 10
        assert_parts_add_up(parts, data)
        np.testing.assert_allclose((parts.imbalance_by_mode**2).sum("vertical_mode"), parts.imbalance**2)
        found = sum(parts[name] for name in parts if name.startswith("energy_")).sum("zonal_wavenumber")

    speeds, shapes = sea.vertical_modes()
    into_modes = shapes.T * SHARES.values
    u, v, eta = (sea.by_layer(into_modes, each) for each in (data.u, data.v, data.h / DEPTHS[:, None, None] - 1))
    np.testing.assert_allclose(found, (sphere.mean(u**2 + v**2) + speeds**2 * sphere.mean(eta**2)) / 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"method": "glsg"}, "glsg balance is for one layer"),
        ({"numerics": "c-grid"}, "a model of one layer"),
        ({"edges": "open"}, "open edges is split in one layer.*--select"),
        ({"f": None}, "give --f for layers"),
        ({"depth": 3000}, "Leave out --depth"),
        ({"gravities": None, "g": 0.02}, "--select zl=0.*--gravities"),
        ({"gravities": None, "layers": LAYERS}, "--gravities is missing"),
    ],
)
def test_refusals(parameters, cause):
    with pytest.raises(InputError, match=cause):
        glsg_mpi.balance_dataset(SEA, **{**PLANE, **parameters})


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_command_on_several_ranks(ranks):
    for data, options in ((SEA, PLANE), (sea.zonal_flow(wobble=1e-3), GLOBE)):
        data.to_netcdf("in.nc")
        line = ["balance", "in.nc", "--overwrite", *flags(**options)]
        assert_ok(glsg(*line, "-o", "many.h5", ranks=ranks, shared=True))
        assert_ok(glsg_here(*line, "-o", "one.h5"))
        effort = ["seconds", "residual", "iterations"]
        xr.testing.assert_allclose(load("many.h5").drop_vars(effort), load("one.h5").drop_vars(effort), rtol=1e-6)
    assert_refused(glsg(*line, "--layers=400:1000:2500", "-o", "no.h5", ranks=ranks, shared=True), "layer 2 has")


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_file_that_is_not_in_the_order_of_its_input_says_so(is_reversed, caplog):
    given = EDDIES.assign_coords(zl=[1, 2, 3])
    (given.isel(BOTTOM_FIRST) if is_reversed else given).to_netcdf("in.nc")
    glsg_mpi.balance_file("in.nc", "split.h5", method="geostrophic", **PLANE)
    assert ("Reverse one to compare them" in caplog.text) == is_reversed
