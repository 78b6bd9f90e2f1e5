"""Instructions that numba does not emit by itself.

They are written for LLVM's vectors, which it fits to whatever registers the processor has. The arrays are flat, and
may be of either precision.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .kernels import LINE_BYTES

TILE = 8  # a tile is so many complex numbers square, a power of two

PRODUCT_ROWS = 8  # that `multiply_tile` sums at once, which keeps two multipliers busy
PRODUCT_WIDTH = 8  # complex numbers in a row of its narrow matrices

_INT = ir.IntType(32)
_MAY_FUSE = ("contract",)  # a product and a sum into one instruction


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _ask_for(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> None:
    address = _address(context, builder, kind, array, index, ir.IntType(8))
    signature = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    builder.call(hint, [address, _INT(0), _INT(2), _INT(1)])


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array[index]`. That never faults, even past the end."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _ask_for(context, builder, array, *values)

    return types.void(array, types.int64), build


def _extreme(instruction: str) -> Any:
    @intrinsic
    def extreme(_: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            real = values[0].type
            kind = ir.FunctionType(real, [real, real])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{instruction}.f{a.bitwidth}")
            return builder.call(function, values, fastmath=("fast",))

        return a(a, a), build

    return extreme


# `max` and `min` of two reals of one type. A loop that has Python's own is not vectorised.
larger = _extreme("maxnum")
smaller = _extreme("minnum")


class _Vectors:
    """Emits the instructions for vectors of so many complex `numbers`, of the precision that `array_type` has."""

    def __init__(self, context: Any, builder: Any, array_type: Any, numbers: int = TILE) -> None:
        self._context = context
        self._builder = builder
        self._array_type = array_type
        self._type = ir.VectorType(context.get_value_type(array_type.dtype.underlying_float), 2 * numbers)
        self.zeros = self._type(None)
        self._alignment = array_type.dtype.underlying_float.bitwidth // 8
        self.add = builder.fadd
        self.subtract = builder.fsub

    def _place(self, array: Any, start: Any, stride: Any, steps: int) -> Any:
        index = self._builder.add(start, self._builder.mul(stride, stride.type(steps)))
        return _address(self._context, self._builder, self._array_type, array, index, self._type)

    def load(self, array: Any, start: Any, stride: Any, steps: int) -> Any:
        """The vector that begins at array[start + steps·stride]."""
        return self._builder.load(self._place(array, start, stride, steps), align=self._alignment)

    def store(self, vector: Any, array: Any, start: Any, stride: Any, steps: int) -> None:
        self._builder.store(vector, self._place(array, start, stride, steps), align=self._alignment)

    def _pick(self, a: Any, b: Any, numbers: list[int], parts: tuple[int, int] = (0, 1)) -> Any:
        """The vector of these complex `numbers` out of a and then b, each with its two `parts` in this order."""
        reals = [2 * number + part for number in numbers for part in parts]
        return self._builder.shuffle_vector(a, b, ir.VectorType(_INT, 2 * TILE)(reals))

    def scale(self, a: Any, factor: Any) -> Any:
        first_is_factor = self._builder.insert_element(a, factor, _INT(0))
        all_the_first = ir.VectorType(_INT, self._type.count)(None)
        return self._builder.fmul(a, self._builder.shuffle_vector(first_is_factor, a, all_the_first), flags=_MAY_FUSE)

    def add_multiple(self, total: Any, factor: Any, a: Any) -> Any:
        return self._builder.fadd(total, self.scale(a, factor), flags=_MAY_FUSE)

    def conjugate(self, a: Any) -> Any:
        return self._builder.fmul(a, self._type([1.0, -1.0] * TILE))

    def times_i(self, a: Any) -> Any:
        conjugate = self.conjugate(a)
        return self._pick(conjugate, conjugate, list(range(TILE)), parts=(1, 0))

    def reverse(self, a: Any) -> Any:
        return self._pick(a, a, list(reversed(range(TILE))))

    def transpose(self, vectors: list[Any]) -> list[Any]:
        """Riffle the tile's first half with its second, as one shuffles cards. log₂ TILE riffles transpose it."""
        half = TILE // 2
        riffled = [number + offset for number in range(TILE) for offset in (0, TILE)]
        for _ in range(half.bit_length()):
            pairs = zip(vectors[:half], vectors[half:], strict=True)
            vectors = [self._pick(a, b, part) for a, b in pairs for part in (riffled[:TILE], riffled[TILE:])]
        return vectors


