"""Stored fields as the maps show them, less their values at rest and with a label; and the maps of the terrain."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.rotation import has_varying_f, rotates
from ..runtime.kernels import Array
from ..storage.in_si import is_in_si
from ..storage.results import Results
from ..variables.flow import CORIOLIS, TERRAIN, TOPOGRAPHY, H, Q
from ..variables.run_file import MEANS, RUN
from ..variables.variable import Variable
from .drawing.field_panels import panels_for, panels_side_by_side
from .drawing.maps import GlobeCoordinates, MapCoordinates, MapPanels, area_mean, map_coordinates, read_map, thinning
from .drawing.panels import CaptionedFigure
from .drawing.projections import NORTH, SOUTH
from .labels import dimension_suffix, file_units_suffix
from .page import Page
from .stratification import lies_on_topography, share_of_the_depth, subscript

_ROUND_OFF = 1e-11  # in model units, after two derivatives
_SOLVER_NOISE = 100  # tolerances
_NEGLIGIBLE = 1e-4  # beside the same field at another time
_MOST_CONTRAST = 10  # between maps that share a colour scale
_SMALL_VARIATION = 0.5  # of its largest value. A field of one sign that varies by less is shown less its mean
_QUIET_HEMISPHERE = 0.05  # one with no more than this share of a field's mean square gets no polar view

_TERRAIN_TITLES = {TOPOGRAPHY: "the ground", CORIOLIS: "the Coriolis parameter"}
_TERRAIN_LABELS = {TOPOGRAPHY: TOPOGRAPHY.symbol, CORIOLIS: f"{CORIOLIS.symbol} − its mean"}


@dataclass(frozen=True)
class ShownField:
    """The field `name` of a `file`, less an `offset`. A field that is not `signed` is nowhere negative."""

    file: Results
    name: str
    label: str
    offset: float | Array = 0.0
    signed: bool = True
    unit: float = 0.0  # the model's, in the units that are shown. It is 0 if none is known

    def read(self, output: int) -> Array:
        """Its map at one output. Of several balancing methods, it is the first one's."""
        further = [0] * (len(self.file.dims[self.name]) - 3)
        return read_map(self.file, self.name, output, *further) - self.offset

    def round_off(self, largest: float) -> float:
        """Up to what size a map of it is only noise, if its `largest` value at any time is this.

        The solves leave more than round-off, but a weak flow may be as small as that and be right.
        """
        solver_noise = _SOLVER_NOISE * self.file.attrs.get("tolerance", 0) * self.unit
        return max(_ROUND_OFF * self.unit, min(solver_noise, _NEGLIGIBLE * largest))


def largest_in(maps: Iterable[Array]) -> float:
    """The greatest size among the finite values of these maps."""
    return max(float(np.abs(values[np.isfinite(values)]).max(initial=0)) for values in maps)


def with_polar_views(fields: list[ShownField], maps: list[Array]) -> MapCoordinates:
    """The first field's coordinates. On the sphere, they ask for a view of each hemisphere where a map has much."""
    coordinates = map_coordinates(fields[0].file)
    if not isinstance(coordinates, GlobeCoordinates):
        return coordinates
    lively = {pole for field, values in zip(fields, maps, strict=True) for pole in _lively_poles(field.file, values)}
    return replace(coordinates, poles=tuple(sorted(lively or {NORTH, SOUTH}, reverse=True)))


def _lively_poles(file: Results, values: Array) -> list[int]:
    rows, _ = thinning(file)
    hemisphere = np.sign(file.series["latitude"][rows, np.newaxis])
    squares = values**2
    least = _QUIET_HEMISPHERE * area_mean(file, squares)
    return [pole for pole in (NORTH, SOUTH) if area_mean(file, squares * (hemisphere == pole)) > least]


def compared_maps(titles: Iterable[str], fields: list[ShownField], maps: list[Array]) -> tuple[MapPanels, str]:
    """The `maps` of these `fields` side by side, and what a caption says of their colour scales.

    They have one scale, unless that would leave one of them all but blank.
    """
    round_off = fields[0].round_off(largest=0)
    sizes = [largest_in([values]) for values in maps]
    are_alike = min(sizes) > max(round_off, max(sizes) / _MOST_CONTRAST)
    limit = max(sizes) if are_alike else 0.0
    signed = any(field.signed for field in fields)
    panels = panels_side_by_side(with_polar_views(fields, maps), len(maps))
    panels.use_coordinates(map_coordinates(field.file) for field in fields)
    for place, title, field, values in zip(panels.places, titles, fields, maps, strict=False):
        panels.draw_map(
            *place, values, title=title, bar_label=field.label, limit=limit, signed=signed, round_off=round_off
        )
    if len(maps) == 1:
        return panels, ""
    return panels, panels.one_scale if are_alike else panels.own_scales


