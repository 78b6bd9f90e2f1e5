"""The words for files in layers: what the layers and their vertical modes are, and what one layer is called."""

import math
from collections.abc import Iterable, Iterator, Sequence

from ..spectral.factory import layers_of
from ..storage.in_si import in_si_units, is_in_si
from ..storage.results import Results
from ..variables.layers import DEFORMATION_RADIUS, LAYER_DEPTH, MODE_SPEED
from .notation import count_text, list_text, precise_text

OVER_THE_WHOLE_DEPTH = "Each rms is over the whole depth, in which a layer counts by its depth at rest."
SYMBOLS_IN_LAYERS = (
    "The layers count from 1 at the top. A subscript is the number of a layer, so h₁ is the depth of the top one, and "
    "H₁ its depth at rest. The vertical modes count from 1 for the fastest. Spectra are over the whole depth."
)

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_LISTED = 4  # of more layers or modes, a sentence gives only the range or the first


def layer_name(layer: Results) -> str:
    """Such as "layer 1", for one layer of a file. It is empty if the file has no layers."""
    return "" if layer.layer_index is None else f"layer {layer.layer_index + 1}"


def subscript(layer: Results) -> str:
    """Its number, to follow a symbol, as in h₁. That is empty too if the file has no layers."""
    return "" if layer.layer_index is None else str(layer.layer_index + 1).translate(_SUBSCRIPTS)


def share_of_the_depth(layer: Results) -> float:
    """How much of the whole depth one layer of a run has at rest."""
    return float(layers_of(layer.config).depths[layer.layer_index or 0])


def lies_on_the_ground(layer: Results) -> bool:
    """Whether it is the lowest layer of a run, or its only one."""
    return (layer.layer_index or 0) == layers_of(layer.config).count - 1


def layer_sentences(runs: Sequence[Results]) -> Iterator[str]:
    """What these runs all share of their layers and their vertical modes."""
    layered = [in_si_units(run.as_stored) for run in runs if run.has_layers]
    if not layered:
        return
    stacks = {_stack_text(run) for run in layered}
    if len(stacks) > 1 or len(layered) < len(runs):
        yield "The runs differ in their layers."
        return
    yield stacks.pop()
    modes = {_modes_text(run) for run in layered}  # which change with ε
    if len(modes) == 1:
        yield modes.pop()


def _stack_text(run: Results) -> str:
    config = run.config
    depths = run.series[LAYER_DEPTH.name]
    metres, acceleration = (" m", " m s⁻²") if is_in_si(run) else ("", "")
    floor, side = ("an abyss at rest", "bottom") if config.abyss else ("the ground", "top")
    opening = f"The fluid has {count_text(len(depths), 'layer')} on {floor}"
    of_depths = _numbers_text(depths) + metres
    of_gravities = _numbers_text(config.gravities or ()) + acceleration
    if len(depths) == 1:
        return f"{opening}, with the depth {of_depths}, and the gravity {of_gravities} across its {side}."
    return f"{opening}, with depths of {of_depths}, and gravities of {of_gravities} across their {side}s."


def _numbers_text(values: Iterable[float]) -> str:
    numbers = [float(value) for value in values]
    if len(numbers) <= _MOST_LISTED:
        return list_text([precise_text(number) for number in numbers])
    return " to ".join(dict.fromkeys(precise_text(end) for end in (min(numbers), max(numbers))))


def _modes_text(run: Results) -> str:
    speeds = run.series[MODE_SPEED.name][:_MOST_LISTED]
    radii = run.series[DEFORMATION_RADIUS.name][:_MOST_LISTED]
    which = "first vertical modes" if len(run.series[MODE_SPEED.name]) > _MOST_LISTED else "vertical modes"
    subject, radius = (f"The {which} have", "radii") if len(speeds) > 1 else ("Its one vertical mode has", "radius")
    speed_unit, length_unit, length = ("m/s", "km", 1e3) if is_in_si(run) else ("U", "L", 1.0)
    text = f"{subject} gravity waves of {_numbers_text(speeds)} {speed_unit}"
    if math.isfinite(radii[0]):  # which it is not without rotation
        text += f", and the deformation {radius} {_numbers_text(radii / length)} {length_unit}"
    return f"{text}."
