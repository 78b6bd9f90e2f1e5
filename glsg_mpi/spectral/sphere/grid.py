"""The space of the sphere: its spherical harmonics, and the operators on them.

A vector is the two fields (E, B) = (Kχ, Kψ) of u = ∇χ + ∇^⊥ψ. Every linear operator is then diagonal:

    ∇a = (Ka, 0)        ∇^⊥a = (0, Ka)        u^⊥ = (−B, E)        ∇·u = −KE        ∇^⊥·u = −KB
"""

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from ...runtime.kernels import C2, R2, Z2, Array, kernel, times
from ...runtime.parallel import Comm
from ...variables.checkpoint import DEGREE, FOLDED_ORDER
from ...variables.frame import Frame
from ...variables.variable import Variable
from ..engine import Engine, Sink, Source
from ..exchange import Exchange, shared_buffer
from ..fused import Fused
from ..layout import BufferLayout, split
from ..node_memory import Neighbours, NodeMemory
from ..phases import random_shares
from ..plans import Plans
from ..space import Modes, Space, perp
from .globe import Globe
from .harmonics import gaussian_latitudes, legendre_functions
from .legendre import LegendreColumns
from .triangle import Triangle


@kernel
def _scale_to_lines(lines: Z2, first: int, field: C2, factors: R2) -> None:
    """The columns of `factors` times `field`, from `first` on, into `lines`."""
    for c in range(lines.shape[0]):
        for j in range(lines.shape[1]):
            lines[c, j] = times(factors[first + c, j], field[first + c, j])