def shown_field(file: Results, name: str) -> ShownField:
    """How to show the field `name`, whose first dimension is the time."""
    variable = RUN.get(name) if file.kind == "run" else None
    if variable and variable.subject:
        return _of_the_flow(file, variable, variable.subject)
    units = file_units_suffix(file, name)
    if variable and variable.tracer is not None:
        first_mean = area_mean(file, read_map(file, name, 0))
        return ShownField(file, name, f"tracer {variable.tracer} − its mean{units}", first_mean, unit=abs(first_mean))
    return _of_any_kind(file, name, units)


def _of_the_flow(run: Results, variable: Variable, subject: Variable) -> ShownField:
    """Its label is such as "q − 1", "δ [U/L]", "mean h − H [m]", or in one of several layers "h₂ − H₂"."""
    symbol = subject.symbol + subscript(run)
    label = f"mean {symbol}" if variable in MEANS.variables else symbol
    formula, at_rest = _at_rest(run, subject)
    has_ground = lies_on_topography(run)
    if subject is H and has_ground and (run.is_on_sphere or run.has_layers):  # the depth would show only the ground
        label += f" + {TOPOGRAPHY.symbol}"
        at_rest = at_rest - read_map(run, TOPOGRAPHY.name)
    if formula:
        label += f" − {formula}"
    label += dimension_suffix(subject.dimension, run)
    return ShownField(run, variable.name, label, at_rest, unit=run.frame.unit(subject))


def _at_rest(run: Results, subject: Variable) -> tuple[str, float | Array]:
    """The formula and the value of a variable of the flow in the fluid at rest. A zero has no formula."""
    depth = f"H{subscript(run)}" if is_in_si(run) or run.has_layers else ""  # which goes unsaid if it is 1
    share = share_of_the_depth(run)
    if subject is H:
        return depth or "1", share * run.frame.factor(H)
    if subject is not Q or not rotates(run):
        return "", 0.0
    if run.config.beta or run.config.usual_f == 0:  # where the changes of f would hide the flow
        f = "f(y)" if run.config.beta else ("f" if run.is_on_sphere else "f(x, y)")
        return f"{f}/{depth}" if depth else f, read_map(run, CORIOLIS.name) / (share * run.frame.factor(H))
    f = "f" if is_in_si(run) else "1"
    return f"{f}/{depth}" if depth else f, run.frame.factor(Q) / share


def _of_any_kind(file: Results, name: str, units: str) -> ShownField:
    """Nothing is known of it, so its values at the start, halfway and at the end decide."""
    last = len(file.series["time"]) - 1
    as_stored = ShownField(file, name, name + units)
    maps = np.array([as_stored.read(output) for output in {0, last // 2, last}])
    values = maps[np.isfinite(maps)]
    if not values.size:
        return as_stored
    size = float(np.abs(values).max())
    if np.ptp(values) < _SMALL_VARIATION * size:
        mean = float(f"{area_mean(file, maps):.6g}")
        return ShownField(file, name, f"{name} {'−' if mean > 0 else '+'} {abs(mean):g}{units}", mean, unit=size)
    return ShownField(file, name, name + units, signed=bool(values.min() < 0), unit=size)


def describe_terrain(page: Page, file: Results) -> None:
    """Add a map of the ground if the file has one, and of f if that varies, unless it is a planet's own."""
    has_planets_f = file.is_on_sphere and not file.attrs.get("coriolis")
    is_shown = {TOPOGRAPHY: TOPOGRAPHY.name in file.fields, CORIOLIS: not has_planets_f and has_varying_f(file)}
    variables = [variable for variable in TERRAIN if is_shown[variable]]
    if not variables:
        return
    panels = panels_for(map_coordinates(file), rows=1, columns=len(variables))
    for column, variable in enumerate(variables):
        _draw_terrain(panels, column, file, variable)
    if file.is_on_sphere and not is_shown[TOPOGRAPHY]:
        page.add_figure("terrain", "The rotation", CaptionedFigure(panels, "This f stands in for the planet's own."))
        return
    is_only_a_beta_plane = file.attrs.get("beta") and not is_shown[TOPOGRAPHY]
    of_the_depth = "h is the depth, so the surface is h + b."
    if file.has_layers:
        of_the_depth = "h is the depth of a layer, so the top of the lowest one is h + b."
    caption = "Outside the rim, f is linear in y." if is_only_a_beta_plane else of_the_depth
    title = "The ground" if has_planets_f else "The ground and the rotation"
    page.add_figure("terrain", title, CaptionedFigure(panels, caption))


def _draw_terrain(panels: MapPanels, column: int, file: Results, variable: Variable) -> None:
    values = read_map(file, variable.name)
    title = _TERRAIN_TITLES[variable]
    units = file_units_suffix(file, variable.name)
    if variable is CORIOLIS and file.is_on_sphere:  # where what matters is how near it comes to 0
        panels.draw_map(0, column, values, title=title, bar_label=variable.symbol + units, signed=values.min() < 0)
        return
    anomaly = values - area_mean(file, values)
    panels.draw_map(0, column, anomaly, title=title, bar_label=_TERRAIN_LABELS[variable] + units)
