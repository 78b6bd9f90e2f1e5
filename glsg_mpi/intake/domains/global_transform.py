"""The way from the points of a user's global data to the spherical harmonics of a grid, and back to those points."""

import numpy as np

from ...runtime.kernels import Array
from ...spectral.layers import Layers
from ...spectral.space import Space
from ...spectral.sphere.regridding import Regridding, own_points_of, points_of
from .whole_globe import WholeGlobe


class GlobalTransform:
    """It keeps its matrices, and so serves any number of maps. Making it is collective, and so are its methods."""

    def __init__(self, globe: WholeGlobe, grid: Space) -> None:
        self._globe = globe
        self._grid = grid
        self._fine = globe.fine_grid(grid)
        self._orders = int(grid.geometry.resolved_wavenumber) + 1
        self._ways_in = {role: self._way_in(role) for role in globe.data.roles}
        self._ways_out: dict[tuple[str, bool], Regridding] = {}

    def _way_in(self, role: str) -> Regridding:
        source = self._globe.grids[role].informative_points
        return Regridding(source, own_points_of(self._fine), self._grid.comm, self._orders, is_component=role != "h")

    def field_of(self, rows: dict[str, Array]) -> Array:
        """The height or the vector, of which this rank has these `rows` by role."""
        grids = self._globe.grids
        values = np.stack([self._ways_in[role](grids[role].informative(own)) for role, own in rows.items()])
        field = self._grid.resample_each(self._fine.to_spectral(values), self._fine)
        return field[0] if "h" in rows else field

    def rows_of_scalar(self, field: Array, role: str) -> Array:
        """This rank's rows of a `field`, on all the points of the variable in this role."""
        return self._on_points(self._grid.to_grid(field), role, is_component=False)

    def rows_of_vector(self, vector: Array, roles: tuple[str, str] = ("u", "v")) -> list[Array]:
        """The same for the eastward and the northward component of a `vector`, on the points of these two `roles`."""
        components = self._grid.to_grid(vector)
        return [self._on_points(each, role, is_component=True) for each, role in zip(components, roles, strict=True)]

    def _on_points(self, values: Array, role: str, *, is_component: bool) -> Array:
        target = self._globe.grids[role]
        key = (role, is_component)
        if key not in self._ways_out:
            grid = self._grid
            self._ways_out[key] = Regridding(
                points_of(grid), target.own_points, grid.comm, self._orders, is_component=is_component
            )
        return self._ways_out[key](values)[:, target.place_in_turn]


class LayeredTransform:
    """The same for `layers`, whose rows are [layer, y, x]. Each goes through the transform of `one_layer`."""

    def __init__(self, one_layer: GlobalTransform, layers: Layers) -> None:
        self._one_layer = one_layer
        self._layers = layers

    def field_of(self, rows: dict[str, Array]) -> Array:
        by_layer = [{role: own[layer] for role, own in rows.items()} for layer in range(self._layers.count)]
        return np.concatenate([self._one_layer.field_of(of_layer) for of_layer in by_layer], axis=-2)

    def rows_of_scalar(self, field: Array, role: str) -> Array:
        return np.stack([self._one_layer.rows_of_scalar(layer, role) for layer in self._layers.split(field)])

    def rows_of_vector(self, vector: Array, roles: tuple[str, str] = ("u", "v")) -> list[Array]:
        by_layer = [self._one_layer.rows_of_vector(layer, roles) for layer in self._layers.split(vector).swapaxes(0, 1)]
        return [np.stack(component) for component in zip(*by_layer, strict=True)]
