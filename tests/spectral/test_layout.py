"""The arithmetic of the transposes, on grids that are far too large to hold."""

import numpy as np
import pytest
from mpi4py import MPI

from glsg_mpi.parameters.constants import MAX_N
from glsg_mpi.spectral.layout import MAX_FIELDS, BufferLayout, split

LARGEST_C_INT = 2**31 - 1


@pytest.mark.parametrize("n", [48, 16384, MAX_N])
@pytest.mark.parametrize("ranks", [1, 2, 3, 4, 16])
@pytest.mark.parametrize("kept_share", [3, 2], ids=["dealiased", "all modes"])
def test_each_number_fits_a_c_int_and_each_message_lies_where_the_packing_looks(n, ranks, kept_share):
    rows = split(n, ranks)
    columns = split(n // kept_share + 1, ranks)
    for rank in {0, ranks // 2, ranks - 1}:
        layout = BufferLayout(rows, columns, rank, neighbours=(rank,))
        column_end = layout.column_end(MAX_FIELDS, MPI.C_DOUBLE_COMPLEX)
        row_end = layout.row_end(MAX_FIELDS, MPI.C_DOUBLE_COMPLEX)
        for end in (column_end, row_end):
            assert max(*end.counts, *end.displacements) <= LARGEST_C_INT
            assert end.counts[rank] == 0

        next_free_byte = 16 * layout.own_size
        for other in sorted(set(range(ranks)) - {rank}):
            first_byte, length = row_end.types[other].Get_true_extent()
            first_byte += 16 * layout.own_size + row_end.displacements[other]
            assert first_byte == next_free_byte == 16 * layout.chunk_table(layout.size)[other, 2]
            assert row_end.counts[other] * length == 16 * MAX_FIELDS * np.diff(columns)[other] * np.diff(rows)[rank]
            next_free_byte += length

            _, span = column_end.types[other].Get_true_extent()
            assert column_end.displacements[other] == 16 * rows[other]
            assert span == 16 * ((MAX_FIELDS * layout.width - 1) * layout.stride + np.diff(rows)[other])
        assert next_free_byte == 16 * layout.size

        for datatype in column_end.types + row_end.types:
            datatype.Free()
