"""Ranks that share memory, ranks that exchange messages, and both at once give the same transforms."""

import pytest
from helpers import assert_ok, script

PRELUDE = """
    import logging

    import numpy as np
    import pytest
    from mpi4py import MPI

    from glsg_mpi import InputError
    from glsg_mpi.spectral import node_memory
    from glsg_mpi.spectral.plane.box import Box
    from glsg_mpi.spectral.plane.grid import Grid

    world = MPI.COMM_WORLD
    warnings = []
    logging.getLogger("glsg_mpi").addFilter(lambda record: warnings.append(record.getMessage()))

    def check(n, comm):
        '''Passes with no inputs, with no outputs and with both, against numpy. Returns the grid.'''
        grid = Grid(Box(n, 1.0), comm)
        kx, ky = np.fft.fftfreq(n[0])[None], np.fft.fftfreq(n[1])[:, None]
        filtered = lambda values: np.fft.ifft2(np.fft.fft2(values) * (np.hypot(kx, ky) <= 1 / 3 + 1e-12)).real
        values = filtered(np.random.default_rng(0).normal(size=(7, n[1], n[0])))
        for precision, rounding in (("double", 1e-13), ("mixed", 1e-5)):
            each = grid.with_precision(precision)
            fields = each.to_spectral(values[:, grid.rows])
            assert np.abs(each.to_grid(fields) - values[:, grid.rows]).max() < rounding
            product = each.gather(each.product(*fields[:2]))
            assert np.abs(product - filtered(values[0] * values[1])).max() < rounding
        return grid
"""


@pytest.mark.parametrize("ranks", [2, 3])
def test_any_division_into_nodes_the_pool_and_the_fall_back(ranks):
    code = """
    for nodes in ([0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 1, 2]):
        node_memory._node_of = lambda comm: comm.Split(nodes[comm.rank])
        comm = world.Dup()
        for n in ((25, 19), (96, 70)):
            grid = check(n, comm)
            assert grid._memory.neighbours == tuple(r for r in range(world.size) if nodes[r] == nodes[world.rank])
        comm.Free()
    assert not warnings

    # A window serves every grid that fits in it, and the pool grows only as the logarithm of the size.
    nodes = [0, 0, 0]
    comm = world.Dup()
    grids = [Grid(Box((n, n), 1.0), comm) for n in range(16, 128)]
    pool = node_memory._pool_of(comm).memories
    assert 3 < len(pool) < 12 and check((20, 20), comm)._memory.window is not None
    assert sum(memory.segments.size for memory in pool) < 3 * pool[-1].segments.size
    comm.Free()
    with pytest.raises(InputError, match="has been freed"):
        grids[0].to_grid(grids[0].zeros())

    # One rank finds no room, before the window is made or when it is filled.
    for failing in ("_has_room", "_claim"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(node_memory, failing, lambda _: world.rank != 1)
            assert check((30, 24), world.Dup())._memory.window is None
    assert len(warnings) == (world.rank == 0) and all("/dev/shm" in text for text in warnings)
    """
    assert_ok(script(PRELUDE + code, ranks))
