"""The units of a job's layers, and the lists of depths and gravities that are refused."""

import math
from dataclasses import replace
from typing import TypeVar

from ..errors import InputError
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config
from ..parameters.layers import has_units
from ..parameters.quantities import ACCELERATION, HEIGHT, InSI
from ..spectral.layers import Layers

P = TypeVar("P", Config, FileBalancing)

_SAME_SUM = 1e-5  # what six typed digits can leave
_WIDEST_RANGE_OF_SPEEDS = 1e5  # past it, rounding spoils the slowest mode


def _lack_in(name: str, other: str, given: int, wanted: int) -> InputError:
    lack = f"{other} has {wanted} values and {name} has {given}, so layer {given + 1} has no entry in {name}"
    return InputError(
        f"{lack if given else f'--{name} is missing'}. Give one depth and one gravity for each layer, as in --layers "
        "500m:3500m --gravities 9.81:0.02."
    )


def check_layer_lists(options: P, *, depths_may_follow: bool = False) -> None:
    """Refuse lists that do not fit together. If the `depths_may_follow` from a file, the gravities alone will do."""
    depths = options.layers or ()
    gravities = options.gravities or ()
    if len(gravities) < len(depths):
        raise _lack_in("gravities", "layers", len(gravities), len(depths))
    if len(depths) < len(gravities) and (depths or not depths_may_follow):
        raise _lack_in("layers", "gravities", len(depths), len(gravities))
    if options.abyss and not gravities:
        raise InputError("abyss is for layers. Give --layers and --gravities too, or for one layer a reduced --g.")
    if options.abyss and options.topography:
        raise InputError("layers on an abyss do not reach the ground, and so feel no topography. Leave one out.")


def asks_for_si(options: P) -> bool:
    """Whether the parameters put their layers in SI units. A file may do so too."""
    if has_units(options.layers) or has_units(options.gravities):
        return True
    if not options.is_on_sphere:
        return bool(options.f or options.length)
    return options.planet_has_units or not math.isclose(sum(options.layers or [1]), 1, abs_tol=_SAME_SUM)


# The unit of gravity is the g with which one layer of the whole depth H has the waves of the second mode: gH = c².
def with_layers(options: P, *, in_si: bool) -> P:
    """`options` with their layers checked. In SI units those get their units, and the `g` and the `depth` to scale by.

    The `layers` must be known by now. `layers_of` then gives them in model units.
    """
    check_layer_lists(options)
    if not options.layers or not options.gravities:
        return options

    stack = Layers(options.layers, options.gravities, abyss=bool(options.abyss))
    if not stack.greatest_speed < _WIDEST_RANGE_OF_SPEEDS * stack.speeds[-1]:
        raise InputError(
            f"the first vertical mode of these layers is over {_WIDEST_RANGE_OF_SPEEDS:g} times as fast as the last. "
            "Check the gravities and the depths, or join the layers that are most alike."
        )

    scales = {"depth": float(sum(options.layers)), "g": stack.eddy_speed**2}
    for name, value in scales.items():
        given = getattr(options, name)
        if given and not (in_si and math.isclose(given, value)):  # a file or a sweep of ours repeats them
            raise InputError(f"layers and gravities take the place of depth and g. Leave out --{name}.")

    if in_si:
        depths = tuple(InSI.of(depth, HEIGHT) for depth in options.layers)
        gravities = tuple(InSI.of(gravity, ACCELERATION) for gravity in options.gravities)
        return replace(options, layers=depths, gravities=gravities, depth=scales["depth"], g=scales["g"])
    if not math.isclose(scales["depth"], 1, abs_tol=_SAME_SUM):
        raise InputError(
            f"in model units the layers must add up to 1, and not to {scales['depth']:g}. For SI units, give --f and "
            "--length too."
        )
    return options
