"""The layers that a file of ours hands down, and what must be given to take one of them alone."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters.declaration import Settings
from ..parameters.layers import SCALES_OF_LAYERS
from ..runtime.feedback import warn
from ..variables.axes import has_layers
from ..variables.flow import LAYER, TOPOGRAPHY
from .source import Source

_TO_SI = "a copy that is saved from open_results(path, physical='all')"


def with_own_layers(
    source: Source, completed: dict[str, Any], given: dict[str, Any], kind: type[Settings], *, in_model_frame: bool
) -> dict[str, Any]:
    """The parameters `given`, which the file has `completed` as if it had one layer, with its layers instead."""
    attrs = source.containers[0].attrs
    has_scales = in_model_frame and "length_scale" in attrs
    if not has_layers(attrs) and "gravities" not in given:
        return completed
    completed = {name: value for name, value in completed.items() if name in given or name not in SCALES_OF_LAYERS}
    if not has_layers(attrs):
        if has_scales:
            raise InputError(f"{source.name} was made with one layer, and has its own scales. Leave out --gravities.")
        return completed
    if _selects_a_layer(given, kind) or _has_lost_its_layers(source, kind):
        return _for_one_layer(source, completed, given, in_model_frame=in_model_frame)

    own = {name: attrs[name] for name in ("layers", "gravities", "abyss") if attrs.get(name)}
    changed = [name for name in ("layers", "gravities", "abyss") if name in given and _differs(name, given, own, kind)]
    for name in changed:
        was_made = f"{source.name} was made with {name} = {own.get(name, 'false')}, not {given[name]}"
        if has_scales:
            raise InputError(f"{was_made}, and its scales follow from that. Leave out --{name}, or take {_TO_SI}.")
        warn(source.comm, f"{was_made}.")
    return {**completed, **own, **{name: given[name] for name in changed}}


def _differs(name: str, given: dict[str, Any], own: dict[str, Any], kind: type[Settings]) -> bool:
    ours, theirs = (np.array(kind.parse(name, values.get(name, False)) or (), float) for values in (own, given))
    return ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-5, atol=0)


def _selects_a_layer(given: dict[str, Any], kind: type[Settings]) -> bool:
    selections = kind.parse("select", given["select"]) if "select" in given else None
    return any(selection.lower().startswith(f"{LAYER.name}=") for selection in selections or ())


def _has_lost_its_layers(source: Source, kind: type[Settings]) -> bool:
    """Whether one of several was chosen before it came here, as with xarray's isel."""
    container = source.containers[0]
    numbers = container.variables.get(LAYER.name)
    has_one_left = numbers is not None and numbers.size == 1
    return has_one_left and len(kind.parse("gravities", container.attrs["gravities"])) > 1


def _for_one_layer(
    source: Source, completed: dict[str, Any], given: dict[str, Any], *, in_model_frame: bool
) -> dict[str, Any]:
    """Such a layer has a gravity that only the user can choose, and it does not lie on the ground."""
    if in_model_frame:
        has_scales = "length_scale" in source.containers[0].attrs
        mend = f", or select from {_TO_SI}, and give --g" if has_scales else ""
        raise InputError(
            f"{source.name} is in the model units of all its layers together, which suit none of them alone. Take "
            f"them all, with no --select{mend}."
        )
    if "g" not in given and "gravities" not in given:
        raise InputError(
            f"{source.name} was made with layers, which press on each other. To take one alone, give it a gravity with "
            "--g. Or take them all, with no --select."
        )
    return {name: value for name, value in completed.items() if name in given or name != TOPOGRAPHY.name}
