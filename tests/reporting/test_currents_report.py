"""The report of a currents file, and the true maps that it draws."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from globe import Vortex, on_mesh, sorted_across_the_date_line
from helpers import assert_ok, assert_refused, glsg_here

import glsg_mpi
from glsg_mpi.reporting.drawing.true_maps import TrueMap


@pytest.mark.parametrize(
    "chart",
    [on_mesh(turn=40), sorted_across_the_date_line(), on_mesh(Vortex(70, 88)), on_mesh(Vortex(-120, -80), turn=25)],
)
def test_a_round_vortex_is_drawn_round_and_its_flow_goes_round_it(chart):
    true_map = TrueMap(chart.lon, chart.lat, units=None)
    depth = np.nan_to_num(-true_map.pixels(chart.vortex.height(chart.lon, chart.lat)))
    x, y = np.meshgrid(true_map.coordinates.x, true_map.stretch * true_map.coordinates.y)
    least, greatest = np.linalg.eigvalsh(np.cov(x.ravel(), y.ravel(), aweights=depth.ravel() ** 2))
    assert greatest / least < 1.03

    flow = chart.vortex.flow(chart.lon, chart.lat)
    u, v = true_map.direction_on_pixels(flow.real, flow.imag)
    offset = x - np.average(x, weights=depth) + 1j * (y - np.average(y, weights=depth))
    turn = np.angle((u + 1j * true_map.stretch * v) / offset, deg=True)[(depth > 0.05) & (depth < 0.15)]
    assert abs(turn - 90 * np.sign(chart.vortex.lat)).max() < 10  # a cyclone, seen from above


@pytest.mark.renders
def test_the_page_says_what_was_found():
    days = xr.concat([on_mesh().data * 0, on_mesh().data.where(lambda data: data.lon < 152)], "time")
    days.assign_coords(time=np.array(["2020-01-01", "2020-01-02"], "M8[ns]")).rename(ssh="sla").to_netcdf("in.nc")
    assert_ok(glsg_here("currents", "in.nc", "-o", "out.nc"))
    page = glsg_mpi.report("out.nc", "report").read_text("utf-8")
    flow = xr.load_dataset("out.nc").isel(time=1)
    assert f"reaches {np.hypot(flow.u, flow.v).max():.2g} m/s" in page
    assert "2 maps, and this page shows that for time = 2020-01-02" in page
    assert "is an anomaly" in page and "near a coast" in page
    assert all(Path("report", f"{name}.png").stat().st_size > 1e4 for name in ("currents", "correction", "flags"))

    flow.drop_vars("rossby_number").to_netcdf("edited.nc")
    assert_refused(glsg_here("report", "edited.nc", "-o", "other"), "lacks 'rossby_number'")
