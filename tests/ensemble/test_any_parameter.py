"""Sweeps over any parameter: their lists, their names, their Datasets, and how their folders grow."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import south
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, flags, glsg_here, load, mesh, smooth_height
from value_checks import assert_close

import glsg_mpi
from glsg_mpi import InputError, open_results, sweep

QUICK = {**TINY, "t_end": 0.2, "outputs": 1}
ALONE = {**QUICK, "model": "sw"}
AXES = "eps0.125_lam0.5_seed1_n16_dt1"


def suffixes(result):
    return sorted(member.path.stem.removeprefix(AXES) for member in result.members)


def stamps():
    return {path.name: path.stat().st_mtime_ns for path in Path("study").glob("*.h5")}


def test_each_place_in_the_dataset_has_the_run_with_those_values():
    lists = {"drag": "none,0.5,0.1", "topography": "seamount:0.1:1,none,ridge:0.05:1"}
    assert_ok(glsg_here("sweep", *flags(**ALONE, **lists), "-o", "study"))
    assert Path(f"study/{AXES}_drag-0.1_topography-ridge-0.05-1.0.h5").exists()
    data = open_results("study").squeeze(["eps", "lam", "seed"])
    assert data.sw_energy.dims == ("topography", "drag", "time")
    assert data.drag.values.tolist() == [0, 0.1, 0.5]
    assert data.topography.values.tolist() == ["none", "ridge:0.05:1.0", "seamount:0.1:1.0"]
    for drag, topography in zip(data.drag.values, data.topography.values, strict=True):
        glsg_mpi.run("one.h5", **ALONE, drag=drag, topography=topography, overwrite=True)
        np.testing.assert_allclose(data.sw_u.sel(drag=drag, topography=topography), load("one.h5").sw_u, atol=1e-12)
    data.to_netcdf("saved.nc")


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("scheme", "slow, RK4", ["rk4", "slow"]),
        ("initial", ["jet,vortex-pair"], ["jet", "vortex-pair"]),
        ("amplitude", np.array([0.1, 0.05]), [0.05, 0.1]),
        ("hyperviscosity", (value for value in ("none", 1)), [0, 1]),
        ("rebalance", "none,geostrophic", ["none", "geostrophic"]),
        ("precision", "mixed,double", ["double", "mixed"]),
        ("budgets", [True, False], [False, True]),
        ("model", "sw,balance", ["balance", "sw"]),
        ("t_end", [0.2, 0.1], [0.1, 0.2]),
        ("k0", [1.5], [1.5]),
    ],
)
def test_a_list_of_any_kind_gives_a_dimension(name, given, values):
    result = sweep("study", **{**QUICK, name: given})
    assert result.status == "complete" and len(result.members) == len(values)
    status = open_results("study").status
    assert status.dims == ("eps", "lam", "seed", name) and status[name].values.tolist() == values


def test_in_physical_units_the_coordinate_is_a_number_with_its_unit():
    sea = {**south.save(with_terrain=False), "model": "sw", "t_end": "6h", "outputs": 1}
    result = sweep("study", **sea, drag="0,1e-5/s,1/d")
    assert [name.rsplit("_", 1)[1] for name in suffixes(result)][:2] == [
        "drag-0.0",
        "drag-1.1574074074074073e-05-per-s",
    ]
    for physical in (False, "all"):
        drag = open_results("study", physical=physical).drag
        assert drag.units == "s-1" and drag.values.tolist() == [0, 1e-5, 1 / 86400]
    speed = open_results("study", physical="all").sw_mean_flow.squeeze()
    assert_close((speed[:, 1] / speed[0, 1]).values, np.exp(-21600 * drag.values), 0.02)

    sweep("bare", **sea, drag=[0.5, 1], eps=0.25)
    assert open_results("bare").drag.values.tolist() == [0.5, 1]
    assert_close(open_results("bare", physical="all").drag.values, 0.25 * abs(south.F) * np.array([0.5, 1]))


def test_parameters_for_reading_the_start():
    records = [south.dataset(with_terrain=False) * factor for factor in (1, 0.5)]
    xr.concat(records, "time").assign_coords(time=[3.0, 4.0], x=records[0].x).to_netcdf("two.nc")
    sweep(
        "study", initial="two.nc", time="3,4", f=south.F, g=south.G, depth=[500, 600], model="sw", t_end="1h", outputs=1
    )
    first = open_results("study", physical="all").isel(time=0).squeeze()
    assert_close(first.sw_u.sel(initial_time=4, depth=600).values, records[1].u.values)
    assert_close(first.sw_mass.sel(initial_time=3).values, [500, 600])


def test_a_folder_grows_along_a_parameter_once_it_has_had_a_list():
    sweep("study", **ALONE)
    before = stamps()
    with pytest.raises(InputError, match=r"drag = none, not 0\.1"):
        sweep("study", **ALONE, drag=0.1)
    assert suffixes(sweep("study", **ALONE, drag=[0.1, 0])) == ["", "_drag-0.1"]
    assert suffixes(sweep("study", **ALONE, drag=0.2)) == ["_drag-0.2"]
    assert suffixes(sweep("study", **ALONE, drag="none")) == [""]
    assert stamps().items() > before.items()
    assert open_results("study").drag.values.tolist() == [0, 0.1, 0.2]
    with pytest.raises(InputError, match="scheme = rk4, not slow"):
        sweep("study", **ALONE, drag=[0.1, 0.3], scheme="slow")


def test_members_that_an_earlier_release_named_by_a_hash_keep_their_names():
    cases = [{"topography": "ridge:0.1:1"}]
    (member,) = sweep("study", cases=cases, **ALONE).members
    hashed = f"{AXES}_0123456789abcdef"
    shutil.move(member.path, f"study/{hashed}.h5")
    manifest = Path("study/sweep.json")
    manifest.write_text(manifest.read_text().replace(member.path.stem, hashed))
    before = stamps()
    assert suffixes(sweep("study", cases=cases, **ALONE)) == ["_0123456789abcdef"] and stamps() == before
    grown = sweep("study", topography="ridge:0.1:1,ridge:0.2:1", **ALONE)
    assert suffixes(grown) == ["_0123456789abcdef", "_topography-ridge-0.2-1.0"]


def test_files_with_commas_stay_the_parts_of_one_field_and_a_sequence_of_them_is_a_list():
    x, y = mesh(16)
    np.savez("h.npz", h=smooth_height(x, y))
    np.savez("uv.npz", u=0.01 * np.sin(y), v=0 * x)
    for initial in ("h.npz,uv.npz", ["h.npz", "uv.npz"]):
        assert len(sweep("parts", initial=initial, **QUICK).members) == 1

    for folder, size in {"a": 0.1, "b": 0.2}.items():
        Path(folder).mkdir()
        np.savez(f"{folder}/Hill.npz", b=size * np.cos(x))
    first, second = suffixes(sweep("study", topography=["a/Hill.npz", "b/Hill.npz"], **ALONE))
    assert first == "_topography-hill.npz" and second.startswith(f"{first}_")
    np.savez("b/Hill.npz", b=0.3 * np.cos(x))
    with pytest.raises(InputError, match="other files"):
        sweep("study", topography=["a/Hill.npz", "b/Hill.npz"], **ALONE)


def test_an_inherited_ground_stays_switched_off_when_the_sweep_is_resumed():
    glsg_mpi.run("first.h5", **ALONE, topography="ridge:0.05:1")
    again = {"initial": "first.h5", "model": "sw", "t_end": 0.1, "outputs": 1}
    for folder, lists in {
        "listed": {"topography": "none,input"},
        "cases": {"cases": [{"topography": "none"}, {}]},
    }.items():
        assert sweep(folder, **again, **lists, stop=lambda: True).status == "stopped"
        members = glsg_mpi.resume(folder).members
        has_ground = {member.path.stem.endswith("none"): "topography" in load(member.path) for member in members}
        assert has_ground == {True: False, False: True}


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--drag=0,01", "decimal comma"),
        ("--drag=1e-6,2e-6/s", "only some of its numbers"),
        ("--drag=0.1,fast", "drag: 'fast'"),
        ("--topography=ridge,hill", "there is no file hill"),
        ("--wall-time=1,2", "for the whole job"),
    ],
)
def test_bad_lists_start_nothing(flag, cause):
    assert_refused(glsg_here("sweep", *flags(**ALONE), flag, "-o", "study"), cause)
    assert not Path("study").exists()


def test_a_folder_with_only_the_usual_lists_records_no_more_than_it_did():
    sweep("study", lam=[0, 1], **QUICK)
    assert list(json.loads(Path("study/sweep.json").read_text())) == ["format_version", "shared", "members"]


def test_a_case_with_a_rate_of_zero_stays_a_run_of_its_own():
    assert suffixes(sweep("study", **ALONE, cases=[{"drag": 0}, {}])) == ["", "_drag-0.0"]


def test_a_case_that_says_none_has_that_place_in_the_dataset():
    sweep("study", **ALONE, drag=0.1, cases=[{"topography": "none"}, {"topography": "ridge:0.1:1", "drag": "none"}])
    data = open_results("study").squeeze()
    assert data.status.sel(topography="none", drag=0.1) == "complete"
    assert data.status.sel(topography="ridge:0.1:1.0", drag=0) == "complete"
