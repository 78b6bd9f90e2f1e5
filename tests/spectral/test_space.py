"""The physics that is written on `Space` holds in one whose vectors are stored as a sphere's would be."""

from functools import partial

import numpy as np
import pytest
from helpers import mesh, smooth_height, unbalanced_arrays
from mpi4py import MPI

from glsg_mpi import Flow
from glsg_mpi.diagnostics.spectra import fluxes
from glsg_mpi.equations.glsg_varying_f import inversion_over
from glsg_mpi.equations.terrain import Terrain
from glsg_mpi.models.initial import Start
from glsg_mpi.models.momentum_form import MomentumForm
from glsg_mpi.models.quasi_geostrophic import QuasiGeostrophic
from glsg_mpi.models.tracers import Tracer, Tracers
from glsg_mpi.parameters.config import Config
from glsg_mpi.simulation.forms import with_form
from glsg_mpi.simulation.preparation import equip
from glsg_mpi.spectral.engine import Sink, Source
from glsg_mpi.spectral.exchange import Exchange
from glsg_mpi.spectral.fused import Fused
from glsg_mpi.spectral.plane.box import Box
from glsg_mpi.spectral.plane.columns import FourierColumns
from glsg_mpi.spectral.plane.grid import Grid
from glsg_mpi.spectral.plans import Plans
from glsg_mpi.spectral.space import perp

N, EPS = 20, 0.125  # 3 does not divide N, so no product has an alias
BOX = Box((N, N), k0=2)


class PolarColumns(FourierColumns):
    """Turns the vectors that it is told of from (E, B) to (u, v) = i(E k̂ + B k̂^⊥), and back."""

    def __init__(self, buffer, plans, grid):
        super().__init__(buffer, plans)
        ky = np.fft.fftfreq(grid.ny, 1 / grid.ny)
        angle = np.arctan2(ky, grid.mode_x)
        self.cos, self.sin = 1j * np.cos(angle), 1j * np.sin(angle)
        self.cos[0, 0] = 1  # a mean flow has no direction of its own

    def turn(self, part, lines, first, back):
        cos, sin = (each[first : first + lines.shape[1]] for each in (self.cos, self.sin))
        if back:
            cos, sin = cos.conj(), -sin.conj()
        for place in part.vectors:
            a, b = lines[place : place + 2].copy()
            lines[place], lines[place + 1] = cos * a - sin * b, sin * a + cos * b

    def to_values(self, sources):
        def turned(source):
            return lambda lines, first: (source.visit(lines, first), self.turn(source, lines, first, back=False))

        return super().to_values([source._replace(visit=turned(source)) for source in sources])

    def to_modes(self, sinks):
        def turned(sink):
            return lambda lines, first: (self.turn(sink, lines, first, back=True), sink.visit(lines, first))

        return super().to_modes([sink._replace(visit=turned(sink)) for sink in sinks])


class PolarGrid(Grid):
    """The plane, with a vector as its divergent part E and its rotational part B."""

    def _make_engine(self, number):
        exchange = Exchange(self._layout(self._memory.neighbours), self._memory, number, self.comm)
        plans = Plans(reproducible=True)
        self.Kx = self.Ky = None  # which nothing here may use
        return Fused(self.nx, PolarColumns(exchange.own_columns, plans, self), exchange, plans, self.costs)

    def grad(self, a):
        return np.stack([np.sqrt(self.K2) * a, 0 * a])

    def perp_grad(self, a):
        return perp(self.grad(a))

    def div(self, u):
        return -np.sqrt(self.K2) * u[0]

    def curl(self, u):
        return -np.sqrt(self.K2) * u[1]

    def source_of_grad(self, a):
        return Source(2, partial(self._to_lines, self.grad(a)), vectors=(0,))

    def source_of_curl(self, u):
        return Source(1, partial(self._to_lines, self.curl(u)[None]))

    def sink_of(self, derivative, result):
        vector = self.zeros(2)

        def use(lines, first):
            self._from_lines(vector, lines, first)
            result[:] = derivative(vector)

        return Sink(2, use, vectors=(0,))

    def sink_of_div(self, result):
        return self.sink_of(self.div, result)

    def sink_of_curl(self, result):
        return self.sink_of(self.curl, result)

    def bracket(self, u, v):
        return self.perp_grad(self.dot(perp(u), v)) + self.product(self.div(v), u) - self.product(self.div(u), v)


def flow_on(grid):
    h, u, v = grid.to_spectral(np.stack(unbalanced_arrays(N)), vectors=[1])
    return Flow(grid, EPS, h, np.stack([u, v]))


def products(grid):
    flow = flow_on(grid)
    vectors = [grid.product(flow.h, flow.u), grid.quotient(flow.u, flow.h), grid.bracket(flow.u, grid.grad(flow.h))]
    scalars = np.stack([flow.q, flow.gamma, grid.dot(flow.u, vectors[0]), grid.dot([flow.h, flow.q], [flow.q, flow.h])])
    long_stack = grid.to_grid(np.concatenate([scalars, [flow.h], flow.u]), vectors=[5])  # which takes two passes
    return [*map(grid.to_grid, vectors), long_stack, grid.largest(flow.u), grid.rms(flow.u)]


def spectral_fluxes(grid):
    return [each.value for each in fluxes(flow_on(grid))]


def glsg_over(coriolis):
    def find(grid):
        x, y = mesh(N)
        f = grid.to_spectral(1 + 0.2 * np.sin(y)) if coriolis else None
        terrain = Terrain(grid, grid.to_spectral(0.1 * np.cos(x + y)), f)
        inversion = inversion_over(terrain, grid, EPS, lam=0.8, tolerance=1e-14)
        flow = inversion.transform_height(grid.to_spectral(smooth_height(x, y)))
        return [grid.to_grid(flow.h), grid.to_grid(flow.u), inversion.energy(flow)]

    return find


def a_model_with_a_tracer(grid):
    model = QuasiGeostrophic(grid, Config(eps=EPS))
    model.begin(Start(flow_on(grid)))
    tracers = Tracers(model, [Tracer(grid.pattern("sin-x"))])
    model.attachments.append(tracers)
    model.advance(1.0)
    return [grid.to_grid(model.flow().u), grid.to_grid(tracers.values), model.energy()]


def the_momentum_form(scheme):
    def find(grid):
        x, y = mesh(N)
        given = {"viscosity": 0.02, "sponge": 0.25, "drag": 0.1, "scheme": scheme, "model": "sw", "budgets": True}
        config = with_form(Config.build(given), given)
        model = MomentumForm(grid, config, Terrain(grid, *grid.to_spectral(np.stack([0.1 * np.cos(x), np.sin(y)]), [])))
        model.begin(flow_on(grid))
        equip({"sw": model}, [], None, None)
        model.advance(1.0)
        return [grid.to_grid(model.flow().u), grid.to_grid(model.flow().h), model.energy()]

    return find


@pytest.mark.parametrize(
    "find",
    [
        products,
        spectral_fluxes,
        *map(glsg_over, [False, True]),
        a_model_with_a_tracer,
        *map(the_momentum_form, ["rk4", "exponential"]),
    ],
)
def test_the_same_values_with_vectors_in_another_form(find):
    plain, polar = Grid(BOX, MPI.COMM_SELF), PolarGrid(BOX, MPI.COMM_SELF)
    assert plain.rms(flow_on(plain).u - flow_on(polar).u) > 0.1
    for found, expected in zip(find(polar), find(plain), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
