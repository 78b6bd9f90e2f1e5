"""The zonal means of runs on the sphere, against the latitude."""

from ...analysis.studies import MissingData
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.flow import TOPOGRAPHY, H, Q, U
from ...variables.run_file import main_side
from ...variables.variable import Variable
from ..drawing.maps import thinning
from ..drawing.panels import CaptionedFigure, Panels, add_legend, use_short_y_labels
from ..drawing.style import colour, linestyle
from ..labels import dimension_suffix
from ..notation import list_text
from ..stratification import lies_on_topography
from .maps import Snapshot

_NAMES = {U: "eastward velocity u", H: "surface height", Q: "potential vorticity q"}
_LATITUDE_TICKS = range(-90, 91, 30)


def zonal_profiles(snapshots: dict[str, Snapshot]) -> CaptionedFigure:
    """A panel for each of u, the surface and q that is stored, with a curve for each snapshot, by its label."""
    runs = [snapshot.run for snapshot in snapshots.values()]
    subjects = [subject for subject in _NAMES if all(_name_in(run, subject) in run.fields for run in runs)]
    if not subjects:
        raise MissingData(f"it needs one of the fields {list_text([_name_in(runs[0], each) for each in _NAMES])}")
    panels = Panels(1, len(subjects), panel_size=(2.9, 2.6))
    for column, subject in enumerate(subjects):
        name = _name_in_layers(runs[0]) if subject is H and runs[0].has_layers else _NAMES[subject]
        y_label = name + dimension_suffix(subject.dimension, runs[0])
        axes = panels.prepare(0, column, x="latitude [°N]", y=y_label)
        axes.set(xticks=_LATITUDE_TICKS, xlim=(-90, 90))
        use_short_y_labels(axes)
        for i, (label, snapshot) in enumerate(snapshots.items()):
            panels.draw_curve(axes, label, *_profile(snapshot, subject), color=colour(i), linestyle=linestyle(i))
    add_legend(panels)
    return CaptionedFigure(panels, "Each curve is the mean around the circles of latitude.")


def _name_in_layers(layer: Results) -> str:
    """That of the height, which is then no surface's."""
    return "depth and ground, h + b" if lies_on_topography(layer) else "depth of the layer, h"


def _name_in(run: Results, subject: Variable) -> str:
    """That of shallow water's field, or of the balance model's if that ran alone."""
    return f"{main_side(run.config.model)}_{subject.name}"


def _profile(snapshot: Snapshot, subject: Variable) -> tuple[Array, Array]:
    """The latitudes and the means. Each row is read whole, since a stride would take some waves for a mean."""
    run, output = snapshot
    rows, _ = thinning(run)
    values = run.field(_name_in(run, subject), output, rows)
    if subject is H and lies_on_topography(run):
        values = values + run.field(TOPOGRAPHY.name, rows)
    return run.series["latitude"][rows], values.mean(axis=1)
