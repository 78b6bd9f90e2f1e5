"""What a file says of its own ground, f and g is never left out without a word."""

import numpy as np
import pytest
import south
import xarray as xr
from helpers import assert_ok, flags, glsg

import glsg_mpi

BRIEF = {"model": "sw", "t_end": 0.01, "outputs": 1, **south.PHYSICS}
MAP = ("y", "x")
HILL = np.zeros((len(south.Y), len(south.X)))
HILL[1, 1] = 1  # which a few lines through the field would miss
WAVE = south.wave(1, 1, 0.0)


def balance(data, **options):
    data.to_netcdf("in.nc")
    glsg_mpi.balance_file("in.nc", "out.h5", method="geostrophic", overwrite=True, **{**south.PHYSICS, **options})


def test_a_run_names_the_flags_that_use_the_files_own_fields(caplog):
    glsg_mpi.run("flat.h5", **{**south.save(), **BRIEF})
    assert caplog.messages == [
        "south.nc: b varies, but the bottom is taken to be flat. If it is the ground, say --topography input.",
        "south.nc: coriolis varies, but f is taken to be constant. If it is f, say --coriolis input.",
    ]
    caplog.clear()
    glsg_mpi.run("run.h5", **{**south.save(), **BRIEF}, topography="input", coriolis="input")
    assert not caplog.messages


@pytest.mark.parametrize(
    ("name", "variable", "flag", "value"),
    [
        ("deptho", (MAP, south.DEPTH + WAVE), "topography", "input"),
        ("Topo", (MAP, WAVE, {"units": "cm"}), "topography", "input"),
        ("H", (MAP, south.DEPTH + WAVE, {"units": "m"}), "topography", "in.nc:H"),
        ("zb", (MAP, south.DEPTH + WAVE, {"standard_name": "sea_floor_depth_below_geoid"}), "topography", "in.nc:zb"),
        ("f", ("y", south.F * (1 + 0.1 * south.wave(0, 1, 0.0)[:, 0])), "coriolis", "input"),
        ("coriolis", (MAP, 86400 * south.F * (1 + 0.1 * WAVE), {"units": "1/day"}), "coriolis", "input"),
    ],
)
def test_the_advice_works(name, variable, flag, value, caplog):
    data = south.dataset(with_terrain=False).assign({name: variable})
    balance(data)
    assert caplog.text.count(f"say --{flag} {value}.") == 1
    balance(data, **{flag: value})
    assert glsg_mpi.open_results("out.h5")[flag].std() > 0


def test_a_small_hill_is_seen_and_named_once_on_three_ranks():
    south.dataset().assign(b=(MAP, HILL)).to_netcdf("in.nc")
    done = glsg("run", *flags(initial="in.nc", **BRIEF), "-o", "run.h5", ranks=3, shared=True)
    assert_ok(done)
    assert done.stderr.count("b varies") == 1


@pytest.mark.parametrize(
    "others",
    [
        {"b": (MAP, WAVE, {"units": "m s-2"})},
        {"b": (MAP, WAVE, {"long_name": "buoyancy"})},
        {"b": (MAP, 0 * WAVE), "f": (MAP, south.F + 0 * WAVE)},
        {"b": (MAP, WAVE, {"scale_factor": "unknown"})},
        {"depth": xr.Variable("depth", [5.0, 15.0], {"units": "m"})},
    ],
)
def test_what_is_no_varying_ground_or_f_gets_no_warning(others, caplog):
    balance(south.dataset(with_terrain=False).assign(others))
    assert not caplog.messages


def test_another_f_than_the_files_gets_a_warning(caplog):
    balance(south.dataset(with_terrain=False).assign_attrs(f0=-south.F, g=south.G))
    assert caplog.messages == ["in.nc states f = 0.00011, but the -0.00011 that you gave is used."]
