"""The protocol of a space, which is all that the physics knows of a geometry and of its transforms."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from ..runtime.kernels import R1, R3, Array, enable_single_precision, kernel
from ..runtime.parallel import Comm, all_rows
from ..variables.frame import Frame
from ..variables.variable import Variable
from .engine import Costs, Engine, Inputs, Outputs, Sink, Source, Vector, Work, with_vectors
from .geometry import Geometry
from .layers import ONE_LAYER, Layers
from .layout import MAX_FIELDS, slab
from .plans import check_library

_NUMBERS = {"double": np.complex128, "mixed": np.complex64}  # what the transforms work in, for each `precision`
_ROUNDING = 1e-9  # of a wavenumber, so that a mode on the outer edge of a shell is in it


class Range(NamedTuple):
    """The two ends of a range of values."""

    least: float
    greatest: float


class Modes(NamedTuple):
    """The modes that one rank stores of a field, as [column, mode]. The mean is the first mode of the first column."""

    columns: slice  # this rank's, among those of all the ranks
    keep: Array  # whether the filter keeps each mode; the others are zero in every field
    K2: Array  # the factor of each mode in −Δ
    multiplicity: Array  # the weight of each column in the mean of a product


# Σ weight_i a_fij b_fij
@kernel
def _inner(a: R3, b: R3, weight: R1) -> float:
    total = 0.0
    for f in range(a.shape[0]):
        for i in range(a.shape[1]):
            column = 0.0
            for j in range(a.shape[2]):
                column += a[f, i, j] * b[f, i, j]
            total += weight[i] * column
    return total


class Space(ABC):
    """The fields on one `geometry`, shared among the ranks of `comm`. Code calls it a `grid`. `make_space` makes one.

    A field is the array of this rank's modes, and a vector is two such arrays stacked. Which two is the space's own
    business, so reach the components of a vector only on the grid. Methods that transform or sum are collective.

    A geometry defines the abstract methods, and gets the others from them.
    """

    transforms: str  # the name of its engine
    layers: Layers = ONE_LAYER  # `layered.py` has the space of several

    def __init__(self, geometry: Geometry, modes: Modes, comm: Comm, frame: Frame | None) -> None:
        """The `frame` says where the fluid lies in SI units, if it goes back to data that had any."""
        self.geometry = geometry
        self.comm = comm
        self.frame = frame or Frame()
        self.costs = Costs()
        self._announce: Callable[[], None] = lambda: None

        self.n = geometry.n
        self.nx, self.ny = geometry.n
        self.k0 = geometry.k0
        self.spacing = geometry.spacing
        self.rows = slab(self.ny, comm)
        self.shape_of_rows: tuple[int, ...] = (self.rows.stop - self.rows.start, self.nx)  # of this rank's values

        self.columns, self.keep, self.K2, self.multiplicity = modes
        self.shape = self.keep.shape
        self.has_mean = self.columns.start == 0
        self.inverse_K2 = np.divide(1, self.K2, out=np.zeros(self.shape), where=self.K2 > 0)
        greatest = [values[self.keep].max(initial=0) for values in (self.K2, self.wavenumbers())]
        self.largest_K2, largest_wavenumber = self.maxima(greatest).tolist()
        self.shell_count = int(_shell_of(largest_wavenumber)) + 1

        self._engines: dict[str, Engine] = {}  # by precision
        self._blocks: dict[tuple[int, int], Array] = {}  # of `sink_of_blocks`, by their numbers of fields and columns
        self._set_precision("double")

    @property
    def horizontal(self) -> "Space":
        """The space of one of its layers."""
        return self

    # What a geometry defines: first its transforms, and then its operators.

    @abstractmethod
    def _make_engine(self, number: np.dtype[Any]) -> Engine:
        """The transforms that work in complex numbers of this type."""

    @abstractmethod
    def _to_lines(self, fields: Array, lines: Array, first: int) -> None:
        """Copy a stack of `fields` to the engine's `lines`, as a source does."""

    @abstractmethod
    def _trim_lines(self, columns: Array, lines: Array, first: int) -> None:
        """Copy the kept modes of the engine's `lines` to the same `columns` of some fields, and zero the others."""

    @abstractmethod
    def source_of_grad(self, a: Array) -> Source:
        """The gradient of the field `a`, as an input of `pipe`."""

    @abstractmethod
    def source_of_curl(self, u: Array) -> Source:
        """The curl of the vector `u`, as an input of `pipe`."""

    @abstractmethod
    def sink_of_div(self, result: Array) -> Sink:
        """An output of `pipe` that takes a vector, and keeps only its divergence, in the field `result`."""

    @abstractmethod
    def sink_of_curl(self, result: Array) -> Sink:
        """The same for its curl."""

    @abstractmethod
    def grad(self, a: Array) -> Array:
        """The vector ∇a."""

    @abstractmethod
    def perp_grad(self, a: Array) -> Array:
        """The vector ∇^⊥a, which is the gradient turned to the left."""

    @abstractmethod
    def div(self, u: Array) -> Array:
        """The field ∇·u."""

    @abstractmethod
    def curl(self, u: Array) -> Array:
        """The field ∇^⊥·u."""

    @abstractmethod
    def bracket(self, u: Array, v: Array) -> Array:
        """The filtered vector (u·∇)v − (v·∇)u, which is ∇^⊥(u^⊥·v) + u ∇·v − v ∇·u."""

    @abstractmethod
    def make_hermitian(self, a: Array) -> None:
        """Remove from the fields `a` what no real values have. Transforms do not see it, so it could grow unseen."""

    @abstractmethod
    def wavenumbers(self) -> Array:
        """The wavenumber k of each mode, which is 1 for a wave that fills a row."""

    @abstractmethod
    def relative_wavenumber2(self) -> Array:
        """The square of each mode's wavenumber, over that of the shortest wave that the points can show."""

    @abstractmethod
    def random_phases(self, seed: int, modes: Any = ...) -> Array:
        """A random angle for each mode, or for those at the index `modes`. It is the same on any grid and any ranks."""

    @abstractmethod
    def shift(self, x_cells: float, y_cells: float) -> Array:
        """The factor that gives a field its values at points so many cells further on. A sphere has only x."""

    @abstractmethod
    def sampler(self, points: Array) -> Callable[[Array], Array]:
        """A function that gives this rank's part of the values of fields at the `points`, as [field, point].

        The points are [point, coordinate], and need not be the grid's. `sums` adds the parts of the ranks.
        """

    @abstractmethod
    def resample(self, a: Array, source: "Space") -> Array:
        """One field of the space `source`, which has the same domain, in this one: the modes that both keep."""

    @abstractmethod
    def checkpoint_axes(self) -> dict[Variable, Array]:
        """The two coordinates of a whole field's modes in a file. This rank has the `columns` of the first."""

    # The transforms.

    def _set_precision(self, precision: str) -> None:
        number = np.dtype(_NUMBERS[precision])
        if precision not in self._engines:
            check_library(number)
            if precision == "mixed":
                enable_single_precision()
            self._engines[precision] = self._make_engine(number)
        self._engine = self._engines[precision]
        self.precision = precision
        self.real = np.finfo(number).dtype  # the type of the values in `pipe` and from `lift`
        self.points = self._engine.points  # of one field on this rank, as those two have them

    def with_precision(self, precision: str) -> "Space":
        """The same space, whose transforms work in double or, for "mixed", in single precision. Fields stay in double.

        Single precision rounds to 1e-7 of what is transformed. So give it only small deviations, and add the linear
        terms to the modes afterwards.
        """
        if precision == self.precision:
            return self
        other = copy.copy(self)
        other._set_precision(precision)
        return other

    def announcing(self, announce: Callable[[], None]) -> "Space":
        """The same space, which calls `announce()` each time that it is about to transform or to sum."""
        other = copy.copy(self)
        other._announce = announce
        return other

    def pipe(self, inputs: Inputs, work: Work, outputs: Outputs) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`.

        Each is a stack of scalar fields, or a list of the parts that `engine.py` describes, with at most MAX_FIELDS
        fields. One may have none, and they may overlap. `work` sees a `Vector` as its components along the two axes.
        """
        self._announce()
        self._engine.pipe([self._as_source(part) for part in inputs], work, [self._as_sink(part) for part in outputs])

    def _as_source(self, part: Array | Vector | Source) -> Source:
        if isinstance(part, Source):
            return part
        if isinstance(part, Vector):
            return Source(2, partial(self._to_lines, part.modes), vectors=(0,))
        return Source(1, partial(self._to_lines, part[None]))

    def _as_sink(self, part: Array | Vector | Sink) -> Sink:
        if isinstance(part, Sink):
            return part
        if isinstance(part, Vector):
            return Sink(2, partial(self._from_lines, part.modes), vectors=(0,))
        return Sink(1, partial(self._from_lines, part[None]))

    def _from_lines(self, fields: Array, lines: Array, first: int) -> None:
        self._trim_lines(fields[:, first : first + lines.shape[1]], lines, first)

    def sink_of_blocks(self, fields: int, use: Callable[[Array, int], None], vectors: tuple[int, ...] = ()) -> Sink:
        """An output of `pipe` that takes so many `fields`, and never stores them whole.

        `use(block, first)` gets a few of their columns at a time, filtered and in double, from the column `first` on.
        """

        def visit(lines: Array, first: int) -> None:
            size = lines.shape[:2]
            if size not in self._blocks:
                self._blocks[size] = np.empty((*size, self.shape[1]), complex)
            self._trim_lines(self._blocks[size], lines, first)
            use(self._blocks[size], first)

        return Sink(fields, visit, vectors)

    def source_of_deviation(self, a: Array, usual: float) -> Source:
        """The field `a` less the constant `usual`, as an input of `pipe`."""

        def form(lines: Array, first: int) -> None:
            self._to_lines(a[None], lines, first)
            if first == 0 and self.has_mean:
                lines[0, 0, 0] = a[0, 0] - usual

        return Source(1, form)

    def coordinates(self) -> tuple[Array, Array]:
        """x and y of this rank's rows, in shapes that broadcast to [y, x]."""
        x, y = self.geometry.axes()
        return x.values, y.values[self.rows, None]

    def zeros(self, *leading: int) -> Array:
        """A field of zeros, or with `leading` sizes a stack of them."""
        return np.zeros((*leading, *self.shape), complex)

    def empty(self, *leading: int) -> Array:
        """The same without the zeros, for results that will overwrite all of it."""
        return np.empty((*leading, *self.shape), complex)

    def pattern(self, name: str, *numbers: float) -> Array:
        """The field of one of the geometry's named patterns."""
        values = self.geometry.pattern(name, *self.coordinates(), *numbers)
        return self.to_spectral(np.broadcast_to(values, self.shape_of_rows))

    def _stacked(self, a: Array) -> Array:
        """A field, a vector or any stack of them as [field, column, mode]. It is a view where that can be."""
        if np.shape(a)[-2:] != self.shape:  # the kernels check no index
            raise ValueError(f"a field of this grid has the shape {self.shape}, not {np.shape(a)}; see to_spectral")
        stack = np.ascontiguousarray(a, complex).reshape(-1, *self.shape)
        return stack if stack.flags.writeable else stack.copy()  # the kernels take no other

    def to_grid(self, a: Array, vectors: Sequence[int] | None = None) -> Array:
        """The values of a field, a vector or a stack of fields on this rank's rows: [..., y, x].

        Two fields are a vector, and more are scalars, unless `vectors` says at which of them a vector begins.
        """
        stack = self._stacked(a)
        rows = np.empty((len(stack), *self.shape_of_rows))
        for batch, parts in _batches(stack, vectors):
            self.pipe(parts, partial(_store_rows, self._engine, rows[batch]), [])
        return rows.reshape(*a.shape[:-2], -1, self.nx)

    def lift(self, a: Array, vectors: Sequence[int] | None = None) -> Array:
        """The same values, in the order and the precision that `pipe` has: [field, point]."""
        stack = self._stacked(a)
        points = np.empty((len(stack), self.points), self.real)
        for batch, parts in _batches(stack, vectors):
            self.pipe(parts, partial(_store_points, points[batch]), [])
        return points

    def lift_values(self, values: Array) -> Array:
        """One field's `values` on this rank's rows, in that order and precision too. They are not filtered."""
        rows = np.broadcast_to(values, (1, *self.shape_of_rows))
        (points,) = self._engine.as_points(rows)
        return np.array(points, self.real)

    def to_spectral(self, values: Array, vectors: Sequence[int] | None = None) -> Array:
        """The filtered field, vector or stack of fields that has `values` on this rank's rows. It undoes `to_grid`."""
        rows = values.reshape(-1, *self.shape_of_rows)
        stack = self.zeros(len(rows))
        for batch, parts in _batches(stack, vectors):
            self.pipe([], partial(_load_rows, self._engine, rows[batch]), parts)
        return stack.reshape(*values.shape[:-2], *self.shape)

    def gather(self, a: Array) -> Array:
        """The whole of one field, [y, x], on every rank."""
        return all_rows(self.to_grid(a), self.comm)

    def resample_each(self, fields: Array, source: "Space") -> Array:
        """A stack of fields of the space `source`, in this one."""
        return np.stack([self.resample(field, source) for field in fields])

    # Linear operators and products.

    def nabla(self) -> Array:
        """The vector N of factors, mode by mode, with which ∇a = N a and ∇·u = −conj(N)·u on any geometry."""
        return self.grad(self.zeros() + 1)

    def laplacian(self, a: Array) -> Array:
        return -self.K2 * a

    def inverse_laplacian(self, a: Array) -> Array:
        """The field of mean zero whose Laplacian is `a`, less its mean."""
        return -self.inverse_K2 * a

    # ν = rate (k/k_shortest)^order
    def damping(self, rate: float, order: int) -> Array:
        """The rate ν for each mode, of a damping of this `order` that has `rate` at the shortest wave."""
        return rate * self.relative_wavenumber2() ** (order / 2)

    # ν = rate (k/k_top)^order
    def damping_at_edge(self, rate: float, order: int) -> Array:
        """The same if it has `rate` at the edge of the filter."""
        return self.damping(rate / self.geometry.edge_of_the_filter**order, order)

    def _combine(self, operation: np.ufunc, b: Array, a: Array) -> Array:
        """The filtered operation(b, a), point by point, of the field or vector `b` and the field `a`."""

        def work(values: Array, out: Array, _: slice) -> None:
            a_values = values[0]
            b_values = values[1:]
            operation(b_values, a_values, out=out)

        result = np.empty(b.shape, complex)
        self.pipe([*self._stacked(a), *with_vectors(self._stacked(b))], work, with_vectors(self._stacked(result)))
        return result

    def product(self, a: Array, b: Array) -> Array:
        """The filtered product of the field `a` and the field or vector `b`."""
        return self._combine(np.multiply, b, a)

    def quotient(self, b: Array, a: Array) -> Array:
        """The filtered quotient of the field or vector `b` by the field `a`."""
        return self._combine(np.divide, b, a)

    def dot(self, a: Array | list[Array], b: Array | list[Array]) -> Array:
        """The filtered Σ a_i b_i of two vectors, or of two lists of up to three scalar fields."""
        components = len(a)

        def work(values: Array, out: Array, _: slice) -> None:
            (total,) = out
            np.einsum("ip,ip->p", values[:components], values[components:], out=total)

        def parts_of(factor: Array | list[Array]) -> list[Array | Vector]:
            if isinstance(factor, np.ndarray):
                return with_vectors(self._stacked(factor))
            return [self._stacked(field)[0] for field in factor]

        result = self.zeros()
        self.pipe([*parts_of(a), *parts_of(b)], work, [result])
        return result

    # Means, which have the geometry's weights, and other sums over the ranks.

    def plus(self, a: Array, constant: Any) -> Array:
        """The field `a` plus a constant, or the vector `a` plus two."""
        result = a.copy()
        if self.has_mean:
            result[..., 0, 0] += constant
        return result

    def without_mean(self, a: Array) -> Array:
        """A copy of the field or vector `a` whose mean is zero."""
        return a * (self.K2 > 0)

    def local_mean(self, a: Array) -> Array:
        """This rank's part of `mean`. One rank has all of it, and the others have zero."""
        return a[..., 0, 0].real if self.has_mean else np.zeros(a.shape[:-2])

    def set_mean(self, a: Array, mean: Any) -> None:
        """Give the field `a` this `mean` in place, or a stack of fields one each. A `local_mean` will do for it."""
        if self.has_mean:
            a[..., 0, 0] = mean

    def _reduce(self, values: Any, operation: MPI.Op) -> Array:
        self._announce()
        start = perf_counter()
        result = np.array(values, float, ndmin=1)
        self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        self.costs.communication_seconds += perf_counter() - start
        return result

    def sums(self, values: Any) -> Array:
        """The sums over the ranks of a number or of several, always as an array."""
        return self._reduce(values, MPI.SUM)

    def maxima(self, values: Any) -> Array:
        """The maxima over the ranks of a number or of several, always as an array.

        NaN counts as infinite, since MPI's maximum of it may differ from rank to rank.
        """
        return self._reduce(np.where(np.isnan(values), np.inf, values), MPI.MAX)

    def mean(self, a: Array) -> Any:
        """The mean over the domain of a field, or of each component."""
        means = self.sums(self.local_mean(a))
        return means if a.ndim > 2 else means.item()

    def local_inner(self, a: Array, b: Array) -> float:
        """This rank's part of `inner`."""
        if np.shape(a) != np.shape(b):  # a vector and a field. The kernel checks no index
            a, b = (np.array(each) for each in np.broadcast_arrays(a, b))
        return _inner(self._stacked(a).view(float), self._stacked(b).view(float), self.multiplicity)

    def inner(self, a: Array, b: Array) -> float:
        """mean(a·b), by Parseval's identity."""
        return self.sums(self.local_inner(a, b)).item()

    def inner_by_layer(self, a: Array, b: Array) -> Any:
        """The same in each layer by itself, as `mean` has its numbers."""
        return self.inner(a, b)

    def rms(self, a: Array) -> float:
        """√mean(|a|²), with the mean of `a` left in."""
        return math.sqrt(self.inner(a, a))

    def extremes(self, a: Array) -> Range:
        """The least and the greatest value on the grid."""
        values = self.lift(a)
        minus_least, greatest = self.maxima([-values.min(), values.max()]).tolist()
        return Range(-minus_least, greatest)

    def extremes_by_layer(self, a: Array) -> list[Range]:
        """The same for each layer."""
        return [self.horizontal.extremes(layer) for layer in self.layers.split(a)]

    def place_of_least(self, a: Array) -> tuple[float, float]:
        """The two coordinates of the point of the grid at which the field `a` is least."""
        values = self.to_grid(a)
        row, column = np.unravel_index(values.argmin(), values.shape)
        x, y = self.coordinates()
        _, least_x, least_y = min(self.comm.allgather((values[row, column], x[column], y[row].item())))
        return float(least_x), least_y

    def largest(self, a: Array) -> float:
        """The greatest |a| of a field or vector on the grid."""
        of_blocks = []
        parts = with_vectors(self._stacked(a))
        self.pipe(parts, lambda values, *_: of_blocks.append((values**2).sum(axis=0).max()), [])
        return math.sqrt(self.maxima(np.max(of_blocks)).item())

    def shell_sums(self, density: Array) -> Array:
        """The sum of the modes' `density` over each shell k − ½ < |k| ≤ k + ½ of the wavenumber, k = 0, 1, …"""
        shell = _shell_of(self.wavenumbers()[self.keep])
        weighted = self.multiplicity[:, None] * density
        return self.sums(np.bincount(shell, weighted[self.keep], self.shell_count))

    def shell_sums_by_layer(self, density: Array) -> Array:
        """The part that each layer, or each vertical mode in its place, has in those sums: [layer, shell]."""
        return self.shell_sums(density)[None]


# a^⊥ = (−a_y, a_x)
def perp(a: Array) -> Array:
    a_x, a_y = a
    return np.stack([-a_y, a_x])


def flat(a: Array) -> Array:
    """A view of contiguous fields as one line of reals, for kernels that treat all modes alike."""
    return a.reshape(-1).view(float)


def _shell_of(wavenumber: Array | float) -> Array:
    return np.asarray(np.ceil(wavenumber - 0.5 - _ROUNDING), int)


def _batches(stack: Array, vectors: Sequence[int] | None) -> Iterator[tuple[slice, list[Array | Vector]]]:
    """The `stack` in groups that `pipe` can take at once: the place of each in the stack, and its parts."""
    parts: list[Array | Vector] = []
    start = 0
    stop = 0
    for part in with_vectors(stack, vectors):
        fields = 2 if isinstance(part, Vector) else 1
        if stop + fields - start > MAX_FIELDS:
            yield slice(start, stop), parts
            parts = []
            start = stop
        parts.append(part)
        stop += fields
    if parts:
        yield slice(start, stop), parts


# With their first arguments filled in, these three are work for `pipe`.
def _store_points(points: Array, values: Array, _: Array, span: slice) -> None:
    points[:, span] = values


def _store_rows(engine: Engine, rows: Array, values: Array, _: Array, span: slice) -> None:
    nx = rows.shape[-1]
    block = rows[:, span.start // nx : span.stop // nx]
    block[:] = engine.as_rows(values)[:, : block.shape[1]]  # without a spare row


def _load_rows(engine: Engine, rows: Array, _: Array, results: Array, span: slice) -> None:
    nx = rows.shape[-1]
    results[:] = engine.as_points(rows[:, span.start // nx : span.stop // nx])
