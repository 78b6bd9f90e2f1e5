"""Chooses the panels for the fields of a file: maps of a box, lines if that is narrow, or maps of the sphere."""

from .globes import GlobePanels
from .lines import LinePanels, is_narrow
from .maps import GlobeCoordinates, MapCoordinates, MapPanels


def kind_of_panels(coordinates: MapCoordinates) -> type[MapPanels]:
    if isinstance(coordinates, GlobeCoordinates):
        return GlobePanels
    return LinePanels if is_narrow(coordinates) else MapPanels


def panels_for(coordinates: MapCoordinates, *, rows: int, columns: int) -> MapPanels:
    """Panels that fit the page's width."""
    return kind_of_panels(coordinates).fitted_to(coordinates, rows=rows, columns=columns)


def panels_side_by_side(coordinates: MapCoordinates, count: int) -> MapPanels:
    """The same for so many fields, in as few rows as will do. They go to the first of its `places`."""
    rows, columns = kind_of_panels(coordinates).grid_for(coordinates, count)
    panels = panels_for(coordinates, rows=rows, columns=columns)
    panels.hide_after(count)
    return panels
