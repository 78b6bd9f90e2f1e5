"""The curves of a split of the globe: against the zonal wavenumber, the latitude, and the file's times and levels."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...analysis.global_splits import SplitMap
from ...analysis.global_waves import TROPICS, ByLatitude, WaveEnergies
from ...analysis.other_axes import is_time
from ...runtime.kernels import Array
from ..drawing.panels import CaptionedFigure, Panels, add_legend, use_few_x_ticks
from ..drawing.spectra import hide_round_off
from ..drawing.style import GREY_BAND, GUIDE_GREY, colour, linestyle, look_of, marker_unless_crowded
from ..notation import units_suffix
from ..places import index_text, place_in_words

NAMES_OF_KINDS = {
    "rossby": "Rossby",
    "mixed": "mixed Rossby–gravity",
    "kelvin": "Kelvin",
    "eastward_gravity": "eastward gravity",
    "westward_gravity": "westward gravity",
}

_LATITUDE_TICKS = range(-90, 91, 30)
_SPAN_FOR_A_LOG_AXIS = 50  # the greatest level over the least
_UNRESOLVED = {"imbalance": "unresolved", "height_imbalance": "height_unresolved"}  # the share that goes with each


def energies(waves: WaveEnergies) -> CaptionedFigure:
    """A curve for each kind of wave, from m = 1."""
    panels = Panels(1, 1, panel_size=(6.0, 3.6))
    axes = panels.prepare(0, 0, x="zonal wavenumber m", y=f"energy{units_suffix(waves.units)}", log="xy")
    for i, (kind, name) in enumerate(NAMES_OF_KINDS.items()):
        of_eddies = waves.by_kind[kind][1:]
        wavenumbers = np.arange(1, len(of_eddies) + 1)
        marker = marker_unless_crowded(i, len(wavenumbers))
        panels.draw_curve(axes, name, wavenumbers, of_eddies, color=colour(i), linestyle=linestyle(i), marker=marker)
    add_legend(panels)
    hide_round_off(panels)
    caption = (
        "The zonal wavenumber m counts the waves round a circle of latitude. The kinds are the linear modes of a layer "
        "at rest, which are Hough's. The Rossby and the mixed waves are the slow ones, and the others are the fast "
        "ones. A strong balanced flow has a part in the fast modes too, so their energy is not that of the imbalance."
    )
    return CaptionedFigure(panels, caption)


def uncertainty(answers: list[SplitMap]) -> CaptionedFigure:
    """The imbalance and the uncertainty against the latitude, with a colour for each method."""
    first = answers[0]
    subjects = {"velocity": (ByLatitude.of_velocity, "uncertainty_u")}
    if first.split.has_height:
        subjects["height"] = (ByLatitude.of_height, "uncertainty_h")
    panels = Panels(1, len(subjects), panel_size=(4.2, 3.0))
    for column, (subject, (find, name)) in enumerate(subjects.items()):
        y_label = f"rms {subject}{units_suffix(first.units(name))}"
        axes = panels.prepare(0, column, x="latitude [°N]", y=y_label, log="y")
        axes.set(xticks=_LATITUDE_TICKS, xlim=(-90, 90))
        axes.axvspan(-TROPICS, TROPICS, **GREY_BAND)
        for answer in answers:
            sizes = find(answer)
            line = look_of(answer.method).line
            label = f"{answer.method}, imbalance"
            panels.draw_curve(axes, label, sizes.latitudes, sizes.imbalance, **line)
            label = f"{answer.method}, uncertainty"
            panels.draw_curve(axes, label, sizes.latitudes, sizes.uncertainty, linestyle="--", **line)
    add_legend(panels)
    caption = (
        "Each curve is an rms round the circles of latitude. The uncertainty is what the next order of balance would "
        "change. Where a dashed curve comes near its solid one, the imbalance may be the method's own error. The grey "
        f"band lies within {TROPICS:g}° of the equator."
    )
    return CaptionedFigure(panels, caption)


class _Abscissa(NamedTuple):
    """Where each index of a dimension is drawn."""

    label: str
    x: Array
    is_logarithmic: bool = False


def _abscissa(data: xr.Dataset, dim: Hashable) -> _Abscissa:
    values = data[dim].values
    if values.dtype.kind == "M":
        return _Abscissa(f"days since {index_text(data, dim, 0)}", (values - values[0]) / np.timedelta64(1, "D"))
    if values.dtype.kind not in "fiu":  # names, or the dates of another calendar
        return _Abscissa(f"{dim}, counted from 0", np.arange(len(values)))
    is_even = np.allclose(np.diff(values), values[1] - values[0])
    spans_decades = 0 < _SPAN_FOR_A_LOG_AXIS * float(values.min()) < values.max()
    label = f"{dim}{units_suffix(data[dim].attrs.get('units', ''))}"
    return _Abscissa(label, values, is_logarithmic=spans_decades and not is_even and not is_time(dim))


def shares_along(shown: SplitMap, dim: Hashable) -> CaptionedFigure:
    """Each method's imbalance and the unresolved share, along one axis through the map that is `shown`."""
    split = shown.split
    along = _abscissa(split.data, dim)
    rising = np.argsort(along.x)
    x = along.x[rising]
    through_the_map = tuple(rising if axis == dim else index for axis, index in shown.place.items())

    subjects = {"imbalance": "velocity"}
    if split.has_height:
        subjects["height_imbalance"] = "height"
    panels = Panels(1, len(subjects), panel_size=(4.2, 2.8))
    for column, (name, subject) in enumerate(subjects.items()):
        y_label = f"share of the rms {subject} [%]"
        axes = panels.prepare(0, column, x=along.label, y=y_label, log="x" if along.is_logarithmic else "")
        if not along.is_logarithmic:
            use_few_x_ticks(axes)
        for method in split.methods:
            percent = 100 * split.measure(name, method)[through_the_map]
            panels.draw_curve(axes, f"imbalance by {method}", x, percent, **look_of(method).line_through(len(x)))
        percent = 100 * split.measure(_UNRESOLVED[name], shown.method)[through_the_map]
        panels.draw_curve(axes, "unresolved", x, percent, color=GUIDE_GREY, linestyle=":")
        axes.set_ylim(bottom=0)
    add_legend(panels)

    others = place_in_words(split.data, {axis: index for axis, index in shown.place.items() if axis != dim})
    sentences = [
        f"For {others}." if others else "",
        "Each share is of that map's own flow, so it also rises where the balanced flow is weak.",
        "A method that has failed leaves a gap." if split.failures() else "",
    ]
    return CaptionedFigure(panels, " ".join(filter(None, sentences)))
