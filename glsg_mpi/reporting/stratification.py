"""The words for files in layers: what the layers and their vertical modes are, and what one layer is called."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.stratification import Stratification
from ..runtime.kernels import Array
from ..spectral.factory import layers_of
from ..storage.in_si import in_si_units
from ..storage.results import Results
from ..variables.flow import TOPOGRAPHY
from .notation import count_text, list_text, percent_text, precise_text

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


def lies_on_topography(layer: Results) -> bool:
    """Whether its run has any, and it is the lowest layer or the only one."""
    is_lowest = (layer.layer_index or 0) == layers_of(layer.config).count - 1
    return is_lowest and TOPOGRAPHY.name in layer.fields


def layer_sentences(runs: Sequence[Results]) -> Iterator[str]:
    """What these runs all share of their layers and their vertical modes."""
    stacks = [Stratification.of(in_si_units(run.as_stored)) for run in runs if run.has_layers]
    if not stacks:
        return
    if len(stacks) < len(runs) or len(set(map(layers_text, stacks))) > 1:
        yield "The runs differ in their layers."
        return
    yield layers_text(stacks[0])
    if len(set(map(modes_text, stacks))) == 1:  # they change with ε
        yield modes_text(stacks[0])


def layers_text(stack: Stratification) -> str:
    """The sentence that says what the layers are."""
    metres, acceleration = (" m", " m s⁻²") if stack.is_in_si else ("", "")
    floor, side = ("an abyss at rest", "bottom") if stack.abyss else ("the ground", "top")
    opening = f"The fluid has {count_text(stack.count, 'layer')} on {floor}"
    of_depths = _numbers_text(stack.depths) + metres
    of_gravities = _numbers_text(stack.gravities) + acceleration
    if stack.count == 1:
        return f"{opening}, with the depth {of_depths}, and the gravity {of_gravities} across its {side}."
    return f"{opening}, with depths of {of_depths}, and gravities of {of_gravities} across their {side}s."


def _numbers_text(values: Iterable[float]) -> str:
    numbers = [float(value) for value in values]
    if len(numbers) <= _MOST_LISTED:
        return list_text([precise_text(number) for number in numbers])
    return " to ".join(dict.fromkeys(precise_text(end) for end in (min(numbers), max(numbers))))


class ModeUnits(NamedTuple):
    """Those in which a reader gets a mode's speed and its radius. The latter is so many of a file's units."""

    speed: str
    radius: str
    radius_size: float

    @classmethod
    def of(cls, stack: Stratification) -> "ModeUnits":
        return cls("m/s", "km", 1e3) if stack.is_in_si else cls("U", "L", 1.0)


def modes_text(stack: Stratification) -> str:
    """The sentence on the speeds and the deformation radii of the first vertical modes."""
    units = ModeUnits.of(stack)
    speeds = stack.speeds[:_MOST_LISTED]
    radii = stack.radii[:_MOST_LISTED] / units.radius_size
    which = "first vertical modes" if stack.count > _MOST_LISTED else "vertical modes"
    subject, radius = (f"The {which} have", "radii") if stack.count > 1 else ("Its one vertical mode has", "radius")
    text = f"{subject} gravity waves of {_numbers_text(speeds)} {units.speed}"
    if math.isfinite(radii[0]):
        text += f", and the deformation {radius} {_numbers_text(radii)} {units.radius}"
    return f"{text}."


def split_sentences(stack: Stratification) -> list[str]:
    """What the summary of a split in layers says of them."""
    return [layers_text(stack), modes_text(stack), OVER_THE_WHOLE_DEPTH]


def imbalance_by_mode_text(by_mode: Array) -> str:
    """The sentence on where the imbalance lies. `by_mode` has each mode's share of the rms velocity."""
    greatest = sorted(np.argsort(-by_mode)[:_MOST_LISTED])
    shares = list_text([f"{percent_text(by_mode[mode])} in mode {mode + 1}" for mode in greatest])
    rest = ", and less in each other mode" if len(greatest) < len(by_mode) else ""
    return f"By vertical mode, the imbalance of the velocity is {shares}{rest}."
