"""The ground and f from files, in any units, and their refusals."""

import numpy as np
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, flags, glsg, glsg_here, load, mesh, smooth_height

import glsg_mpi

F, G, DEPTH, SIDE = 1e-4, 0.02, 500.0, 1.2e6


def ground(x, y):
    return 0.1 * np.cos(2 * x - y + 0.5)


def on_a_map(n, first=0.0, **fields):
    """`fields` has each one's units and its function of x and y, which begin `first` cells in."""
    line = (np.arange(n) + first) / n
    x, y = np.meshgrid(2 * np.pi * line, 2 * np.pi * line)
    data = {name: (("y", "x"), make(x, y), {"units": units}) for name, (units, make) in fields.items()}
    return xr.Dataset(data, {name: (name, SIDE * line, {"units": "m"}) for name in "xy"})


def sea(sign):
    speed = sign * G * 20 / F * 2 * np.pi / SIDE
    return on_a_map(
        32,
        eta=("m", lambda x, y: 20 * np.cos(x + y)),
        u=("m/s", lambda x, y: speed * np.sin(x + y)),
        v=("m/s", lambda x, y: -speed * np.sin(x + y)),
        deptho=("m", lambda x, y: DEPTH * (1 - ground(x, y))),
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_every_way_to_say_it_gives_one_answer(sign):
    data, options = sea(sign), {"f": sign * F, "g": G, "method": "delta-gamma-2"}
    on_a_map(48, 0.5, elevation=("km", lambda x, y: DEPTH * ground(x, y) / 1e3 - 7)).to_netcdf("ground.nc")
    f = sign * F * (1 + 0.2 * np.sin(2 * np.pi * data.y / SIDE))
    f.assign_attrs(units="s-1").to_dataset(name="f").to_netcdf("f.nc")
    first = glsg_mpi.balance_dataset(data, depth=DEPTH, topography="input", coriolis="sin:0.2", **options)
    thick = data.assign(h=(data.eta + data.deptho).assign_attrs(units="m")).drop_vars(["eta", "deptho"])
    thick.to_netcdf("thick.nc")
    assert_ok(
        glsg(
            "balance",
            "thick.nc",
            *flags(**options, topography="ground.nc", coriolis="f.nc"),
            "-o=b.h5",
            ranks=3,
            shared=True,
        )
    )
    second = load("b.h5")
    np.testing.assert_allclose(second.balanced_u, first.balanced_u, atol=1e-8)
    np.testing.assert_allclose(second.balanced_h - data.deptho, first.balanced_h, atol=1e-6)
    np.testing.assert_allclose(second.topography, DEPTH - data.deptho, atol=1e-9)
    assert glsg_mpi.balance_file("b.h5", "again.h5", method="delta-gamma-2")[0].imbalance < 1e-6 < second.imbalance

    glsg_mpi.run("run.h5", initial="thick.nc", f=sign * F, g=G, topography="ground.nc", model="sw", t_end=0.01)
    run = glsg_mpi.open_results("run.h5", physical=True)
    np.testing.assert_allclose(run.topography, DEPTH - data.deptho, atol=1e-9)
    np.testing.assert_allclose(run.sw_h[0], thick.h, atol=1e-8)


def test_a_run_file_brings_its_terrain_to_balance_and_to_the_report():
    glsg_mpi.run("run.h5", **{**TINY, "n": 32}, topography="Ridge = 0.2", coriolis="sin", rebalance="delta-gamma-2")
    (split,) = glsg_mpi.balance_file("run.h5", "split.h5", method="delta-gamma-2")
    assert split.imbalance == pytest.approx(float(load("run.h5").imbalance[-1]), rel=0.01)
    assert glsg_mpi.report(["run.h5", "split.h5"], "report").read_text("utf-8").count("<h3>The ground and") == 2


def test_a_sweep_knows_its_ground_by_its_content():
    np.savez("b.npz", b=ground(*mesh(16)))
    glsg_mpi.sweep("study", **TINY, topography="b.npz")
    np.savez("b.npz", b=-ground(*mesh(16)))
    with pytest.raises(glsg_mpi.InputError, match="other files"):
        glsg_mpi.sweep("study", **TINY, topography="b.npz", lam=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"topography": "seamount:1.5"}, "reaches the surface"),
        ({"topography": "ridge:1.3:0.6", "amplitude": 0.7, "eps": 0.01}, "reaches the surface"),
        ({"coriolis": "sin:1.2"}, "changes sign"),
        ({"coriolis": "fields.npz:equator"}, "changes sign"),
        ({"coriolis": "fields.npz:beta"}, "give --beta"),
        ({"coriolis": "beta:0.1"}, "give --beta"),
        ({"topography": "fields.npz:beta"}, "not periodic in y"),
        ({"topography": "fields.npz"}, "FILE:VARIABLE"),
        ({"topography": "seamont"}, "Did you mean seamount"),
        ({"topography": "sin"}, "not one of seamount"),
        ({"topography": "ridge", "balance_model": "quasi-geostrophic"}, "cannot take"),
        ({"topography": "ridge", "initial_balance": "glsg-advected"}, "cannot take"),
    ],
)
def test_refusals(options, cause):
    x, y = mesh(16)
    np.savez("fields.npz", equator=np.sin(y), beta=1 + 0.02 * (y - y.mean()), h=smooth_height(x, y))
    assert_refused(glsg_here("run", *flags(**TINY, **options), "-o", "run.h5"), cause)


