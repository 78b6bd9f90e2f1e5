"""Kernels that move modes to and from FFTW's lines.

Indices are unsigned, and count reals where a loop only copies: numba then drops its test for negative indices, and the
loop is vectorised.
"""

import numpy as np
from numpy import uint64 as unsigned

from ..runtime.kernels import C1, C2, I1, I2, kernel
from ..runtime.simd import join, prefetch, separate

_AHEAD = 8  # columns: the processor cannot foresee strides as long as these


@kernel
def pad_columns(lines: C2, modes: C2) -> None:
    """Kept ky (0 … m, −m … −1) into whole lines, whose middle stays zero."""
    target, source = lines.view(np.float64), modes.view(np.float64)
    low, gap = modes.shape[1] + 1, target.shape[1] - source.shape[1]
    for c in range(lines.shape[0]):
        for j in range(low):
            target[c, j] = source[c, j]
        for j in range(low - 2):
            target[c, unsigned(low + gap + j)] = source[c, unsigned(low + j)]


@kernel
def trim_columns(modes: C2, lines: C2, tops: I1, scale: float) -> None:
    """Whole lines into the stored ky, scaled. The filter keeps |ky| ≤ `tops` of each column."""
    target, source = modes.view(np.float64), lines.view(np.float64)
    for c in range(lines.shape[0]):
        kept = 2 * tops[c]
        end, far_end = target.shape[1] - kept, source.shape[1] - kept
        for j in range(kept + 2):
            target[c, j] = scale * source[c, j]
        for j in range(end - kept - 2):
            target[c, unsigned(kept + 2 + j)] = 0
        for j in range(kept):
            target[c, unsigned(end + j)] = scale * source[c, unsigned(far_end + j)]


# Two real rows a and b are one complex line z = a + ib, so ẑ(k) = â(k) + i b̂(k) and ẑ(−k) = conj â(k) + i conj b̂(k).
# `chunks` has a row for each rank's columns: its first kx, how many, where they start in `buffer`, and their stride.
@kernel
def pair_rows(lines: C2, buffer: C1, chunks: I2, first: int, rows: int) -> None:
    """`rows` rows of each field, from row `first`, into lines whose middle stays zero. An odd last row is doubled."""
    n, pairs = lines.shape[1], (rows + 1) // 2
    for field in range(lines.shape[0] // pairs):
        for chunk in range(chunks.shape[0]):
            low, width, start, stride = chunks[chunk, 0], chunks[chunk, 1], chunks[chunk, 2], chunks[chunk, 3]
            for c in range(width):
                k, a, line = low + c, start + (field * width + c) * stride + first, n * field * pairs
                for row in range(0, rows, 4):
                    prefetch(buffer, a + _AHEAD * stride + row)
                if k == 0:  # as a real transform does, ignore what is not conjugate-symmetric
                    for p in range(pairs):
                        b = a + min(2 * p + 1, rows - 1)
                        lines[field * pairs + p, 0] = complex(buffer[a + 2 * p].real, buffer[b].real)
                    continue
                for _ in range(rows // 2):
                    join(lines, line + k, line + n - k, buffer, a, a + 1)
                    a, line = a + 2, line + n
                if rows % 2:
                    join(lines, line + k, line + n - k, buffer, a, a)


# 2â(k) = ẑ(k) + conj ẑ(−k) and 2i b̂(k) = ẑ(k) − conj ẑ(−k)
@kernel
def part_rows(lines: C2, buffer: C1, chunks: I2, first: int, rows: int) -> None:
    """The inverse of `pair_rows`, times two."""
    n, pairs = lines.shape[1], (rows + 1) // 2
    for field in range(lines.shape[0] // pairs):
        for chunk in range(chunks.shape[0]):
            low, width, start, stride = chunks[chunk, 0], chunks[chunk, 1], chunks[chunk, 2], chunks[chunk, 3]
            for c in range(width):
                k, a, line = low + c, start + (field * width + c) * stride + first, n * field * pairs
                mirror = n - k if k else 0
                for row in range(0, rows, 4):
                    prefetch(buffer, a + _AHEAD * stride + row)
                for _ in range(rows // 2):
                    separate(buffer, a, a + 1, lines, line + k, line + mirror)
                    a, line = a + 2, line + n
                if rows % 2:
                    last = lines[field * pairs + pairs - 1]
                    buffer[a] = last[k] + last[mirror].conjugate()
