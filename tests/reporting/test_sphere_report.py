"""Whole reports of runs, sweeps and convergence studies on the sphere."""

import html
import re

import pytest

from glsg_mpi import run
from glsg_mpi.reporting.drawing.maps import MapPanels
from glsg_mpi.reporting.experiment import what_was_run
from glsg_mpi.storage.results import read_results

SMALL = {"model": "sw", "outputs": 1, "fields": "sw_u,sw_v"}
RANDOM = {**SMALL, "geometry": "sphere", "k0": 2}
WORDS_OF_THE_PLANE = re.compile(r"\bbox\b|\b[xy]\b|varying Coriolis|momentum form|the paper|slow time|τ")


def text_of(page):
    """What a reader sees."""
    _, body = page.read_text("utf-8").split("<body>")
    return html.unescape(re.sub("<[^>]*>", " ", body))


@pytest.fixture
def no_maps(monkeypatch):
    """They take most of the time, and have tests of their own."""
    monkeypatch.setattr(MapPanels, "draw_map", lambda *_, **__: None)


def test_another_planet_and_one_in_model_units():
    mars = run("mars.h5", **RANDOM, n="T10", depth="2km", radius="3390km", g=3.71, omega=-7e-5, t_end="1h")
    at_rest = run("rest.h5", **RANDOM, n="T10", omega=0, t_end=0.1)
    of_mars, of_rest = (" ".join(what_was_run([read_results(each.path)])) for each in (mars, at_rest))
    assert "radius 3390 km and the gravity 3.71 m s⁻², and it turns westward at 7×10⁻⁵ radians a second" in of_mars
    assert "the radius k0 = 2, and it does not turn" in of_rest and "non-rotating" in of_rest
