"""Cells that are not square, axes that begin apart and heights in other units, where a slip gives no error."""

import numpy as np
import pytest
import xarray as xr
from charts import SEA_LEVEL, G, eddy, error
from helpers import load
from sea import (
    DEPTH,
    NX,
    NY,
    PHYSICS,
    STEP,
    F,
    assert_right,
    at,
    collocated,
    field,
    points,
    saved,
    series,
    split,
    truth,
)

import glsg_mpi

OPEN_PLANE = {"f": 1e-4, "g": G, "edges": "open"}


def test_a_volume_flux_is_divided_by_the_width_of_its_own_face():
    dx = STEP
    dy = STEP / 2
    x = points(NX)
    y = dy * np.arange(2 * NY)
    eta, u, v = [at(name, x, y) for name in ("eta", "u", "v")]
    fields = {
        "eta": (("y", "x"), eta, {"units": "m"}),
        "uh": (("y", "x"), u * (DEPTH + eta) * dy, {"units": "m3 s-1"}),
        "vh": (("y", "x"), v * (DEPTH + eta) * dx, {"units": "m3 s-1"}),
    }
    data = xr.Dataset(fields, {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})})
    out = glsg_mpi.balance_dataset(data, **PHYSICS)
    np.testing.assert_allclose(out.balanced_u + out.imbalance_u, u, atol=1e-12)
    np.testing.assert_allclose(out.balanced_v + out.imbalance_v, v, atol=1e-12)


@pytest.mark.parametrize("f", [F, -F])
def test_a_run_from_a_file_with_halos_has_each_value_at_its_own_coordinates(f):
    data = collocated(first=(-3, -2), extra=(6, 4))
    glsg_mpi.run("run.h5", initial=saved(data), **{**PHYSICS, "f": f}, model="sw", t_end=0.01, outputs=1)
    with glsg_mpi.open_results("run.h5", physical=True) as run:
        # The filter moves h by 1e-5 m, and a slip of one cell by metres.
        np.testing.assert_allclose(run.sw_h[0] - DEPTH, at("eta", run.x.values, run.y.values), atol=1e-4)


@pytest.mark.parametrize(("name", "mean", "depth"), [("h", DEPTH, None), ("h", DEPTH, DEPTH), ("eta", 3, DEPTH - 3)])
def test_the_mean_of_a_height_in_centimetres_counts_toward_the_depth(name, mean, depth):
    height = (100 * (field("eta") + mean)).assign_attrs(units="cm")
    data = collocated().drop_vars("eta").assign({name: height})
    out = glsg_mpi.balance_dataset(data, **{**PHYSICS, "depth": depth})
    np.testing.assert_allclose(out.balanced_h / 100 - mean, truth(), atol=1e-6)


@pytest.mark.parametrize(("row_stride", "length"), [(1, "640e3"), (1, "640e3x560e3"), (2, "640e3x560e3")])
def test_length_gives_the_cells_of_an_open_window(row_stride, length):
    """One side alone means square cells."""
    data, exact = eddy(-0.2, centre=(30, 28))  # 64 by 56 cells of 10 km
    data = data.drop_vars(["x", "y"]).isel(y=slice(None, None, row_stride))
    glsg_mpi.balance_file(saved(data), "out.h5", length=length, **OPEN_PLANE, **SEA_LEVEL)
    out = load("out.h5")
    assert error(out, exact[:, ::row_stride]) < 1e-2
    np.testing.assert_allclose(np.diff(out.x), 1e4)
    np.testing.assert_allclose(np.diff(out.y), 1e4 * row_stride)


def test_velocities_that_begin_before_the_height_of_an_open_window_are_matched_by_their_coordinates():
    whole, (u, v) = eddy(-0.2, centre=(30, 28))
    velocities = whole.assign(u=(("y", "x"), u), v=(("y", "x"), v)).drop_vars("ssh").rename(x="x_u", y="y_u")
    data = xr.merge([whole.isel(x=slice(3, None), y=slice(2, None)), velocities])
    out = glsg_mpi.balance_dataset(data, depth=0.5, method="delta-gamma-2", **OPEN_PLANE)
    assert out.imbalance < 1e-2 and out.height_imbalance < 1e-2


def test_one_length_keeps_the_shape_that_coordinates_without_units_give():
    x = points(NX)
    y = STEP / 2 * (np.arange(2 * NY) + 1)
    fields = {name: (("y", "x"), at(name, x, y)) for name in ("eta", "u", "v")}
    out = glsg_mpi.balance_dataset(xr.Dataset(fields, {"x": x / 7e3, "y": y / 7e3}), length=NX * STEP, **PHYSICS)
    assert_right(out.isel(y=slice(None, None, 2)), accuracy=1e-4)


def test_length_is_that_of_one_period_without_the_halos():
    data = collocated(first=(-3, -2), extra=(6, 4)).drop_vars(["x", "y"])
    out = split(saved(data), length=NX * STEP)
    assert_right(out.isel(x=slice(3, -3), y=slice(2, -2)))
    np.testing.assert_allclose(np.diff(out.x), STEP)
    np.testing.assert_allclose(np.diff(out.y), STEP)


def test_a_flat_depth_at_rest_is_read_in_its_own_units():
    data = collocated()
    data["deptho"] = xr.full_like(data.eta, DEPTH / 1e3).assign_attrs(units="km", long_name="bathymetry")
    assert_right(glsg_mpi.balance_dataset(data, f=F, g=PHYSICS["g"]))


def test_the_cells_of_an_open_window_in_model_units_are_k0_times_those_of_its_x():
    """With x in the box's unit, the geostrophic wind of h = 1 + 0.01 x is v = 0.01 / k0."""
    x = 0.1 * np.arange(32)
    data = xr.Dataset({"h": (("y", "x"), np.tile(1 + 0.01 * (x - x.mean()), (32, 1)))}, {"x": x, "y": x})
    out = glsg_mpi.balance_dataset(data, eps=0.1, k0=4, edges="open", method="geostrophic", keep="h")
    np.testing.assert_allclose(out.balanced_v[8:-8, 8:-8], 0.01 / 4, rtol=1e-3)


def test_velocities_with_a_time_axis_of_their_own_keep_their_own_times():
    data = series([0.0, 6.0, 12.0], right=2, units="hours since 2000-01-01")
    backward = data[["u", "v"]].isel(time=slice(None, None, -1)).rename(time="time_u")
    out = glsg_mpi.balance_dataset(xr.merge([data[["eta"]], backward]), **PHYSICS)
    whole = (out.balanced_u + out.imbalance_u).sel(time_u=12)
    np.testing.assert_allclose(whole, field("u"), atol=1e-12)
