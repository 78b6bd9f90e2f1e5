"""The parsers of the parameters whose values have several parts, or several forms. Each raises InputError."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from . import parsing as p
from .constants import (
    FIELD_SIDES,
    FIELDS,
    MAX_LONGITUDES,
    MAX_N,
    MAX_PROBES,
    METHODS,
    POSSIBLE_FIELDS,
    SERIES,
    STAGGERINGS,
    USUAL_VARIABLES,
    VARIABLES,
)
from .parsing import InMemory
from .quantities import LENGTH, always_in_si, bare_or_in_si, check_alike
from .truncations import Truncation, longitudes_for, truncation_of

METHOD_NAMES = "geostrophic, glsg, glsg-advected, optimal, delta-gamma, delta-gamma-N (1 to 6), nnmd-N (0 to 8)"

# What else people call the variables. They are only suggested, since zeta is also a name for the sea level.
_OTHER_NAMES = {
    **dict.fromkeys(("zeta", "ζ", "vort", "curl"), "vorticity"),
    **dict.fromkeys(("divergence", "div", "δ"), "delta"),
    **dict.fromkeys(("eta", "ssh", "height", "depth"), "h"),
    "pv": "q",
    "γ": "gamma",
}

_length = bare_or_in_si(LENGTH, p.positive, p.positive)
_coordinate = bare_or_in_si(LENGTH, p.within(-360, 1e4), p.number)  # a longitude or a latitude may be negative
_index = p.whole(0, 10**9)
_TRUNCATION = re.compile(r"[tT] ?(?P<degree>\d+)")
_WITH_COMPASS_POINT = re.compile(r"(?P<degrees>[^-−]*?)°? ?(?P<point>[nsew]?)")  # as 75w or 30°n


def field_list(value: Any) -> tuple[str, ...]:
    """The fields to store, from "all", "none", or a list of fields (sw_q), sides (sw) and variables (q)."""
    is_empty = isinstance(value, list | tuple) and not value
    if is_empty:
        return ()
    chosen: set[str] = set()
    for entry in p.items(value):
        chosen.update(_fields_named(entry))
    return tuple(name for name in POSSIBLE_FIELDS if name in chosen)


def averaged_fields(value: Any) -> tuple[str, ...] | None:
    """The fields to average, which are named in the same way. An empty list is as good as none."""
    return field_list(value) or None


def _fields_named(entry: Any) -> list[str]:
    name = p.word(entry).replace("-", "_")
    if name == "all":
        return list(FIELDS)
    if name == "none":
        return []
    if name in POSSIBLE_FIELDS:
        return [name]
    if name in FIELD_SIDES:
        return [f"{name}_{variable}" for variable in USUAL_VARIABLES]
    if name in VARIABLES:
        return [f"{side}_{name}" for side in FIELD_SIDES]
    raise InputError(f"{p.shown(entry)} is not all, none or a field such as sw_q.{field_suggestion(name)}")


def field_suggestion(name: str) -> str:
    """A sentence for a message, which offers the field that the user may mean by `name`. Empty if none is near."""
    side, separator, variable = name.rpartition("_")
    meant = side + separator + _OTHER_NAMES.get(variable, variable)
    return p.suggestion(meant, (*POSSIBLE_FIELDS, *VARIABLES))


def variable_name(value: Any) -> str:
    """The name of one variable of a flow, such as q."""
    name = p.word(value)
    if name not in VARIABLES:
        raise InputError(f"{p.shown(value)} is not one of {', '.join(VARIABLES)}.{field_suggestion(name)}")
    return name


def grid_size(value: Any) -> tuple[int, int]:
    """(nx, ny), from 256 or 256x128, or from a truncation such as T85."""
    if isinstance(value, Truncation):
        return value
    if isinstance(value, str) and (typed := _TRUNCATION.fullmatch(value.strip())):
        nx = longitudes_for(p.whole(2, truncation_of(MAX_LONGITUDES))(typed["degree"]))
        return Truncation((nx, nx // 2))
    sizes = [p.whole(4, MAX_N)(side) for side in p.sides(value)]
    return sizes[0], sizes[-1]


def box_size(value: Any) -> tuple[float, ...]:
    """The width of a box, and its height if that is given too, in metres."""
    sides = [_length(side) for side in p.sides(value)]
    check_alike(sides, value)
    return tuple(float(side) for side in sides)


def record_index(value: Any) -> int | str:
    """An index, which counts from the end if it is negative, or "all"."""
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    return int(p.whole(-(10**9), 10**9)(value))


def method_name(value: Any) -> str:
    """The name of one balancing method."""
    of_any_order = [f"{family}-{order}" for family, orders in SERIES.items() for order in orders]
    known = [*METHODS, *of_any_order]
    name = p.word(value)
    if name not in known:
        raise InputError(f"{p.shown(value)} is not one of {METHOD_NAMES}.{p.suggestion(name, known)}")
    return name


def method_list(value: Any) -> tuple[str, ...]:
    """Balancing methods, each once. Those that "all" stands for come first."""
    entries = p.items(value)
    names = [method_name(entry) for entry in entries if p.word(entry) != "all"]
    if any(p.word(entry) == "all" for entry in entries):
        names = [*METHODS, *names]
    return tuple(dict.fromkeys(names))


def staggering(value: Any) -> str | None:
    """The faces of a C-grid. True means "auto", and false that there is no C-grid."""
    if str(value).strip().lower() in ("true", "false"):
        return "auto" if p.switch(value) else None
    return str(p.choice(*STAGGERINGS)(value))


def selection(value: Any) -> tuple[str, ...]:
    """Choices such as "Layer=1", in alphabetical order, from one of those, a list of them or a mapping."""
    entries = [f"{name}={index}" for name, index in value.items()] if isinstance(value, Mapping) else p.items(value)
    by_dimension: dict[str, str] = {}
    for entry in entries:
        for choice in p.items(p.text(entry)):  # an entry of a list may have commas in it too
            name, _, index = choice.rpartition("=")
            name = name.strip()
            if not name or name.lower() in by_dimension:
                raise InputError(f"{p.shown(choice)} must name a dimension, once, and an index from 0, as in Layer=1.")
            by_dimension[name.lower()] = f"{name}={_index(index.strip())}"
    return tuple(sorted(by_dimension.values()))


def probe_places(value: Any) -> tuple[str, ...]:
    """A count of probes alone, or each probe's place as "x:y". Places may also be pairs, or be typed as x,y;x,y."""
    points = _split_points(value)
    lengths = [len(point) for point in points]
    if lengths == [1]:
        return (str(p.whole(1, MAX_PROBES)(points[0][0])),)
    if lengths == [1, 1]:  # two numbers are one point
        points = [points[0] + points[1]]
    if len(points) > MAX_PROBES or any(len(point) != 2 for point in points):
        raise InputError(f"{p.shown(value)} is not a count, or up to {MAX_PROBES} points as in 1:2,3.5:4.")
    places = [(_coordinate(x), _coordinate(y)) for x, y in points]
    check_alike([number for place in places for number in place], value)
    return tuple(f"{x!r}:{y!r}" for x, y in places)


