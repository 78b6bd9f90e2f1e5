"""The report of a sweep draws its results against whatever was swept."""

import csv

import numpy as np
import pytest
import south
from helpers import TINY
from value_checks import assert_close

from glsg_mpi import open_results, report, sweep

QUICK = {**TINY, "t_end": 0.2, "outputs": 1, "fields": "none"}


def points(name, panel):
    with open(f"report/{name}.csv", newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["panel"] == panel]


@pytest.mark.renders
def test_a_southern_sea_against_its_drag_and_its_ground(maps):
    sea = {**south.save(with_terrain=False), "model": "sw", "t_end": "6h", "outputs": 1, "budgets": False}
    diagnostics = {"peak": lambda flow, t: flow.array("h").max()}
    lists = {"drag": "1e-5/s,0,1e-6/s", "topography": "none,ridge:10m:200km"}
    sweep("study", **sea, **lists, averages="u,v", fields="vorticity", diagnostics=diagnostics)
    page = report("study", "report").read_text("utf-8")
    last = open_results("study", physical="all").isel(time=-1).squeeze()
    assert "not drawn" not in page and "The energy above rest, at day 0.25, ranges from" in page

    rows = points("against-drag", "largest speed [m s⁻¹] against drag [s⁻¹]")
    assert [float(row["x"]) for row in rows] == [0, 1e-6, 1e-5] * 2
    assert [row["curve"] for row in rows[::3]] == ["topography = none", "topography = ridge:10.0m:200000.0m"]
    assert_close([float(row["value"]) for row in rows], last.sw_max_speed.values.ravel())
    rows = points("against-topography", "peak against topography")
    assert (rows[2]["x"], rows[2]["curve"]) == ("none", "drag = 10⁻⁶ s⁻¹")
    assert_close([float(row["value"]) for row in rows], last.peak.T.values.ravel())

    energy = points("against-drag", "energy above rest [m³ s⁻²] against drag [s⁻¹]")[0]["value"]
    assert float(energy) == pytest.approx(last.sw_energy.values[0, 0] - south.G * south.DEPTH**2 / 2)
    flat = last.sel(topography="none", drag=0)
    assert_close(
        maps["topography = none", "speed of the mean flow [m s⁻¹]"][1], np.hypot(flat.mean_sw_u, flat.mean_sw_v).values
    )
    assert_close(maps["topography = none", "ζ [s⁻¹]"][1], flat.sw_vorticity.values)


def test_errors_against_a_setting_of_the_cases_with_the_seeds_as_a_band():
    sweep("study", **QUICK, seed=[1, 2], cases=[{"amplitude": 0.1}, {"amplitude": 0.05}])
    report("study", "report")
    errors = open_results("study").error_q.isel(time=-1).squeeze()
    rows = points("against-amplitude", "rms error of q against amplitude")
    assert [float(row["x"]) for row in rows] == [0.05, 0.1]
    assert [float(row["greatest"]) for row in rows] == errors.max("seed").values.tolist()


def test_a_stirred_run_counts_by_its_later_half():
    sweep("study", **{**QUICK, "outputs": 4}, model="sw", amplitude=0, stirring=[1e-6, 2e-6], budgets=False)
    report("study", "report")
    energies = [float(row["value"]) for row in points("against-stirring", "energy above rest against stirring")]
    assert energies == pytest.approx([1e-6 * 0.175, 2e-6 * 0.175], rel=1e-2)  # at t = 0.15 and 0.2
