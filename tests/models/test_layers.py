"""Shallow water in layers, against independent values and exact properties."""

import pytest
from in_layers import UNDAMPED, flow_on_the_sphere, geostrophic_flow, miss

import glsg_mpi


@pytest.mark.parametrize(
    ("case", "start", "scheme"),
    [
        ("t = 1", geostrophic_flow, "exponential"),
        ("abyss", lambda: geostrophic_flow(abyss=True), "rk4"),
        ("sphere", flow_on_the_sphere, "exponential"),
    ],
)
def test_independent_values(case, start, scheme):
    model = glsg_mpi.make_model("sw", start(), scheme=scheme, dt_factor=0.4, **UNDAMPED)
    model.advance(1)
    assert miss(model.flow(), case) < 1e-7
