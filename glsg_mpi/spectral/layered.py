"""The space of several layers, on any geometry. Each operator and each pass works in one layer after the other.

A field has the columns of all its layers, and the values in `pipe` are the points of all of them. So code that goes
mode by mode, or point by point, needs no loop over layers. `Space.layers` has all that acts across them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..runtime.kernels import Array
from ..variables.variable import Variable
from .engine import Engine, Sink, Source, Work
from .layers import Layers
from .space import Modes, Space

Part = TypeVar("Part", Source, Sink)


class _LayerByLayer:
    """The `Engine` that takes each layer through that of one layer, which has so many `columns`."""

    def __init__(self, engine: Engine, layers: int, columns: int) -> None:
        self._engine = engine
        self._layers = layers
        self._columns = columns
        self.points = layers * engine.points
        self.as_rows = engine.as_rows
        self.as_points = engine.as_points

    def pipe(self, sources: Sequence[Source], work: Work, sinks: Sequence[Sink]) -> None:
        for layer in range(self._layers):
            first_column = layer * self._columns
            self._engine.pipe(
                [_from_column(first_column, source) for source in sources],
                partial(_from_point, layer * self._engine.points, work),
                [_from_column(first_column, sink) for sink in sinks],
            )


def _from_column(first_column: int, part: Part) -> Part:
    """The `part` for one layer, whose columns begin at this one."""
    return part._replace(visit=lambda lines, first: part.visit(lines, first_column + first))


def _from_point(first_point: int, work: Work, fields: Array, results: Array, span: slice) -> None:
    work(fields, results, slice(first_point + span.start, first_point + span.stop))


class LayeredSpace(Space):
    """Values on the grid are [..., layer, y, x], and a mean is one number for each layer.

    `inner`, `rms` and `shell_sums` are over the whole depth, in which each layer counts by its depth at rest.
    """

    def __init__(self, horizontal: Space, layers: Layers) -> None:
        """`horizontal` is the space of one layer."""
        self._horizontal = horizontal
        self._columns_a_layer, _ = horizontal.shape
        self.layers = layers
        self.transforms = horizontal.transforms

        weights = np.outer(layers.depths, horizontal.multiplicity).ravel()
        modes = Modes(horizontal.columns, layers.repeated(horizontal.keep), layers.repeated(horizontal.K2), weights)
        super().__init__(horizontal.geometry, modes, horizontal.comm, horizontal.frame)
        self.costs = horizontal.costs
        self.shape_of_rows = (layers.count, *horizontal.shape_of_rows)

    @property
    def horizontal(self) -> Space:
        return self._horizontal

    def _each_layer(self, a: Array) -> Iterator[Array]:
        """Views of the layers of a field, a vector or a stack."""
        return iter(np.moveaxis(self.layers.split(a), -3, 0))

    def _in_each_layer(self, operator: Callable[[Array], Array], a: Array) -> Array:
        """Apply an `operator` of one layer that takes stacks."""
        return self.layers.joined(operator(self.layers.split(a)))

    # The transforms.

    def _set_precision(self, precision: str) -> None:
        self._horizontal = self._horizontal.with_precision(precision)
        super()._set_precision(precision)

    def _make_engine(self, number: np.dtype[Any]) -> Engine:
        return _LayerByLayer(self._horizontal._engine, self.layers.count, self._columns_a_layer)

    def _to_lines(self, fields: Array, lines: Array, first: int) -> None:
        layer, own_first = divmod(first, self._columns_a_layer)
        self._horizontal._to_lines(self.layers.split(fields)[:, layer], lines, own_first)

    def _trim_lines(self, columns: Array, lines: Array, first: int) -> None:
        self._horizontal._trim_lines(columns, lines, first % self._columns_a_layer)

    def _joined_parts(self, make: Callable[[Array], Part], a: Array) -> Part:
        """One source or sink, from those that `make` gives for the layers of `a`."""
        parts = [make(layer) for layer in self._each_layer(a)]

        def visit(lines: Array, first: int) -> None:
            layer, own_first = divmod(first, self._columns_a_layer)
            parts[layer].visit(lines, own_first)

        return parts[0]._replace(visit=visit)

    def source_of_grad(self, a: Array) -> Source:
        return self._joined_parts(self._horizontal.source_of_grad, a)

    def source_of_curl(self, u: Array) -> Source:
        return self._joined_parts(self._horizontal.source_of_curl, u)

    def source_of_deviation(self, a: Array, usual: float) -> Source:
        return self._joined_parts(partial(self._horizontal.source_of_deviation, usual=usual), a)

    def sink_of_div(self, result: Array) -> Sink:
        return self._joined_parts(self._horizontal.sink_of_div, result)

    def sink_of_curl(self, result: Array) -> Sink:
        return self._joined_parts(self._horizontal.sink_of_curl, result)

    def to_grid(self, a: Array, vectors: Sequence[int] | None = None) -> Array:
        self._announce()
        return np.stack([self._horizontal.to_grid(layer, vectors) for layer in self._each_layer(a)], axis=-3)

    def to_spectral(self, values: Array, vectors: Sequence[int] | None = None) -> Array:
        if values.shape[-3:] != self.shape_of_rows:
            raise ValueError(f"values in layers have the shape {self.shape_of_rows}, not {values.shape}")
        self._announce()
        layers = [self._horizontal.to_spectral(rows, vectors) for rows in np.moveaxis(values, -3, 0)]
        return np.concatenate(layers, axis=-2)

    def lift_values(self, values: Array) -> Array:
        by_layer = np.broadcast_to(values, self.shape_of_rows)
        return np.concatenate([self._horizontal.lift_values(rows) for rows in by_layer])

    # The operators.

    def grad(self, a: Array) -> Array:
        return self._in_each_layer(self._horizontal.grad, a)

    def perp_grad(self, a: Array) -> Array:
        return self._in_each_layer(self._horizontal.perp_grad, a)

    def div(self, u: Array) -> Array:
        return self._in_each_layer(self._horizontal.div, u)

    def curl(self, u: Array) -> Array:
        return self._in_each_layer(self._horizontal.curl, u)

    def bracket(self, u: Array, v: Array) -> Array:
        self._announce()
        return np.concatenate(list(map(self._horizontal.bracket, self._each_layer(u), self._each_layer(v))), axis=-2)

    def make_hermitian(self, a: Array) -> None:
        self._horizontal.make_hermitian(self.layers.split(a))

    def wavenumbers(self) -> Array:
        return self.layers.repeated(self._horizontal.wavenumbers())

    def relative_wavenumber2(self) -> Array:
        return self.layers.repeated(self._horizontal.relative_wavenumber2())

    def random_phases(self, seed: int, modes: Any = ...) -> Array:
        """They are the same in every layer. An index is a pair of arrays, of the columns and of the places in them."""
        if modes is ...:
            return self.layers.repeated(self._horizontal.random_phases(seed))
        columns, places = modes
        return self._horizontal.random_phases(seed, (columns % self._columns_a_layer, places))

    def shift(self, x_cells: float, y_cells: float) -> Array:
        return self.layers.repeated(self._horizontal.shift(x_cells, y_cells))

    def sampler(self, points: Array) -> Callable[[Array], Array]:
        """Its values are [field, layer, point]."""
        sample = self._horizontal.sampler(points)
        return lambda fields: np.stack([sample(layer) for layer in self._each_layer(fields)], axis=1)

    def resample(self, a: Array, source: Space) -> Array:
        return np.concatenate([self._horizontal.resample(layer, source.horizontal) for layer in self._each_layer(a)])

    def checkpoint_axes(self) -> dict[Variable, Array]:
        return self._horizontal.checkpoint_axes()

    # The means.

    def plus(self, a: Array, constant: Any) -> Array:
        """The constant may also be one for each layer."""
        return self._in_each_layer(partial(self._horizontal.plus, constant=constant), a)

    def local_mean(self, a: Array) -> Array:
        return self._horizontal.local_mean(self.layers.split(a))

    def set_mean(self, a: Array, mean: Any) -> None:
        self._horizontal.set_mean(self.layers.split(a), mean)

    def mean(self, a: Array) -> Array:
        return self.sums(self.local_mean(a))

    def inner_by_layer(self, a: Array, b: Array) -> Array:
        return self.sums(list(map(self._horizontal.local_inner, self._each_layer(a), self._each_layer(b))))

    def shell_sums_by_layer(self, density: Array) -> Array:
        self._announce()
        of_layers = np.array([self._horizontal.shell_sums(layer) for layer in self._each_layer(density)])
        return self.layers.depths[:, None] * of_layers