# Both functions below go between a tile of `buffer`, of TILE columns by TILE rows, and TILE/2 of the `lines`.
# The tile's columns begin at `start`, `stride` apart. The lines are n apart. In the first, the tile's k begin at
# `plus`, and its −k, which are in the reverse order, begin at `minus`.
def _tile_types(lines: Any, buffer: Any) -> list[Any]:
    return [lines, types.int64, types.int64, types.int64, buffer, types.int64, types.int64]


# ẑ(k) = â + i b̂ and ẑ(−k) = conj(â − i b̂), for each two rows a and b
@intrinsic
def join_tile(_: Any, lines: Any, plus: Any, minus: Any, n: Any, buffer: Any, start: Any, stride: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vectors = _Vectors(context, builder, signature.args[0])
        lines, plus, minus, n, buffer, start, stride = values
        rows = vectors.transpose([vectors.load(buffer, start, stride, column) for column in range(TILE)])
        for pair in range(TILE // 2):
            a = rows[2 * pair]
            ib = vectors.times_i(rows[2 * pair + 1])
            vectors.store(vectors.add(a, ib), lines, plus, n, pair)
            vectors.store(vectors.reverse(vectors.conjugate(vectors.subtract(a, ib))), lines, minus, n, pair)

    return types.void(*_tile_types(lines, buffer)), build


# 2â = ẑ(k) + conj ẑ(−k) and 2b̂ = i(conj ẑ(−k) − ẑ(k)), which are stored times `factor`
@intrinsic
def separate_tile(
    _: Any, lines: Any, plus: Any, minus: Any, n: Any, buffer: Any, start: Any, stride: Any, factor: Any
) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vectors = _Vectors(context, builder, signature.args[0])
        lines, plus, minus, n, buffer, start, stride, factor = values
        rows = []
        for pair in range(TILE // 2):
            z = vectors.load(lines, plus, n, pair)
            mirrored = vectors.conjugate(vectors.reverse(vectors.load(lines, minus, n, pair)))
            rows.append(vectors.add(z, mirrored))
            rows.append(vectors.times_i(vectors.subtract(mirrored, z)))
        for column, vector in enumerate(vectors.transpose(rows)):
            vectors.store(vectors.scale(vector, factor), buffer, start, stride, column)

    return types.void(*_tile_types(lines, buffer), buffer.dtype.underlying_float), build


# out[row + r, column + c] = Σ_k factors[start + r·row_stride + k·term_stride] terms[k, column + c]
@intrinsic
def multiply_tile(
    _: Any, out: Any, row: Any, column: Any, factors: Any, start: Any, row_stride: Any, term_stride: Any, terms: Any,
    count: Any, ahead: Any,
) -> Any:  # fmt: skip
    """A tile of a real matrix times a narrow complex one: PRODUCT_ROWS rows, by as many columns as fill a cache line.

    `out` and `terms` have rows of PRODUCT_WIDTH numbers. The tile's sums stay in registers over all `count` terms.
    Meanwhile as many factors as it uses are fetched into the cache for a later tile, from the index `ahead` on.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vectors = _Vectors(context, builder, signature.args[0], numbers=8 * LINE_BYTES // terms.dtype.bitwidth)
        out, row, column, factor_array, start, row_stride, term_stride, term_array, count, ahead = values
        width = row.type(PRODUCT_WIDTH)
        real = context.get_value_type(factors.dtype)
        sums = [cgutils.alloca_once_value(builder, vectors.zeros) for _ in range(PRODUCT_ROWS)]
        with cgutils.for_range(builder, count) as loop:
            term = vectors.load(term_array, builder.add(column, builder.mul(loop.index, width)), width, 0)
            wanted_later = builder.add(ahead, builder.mul(loop.index, row.type(PRODUCT_ROWS)))
            _ask_for(context, builder, factors, factor_array, wanted_later)
            first_factor = builder.add(start, builder.mul(loop.index, term_stride))
            for r, total in enumerate(sums):
                index = builder.add(first_factor, builder.mul(row_stride, row.type(r)))
                factor = builder.load(_address(context, builder, factors, factor_array, index, real))
                builder.store(vectors.add_multiple(builder.load(total), factor, term), total)
        for r, total in enumerate(sums):
            vectors.store(builder.load(total), out, builder.add(column, builder.mul(row, width)), width, r)

    integer = types.int64
    return types.void(out, integer, integer, factors, integer, integer, integer, terms, integer, integer), build
