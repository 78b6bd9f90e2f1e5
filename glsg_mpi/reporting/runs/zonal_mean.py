"""The Hovmöller diagram of a run on the sphere, or whose f varies: the zonal mean of u, against the time and y."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.colors import Normalize

from ...analysis.rotation import has_varying_f
from ...analysis.studies import last_output
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.flow import U
from ...variables.run_file import MEANS, MODEL_SIDES, RUN, SIDES, main_side, mean_name
from ..drawing.maps import add_colour_bar, colour_limit, evenly_chosen_outputs, map_coordinates
from ..drawing.panels import CaptionedFigure, Panels
from ..drawing.rims import ShadedRim
from ..fields import shown_field
from ..labels import clock_of, symbol_with_units
from ..layers import in_each_layer
from ..page import Page

# No more are read than the picture can show.
_MOST_TIMES = 400
_MOST_ROWS = 400

_BAR_WIDTH = 0.02  # as a share of the diagram's, which is wider than a map

_FIELDS_OF_U = [f"{side}_u" for side in MODEL_SIDES]
_BY_PREFERENCE = [*_FIELDS_OF_U, *map(mean_name, _FIELDS_OF_U)]


def describe_zonal_mean(page: Page, run: Results) -> None:
    """Add the diagram on the sphere, or if f varies, since such a flow may form jets."""
    if not (run.is_on_sphere or has_varying_f(run)) or last_output(run) == 0:
        return
    stored = [name for name in _BY_PREFERENCE if name in run.fields]
    if stored:
        in_each_layer(page, run, partial(_describe_diagram, name=stored[0]))
    else:
        page.add_note(
            "There is no diagram of the zonal mean of u, because the run stored no u. To get one, run it with "
            f"--fields {main_side(run.config.model)}_u, or with --averages u."
        )


def _describe_diagram(page: Page, run: Results, name: str) -> None:
    page.add_figure("zonal-mean", "The zonal mean of u in time", _hovmoller_diagram(run, name))


def _hovmoller_diagram(run: Results, name: str) -> CaptionedFigure:
    clock = clock_of(run)
    coordinates = map_coordinates(run)
    chosen = evenly_chosen_outputs(len(clock.times), _MOST_TIMES)
    is_time_mean = RUN[name] in MEANS.variables
    if is_time_mean:  # each is of the interval before its output, and the start has none
        outputs, time_edges = chosen[1:], clock.times[chosen]
    else:
        outputs, time_edges = chosen, edges_between(clock.times[chosen])

    # Each row is read whole, since a stride along x would take some waves for a mean.
    rows = np.s_[:: math.ceil(len(coordinates.y) / _MOST_ROWS)]
    zonal_means = np.array([run.field(name, output, rows).mean(axis=1) for output in outputs]).T

    sizes = np.abs(np.nan_to_num(zonal_means))
    limit = max(colour_limit(sizes), shown_field(run, name).round_off(largest=0))
    panels = Panels(1, 1, panel_size=(7.0, 3.4))
    axes = panels.axes[0, 0]
    y_edges = edges_between(coordinates.y[rows])
    mesh = axes.pcolormesh(
        time_edges, y_edges, zonal_means, cmap="RdBu_r", norm=Normalize(-limit, limit), rasterized=True
    )
    axes.set(xlabel=clock.label, ylabel=coordinates.y_label, xlim=time_edges[[0, -1]], ylim=y_edges[[0, -1]])
    bar_label = f"zonal mean of {symbol_with_units(U, run)}"
    add_colour_bar(axes, mesh, bar_label, limit, signed=True, is_exceeded=sizes.max() > limit, width=_BAR_WIDTH)
    _along_y(coordinates.rim).shade_map(axes)
    panels.add_note(coordinates.rim.note)
    return CaptionedFigure(panels, _caption(run, name, len(chosen), is_time_mean=is_time_mean))


def edges_between(centres: Array) -> Array:
    """The edges of cells that part halfway between these `centres`, and end at the first and the last of them."""
    return np.concatenate([centres[:1], (centres[:-1] + centres[1:]) / 2, centres[-1:]])


def _along_y(rim: ShadedRim) -> ShadedRim:
    """Without its strips at the ends of x, since the time has taken that axis."""
    return replace(rim, inside={axis: span for axis, span in rim.inside.items() if axis == "y"})


def _caption(run: Results, name: str, outputs_shown: int, *, is_time_mean: bool) -> str:
    along = "around each circle of latitude" if run.is_on_sphere else "along x"
    caption = f"The mean {along} of the {SIDES[str(RUN[name].side)]} u. A jet that lasts is a level band."
    if is_time_mean:
        caption += " Each column is a time mean between two outputs."
    outputs = len(run.series["time"])
    if outputs_shown < outputs:
        caption += f" It shows {outputs_shown} of the {outputs:,} outputs."
    return caption
