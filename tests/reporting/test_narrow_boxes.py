"""A box that is only a few points across gets lines in the place of maps."""

from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.animation import PillowWriter

from glsg_mpi.reporting.drawing.field_panels import panels_for
from glsg_mpi.reporting.drawing.lines import is_narrow
from glsg_mpi.reporting.drawing.maps import MapCoordinates, thinning
from glsg_mpi.reporting.drawing.rims import ShadedRim
from glsg_mpi.reporting.movies import describe_motion
from glsg_mpi.reporting.runs.maps import fields_in_time


def coordinates_of(nx, ny, **options):
    return MapCoordinates(np.arange(nx), np.arange(ny), "x", "y", **options)


def test_which_boxes_are_narrow():
    grids = [(512, 4), (4, 256), (64, 8), (32, 8), (512, 16)]
    assert [is_narrow(coordinates_of(*grid)) for grid in grids] == [True, True, True, False, False]


@pytest.mark.parametrize(("nx", "ny", "strides"), [(8192, 4, (1, 8)), (16, 4096, (4, 2)), (4096, 512, (4, 4))])
def test_thinning_spares_a_short_axis(nx, ny, strides):
    rows, columns = thinning(SimpleNamespace(n=(nx, ny)))
    assert (rows.step, columns.step) == strides


def height_of(run, output):
    return run.field("sw_h", output)[0] - run.field("sw_h", 0).mean()


def test_a_dam_break(dam_break):
    axes = fields_in_time(dam_break, ["sw_h"]).panels.axes[0, -1]
    (line,) = axes.lines
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("x [m]", "h − H [m]", "t = 4 s")
    np.testing.assert_allclose(line.get_xdata(), 2 * np.arange(64))
    np.testing.assert_allclose(line.get_ydata(), height_of(dam_break, 2), atol=1e-12)


def test_a_tall_box_with_a_rim():
    panels = panels_for(coordinates_of(4, 2048, rim=ShadedRim({"y": (200, 1800)})), rows=1, columns=1)
    panels.draw_map(0, 0, np.arange(0, 2048, 2)[:, None] + np.arange(4), title="", bar_label="u")
    axes = panels.axes[0, 0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), axes.lines[0].get_xdata() + 1.5)
    to_data = axes.transData.inverted()
    strips = [patch.get_window_extent().transformed(to_data).intervalx for patch in axes.patches]
    np.testing.assert_allclose(strips, [[0, 200], [1800, 2046]], atol=1e-6)


def test_the_line_moves_in_a_film(dam_break, page, monkeypatch):
    frames = []
    monkeypatch.setattr(
        PillowWriter, "grab_frame", lambda writer: frames.append(writer.fig.axes[0].lines[0].get_ydata())
    )
    monkeypatch.setattr(PillowWriter, "finish", lambda writer: None)
    describe_motion(page, dam_break)
    np.testing.assert_allclose(frames, [height_of(dam_break, output) for output in range(3)], atol=1e-12)
