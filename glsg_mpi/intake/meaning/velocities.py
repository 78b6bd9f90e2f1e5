"""Finds u and v among the fields: as two variables, or as the components of one vector."""

import re
from functools import partial
from typing import NamedTuple

from ...errors import InputError
from ...storage.safe.hdf5 import plain_attribute
from ..containers.variable import Container, FileVariable
from . import known_names
from .axes import other_axes, role_of
from .field_index import FieldIndex, Part, VariableInFiles

_COMPONENT_DIMENSION = r"comp|vec|dir|dim|xy|uv|coord|axis"  # occurs in the name of an axis of components
TEXT_KINDS = "OSUT"  # of numpy's types
_Y_LABEL = r"[vyn]|merid|u_?y"  # how the label of the y component begins: v, y, north, meridional, u_y


class _Candidates(NamedTuple):
    """The fields that one rule proposes for u, and for v."""

    u: list[VariableInFiles]
    v: list[VariableInFiles]


def find_velocities(index: FieldIndex) -> list[VariableInFiles]:
    """[u, v], or an empty list if the files hold no velocity."""
    u_name = index.options.u_var
    v_name = index.options.v_var
    pairs = _pairs_best_first(index)
    if u_name or v_name:
        named = _Candidates(u=index.asked_for(u_name) if u_name else [], v=index.asked_for(v_name) if v_name else [])
        related = [pair for pair in pairs if _have_a_field_in_common(pair, named)]
        v_is_elsewhere = v_name != u_name if v_name else any(pair.v for pair in related)
        if u_name and not v_is_elsewhere:
            components = _components(index, named.u)
            if components:
                return components
        # The component that the user did not name is best taken from a pair that has the other.
        pairs = [_Candidates(named.u or pair.u, named.v or pair.v) for pair in related + pairs]

    whole_pairs = [pair for pair in pairs if pair.u and pair.v]
    if whole_pairs:
        best = _best_pair(index, whole_pairs)
        return [index.take_only("u", best.u), index.take_only("v", best.v)]
    if not (u_name or v_name):
        components = _first_vector(index)
        if components:
            return components
    for pair in pairs:
        if pair.u or pair.v:
            absent = "v" if pair.u else "u"
            raise InputError(f"one velocity was found, but no {absent}; add its file, or name it with --{absent}-var.")
    return []


def _pairs_best_first(index: FieldIndex) -> list[_Candidates]:
    pairs = [_Candidates(index.named(names.u), index.named(names.v)) for names in known_names.VELOCITIES]
    pairs.append(_Candidates(index.in_our_own_file("u"), index.in_our_own_file("v")))
    pairs.append(_Candidates(*(index.with_standard_name(known_names.STANDARD_NAMES[role]) for role in "uv")))
    if index.options.is_on_sphere:
        pairs.append(_Candidates(index.named(known_names.WINDS.u), index.named(known_names.WINDS.v)))
    if index.options.layer_count:
        pairs.append(_Candidates(*map(index.named, known_names.LAYER_VELOCITIES)))
    pairs.append(_Candidates(index.named(known_names.TRANSPORTS.u), index.named(known_names.TRANSPORTS.v)))
    return pairs


def _have_a_field_in_common(a: _Candidates, b: _Candidates) -> bool:
    return any(field in b.u for field in a.u) or any(field in b.v for field in a.v)


def _best_pair(index: FieldIndex, pairs: list[_Candidates]) -> _Candidates:
    """The first pair, unless it has levels to choose from and a depth mean has none.

    The depth mean is what shallow water describes. Several layers need the first pair that has levels.
    """
    single_layers = []
    for pair in pairs:
        first_part = pair.u[0].parts[0]
        if not other_axes(first_part.container, index.selected(first_part)):
            single_layers.append(pair)
    if index.options.layer_count > 1:
        return next((pair for pair in pairs if pair not in single_layers), pairs[0])
    if single_layers and single_layers[0].u[0].is_named(known_names.DEPTH_MEAN_VELOCITIES.u):
        return single_layers[0]
    return pairs[0]


def _first_vector(index: FieldIndex) -> list[VariableInFiles]:
    """[u, v] from the first field of a known name that is a vector, or an empty list."""
    for name in known_names.VECTORS:
        candidates = index.named((name,))
        components = _components(index, candidates) if candidates else []
        if components:
            return components
    return []


def _components(index: FieldIndex, candidates: list[VariableInFiles]) -> list[VariableInFiles]:
    """[u, v] if the one candidate is a vector, and otherwise an empty list."""
    vector = index.take_only("u", candidates)
    axes = _possible_component_axes(index, vector)
    if len(axes) > 1:
        raise InputError(
            f"{vector.name} has the shape {vector.variable.shape}, and nothing says which axis has the components."
        )
    if not axes:
        return []
    axis = axes[0]
    places = (1, 0) if _y_comes_first(vector.container, vector.variable, axis) else (0, 1)
    return [vector.changed(partial(_component, axis=axis, place=place)) for place in places]


def _possible_component_axes(index: FieldIndex, field: VariableInFiles) -> list[int]:
    """The axes of two or three points that are not x, y, z or time, and that no height's levels lie on."""
    variable = field.variable
    height_names = known_names.THICKNESSES + known_names.DISPLACEMENTS + known_names.FALLBACK_DISPLACEMENTS
    heights = [height.variable for height in index.named(height_names)]
    axes = [
        axis
        for axis, size in enumerate(variable.shape)
        if size in (2, 3) and role_of(field.container, variable.dims[axis]) is None
    ]
    if all(dim is None for dim in variable.dims):  # then a vector is told by having one axis more than the height
        if any(len(height.shape) >= len(variable.shape) for height in heights):
            return []
        height_shapes = [height.shape for height in heights]
        extra_axes = [axis for axis in axes if variable.shape[:axis] + variable.shape[axis + 1 :] in height_shapes]
        return extra_axes or axes

    height_dims = {dim for height in heights for dim in height.dims if dim}
    axes = [axis for axis in axes if variable.dims[axis] not in height_dims]
    if field.is_named(known_names.CERTAIN_VECTORS):
        return axes
    # Two layers of u are no vector, so an axis that has a name must be named for components.
    return [
        axis
        for axis in axes
        if not variable.dims[axis] or re.search(_COMPONENT_DIMENSION, variable.dim_name(axis).lower())
    ]


def _y_comes_first(container: Container, vector: FileVariable, axis: int) -> bool:
    """Whether the labels along `axis`, or else the vector's attribute `components`, put y before x."""
    dim = vector.dims[axis]
    texts = [text for text in container.variables.values() if text.dtype.kind in TEXT_KINDS and text.dims[:1] == (dim,)]
    if dim is None or not texts:
        return vector.text("components").startswith("yx")
    labels = min(texts, key=lambda text: text.name != dim)  # the dimension's own, or else an auxiliary one
    is_y = [bool(re.match(_Y_LABEL, word)) for word in labels_in(labels)]
    return is_y[:2] == [True, False]


def labels_in(labels: FileVariable) -> list[str]:
    """Each label in lower case. Classic netCDF has each as a row of single bytes."""
    rows = labels.raw((slice(None),) * len(labels.shape)).reshape(labels.shape[0], -1)
    return ["".join(str(plain_attribute(part)) for part in row).lower() for row in rows]


def _component(part: Part, axis: int, place: int) -> FileVariable:
    """One component of one file's part of a vector."""
    vector = part.variable
    if axis >= len(vector.shape) or place >= vector.shape[axis]:
        raise InputError(f"{vector.name} is a vector in the other files, and not in {part.container.name}.")
    return vector.narrowed(axis, place)
