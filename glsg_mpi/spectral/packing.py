"""Kernels that move modes between FFTW's lines and the exchange buffer.

The buffer has a chunk for each rank, laid out [field, row, column]. `offsets` gives each chunk's start, and
`edges` the rows or columns that each rank owns. Indices are unsigned, and count reals where a loop only copies:
numba then drops its test for negative indices, and the loop is vectorised.
"""

import numpy as np
from numpy import uint64 as unsigned

from ..runtime.kernels import C1, C2, I1, R2, kernel


@kernel
def pad_columns(lines: C2, modes: C2) -> None:
    """Kept ky (0 … m, −m … −1) into whole lines."""
    target, source = lines.view(np.float64), modes.view(np.float64)
    low, gap = modes.shape[1] + 1, target.shape[1] - source.shape[1]
    for c in range(lines.shape[0]):
        for j in range(low):
            target[c, j] = source[c, j]
        for j in range(gap):
            target[c, unsigned(low + j)] = 0
        for j in range(low - 2):
            target[c, unsigned(low + gap + j)] = source[c, unsigned(low + j)]


@kernel
def trim_columns(modes: C2, lines: C2, weight: R2) -> None:
    """Whole lines into the kept ky, scaled and filtered by `weight`, which has a value for each real."""
    target, source = modes.view(np.float64), lines.view(np.float64)
    low, gap = modes.shape[1] + 1, source.shape[1] - target.shape[1]
    for c in range(lines.shape[0]):
        for j in range(low):
            target[c, j] = weight[c, j] * source[c, j]
        for j in range(low - 2):
            target[c, unsigned(low + j)] = weight[c, unsigned(low + j)] * source[c, unsigned(low + gap + j)]


@kernel
def turn_columns(lines: C2, buffer: C1, offsets: I1, edges: I1, field: int, first: int, width: int, out: int) -> None:
    """Transpose `lines`, the columns from `first` of this rank's `width`, out to the buffer or back from it."""
    # Four rows use up a cache line of `lines` at once, and go to the buffer as four steady streams.
    for rank in range(offsets.size):
        low, height = edges[rank], edges[rank + 1] - edges[rank]
        start, whole = offsets[rank] + field * height * width + first, height // 4 * 4
        for j in range(0, whole, 4):
            for c in range(lines.shape[0]):
                for i in range(4):
                    y, at = unsigned(low + j + i), unsigned(start + (j + i) * width + c)
                    if out:
                        buffer[at] = lines[c, y]
                    else:
                        lines[c, y] = buffer[at]
        for j in range(whole, height):
            for c in range(lines.shape[0]):
                y, at = unsigned(low + j), unsigned(start + j * width + c)
                if out:
                    buffer[at] = lines[c, y]
                else:
                    lines[c, y] = buffer[at]


@kernel
def move_rows(lines: C2, buffer: C1, offsets: I1, edges: I1, count: int, first: int, height: int, out: int) -> None:
    """Copy `count` rows a field, from row `first` of this rank's `height`, out to the buffer or in, padded."""
    rows, flat = lines.view(np.float64), buffer.view(np.float64)
    for index in range(lines.shape[0]):
        row = index // count * height + first + index % count
        for rank in range(offsets.size):
            left, width = 2 * edges[rank], 2 * (edges[rank + 1] - edges[rank])
            start = 2 * offsets[rank] + row * width
            if out:
                for i in range(width):
                    flat[unsigned(start + i)] = rows[index, unsigned(left + i)]
            else:
                for i in range(width):
                    rows[index, unsigned(left + i)] = flat[unsigned(start + i)]
        if not out:
            for i in range(2 * edges[-1], rows.shape[1]):
                rows[index, unsigned(i)] = 0
