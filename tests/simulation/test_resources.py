import tracemalloc

import pytest

from glsg_mpi import run
from glsg_mpi.parameters.config import Config
from glsg_mpi.simulation.resources import run_memory


def peak(n, options):
    tracemalloc.start()
    try:
        run("run.h5", overwrite=True, n=n, k0=2, t_end=0.02, outputs=1, reproducible=True, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "options", [{}, {"scheme": "slow"}, {"model": "sw"}, {"model": "balance"}, {"precision": "mixed"}]
)
def test_the_estimate_of_memory_covers_a_run(options):
    """The estimate also has room for the buffers that only several ranks need."""
    peak(16, options)  # loads the kernels
    found = peak(256, options) - peak(128, options)
    large, small = (run_memory(Config.build({"n": n, **options})) for n in (256, 128))
    assert 0.7 < found / (large - small) <= 1