def test_a_field_of_the_input_comes_from_the_flows_own_record_and_layer():
    data = sea(1).assign(c=lambda data: data.eta.copy())
    xr.concat([data, data.assign(c=3 * data.c)], "time").expand_dims(layer=2).to_netcdf("in.nc")
    options = {"f": F, "g": G, "depth": DEPTH, "time_index": 0, "select": "layer=1", "t_end": 0.01, "outputs": 1}
    glsg_mpi.run("run.h5", initial="in.nc", model="sw", tracers="input", topography="input", probes="0:0", **options)
    run = glsg_mpi.open_results("run.h5", physical=True)
    np.testing.assert_allclose(run.sw_tracer_0[0], data.c, atol=1e-12)
    assert (
        run.probe_sw_h[-1, 0].item() == pytest.approx(run.sw_h[-1, 0, 0].item())
        and run.probe_sw_time[-1] == run.time[-1]
    )
    glsg_mpi.run("again.h5", initial="in.nc", model="sw", topography="run.h5", **options)
    np.testing.assert_allclose(load("again.h5").topography, load("run.h5").topography, atol=1e-14)


def test_ground_that_the_grid_drops_is_told_and_a_missing_file_spoils_no_folder():
    np.savez("b.npz", b=0.1 * np.sin(12 * mesh(48)[0]))
    for name, told in {"b.npz": "100% of the rms", "seamount:0.2:0.1": "needs n >= 90"}.items():
        assert told in glsg_here("run", *flags(**TINY, topography=name), "-o", "run.h5", "--overwrite").stderr
    assert_refused(glsg_here("sweep", *flags(**TINY, topography="absent.npz"), "-o", "study"), "no file")


@pytest.mark.parametrize(("sign", "counted"), [(1, -1), (-1, 1)])
def test_a_depth_with_halos_and_of_either_sign_puts_the_ground_in_its_place(sign, counted):
    data = sea(sign)
    cells = np.arange(-2, 34)
    line = ("x", SIDE / 32 * cells, {"units": "m"})
    depth = data.deptho.isel(x=cells % 32).assign_coords(x=line).isel(y=slice(None, None, -1))
    (counted * depth).assign_attrs(units="m").to_netcdf("ground.nc")
    options = {"f": sign * F, "g": G, "depth": DEPTH, "method": "geostrophic"}
    out = glsg_mpi.balance_dataset(data.drop_vars("deptho"), topography="ground.nc", **options)
    np.testing.assert_allclose(out.topography, DEPTH - data.deptho, atol=1e-9)


