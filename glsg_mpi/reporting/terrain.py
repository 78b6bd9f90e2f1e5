"""The maps of the ground and of the Coriolis parameter, which run files and balance files both may hold."""

from ..storage.results import Results
from ..variables.flow import CORIOLIS, TERRAIN, TOPOGRAPHY
from .drawing.maps import MapPanels, map_coordinates, read_map
from .drawing.panels import CaptionedFigure
from .labels import file_units_suffix
from .page import Page

_TITLES = {TOPOGRAPHY: "the ground", CORIOLIS: "the Coriolis parameter"}
_BAR_LABELS = {TOPOGRAPHY: TOPOGRAPHY.symbol, CORIOLIS: f"{CORIOLIS.symbol} − its mean"}


def describe_terrain(page: Page, file: Results) -> None:
    """Add a map of each field of the terrain that the file has."""
    variables = [variable for variable in TERRAIN if variable.name in file.fields]
    if not variables:
        return
    panels = MapPanels.fitted_to(map_coordinates(file), rows=1, columns=len(variables))
    for column, variable in enumerate(variables):
        values = read_map(file, variable.name)
        bar_label = _BAR_LABELS[variable] + file_units_suffix(file, variable.name)
        panels.draw_map(0, column, values - values.mean(), title=_TITLES[variable], bar_label=bar_label)
    caption = "h is the depth, so the surface is h + b."
    page.add_figure("terrain", "The ground and the rotation", CaptionedFigure(panels, caption))
