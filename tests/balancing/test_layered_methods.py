"""The balancing methods in layers."""

import pytest
from in_layers import geostrophic_flow, miss

import glsg_mpi


@pytest.mark.parametrize("method", ["nnmd-2", "delta-gamma-3"])
def test_independent_values(method):
    assert miss(glsg_mpi.balance(geostrophic_flow(), method, tolerance=1e-10).flow, method) < 3e-9
