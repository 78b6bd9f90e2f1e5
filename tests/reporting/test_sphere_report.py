"""Whole reports of runs, sweeps and convergence studies on the sphere."""

import html
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence

from glsg_mpi import converge, report, run, sweep
from glsg_mpi.reporting.experiment import what_was_run
from glsg_mpi.storage.results import read_results

SMALL = {"model": "sw", "outputs": 1, "fields": "sw_u,sw_v"}
RANDOM = {**SMALL, "geometry": "sphere", "k0": 2}
WORDS_OF_THE_PLANE = re.compile(r"\bbox\b|\b[xy]\b|varying Coriolis|momentum form|the paper|slow time|τ")


def text_of(page):
    """What a reader sees."""
    _, body = page.read_text("utf-8").split("<body>")
    return html.unescape(re.sub("<[^>]*>", " ", body))


def test_a_standard_case_is_told_in_plain_words(galewsky, figures, no_maps):
    text = text_of(report(galewsky.path, "report"))
    assert (
        "The rotating shallow-water equations were solved on the sphere from the unstable jet of Galewsky, Scott & "
        "Polvani (2004), at T31 (96 × 48 grid points), for 0.5 days."
    ) in text
    assert "The planet has the Earth's radius, rotation and gravity. The layer's mean depth is 10 km." in text
    assert not WORDS_OF_THE_PLANE.findall(text)
    assert " ".join(figures) == "globe fields flow zonal-profiles zonal-mean invariants spectra frequencies"


def test_another_planet_and_one_in_model_units():
    mars = run("mars.h5", **RANDOM, n="T10", depth="2km", radius="3390km", g=3.71, omega=-7e-5, t_end="1h")
    at_rest = run("rest.h5", **RANDOM, n="T10", omega=0, t_end=0.1)
    of_mars, of_rest = (" ".join(what_was_run([read_results(each.path)])) for each in (mars, at_rest))
    assert "radius 3390 km and the gravity 3.71 m s⁻², and it turns westward at 7×10⁻⁵ radians a second" in of_mars
    assert "the radius k0 = 2, and it does not turn" in of_rest and "non-rotating" in of_rest


def test_a_sweep_of_standard_cases_sets_them_side_by_side(figures, no_maps):
    sweep("study", **SMALL, initial=["williamson-2", "williamson-6"], n="T10", t_end="1h")
    text = text_of(report("study", "report"))
    assert "The runs differ in initial." in text and not WORDS_OF_THE_PLANE.findall(text)
    assert " ".join(figures) == "against-initial in-time last-maps-1 zonal-profiles spectra"
    curves = {point.curve for point in figures["spectra"].panels.points}
    assert curves == {"initial = williamson-2", "initial = williamson-6"}


def test_a_sweep_of_both_geometries_maps_one(maps):
    sweep("study", **SMALL, geometry=["plane", "sphere"], n=32, k0=2, t_end=0.1)
    text = text_of(report("study", "report"))
    assert "on the plane and on the sphere" in text and "The maps show 1 of these 2 runs" in text
    assert [title for title, _label in maps] == ["geometry = plane"]


def test_a_convergence_study_counts_in_days_and_maps_each_truncation(maps, figures):
    converge(
        "study",
        model="sw",
        geometry="sphere",
        k0=2,
        outputs=1,
        n=["T10", "T21"],
        depth="10km",
        t_end="6h",
        accuracy=1e-9,
    )
    text = text_of(report("study", "report"))
    assert "For shallow water at day 0.25," in text and not WORDS_OF_THE_PLANE.findall(text)
    assert "--n T21,T42 --k0 2 --t-end 6h" in text
    assert list(maps) == [("n = T10", "ζ [s⁻¹]"), ("n = T21", "ζ [s⁻¹]")]
    assert max(point.x for point in figures["energy"].panels.points) == pytest.approx(0.25)


@pytest.mark.renders
def test_a_movie_moves_in_the_global_map_and_in_the_polar_view(galewsky, monkeypatch):
    monkeypatch.setattr("glsg_mpi.reporting.report.fill_page", lambda *_, **__: None)
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", "there-is-none")
    assert "the northern hemisphere, seen" in text_of(report(galewsky.path, "report", movie="vorticity"))
    with Image.open(Path("report/movie-sw_vorticity.gif")) as film:
        first, *_, last = (np.array(frame.convert("RGB"), float) for frame in ImageSequence.Iterator(film))
    height, width, _ = first.shape
    has_changed = (abs(last - first) > 20).any(axis=2)[height // 8 :]  # below the title
    assert has_changed[:, : width // 2].any() and has_changed[:, 2 * width // 3 :].any()
