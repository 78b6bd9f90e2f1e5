"""Where the rows that a rank has of one map go in an output."""

import numpy as np
import pytest

from glsg_mpi.decomposition.layout import Layout

CELLS = np.arange(20.0).reshape(5, 4)
ROWS = np.array([0, 4, 3, 2, 1, 0, 4])  # downward, with a halo
COLUMNS = np.array([2, 3, 0, 1])  # from the other side of a seam


@pytest.mark.parametrize("edges", [(0, 5), (0, 2, 5), (0, 1, 1, 4, 5)])
def test_the_ranks_fill_one_map_and_no_other(edges):
    layout = Layout({"lon": 4, "layer": 3, "depth": 1, "lat": 7}, "lat", "lon", ROWS, COLUMNS).behind({"time": 2})
    output = np.full(tuple(layout.sizes.values()), np.nan)
    for cells in map(slice, edges[:-1], edges[1:]):
        for index, block in layout.pieces({"time": 1, "layer": 2}, cells, CELLS[cells]):
            assert np.isnan(output[index]).all()
            output[index] = block
    np.testing.assert_array_equal(output[1, :, 2, 0], CELLS[ROWS][:, COLUMNS].T)
    assert np.isfinite(output).sum() == ROWS.size * COLUMNS.size
