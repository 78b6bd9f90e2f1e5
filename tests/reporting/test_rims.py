"""Maps shade the rim where the model has it, on the user's own axes."""

from dataclasses import replace

import numpy as np
import pytest

from glsg_mpi import balance_file
from glsg_mpi.reporting.drawing.maps import map_coordinates
from glsg_mpi.reporting.fields import compared_maps, shown_field
from glsg_mpi.reporting.runs.maps import fields_in_time
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.results import read_results


def outline(axes):
    """The left, bottom, right and top of what is not shaded."""
    (line,) = (patch for patch in axes.patches if not patch.get_fill())
    return line.get_bbox().extents


def test_a_sponge_all_round_is_a_share_of_the_shorter_side(sponged, page, tmp_path):
    """The box is 2π by 4π/3."""
    figure = fields_in_time(sponged, ["sw_u"], outputs=[1])
    assert outline(figure.panels.axes[0, 0]) == pytest.approx(np.pi / 3 * np.array([1, 1, 5, 3]))
    page.add_figure("u", "u", figure)
    page.write()
    assert "marks the rim, where a sponge pulls the flow back to its start." in (tmp_path / "index.html").read_text(
        "utf-8"
    )


def test_in_kilometres(equator):
    rim = map_coordinates(equator).rim
    assert rim.inside == {"y": pytest.approx((1200, 2000))}
    assert "f turns back to be periodic and a sponge pulls" in rim.note


def test_in_the_mirror(southern):
    """The model's x = 0 is the user's last point, at 930 km."""
    assert map_coordinates(southern).rim.inside == {"x": pytest.approx((330, 570)), "y": pytest.approx((360, 600))}


def test_a_balance_file_has_no_sponge(southern, tmp_path):
    balance_file(southern.path, "split.h5", method="geostrophic")
    rim = map_coordinates(in_si_units(read_results(tmp_path / "split.h5"))).rim
    assert rim.inside == {"y": pytest.approx((360, 600))} and "sponge" not in rim.note


def test_runs_side_by_side_have_their_own_rims(sponged):
    runs = [replace(sponged, attrs={**sponged.attrs, "sponge": share}) for share in (0.25, 0.375)]
    fields = [shown_field(run, "sw_u") for run in runs]
    panels, _ = compared_maps("ab", fields, [field.read(0) for field in fields])
    assert [outline(axes)[0] for axes in panels.axes.flat] == pytest.approx([np.pi / 3, np.pi / 2])
