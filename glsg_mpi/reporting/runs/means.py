"""The time means of a run, over the later half of it. The figures of a sweep use them too."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...analysis.studies import last_output
from ...ensemble.convergence.quantities import later_half
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.flow import TOPOGRAPHY, U
from ...variables.run_file import MEANS, SIDES, mean_name
from ..drawing.field_panels import panels_side_by_side
from ..drawing.lines import is_narrow
from ..drawing.maps import MapPanels, map_coordinates, read_map
from ..drawing.panels import CaptionedFigure
from ..drawing.style import ORANGE
from ..fields import compared_maps, shown_field
from ..labels import dimension_suffix, output_label
from ..page import Page

_FLOW_NOTE = "The white lines follow the mean flow."
_GROUND_NOTE = "The orange ones are contours of the ground."


def describe_means(page: Page, run: Results) -> None:
    """Add maps of the mean flow, and of the other means of the first side that has any."""
    stored = [variable for variable in MEANS.variables if variable.name in run.fields]
    if not stored or last_output(run) == 0:
        return
    velocity = mean_velocity_names(run)
    if velocity:
        page.add_figure("mean-flow", "The mean flow", mean_flows({"": run}))
    others = [variable.name for variable in stored if variable.side == stored[0].side and variable.name not in velocity]
    if others:
        page.add_figure("means", "The time means", _mean_fields(run, others))


def mean_flows(runs: dict[str, Results]) -> CaptionedFigure:
    """A map of the mean flow for each of the `runs`, by its title, which all have one box."""
    velocities = [[_mean_map(run, name) for name in mean_velocity_names(run)] for run in runs.values()]
    speeds = [np.hypot(u, v) for u, v in velocities]
    first = next(iter(runs.values()))
    label = "speed of the mean flow" + dimension_suffix(U.dimension, first)
    fields = [
        replace(shown_field(run, mean_velocity_names(run)[0]), label=label, signed=False) for run in runs.values()
    ]

    panels, scales_note = compared_maps(runs, fields, speeds)
    for place, run, velocity in zip(panels.places, runs.values(), velocities, strict=False):
        if panels.axes[place].images:  # and not a line plot, or words that say that it is zero
            panels.draw_flow(*place, *velocity)
            if _needs_contours(run):
                _draw_ground(panels, place, read_map(run, TOPOGRAPHY.name))
    has_ground = any(_needs_contours(run) for run in runs.values())
    of_lines = [] if is_narrow(panels.coordinates) else [_FLOW_NOTE, _GROUND_NOTE if has_ground else ""]
    notes = [_span(first), *of_lines, scales_note]
    return CaptionedFigure(panels, " ".join(filter(None, notes)))


def _needs_contours(run: Results) -> bool:
    """Whether it has a ground that its maps do not outline by themselves, as those of the sphere do."""
    return TOPOGRAPHY.name in run.fields and not run.is_on_sphere


def _draw_ground(panels: MapPanels, place: tuple[int, int], ground: Array) -> None:
    axes = panels.axes[place]
    x, y = panels.coordinates.spread_over(ground)
    axes.contour(x, y, ground, levels=4, colors=ORANGE, linewidths=0.7, linestyles="solid")
    panels.coordinates.set_limits(axes)


def _mean_fields(run: Results, names: list[str]) -> CaptionedFigure:
    panels = panels_side_by_side(map_coordinates(run), len(names))
    for place, name in zip(panels.places, names, strict=False):
        field = shown_field(run, name)
        round_off = field.round_off(largest=0)
        panels.draw_map(*place, _mean_map(run, name), title="", bar_label=field.label, round_off=round_off)
    return CaptionedFigure(panels, _span(run))


def _mean_map(run: Results, name: str) -> Array:
    return _later_mean(run, shown_field(run, name).read)


def _span(run: Results) -> str:
    return f"The mean from {output_label(run, later_half(run).start - 1)} to {output_label(run, -1)}."


def mean_velocity_names(run: Results) -> list[str]:
    """The names of the mean u and v of the first side that has both. It is empty if none has."""
    for side in SIDES:
        names = [mean_name(f"{side}_u"), mean_name(f"{side}_v")]
        if all(name in run.fields for name in names):
            return names
    return []


def _later_mean(run: Results, read: Callable[[int], Array]) -> Array:
    """The mean of what `read(output)` gives, each weighed by the interval before that output. It needs one."""
    outputs = later_half(run)
    intervals = np.diff(run.series["time"])[outputs.start - 1 :]
    total = sum(interval * read(output) for interval, output in zip(intervals, outputs, strict=True))
    mean: Array = total / intervals.sum()
    return mean
