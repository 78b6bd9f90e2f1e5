"""Chooses the panels for the fields of a box: maps, or lines if it is narrow."""

from .lines import LinePanels, is_narrow
from .maps import MapCoordinates, MapPanels
from .panels import grid_of_panels


def kind_of_panels(coordinates: MapCoordinates) -> type[MapPanels]:
    return LinePanels if is_narrow(coordinates) else MapPanels


def panels_for(coordinates: MapCoordinates, *, rows: int, columns: int) -> MapPanels:
    """Panels that fit the page's width."""
    return kind_of_panels(coordinates).fitted_to(coordinates, rows=rows, columns=columns)


def panels_side_by_side(coordinates: MapCoordinates, count: int) -> MapPanels:
    """The same for so many fields, in as few rows as will do. They go to the first of its `places`."""
    rows, columns = grid_of_panels(count)
    panels = panels_for(coordinates, rows=rows, columns=columns)
    panels.hide_after(count)
    return panels
