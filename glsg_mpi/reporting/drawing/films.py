"""Films fields as maps or as lines, with one fixed scale, and writes the film as MP4 or as GIF."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter

from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from .field_panels import panels_side_by_side
from .maps import MapCoordinates, evenly_chosen_outputs

_MOST_FRAMES = {".gif": 200, ".mp4": 1000}  # Pillow holds all the frames of a GIF in memory
FFMPEG_ERRORS = (OSError, subprocess.SubprocessError)
_DOTS_AN_INCH = {".gif": 100, ".mp4": 150}
_SECONDS = 8  # about how long a film lasts, unless it has few frames or very many
_FRAMES_A_SECOND = (3, 30)  # the least and the most


def has_ffmpeg() -> bool:
    return FFMpegWriter.isAvailable()


def frames_of(outputs: int, suffix: str) -> list[int]:
    """All of so many outputs, or an even choice from the first to the last if they are too many for this format."""
    return evenly_chosen_outputs(outputs, _MOST_FRAMES[suffix])


@dataclass(frozen=True)
class FilmPanel:
    """One panel of a film: its map and its title at each output."""

    read: Callable[[int], Array]
    title: Callable[[int], str]
    bar_label: str
    coordinates: MapCoordinates
    own_limit: float = 0.0  # of its colours, if it does not share the film's


@dataclass(frozen=True)
class Film:
    """`film_panels` side by side, at so many `outputs`. Colours run up to `limit`, from −limit if `signed`."""

    film_panels: list[FilmPanel]
    coordinates: MapCoordinates
    outputs: int
    limit: float
    signed: bool

    def write(self, path: Path, progress: Progress) -> list[str]:
        """Write it in the format that the suffix of `path` names, and return the notes for its caption."""
        panels = panels_side_by_side(self.coordinates, len(self.film_panels))
        panels.use_coordinates(film_panel.coordinates for film_panel in self.film_panels)
        pictures = []
        for place, film_panel in zip(panels.places, self.film_panels, strict=False):
            # The first frame may have no values, so the bar is made for a map that spans the whole scale.
            limit = film_panel.own_limit or self.limit
            whole_scale = np.full_like(film_panel.read(0), limit)
            title = film_panel.title(self.outputs - 1)
            pictures.append(
                panels.draw_map(
                    *place,
                    whole_scale,
                    title=title,
                    bar_label=film_panel.bar_label,
                    limit=limit,
                    signed=self.signed,
                )
            )
        panels.figure.draw_without_rendering()
        panels.figure.set_layout_engine("none")  # so that nothing moves from frame to frame

        frames = frames_of(self.outputs, path.suffix)
        writer = _writer(path.suffix, len(frames))
        with (
            matplotlib.rc_context({"savefig.bbox": None}),  # a user's "tight" would give the frames different sizes
            # ffmpeg would take the relative path a:b/film.mp4 for a protocol, and -a/film.mp4 for an option.
            writer.saving(panels.figure, path.absolute(), _DOTS_AN_INCH[path.suffix]),
        ):
            for count, output in enumerate(frames):
                for axes, picture, film_panel in zip(panels.axes.flat, pictures, self.film_panels, strict=False):
                    assert picture
                    picture.set_data(film_panel.read(output))
                    axes.set_title(film_panel.title(output))
                writer.grab_frame()
                progress(f"filming {path.name}", count / len(frames))
        return panels.notes


def _writer(suffix: str, frames: int) -> AbstractMovieWriter:
    fps = int(np.clip(frames // _SECONDS, *_FRAMES_A_SECOND))
    # Browsers play H.264 only with these pixels. The extra arguments also keep out any that a user has set.
    return PillowWriter(fps) if suffix == ".gif" else FFMpegWriter(fps, "h264", extra_args=["-pix_fmt", "yuv420p"])
