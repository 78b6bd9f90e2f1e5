"""The balance models in layers."""

from in_layers import DEPTHS, EPS, UNDAMPED, anomalies, miss

import glsg_mpi


def test_independent_values_of_glsg():
    eta, _, _ = anomalies(128)
    start = glsg_mpi.transform(DEPTHS + eta, eps=EPS, lam=0.7, gravities=[3, 2])
    assert miss(start, "T at t = 0") < 3e-9
    model = glsg_mpi.make_model("glsg", start, lam=0.7, dt_factor=0.5, **UNDAMPED)
    model.advance(0.5)
    assert miss(model.transformed(), "T at t = 0.5") < 1e-7
