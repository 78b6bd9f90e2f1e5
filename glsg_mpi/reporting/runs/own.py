"""What a user's own diagnostics gave in one run."""

import numpy as np

from ...storage.results import Results
from ...variables.own import own_names
from ...variables.run_file import FIELD, SERIES
from ..drawing.panels import CaptionedFigure, Panels, grid_of_panels, use_few_x_ticks, use_short_y_labels
from ..drawing.style import colour, marker_unless_crowded
from ..labels import clock_of
from ..notation import list_text
from ..page import Page
from .maps import fields_in_time

_NUMBERS_A_FIGURE = 9
_FIELDS_A_FIGURE = 4


def own_variables(run: Results, dims: tuple[str, ...]) -> list[str]:
    """The names of the run's own diagnostics that have these dimensions."""
    return [name for name in own_names(run.attrs) if run.dims.get(name) == dims]


def describe_own_diagnostics(page: Page, run: Results) -> None:
    """Add curves of those that are numbers, and maps of those that are fields."""
    numbers = own_variables(run, SERIES)
    with_gaps = [name for name in numbers if np.isnan(run.series[name]).any()]
    if with_gaps:
        page.add_notice(f"Of your own diagnostics, these have no value at some outputs: {list_text(with_gaps)}.")
    for first in range(0, len(numbers), _NUMBERS_A_FIGURE):
        names = numbers[first : first + _NUMBERS_A_FIGURE]
        page.add_figure("diagnostics", "Your own numbers", _curves(run, names))

    fields = own_variables(run, FIELD)
    for first in range(0, len(fields), _FIELDS_A_FIGURE):
        names = fields[first : first + _FIELDS_A_FIGURE]
        panels, caption = fields_in_time(run, names)
        page.add_figure(
            "diagnostic-fields", "Your own fields", CaptionedFigure(panels, f"{_legend(run, names)} {caption}")
        )


def _curves(run: Results, names: list[str]) -> CaptionedFigure:
    clock = clock_of(run)
    panels = Panels(*grid_of_panels(len(names)), panel_size=(2.9 if len(names) > 2 else 4.2, 2.6))
    panels.hide_after(len(names))
    marker = marker_unless_crowded(0, len(clock.times))
    for place, name in zip(panels.places, names, strict=False):
        axes = panels.prepare(*place, x=clock.label, y=name)
        use_few_x_ticks(axes)
        use_short_y_labels(axes)
        panels.draw_curve(axes, name, clock.times, run.series[name], color=colour(0), marker=marker)
    return CaptionedFigure(panels, _legend(run, names))


def _legend(run: Results, names: list[str]) -> str:
    return " ".join(f"{name}: {run.labels[name]['long_name']}." for name in names)
