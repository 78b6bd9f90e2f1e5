"""The base of models that iterate, with the example of docs/how-to/extend.md."""

import re

import numpy as np
from helpers import ROOT, smooth_flow

import glsg_mpi
from glsg_mpi.models.iterated import MAX_ITERATIONS, IteratedModel
from glsg_mpi.spectral.anderson import FixedPoint


def test_a_model_with_one_unknown_field_solves_its_equation(monkeypatch):
    monkeypatch.setattr(glsg_mpi.BalanceModel, "built_in", dict(glsg_mpi.BalanceModel.built_in))
    example = re.search(
        r"class GeostrophicPV.*?(?=```)", (ROOT / "docs/how-to/extend.md").read_text("utf-8"), re.DOTALL
    )[0]
    exec(example, {"IteratedModel": IteratedModel, "FixedPoint": FixedPoint, "MAX_ITERATIONS": MAX_ITERATIONS})

    model = glsg_mpi.make_model("geostrophic-pv", smooth_flow(), tolerance=1e-12)
    model.advance(0.5)
    flow = model.flow()
    grid = flow.grid
    defect = grid.product(flow.q, flow.h) - grid.plus(flow.eps * grid.laplacian(flow.h), 1)
    assert grid.rms(defect) < 1e-10 and model.iterations() > model.steps
    np.testing.assert_array_equal(flow.u, grid.perp_grad(flow.h))
