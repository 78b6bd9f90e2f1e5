"""The same equations in another basis have the same balance, since the methods read no row and no mode of a state."""

import numpy as np
import pytest
from helpers import distance, mesh, unbalanced_arrays

from glsg_mpi import Flow
from glsg_mpi.balancing import apply_method
from glsg_mpi.equations.cgrid import CGrid
from glsg_mpi.equations.operators import Operators
from glsg_mpi.equations.over_terrain import spectral_operators
from glsg_mpi.parameters.balancing import Balancing

N = 12
METHODS = ["geostrophic", "nnmd-1", "nnmd-3", "delta-gamma", "delta-gamma-2", "delta-gamma-3", "optimal"]
BASES = {
    "permuted and rescaled": [[0, 0, 30], [0.2, 0, 0], [0, -5, 0]],
    "mixed": [[1, 2, 0.5], [-1, 1, 3], [4, 0.3, -1]],
}


class InOtherBasis(Operators):
    """The `plain` operators on the state M z, where M also grows with the wavenumber.

    It defines what it must, so L⁻¹, W, the functions of L and the stepper are the general ones.
    """

    rows = 3

    def __init__(self, plain, matrix):
        self.plain, self.matrix, self.factor = plain, np.array(matrix, float), 1 + 3 * plain.grid.K2
        self.products = plain.products
        self.multiply, self.add_S, self.size_of = plain.multiply, plain.add_S, plain.size_of  # these see no state
        super().__init__(plain.grid, plain.eps, plain.frequencies)

    def ours(self, z):
        return self.factor * np.tensordot(self.matrix, z, 1)

    def theirs(self, z):
        return np.tensordot(np.linalg.inv(self.matrix), z, 1) / self.factor

    def state(self, flow):
        return self.ours(self.plain.state(flow))

    def flow(self, z):
        return self.plain.flow(self.theirs(z))

    def dimensionless(self, z):
        return self.plain.dimensionless(self.theirs(z))

    def L(self, z):
        return self.ours(self.plain.L(self.theirs(z)))

    def P(self, z):
        return self.ours(self.plain.P(self.theirs(z)))

    def linear_field(self, name, z):
        return self.plain.linear_field(name, self.theirs(z))

    def slow_state(self, name, field):
        return self.ours(self.plain.slow_state(name, field))

    def potential_vorticity(self, z, lifted):
        return self.plain.potential_vorticity(self.theirs(z), lifted)

    def slow_step_for_q(self, change, lifted):
        return self.ours(self.plain.slow_step_for_q(change, lifted))

    def cancel_momentum(self, z, step):
        their_step = self.theirs(step)
        self.plain.cancel_momentum(self.theirs(z), their_step)
        step[:] = self.ours(their_step)

    def factors(self, z):
        return self.plain.factors(self.theirs(z))

    multiply = None  # the plain one, which works on the grid

    def assemble(self, products):
        return self.ours(self.plain.assemble(products))


def flow_and_operators(kind):
    x, y = mesh(N)
    terrain = {"topography": 0.05 * np.cos(x), "coriolis": 1 + 0.05 * np.sin(y)} if kind == "terrain" else {}
    flow = Flow.from_arrays(*unbalanced_arrays(N), eps=0.125, k0=3, **terrain)
    is_c_grid = kind == "c-grid"
    return flow, CGrid(flow.grid, flow.eps) if is_c_grid else spectral_operators(flow.grid, flow.eps, flow.terrain)


def assert_same_balance(flow, method, keep, plain, other):
    """Far more closely than the tolerance, since even the iterations must be the same."""
    options = Balancing(keep=keep, tolerance=1e-5, ramp_time=1)
    expected, found = (apply_method(flow, method, options, operators=each) for each in (plain, other))
    assert distance(found.flow, expected.flow) < 1e-12 and distance(flow, expected.flow) > 1e-2
    assert (found.iterations, found.residual) == (expected.iterations, pytest.approx(expected.residual, abs=1e-13))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keep", ["linear-pv", "q", "h", "vorticity"])
def test_every_method_and_all_that_it_keeps(method, keep):
    flow, plain = flow_and_operators("flat")
    assert_same_balance(flow, method, keep, plain, InOtherBasis(plain, BASES["permuted and rescaled"]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["flat", "terrain", "c-grid"])
def test_rows_that_are_mixtures_of_slow_and_fast(method, kind):
    flow, plain = flow_and_operators(kind)
    assert_same_balance(flow, method, None, plain, InOtherBasis(plain, BASES["mixed"]))


def test_nnmd_where_the_slow_modes_turn_as_rossby_waves_do():
    """A drift of the slow modes is the same whether it counts in L or in S."""
    flow, plain = flow_and_operators("flat")
    drift = 0.3j * flow.grid.mode_x

    class InS(InOtherBasis):
        def lift(self, z):
            return Lifted(super().lift(z), z)

        def nonlinear(self, c, terms):
            return super().nonlinear(c, terms) + drift * self.P(c.z)

    class InL(InOtherBasis):
        def L(self, z):
            return super().L(z) + drift * self.P(z)

    in_s, in_l = InS(plain, BASES["mixed"]), InL(plain, BASES["mixed"])
    assert_same_balance(flow, "nnmd-3", None, in_s, in_l)
    with_drift, without = (apply_method(flow, "nnmd-3", Balancing(), operators=each).flow for each in (in_l, plain))
    assert distance(with_drift, without) > 1e-6


class Lifted(np.ndarray):
    """A lifted state that remembers its modes."""

    def __new__(cls, values, z):
        lifted = values.view(cls)
        lifted.z = z.copy()
        return lifted
