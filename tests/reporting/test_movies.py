"""Movies of any stored field."""

import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, glsg_here
from PIL import Image, ImageSequence

from glsg_mpi import balance_file, report, run, sweep

pytestmark = pytest.mark.renders
FOUR = {**TINY, "outputs": 3, "model": "sw", "fields": "vorticity"}
# It is the same everywhere, so each frame is of one colour: the ends of the scale, and a third of the way from each.
UNIFORM = {"level": lambda flow, t: np.full((16, 16), 2 * t - 1)}
COLOURS = 255 * matplotlib.colormaps["RdBu_r"](np.linspace(0, 1, 4))[:, :3]


@pytest.fixture(autouse=True)
def only_the_movies(monkeypatch):
    monkeypatch.setattr("glsg_mpi.reporting.report.fill_page", lambda *_, **__: None)


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", "there-is-none")


def frames_of(path):
    with Image.open(path) as film:
        return np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(film)], float)


def assert_one_scale(frames):
    height, width = frames.shape[1:3]
    np.testing.assert_allclose(frames[:, height // 2, 2 * width // 5], COLOURS, atol=8)


def test_a_gif_where_there_is_no_ffmpeg(no_ffmpeg):
    run("run.h5", **FOUR, diagnostics=UNIFORM)
    assert_ok(glsg_here("report", "run.h5", "--movie", "level,Vorticity", "-o", "report"))
    assert_one_scale(frames_of("report/movie-level.gif"))
    assert len(frames_of("report/movie-sw_vorticity.gif")) == 4
    assert "With ffmpeg installed" in Path("report/index.html").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_an_mp4_where_there_is():
    run("run.h5", **FOUR, diagnostics=UNIFORM)
    assert '<video src="movie-level.mp4"' in report("run.h5", "at:12", movie="level").read_text("utf-8")
    subprocess.run(["ffmpeg", "-loglevel", "error", "-i", "./at:12/movie-level.mp4", "%d.png"], check=True)
    assert_one_scale(np.concatenate([frames_of(path) for path in sorted(Path().glob("*.png"))]))


def test_a_gif_where_ffmpeg_fails(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", shutil.which("false"))
    run("run.h5", **FOUR, diagnostics=UNIFORM)
    assert "ffmpeg could not write" in report("run.h5", "report", movie="level").read_text("utf-8")
    assert sorted(path.name for path in Path("report").iterdir()) == ["index.html", "movie-level.gif"]


def test_a_sweep_side_by_side_and_a_balance_file(no_ffmpeg):
    members = sweep("study", **{**FOUR, "outputs": 1, "fields": "sw"}, drag=[0, 1]).members
    balance_file(members[0].path, "split.h5", time_index="all", method="geostrophic,glsg")
    report(["study", "split.h5"], "report", movie=["sw_u", "balanced_h"])
    of_two, of_one = (frames_of(f"report/movie-{name}.gif") for name in ("sw_u", "balanced_h"))
    assert len(of_two) == len(of_one) == 2 and of_two.shape[2] > 1.7 * of_one.shape[2]


def test_a_field_that_is_not_stored_or_is_zero():
    run("run.h5", **FOUR, amplitude=0)
    assert_refused(glsg_here("report", "run.h5", "--movie", "zeta", "-o", "report"), "The fields are sw_vorticity.")
    assert not Path("report").exists()
    assert "is zero" in report("run.h5", "report", movie="sw_vorticity").read_text("utf-8")
