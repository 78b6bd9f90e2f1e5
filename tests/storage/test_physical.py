"""`open_results` with `physical`, for runs, sweeps, balance files and saved copies."""

import shutil

import numpy as np
import pytest
import south
import xarray as xr
from helpers import ROOT, TINY
from value_checks import assert_close

import glsg_mpi
from glsg_mpi import InputError, open_results

BRIEF = {"model": "sw", "t_end": 0.1, "outputs": 1}


@pytest.fixture
def start():
    return south.save(with_terrain=False)


@pytest.mark.parametrize("physical", [True, "all"])
def test_a_run_lines_up_with_its_input_point_for_point(start, physical):
    glsg_mpi.run("run.h5", tracers="input", **start, **BRIEF)
    given = south.dataset()
    first = open_results("run.h5", physical=physical).isel(time=0)
    for name, stored in {"u": first.sw_u, "v": first.sw_v, "dye": first.sw_tracer_0}.items():
        difference = stored - given[name]  # which has only the points whose coordinates are equal
        assert difference.shape == given[name].shape
        assert abs(difference).max() < 1e-9  # the solver's tolerance
        assert stored.units == given[name].units


def test_a_finer_run_has_the_inputs_surface_at_its_own_points(start):
    glsg_mpi.run("run.h5", n="36x32", **start, **BRIEF)
    first = open_results("run.h5", physical="all").isel(time=0)
    assert_close(first.sw_h.values - south.DEPTH, south.surface(first.x.values, first.y.values[:, None]))


def test_a_field_is_right_in_any_part_that_is_read(start):
    (member,) = glsg_mpi.sweep("study", **start, **BRIEF).members
    for path in (member.path, "study"):
        for part in ({"x": 3}, {"x": slice(2, 20, 3), "y": -1}, {"x": slice(None, None, -2)}, {"x": [5, 1]}):
            found = open_results(path, physical="all").sw_u.isel(time=0, **part).squeeze()
            assert_close(found.values, south.dataset().u.isel(part).values)


def test_a_sweep_has_what_each_of_its_runs_has(start):
    result = glsg_mpi.sweep("study", eps=[0.1, 0.3], tau_end=0.001, outputs=2, **start)
    data = open_results("study", physical="all")
    for member in result.members:
        run = open_results(member.path, physical="all")
        in_sweep = data.sel(eps=member.parameters["eps"]).squeeze()
        np.testing.assert_array_equal(in_sweep.x, south.X)
        for name in ("time", "sw_u", "transformed_q", "error_delta", "sw_energy", "spectrum_sw_gamma"):
            np.testing.assert_array_equal(in_sweep[name], run[name], err_msg=name)
            assert in_sweep[name].units == run[name].units != "1"


@pytest.mark.parametrize("saved_as", [False, True, "all"])
def test_a_saved_copy_is_never_converted_twice(start, saved_as):
    glsg_mpi.run("run.h5", tracers="input", probes=2, **start, **BRIEF)
    open_results("run.h5", physical=saved_as).to_netcdf("copy.nc")
    again = open_results("copy.nc", physical="all")
    xr.testing.assert_allclose(again, open_results("run.h5", physical="all"), rtol=1e-12, atol=0)
    again.to_netcdf("third.nc")


def test_all_takes_a_balance_file_from_its_inputs_units_to_si():
    given = south.dataset(with_terrain=False)
    odd = given.assign(u=(100 * given.u).assign_attrs(units="cm/s"), v=(100 * given.v).assign_attrs(units="cm/s"))
    odd.assign_coords(x=(given.x / 1e3).assign_attrs(units="km")).to_netcdf("odd.nc")
    given.to_netcdf("plain.nc")
    for name in ("odd", "plain"):
        glsg_mpi.balance_file(f"{name}.nc", f"{name}.h5", **south.PHYSICS)
    assert open_results("odd.h5", physical=True).balanced_u.units == "cm/s"
    found = open_results("odd.h5", physical="all")
    exact = open_results("plain.h5")
    for name, units in {"x": "m", "balanced_u": "m s-1", "spectrum_balanced_u": "m2 s-2"}.items():
        assert_close(found[name].values, exact[name].values)
        assert found[name].units == units


def test_a_southern_run_of_format_2_opens_in_si_units():
    """It began with `south.dataset()`, and must never be made again."""
    shutil.copy(ROOT / "tests/data/format-2-south.h5", "old.h5")
    first = open_results("old.h5", physical="all").isel(time=0)
    given = south.dataset()
    for stored, name in {"x": "x", "sw_u": "u", "sw_tracer_0": "dye", "topography": "b"}.items():
        assert_close(first[stored].values, given[name].values)
    assert glsg_mpi.resume("old.h5", t_end=0.2).status == "complete"


def test_results_without_scales_are_refused():
    glsg_mpi.sweep("study", **{**TINY, **BRIEF})
    glsg_mpi.run("run.h5", **{**TINY, **BRIEF})
    glsg_mpi.balance_file("run.h5", "split.h5")
    for path in ("study", "run.h5", "split.h5"):
        with pytest.raises(InputError, match="did not start from a file in physical units"):
            open_results(path, physical="all")
    with pytest.raises(InputError, match="Say physical='all'"):
        open_results("study", physical=True)
    with pytest.raises(InputError, match="False, True or 'all'"):
        open_results("run.h5", physical="si")
