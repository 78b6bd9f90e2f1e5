"""Kernels that move rows between the buffer of the exchange and FFTW's lines, which hold two rows each."""

from numba.extending import register_jitable

from ..runtime.kernels import I2, P0, Z1, Z2, Array, kernel
from ..runtime.simd import TILE, join_tile, prefetch, separate_tile

_AHEAD = 8  # columns: the processor cannot foresee strides as long as these


# Two real rows a and b are one complex line z = a + ib, so ẑ(k) = â(k) + i b̂(k) and ẑ(−k) = conj â(k) + i conj b̂(k).
@register_jitable(inline="always")
def _join(lines: Array, plus: int, minus: int, a: complex, b: complex) -> None:
    if plus == minus:  # at k = 0, ignore what is not conjugate-symmetric, as a real transform does
        lines[plus] = complex(a.real, b.real)
    else:
        lines[plus] = complex(a.real - b.imag, a.imag + b.real)
        lines[minus] = complex(a.real + b.imag, b.real - a.imag)


# 2â(k) = ẑ(k) + conj ẑ(−k) and 2b̂(k) = i(conj ẑ(−k) − ẑ(k))
@register_jitable(inline="always")
def _separate(lines: Array, plus: int, minus: int) -> tuple[complex, complex]:
    z = lines[plus]
    mirrored = lines[minus].conjugate()
    return z + mirrored, complex(z.imag - mirrored.imag, mirrored.real - z.real)


@kernel
def move_rows(lines: Z2, buffer: Z1, chunks: I2, first: int, rows: int, to_lines: bool, scale: P0) -> None:
    """Pair so many `rows` of each field into `lines`, or part the lines into those rows of the `buffer`.

    Parted rows are doubled, and multiplied by `scale`.
    The rows begin at the row `first`. An odd last row is paired with itself. The middles of the lines become zero.
    `chunks` has a row for each run of a rank's columns: its first kx, how many, where they start in `buffer`, and the
    strides from column to column and from field to field.
    """
    n = lines.shape[1]
    pairs = (rows + 1) // 2
    numbers = lines.reshape(-1)
    if to_lines:
        columns = chunks[:, 1].sum()
        for line in range(lines.shape[0]):
            lines[line, columns : n - columns + 1] = 0
    for field in range(lines.shape[0] // pairs):
        for chunk in range(chunks.shape[0]):
            low, width, start, stride = chunks[chunk, 0], chunks[chunk, 1], chunks[chunk, 2], chunks[chunk, 3]
            corner = start + field * chunks[chunk, 4] + first
            first_tiled = 1 if low == 0 else 0  # kx = 0 has no partner
            tiled_rows = rows - rows % TILE if width - first_tiled >= TILE else 0

            for column in range(first_tiled, width, TILE):
                c = min(column, width - TILE)  # the last tile may overlap the one before
                for row in range(0, tiled_rows, TILE):
                    place = corner + c * stride + row
                    for ahead in range(_AHEAD, _AHEAD + TILE):
                        prefetch(buffer, place + ahead * stride)
                    line = n * (field * pairs + row // 2)
                    plus = line + low + c
                    minus = line + n - (low + c + TILE - 1)
                    if to_lines:
                        join_tile(numbers, plus, minus, n, buffer, place, stride)
                    else:
                        separate_tile(numbers, plus, minus, n, buffer, place, stride, scale)

            for c in range(width if tiled_rows < rows else first_tiled):  # what the tiles have left
                for row in range(tiled_rows if c >= first_tiled else 0, rows, 2):
                    a = corner + c * stride + row
                    b = a + 1 if row + 1 < rows else a
                    line = n * (field * pairs + row // 2)
                    plus = line + low + c
                    minus = line + n - (low + c) if low + c else plus
                    if to_lines:
                        _join(numbers, plus, minus, buffer[a], buffer[b])
                    else:
                        twice_a, twice_b = _separate(numbers, plus, minus)
                        buffer[b] = scale * twice_b
                        buffer[a] = scale * twice_a  # last, since b may be the same place
