"""Recognises an unstructured mesh or a track, so that its refusal can say what it is."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import InputError
from ..containers.faults import UnreadableError
from ..containers.variable import Container
from .positions import coordinate_axis


@contextmanager
def naming_unstructured_meshes(containers: list[Container]) -> Iterator[None]:
    """For a block that looks for fields on rows and columns. If it finds none in a mesh, that is given as the cause."""
    try:
        yield
    except UnreadableError:
        raise
    except InputError as error:
        nodes = _dimension_of_nodes(containers)
        if nodes is None:
            raise
        raise InputError(
            f"its points are one list, along {nodes}, as on an unstructured mesh, a reduced grid or a track. They must "
            "lie in rows and columns: interpolate them first, as with cdo remapdis or xESMF."
        ) from error


def _dimension_of_nodes(containers: list[Container]) -> str | None:
    """The one dimension along which both x and y change, if no coordinates make rows and columns."""
    dims: dict[str, set[str]] = {"x": set(), "y": set()}
    for container in containers:
        for variable in container.variables.values():
            axis = coordinate_axis(variable) if variable.is_real else None
            long_axes = [place for place, size in enumerate(variable.shape) if size > 1]
            if axis and len(long_axes) == 1 and variable.dims[long_axes[0]]:
                dims[axis].add(variable.dim_name(long_axes[0]))
            elif axis and len(long_axes) > 1 and min(variable.shape[place] for place in long_axes) > 8:  # no vertices
                return None
    return min(dims["x"]) if dims["x"] and dims["x"] == dims["y"] else None
