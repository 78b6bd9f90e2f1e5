"""The report draws a run's time means and the user's own diagnostics."""

import csv

import numpy as np
import pytest
import south
from value_checks import assert_close

import glsg_mpi


@pytest.mark.renders
def test_a_southern_run_with_means_and_diagnostics(maps):
    diagnostics = {
        "peak": lambda flow, t: 1 / t,
        "speed": lambda flow, t: np.hypot(flow.array("u"), flow.array("v")),
        "depth": lambda flow, t: flow.h,
    }
    options = {"model": "sw", "topography": "input", "averages": "h,u,v", "fields": "none", "budgets": False}
    glsg_mpi.run("run.h5", **south.save(), **options, t_end="1d", outputs=2, diagnostics=diagnostics)
    glsg_mpi.resume("run.h5", t_end="30h", diagnostics=diagnostics)
    page = glsg_mpi.report("run.h5", "report").read_text("utf-8")
    run = glsg_mpi.open_results("run.h5", physical="all")

    mean = (2 * run.isel(time=2) + run.isel(time=3)) / 3  # of 12 hours and of 6
    assert "The mean from day 0.5 to day 1.25." in page
    coordinates, speed = maps["", "speed of the mean flow [m s⁻¹]"]
    assert coordinates.x_label == "x [km]"
    assert_close(speed, np.hypot(mean.mean_sw_u, mean.mean_sw_v).values)
    assert_close(maps["", "mean h − H [m]"][1], mean.mean_sw_h.values - south.DEPTH)
    assert_close(maps["day 1.25", "speed"][1], run.speed[-1].values)
    assert_close(maps["day 0", "depth − 1"][1], run.depth[0].values - 1)

    assert "no value at some outputs: peak" in page
    with open("report/diagnostics.csv", newline="", encoding="utf-8") as file:
        np.testing.assert_array_equal([float(row["value"]) for row in csv.DictReader(file)], run.peak)
