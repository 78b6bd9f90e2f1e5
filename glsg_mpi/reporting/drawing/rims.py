"""Finds the rim of a file's box on the axes of its maps, and shades it."""

from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ...parameters.balancing import FileBalancing
from ...parameters.reading import TerrainParameters
from ...runtime.kernels import Array
from ...spectral.plane.box import Box
from ...spectral.rim import Rim
from ...storage.results import Results
from ...storage.validation import stated_settings
from .style import RIM_LINE, RIM_SHADE

Span = tuple[float, float]


@dataclass(frozen=True)
class ShadedRim:
    """`inside` has the span that lies between the two strips, for each axis that has any. `note` is for a caption."""

    inside: dict[str, Span] = field(default_factory=dict)
    note: str = ""

    def shade_map(self, axes: Axes) -> None:
        """The `axes` must have their limits already."""
        if not self.inside:
            return
        left, right = axes.get_xlim()
        bottom, top = axes.get_ylim()
        west, east = self.inside.get("x", (left, right))
        south, north = self.inside["y"]
        _shade(axes, (left, right), (bottom, south))
        _shade(axes, (left, right), (north, top))
        if "x" in self.inside:  # between those two, so that no corner is shaded twice
            _shade(axes, (left, west), (south, north))
            _shade(axes, (east, right), (south, north))
        axes.add_patch(Rectangle((west, south), east - west, north - south, fill=False, **RIM_LINE))

    def shade_line_plot(self, axes: Axes, along: str) -> None:
        """The same for a plot that has the box's axis `along` from left to right."""
        if along not in self.inside:
            return
        left, right = axes.get_xlim()
        first, last = self.inside[along]
        axes.axvspan(left, first, **RIM_SHADE)
        axes.axvspan(last, right, **RIM_SHADE)


def _shade(axes: Axes, x: Span, y: Span) -> None:
    left, right = x
    bottom, top = y
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, **RIM_SHADE))


def rim_of(file: Results, x: Array, y: Array) -> ShadedRim:
    """That of a run or a balance file whose points are shown at `x` and `y`. With no rim, it shades nothing."""
    if not file.attrs.get("sponge"):
        return ShadedRim()
    options = file.config if file.kind == "run" else stated_settings(FileBalancing, file.attrs)
    note = _note_on(options)
    if not note:
        return ShadedRim()
    rim = Rim.of(options, Box((len(x), len(y)), k0=1.0, aspect=options.aspect))
    points = {"x": x, "y": y}
    inside = {}
    for axis in rim.axes:
        is_mirrored = axis.name == file.frame.mirrored_axis
        inside[axis.name] = _inside(points[axis.name], rim.width / axis.length, is_mirrored=is_mirrored)
    return ShadedRim(inside, note)


def _inside(points: Array, share: float, *, is_mirrored: bool) -> Span:
    """The span that is left when this `share` of the side is taken off each end.

    The model's box begins at its first point and ends a cell after its last, so in the mirror it lies a cell earlier.
    """
    cell = abs(points[1] - points[0])
    side = len(points) * cell
    start = points.min() - (cell if is_mirrored else 0)
    return start + share * side, start + (1 - share) * side


def _note_on(options: TerrainParameters) -> str:
    """What happens in the rim. It is empty if nothing does."""
    clauses = []
    if options.beta:
        clauses.append("f turns back to be periodic")
    if options.rim_edges != "none":
        clauses.append("a sponge pulls the flow back to its start")
    return f"The grey shading marks the rim, where {' and '.join(clauses)}." if clauses else ""
