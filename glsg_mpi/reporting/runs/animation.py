"""A GIF of one field of a run."""

import matplotlib
import numpy as np
from matplotlib.animation import PillowWriter

from ...storage.results import Results
from ..drawing.maps import MapPanels, map_coordinates
from ..fields import largest_in, shown_field
from ..labels import output_label
from ..page import Page
from .maps import stored_fields

_MOST_FRAMES = 200
_SECONDS = 8  # about how long a film lasts, unless it has few frames
_LEAST_FRAMES_A_SECOND = 3


def describe_motion(page: Page, run: Results) -> None:
    """Add a film of the run's first field, which is shallow water's q if that is stored. It has one colour scale."""
    fields = stored_fields(run)
    if not fields:
        page.add_notice("No animation: the run stored no fields.")
        return
    field = shown_field(run, fields[0].name)
    outputs = _filmed_outputs(run)
    limit = largest_in(field.read(output) for output in outputs)

    panels = MapPanels(map_coordinates(run), rows=1, columns=1, panel_size=(4.4, 3.7))
    image = panels.draw_map(0, 0, field.read(0), title="", bar_label=field.label, limit=limit or 1)
    if image is None:
        page.add_notice(f"No animation: {field.name} has no values at the start.")
        return

    path = page.new_file("animation", ".gif")
    writer = PillowWriter(fps=max(_LEAST_FRAMES_A_SECOND, len(outputs) // _SECONDS))
    writer.setup(panels.figure, path, dpi=100)
    with matplotlib.rc_context({"savefig.bbox": None}):  # a user's "tight" would give the frames different sizes
        for output in outputs:
            image.set_data(field.read(output))
            panels.axes[0, 0].set_title(output_label(run, output))
            writer.grab_frame()
    with page.writing():
        writer.finish()
    page.add_image(path, "The flow in motion", f"{field.name} at {len(outputs)} outputs.")


def _filmed_outputs(run: Results) -> list[int]:
    """All the outputs, or an even choice from the first to the last if they are too many."""
    count = len(run.series["time"])
    places = np.linspace(0, count - 1, min(count, _MOST_FRAMES))
    return sorted({round(place) for place in places.tolist()})
