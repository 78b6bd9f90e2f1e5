"""The report of a southern sea shows the user's own frame, in kilometres, days and SI units."""

import csv

import numpy as np
import pytest
import south
from value_checks import assert_close

import glsg_mpi
from glsg_mpi.analysis.trust import numerical_causes
from glsg_mpi.reporting.drawing.maps import MapCoordinates, MapPanels
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.results import read_results

TERRAIN = {"topography": "input", "coriolis": "input"}


def assert_map(drawn, expected, tolerance=1e-8):
    coordinates, values = drawn
    assert (coordinates.x_label, coordinates.y_label) == ("x [km]", "y [km]")
    assert_close(coordinates.x, south.X / 1e3)
    assert_close(values, np.asarray(expected), tolerance)


def curve(name, label, subject=""):
    with open(f"report/{name}.csv", newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["curve"] == label and subject in row["panel"]]
    rows = [row for row in rows if row["panel"] == rows[0]["panel"]]
    return rows[0]["panel"], np.array([[float(row["x"]), float(row["value"])] for row in rows]).T


def test_a_run(maps):
    glsg_mpi.run("run.h5", **south.save(), **TERRAIN, tracers="input", probes=2, t_end="4d", outputs=2)
    page = glsg_mpi.report("run.h5", "report").read_text()
    sea = south.dataset()
    assert_map(maps["the ground", "b [m]"], sea.b)
    assert_map(maps["the Coriolis parameter", "f − its mean [s⁻¹]"], sea.coriolis - south.F)
    assert_map(maps["day 0", "h − H [m]"], sea.eta - sea.b)
    assert_map(maps["day 0", "u [m s⁻¹]"], sea.u)
    assert_map(maps["day 0", "tracer 0 − its mean [mg m⁻³]"], sea.dye - 3)

    run = glsg_mpi.open_results("run.h5", physical="all")
    assert_map(maps["day 4", "q − f/H [m⁻¹ s⁻¹]"], run.sw_q[-1] - south.F / south.DEPTH)
    panel, (days, errors) = curve("errors", "whole error", "δ")
    assert panel == "rms error of δ [s⁻¹] against time [days]"
    assert_close(days, [0, 2, 4])
    assert_close(errors, run.error_delta.values)
    assert f"The fastest current went from {np.hypot(sea.u, sea.v).max().item():.3g} m/s" in page
    assert "By day 4," in page and "U/L" not in page

    # The longest waves have ω = 1.04 to 1.06 f, and the spectrum's points are 0.17 f apart.
    _, (omega, power) = curve("frequencies", "shallow water")
    assert omega[power.argmax()] == pytest.approx(1.05, abs=0.1)


def test_the_same_errors_are_distrusted_in_any_units():
    result = glsg_mpi.run("run.h5", **south.save(with_terrain=False), scheme="slow", t_end="20d", outputs=1)
    stored = read_results(result.path)
    assert numerical_causes(in_si_units(stored), "error_delta", 1) == numerical_causes(stored, "error_delta", 1)
    assert "scheme" in numerical_causes(stored, "error_delta", 1)


def test_a_balance_file_of_a_run(maps):
    glsg_mpi.run("run.h5", **south.save(), **TERRAIN, model="sw", t_end="12h", outputs=1)
    glsg_mpi.balance_file("run.h5", "split.h5", time_index="all")
    glsg_mpi.report("split.h5", "report")
    split = glsg_mpi.open_results("split.h5", physical="all")
    assert_map(maps["the ground", "b [m]"], south.dataset().b)
    assert_map(maps["balanced u", "u [m s⁻¹]"], split.balanced_u[-1])
    assert_close(curve("series", "delta-gamma")[1][0], [0, 0.5])


def test_a_sweep(maps):
    glsg_mpi.sweep("sweep", **south.save(), **TERRAIN, eps=[0.1, 0.2], t_end="12h", outputs=1)
    page = glsg_mpi.report("sweep", "report").read_text()
    first = glsg_mpi.open_results("sweep", physical="all").sel(eps=0.1).squeeze()
    assert_map(maps["the ground", "b [m]"], south.dataset().b)
    assert_map(maps["day 0.5", "γ [s⁻¹]"], first.sw_gamma[-1])
    assert "for 0.5 days" in page


def test_long_labels_stay_inside_the_figure():
    coordinates = MapCoordinates(south.X / 100, south.Y / 100, "x [km]", "y [km]")
    panels = MapPanels.fitted_to(coordinates, rows=3, columns=2)
    for row, column in np.ndindex(3, 2):
        panels.draw_map(row, column, 1e-8 * south.surface(), title="day 1", bar_label="δ − T[δ] [s⁻¹]")
    panels.figure.draw_without_rendering()
    drawn = panels.figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= panels.figure.get_figwidth()