def ground_found(name, attrs, values):
    """The ground that a balance takes from a file with these `values` of the true height b."""
    data = sea(1)
    b = DEPTH - data.deptho
    values(b).rename(name).assign_attrs(units="m", **attrs).to_netcdf("ground.nc")
    options = {"f": F, "g": G, "depth": DEPTH, "method": "geostrophic"}
    return glsg_mpi.balance_dataset(data.drop_vars("deptho"), topography="ground.nc", **options).topography, b


@pytest.mark.parametrize(
    ("name", "attrs", "values"),
    [
        ("topography", {"positive": "Down"}, lambda b: DEPTH - b),
        ("topo", {"long_name": "Ocean depth"}, lambda b: DEPTH - b),
        ("topo", {"standard_name": "sea_floor_depth_below_geoid"}, lambda b: DEPTH - b),
        ("bottomDepth", {}, lambda b: DEPTH - b),
        ("hraw", {"long_name": "bathymetry at RHO-points"}, lambda b: DEPTH - b),
        # These are heights.
        ("topo", {"long_name": "ocean depth"}, lambda b: b - 4000),
        ("b", {"long_name": "bathymetry"}, lambda b: b + 50),
        ("b", {"long_name": "height above the mean depth"}, lambda b: b),
        ("b", {"long_name": "bathymetry", "positive": "up"}, lambda b: b + DEPTH),
    ],
)
def test_a_ground_lies_the_way_that_it_says(name, attrs, values, caplog):
    np.testing.assert_allclose(*ground_found(name, attrs, values), atol=1e-9)
    assert "topography" not in caplog.text


def test_a_ground_that_may_be_upside_down_is_not_taken_in_silence(caplog):
    ground_found("topography", {}, lambda b: DEPTH - b)
    assert "upside down" in caplog.text
    with pytest.raises(glsg_mpi.InputError, match="is a depth, whose mean 4000"):
        ground_found("topography", {"long_name": "water depth"}, lambda b: 4000 - b)
    with pytest.raises(glsg_mpi.InputError, match="is a depth"):
        ground_found("b", {"positive": "down"}, lambda b: b)


def test_an_array_of_depths_in_model_units():
    b = ground(*mesh(16))
    depth = xr.DataArray(1 - b, dims=("y", "x"), attrs={"positive": "down"})
    flow = glsg_mpi.Flow.from_arrays(1 - b, 0 * b, 0 * b, eps=0.1, topography=depth)
    np.testing.assert_allclose(flow.to_dataset().topography, b, atol=1e-14)
    glsg_mpi.run("run.h5", **TINY, model="sw", topography=depth)
    np.testing.assert_allclose(load("run.h5").topography, b, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "attrs", "sign", "is_doubted"),
    [
        ("depth", {}, -1, False),
        ("b", {"long_name": "depth below the surface"}, -1, False),
        ("b", {"standard_name": "sea_floor_depth_below_sea_surface_height"}, -1, False),
        ("b", {"long_name": "bathymetry", "positive": "up"}, 1, False),
        ("b", {"long_name": "height above the greatest depth"}, 1, True),
        ("H", {}, 1, True),
    ],
)
def test_a_flows_ground_with_the_mean_of_a_depth(name, attrs, sign, is_doubted, caplog):
    b = ground(*mesh(16))
    given = xr.DataArray(1 + b, dims=("y", "x"), name=name, attrs=attrs)
    flow = glsg_mpi.Flow.from_arrays(1 + 0 * b, 0 * b, 0 * b, eps=0.1, topography=given)
    np.testing.assert_allclose(flow.to_dataset().topography, sign * b, atol=1e-14)
    assert ("upside down" in caplog.text) == is_doubted


def test_a_line_of_depths():
    y = mesh(16)[1][:, 0]
    xr.Dataset({"b": ("y", 1 - 0.1 * np.cos(y), {"positive": "down"})}).to_netcdf("line.nc")
    glsg_mpi.run("run.h5", **TINY, model="sw", topography="line.nc")
    np.testing.assert_allclose(load("run.h5").topography[:, 0], 0.1 * np.cos(y), atol=1e-14)
