"""Nothing that a user's code writes to what it is lent changes the run."""

import numpy as np
import pytest
from helpers import TINY, assert_same_run, load, mesh

import glsg_mpi

EXACT = {**TINY, "reproducible": True, "tracers": "blob", "averages": "h,u", "probes": 1}


def scribble(*things):
    """Overwrite every array that can be reached by public names."""
    for thing in things:
        if isinstance(thing, np.ndarray):
            thing[...] = 0 if thing.dtype == bool else 7
        elif isinstance(thing, dict):
            scribble(*thing.values())
        elif type(thing).__name__.endswith(("Flow", "Grid", "Terrain", "Frame", "Start", "Space", "Layers", "Layer")):
            scribble(*(value for name, value in vars(thing).items() if name[0] != "_" and value is not thing))


def scribble_on_flow(flow):
    scribble(flow.q, flow, *flow.grid.coordinates(), flow.grid.with_precision("mixed"))


def test_a_diagnostic():
    def spoiler(flow, t):
        h = flow.h.copy()
        scribble_on_flow(flow)
        return flow.grid.laplacian(h)

    options = {**EXACT, "topography": "ridge:0.1:1", "coriolis": "sin:0.1"}
    glsg_mpi.run("plain.h5", **options, diagnostics={"mine": lambda flow, t: flow.grid.laplacian(flow.h)})
    glsg_mpi.run("run.h5", **options, diagnostics={"mine": spoiler})
    assert_same_run("plain.h5", "run.h5", atol=0)
    np.testing.assert_array_equal(load("run.h5").topography, load("plain.h5").topography)


def test_the_frame_of_a_flow_in_metres():
    seen = []

    def spoiler(flow, t):
        seen.append(flow.to_dataset(physical=True).x.values.copy())
        scribble(flow.grid.frame)
        flow.grid.frame.zeros["x"] = 1e9
        return 0

    x = np.arange(16) * 1e4
    np.savez("sea.npz", eta=np.cos(mesh(16)[0]), x=x, y=x)
    options = {"f": 1e-4, "g": 0.02, "depth": 500, "t_end": "1h", "outputs": 1, "model": "sw"}
    glsg_mpi.run("run.h5", initial="sea.npz", **options, diagnostics={"mine": spoiler})
    np.testing.assert_allclose(seen, [x, x], atol=1e-6)


class Friction(glsg_mpi.Forcing):
    def force(self, flow, t):
        return -0.5 * flow.u

    def source(self, flow, t):
        return 0.01 * flow.grid.laplacian(flow.h)


class CarelessFriction(Friction):
    def force(self, flow, t):
        force = super().force(flow, t)
        scribble_on_flow(flow)
        return force

    def source(self, flow, t):
        source = super().source(flow, t)
        scribble_on_flow(flow)
        return source


@pytest.mark.parametrize("layers", [{}, {"layers": "0.5:0.5", "gravities": "4:4"}])
def test_a_forcing(layers):
    for name, forcing in {"plain.h5": Friction(), "run.h5": CarelessFriction()}.items():
        glsg_mpi.run(name, **EXACT, model="sw", topography="ridge:0.1:1", forcing=forcing, **layers)
    assert_same_run("plain.h5", "run.h5", atol=0)


@pytest.mark.parametrize("start", [{}, {"initial": "q.npz", "precision": "mixed"}])
def test_a_model(monkeypatch, start):
    monkeypatch.setattr(glsg_mpi.BalanceModel, "registry", {})

    class Careful(glsg_mpi.BalanceModel, name="careful"):
        def __init__(self, grid, config):
            self.factor = -1 / (1 + config.eps * grid.K2)
            super().__init__(grid, config)

        def invert(self, q):
            eta = self.grid.without_mean(self.factor * q)
            return self.grid.plus(eta, 1), self.grid.perp_grad(eta)

    class Careless(Careful, name="careless"):
        def make_stepper(self):
            scribble(self.grid, self.step_grid)
            return super().make_stepper()

        def begin(self, start):
            super().begin(start)
            scribble(start)

        def invert(self, q):
            h, u = super().invert(q)
            scribble(q)
            return h, u

    x, y = mesh(16)
    np.savez("q.npz", q=1 + 0.1 * np.cos(x + y) + 0.1 * np.sin(2 * y))
    for name in ("careful", "careless"):
        glsg_mpi.run(f"{name}.h5", **EXACT, **start, balance_model=name)
    assert_same_run("careful.h5", "careless.h5", atol=0)
