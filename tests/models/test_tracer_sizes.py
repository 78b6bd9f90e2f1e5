"""Advection is linear, so a tracer of any size must go as one of the size 1 does."""

import numpy as np
import pytest
import xarray as xr
from helpers import TINY, load, mesh, messages

import glsg_mpi

SIZES = [1.0, 1e-305, 1e-150, 1e-42, 1e20, 1e40, 1e150, 1.5e308]


def dye():
    x, y = mesh(16)
    return 0.5 + 0.3 * np.sin(x) + 0.2 * np.cos(x + 2 * y)


@pytest.mark.parametrize(("precision", "rounding"), [("double", 1e-13), ("mixed", 1e-7)])
def test_any_size_through_a_resume(precision, rounding, caplog):
    glsg_mpi.run("run.h5", **TINY, model="sw", precision=precision, tracers=[size * dye() for size in SIZES])
    glsg_mpi.resume("run.h5", t_end=2)
    run = load("run.h5")
    assert abs(run.sw_tracer_0[-1] - dye()).max() > 1e-2 and not messages(caplog)
    for number, size in enumerate(SIZES):
        name = f"sw_tracer_{number}"
        np.testing.assert_allclose(run[name] / size, run.sw_tracer_0, rtol=0, atol=rounding)
        np.testing.assert_allclose(run[f"{name}_mass"], size * run.sw_tracer_0_mass, rtol=rounding)
        np.testing.assert_allclose(run[f"{name}_square"], size * size * run.sw_tracer_0_square, rtol=rounding)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.where(dye() > 0.4, 1e20, dye()), "land"),
        (np.where(dye() > 0.9, 9.969209968386869e36, 1e35 * dye()), "missing values"),
        (np.where(dye() > 0.9, np.nan, 1e35 * dye()), "missing values"),
        (1e200 * mesh(16)[0], "not periodic"),
        (1e-200 * mesh(16)[0], "not periodic"),
    ],
)
def test_what_is_refused_at_any_size(values, cause):
    xr.Dataset({"c": (("y", "x"), values)}).to_netcdf("c.nc")
    with pytest.raises(glsg_mpi.InputError, match=cause):
        glsg_mpi.run("run.h5", **TINY, tracers="c.nc")
