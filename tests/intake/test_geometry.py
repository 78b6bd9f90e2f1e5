"""Cells that are not square, axes that begin apart and heights in other units, where a slip gives no error."""

import numpy as np
import pytest
import xarray as xr
from charts import SEA_LEVEL, G, eddy, error
from helpers import load
from sea import DEPTH, NX, NY, PHYSICS, STEP, F, at, collocated, field, points, saved, truth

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