def probe_points(probes: tuple[str, ...]) -> list[tuple[float, float]]:
    """The (x, y) of each place that `probe_places` gave. For a count there are none."""
    pairs = [probe.split(":") for probe in probes if ":" in probe]
    return [(_coordinate(x), _coordinate(y)) for x, y in pairs]


def _split_points(value: Any) -> list[list[Any]]:
    """Each point's numbers, not yet parsed."""
    if isinstance(value, str) and ":" not in value and "," in value:
        return [pair.split(",") for pair in value.strip(" ;").split(";")]
    entries = p.items(value.replace(";", ",") if isinstance(value, str) else value)
    return [entry.split(":") if isinstance(entry, str) else p.items(entry) for entry in entries]


def region(value: Any) -> tuple[float, ...]:
    """The sides (west, east, south, north) of a region."""
    sides = p.items(value.strip("[]() ") if isinstance(value, str) else value)
    if len(sides) != 4:
        raise InputError(f"{p.shown(value)} is not four numbers, W,E,S,N, as in -75,-55,30,45.")
    west, east, south, north = [_side_of_region(side) for side in sides]
    if south >= north:
        raise InputError(f"the order is W,E,S,N, and {south:g} is not south of {north:g}.")
    return west, east, south, north


def noise_level(value: Any) -> float | str:
    """ "auto", "none", or an rms in metres."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word in ("auto", "none"):
        return word
    try:
        return float(always_in_si(LENGTH, p.within(0, 1e3))(value))
    except InputError as error:
        raise InputError(
            f"{p.shown(value)} is not auto, none or a length from 0 to 1000 m, as 0.003 or 3mm."
        ) from error


def _side_of_region(value: Any) -> float:
    """A number, which may also be typed as 75W or 30°N."""
    if not isinstance(value, str):
        return p.number(value)
    match = _WITH_COMPASS_POINT.fullmatch(value.lower())
    if not match:
        return p.number(value.rstrip("°"))
    sign = -1 if match["point"] in ("s", "w") else 1
    return sign * p.number(match["degrees"])


def file_names(value: Any) -> str:
    """One name, or a list of them as one text with commas between them."""
    if not isinstance(value, list | tuple):
        return p.text(value)
    names = [p.text(name) for name in p.items(value)]
    if len(names) == 1:
        return names[0]
    if any(isinstance(name, InMemory) for name in names):
        raise InputError(
            "a run starts from one Dataset or Flow. Join its parts with xarray; only a sweep takes a list."
        )
    return ",".join(names)


def spell_grid_size(n: tuple[int, int]) -> int | str:
    """The opposite of `grid_size`."""
    nx, ny = n
    return nx if nx == ny else f"{nx}x{ny}"


def spell_box_size(sides: tuple[float, ...]) -> float | str:
    """The opposite of `box_size`."""
    return sides[0] if len(sides) == 1 else f"{sides[0]}x{sides[1]}"


def spell_field_list(fields: tuple[str, ...]) -> str:
    """The opposite of `field_list`."""
    if fields == FIELDS:
        return "all"
    return ",".join(fields) or "none"