class SphericalGrid(Space):
    """A field is this rank's coefficients of the spherical harmonics with m ≥ 0, as `triangle.py` lays them out."""

    transforms = "fused"

    def __init__(self, globe: Globe, comm: Comm, *, reproducible: bool = False, frame: Frame | None = None) -> None:
        globe.check_ranks(comm.size)
        _, ny = globe.n
        self._reproducible = reproducible
        self._triangle = Triangle(globe.truncation)
        self._column_edges = comm.bcast(self._triangle.column_edges(ny, comm.size))  # which nodes may round differently

        columns = slice(*self._column_edges[comm.rank : comm.rank + 2].tolist())
        self.degree, self.order, keep = self._triangle.modes(columns)
        K2 = globe.shell_K2(self.degree)
        self._K = np.sqrt(K2)
        self._minus_K = -self._K
        multiplicity = np.where(self.order[:, -1] == 0, 1.0, 2.0)  # m > 0 stands for −m too
        super().__init__(globe, Modes(columns, keep, K2, multiplicity), comm, frame)

    def _layout(self, neighbours: Neighbours) -> BufferLayout:
        """In the buffer, each order is a column of its own."""
        runs = [self._triangle.runs(slice(*edges)) for edges in itertools.pairwise(self._column_edges.tolist())]
        order_edges = np.cumsum([0, *(len(low) + len(folded) for low, folded in runs)])
        return BufferLayout(split(self.ny, self.comm.size), order_edges, self.comm.rank, neighbours, runs)

    @cached_property
    def _memory(self) -> NodeMemory:
        return shared_buffer(self._layout, self.comm)

    def _make_engine(self, number: np.dtype[Any]) -> Engine:
        exchange = Exchange(self._layout(self._memory.neighbours), self._memory, number, self.comm)
        orders = self._triangle.orders(self.columns)
        columns = LegendreColumns(exchange.columns_and_gaps, orders, self._triangle.top, gaussian_latitudes(self.ny))
        return Fused(self.nx, columns, exchange, Plans(reproducible=self._reproducible), self.costs)

    def _to_lines(self, fields: Array, lines: Array, first: int) -> None:
        lines[: len(fields)] = fields[:, first : first + lines.shape[1]]

    def _trim_lines(self, columns: Array, lines: Array, first: int) -> None:
        columns[:] = lines
        last = first + lines.shape[1] - 1
        if not self.keep[last, 0]:  # only the very last column can have places that hold no mode
            columns[:, -1, ~self.keep[last]] = 0

    def source_of_grad(self, a: Array) -> Source:
        def form(lines: Array, first: int) -> None:
            _scale_to_lines(lines[0], first, a, self._K)
            lines[1] = 0

        return Source(2, form, vectors=(0,))

    def source_of_curl(self, u: Array) -> Source:
        _, B = u
        return Source(1, lambda lines, first: _scale_to_lines(lines[0], first, B, self._minus_K))

    def sink_of_div(self, result: Array) -> Sink:
        return self._sink_of_derivative(0, result)

    def sink_of_curl(self, result: Array) -> Sink:
        return self._sink_of_derivative(1, result)

    def _sink_of_derivative(self, part: int, result: Array) -> Sink:
        """The sink that keeps −K times this `part` of a vector."""

        def use(vector: Array, first: int) -> None:
            columns = slice(first, first + vector.shape[1])
            np.multiply(self._minus_K[columns], vector[part], out=result[columns])

        return self.sink_of_blocks(2, use, vectors=(0,))

    def grad(self, a: Array) -> Array:
        E = self._times(self._K, a)
        return np.stack([E, np.zeros_like(E)])

    def perp_grad(self, a: Array) -> Array:
        B = self._times(self._K, a)
        return np.stack([np.zeros_like(B), B])

    def div(self, u: Array) -> Array:
        E, _ = u
        return self._times(self._minus_K, E)

    def curl(self, u: Array) -> Array:
        _, B = u
        return self._times(self._minus_K, B)

    def _times(self, factors: Array, a: Array) -> Array:
        """Each mode of the field `a`, or of each in a stack, times its factor."""
        return (factors * self._stacked(a)).reshape(np.shape(a))

    def bracket(self, u: Array, v: Array) -> Array:
        stretching = self.product(self.div(v), u) - self.product(self.div(u), v)
        return self.perp_grad(self.dot(perp(u), v)) + stretching

    def make_hermitian(self, a: Array) -> None:
        if self.has_mean:  # the first column is the order 0, which is real
            a[..., 0, :].imag = 0

    def wavenumbers(self) -> Array:
        return self.degree.astype(float)

    # (l/(n/2))²
    def relative_wavenumber2(self) -> Array:
        return (2 * self.degree / self.nx) ** 2

    def random_phases(self, seed: int, modes: Any = ...) -> Array:
        """Each is a hash of (seed, m, l). The order 0 is real, so its angles are 0 or π."""
        shares = random_shares(seed, self.order[modes], self.degree[modes])
        return np.where(self.order[modes] == 0, np.pi * np.round(shares), 2 * np.pi * shares)

    def shift(self, x_cells: float, y_cells: float) -> Array:
        assert not y_cells, "a sphere turns only about its axis"
        return np.exp(2j * np.pi * x_cells * self.order / self.nx)

    def sampler(self, points: Array) -> Callable[[Array], Array]:
        """It sums the series of the spherical harmonics. The fields must be scalars."""
        lon, lat = np.radians(points.T)
        top = self._triangle.top
        harmonics = np.zeros((*self.shape, len(points)), complex)
        for m, column, first_place in self._triangle.orders(self.columns):
            waves = self.multiplicity[column] * np.exp(1j * m * lon)
            places = slice(first_place, first_place + top + 1 - m)
            harmonics[column, places] = legendre_functions(m, top, np.sin(lat), np.cos(lat)) * waves
        return lambda fields: np.tensordot(fields, harmonics).real

    def resample(self, a: Array, source: Space) -> Array:
        assert isinstance(source, SphericalGrid)
        is_common = source.keep & (source.degree <= self._triangle.top)
        columns, places = self._triangle.places(source.degree[is_common], source.order[is_common])
        values = a[is_common]
        parcels = []
        for first, stop in itertools.pairwise(self._column_edges):
            is_theirs = (first <= columns) & (columns < stop)
            parcels.append((columns[is_theirs] - first, places[is_theirs], values[is_theirs]))
        result = self.zeros()
        for own_columns, own_places, own_values in self.comm.alltoall(parcels):
            result[own_columns, own_places] = own_values
        return result

    def checkpoint_axes(self) -> dict[Variable, Array]:
        return {FOLDED_ORDER: np.arange(self._triangle.column_count), DEGREE: np.arange(self._triangle.top + 1)}


def as_sphere(space: Space) -> SphericalGrid:
    """The same `space`, for code that only the sphere can run. Such code says so by calling this."""
    assert isinstance(space.geometry, Globe), "this is for the sphere alone"
    assert not space.layers.are_given, "this is for one layer alone"
    return cast(SphericalGrid, space)
