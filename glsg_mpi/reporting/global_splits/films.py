"""What a film of a split of the globe shows: one field along the time, at the level that the page has."""

from collections.abc import Hashable

from ...analysis.global_splits import GlobalSplit, SplitMap
from ...analysis.other_axes import is_time
from ...runtime.kernels import Array
from ...variables.balance_file import GLOBAL_BALANCE
from ...variables.variable import MAP
from ..drawing.films import FilmPanel
from ..notation import units_suffix
from ..places import place_in_words
from .maps import balanced_surface, coordinates_of, thinned


def axis_to_film(split: GlobalSplit) -> Hashable | None:
    """The time, or else the first axis that has several maps, such as a month or a level."""
    with_several = [dim for dim in split.axes if split.data.sizes[dim] > 1]
    return next(filter(is_time, with_several), with_several[0]) if with_several else None


def fields_to_film(split: GlobalSplit) -> list[str]:
    """Those that change along that axis."""
    along = axis_to_film(split)
    fields = [name for name, variable in GLOBAL_BALANCE.items() if variable.dims == MAP and name in split.data]
    return [name for name in fields if along in split.data[name].dims]


def film_panel(split: GlobalSplit, name: str) -> FilmPanel:
    """Of several methods, it shows the first, and of several layers the top one."""
    along = axis_to_film(split)
    usual_place = split.usual_place()
    method = split.methods[0]
    is_surface = name == "balanced_h"  # whose mean would hide all else
    of_layers = ", layer 1" if split.stratification else ""

    def map_at(index: int) -> SplitMap:
        return SplitMap(split, usual_place | {along: index}, method)

    def read(index: int) -> Array:
        return thinned(balanced_surface(map_at(index)) if is_surface else map_at(index).field(name))

    def title(index: int) -> str:
        return f"{method}, {place_in_words(split.data, map_at(index).place)}{of_layers}"

    first = map_at(0)
    label = f"balanced {'depth' if of_layers else 'surface'} − its mean" if is_surface else name
    return FilmPanel(read, title, label + units_suffix(first.units(name)), coordinates_of(first))
