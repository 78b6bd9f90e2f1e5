"""What makes the figures fit for a paper: their colours, and the places of their legends."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from helpers import TINY
from matplotlib.colors import to_rgb

from glsg_mpi import report, sweep
from glsg_mpi.reporting.drawing.style import FIXED_LOOKS, SPARE_COLOURS, look_of, palette_of_one_report

# What each kind of sight makes of linear RGB (Machado, Oliveira & Fernandes 2009, at full severity).
SIGHTS = {
    "usual": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def in_cielab(colour, sight):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = TO_XYZ @ np.clip(sight @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("sight", SIGHTS)
def test_any_two_colours_can_be_told_apart(sight):
    """A distance of 2.3 is just noticeable, and Okabe and Ito's own colours are at least 16 apart."""
    colours = [*(look.colour for look in FIXED_LOOKS.values()), *SPARE_COLOURS]
    places = [in_cielab(colour, SIGHTS[sight]) for colour in colours]
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(places, 2)) > 15


def test_many_models_keep_their_own_looks():
    with palette_of_one_report():
        first = [look_of(lam) for lam in np.arange(40) / 8]
        assert len(set(first)) == 40 and first == [look_of(lam) for lam in np.arange(40) / 8]


def test_each_model_has_one_colour_and_no_legend_is_inside_a_panel(monkeypatch):
    figures = {}

    def keep(figure, path):
        figures[path.stem] = figure
        path.touch()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", keep)
    cases = [{"lam": [0.25, 0.5]}, {"balance_model": "quasi-geostrophic"}]
    sweep("study", cases=cases, eps=[0.25, 0.125], fields="none", **{**TINY, "t_end": 0.1, "outputs": 1})
    report("study", "report")

    colours = defaultdict(set)
    for axes in (axes for figure in figures.values() for axes in figure.axes):
        for line in axes.lines:
            colours[line.get_label().rpartition(", ")[2]].add(line.get_color())
        if axes.get_legend():
            assert axes.get_legend().get_window_extent().x0 >= axes.get_window_extent().x1
    models = [colours[name] for name in ("λ = ½", "λ = 0.25", "quasi-geostrophic")]
    assert all(len(used) == 1 for used in models) and len(set.union(*models)) == 3
