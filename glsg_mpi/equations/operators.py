"""Shallow water as z_t = L z + S z + B(z, z), the form in which the balance methods see any grid or geometry.

A state z is a stack of fields. What its rows are is known to the operators alone. A method may add states and multiply
them by numbers, and asks the operators for all else. So it never reads a row or a mode.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..spectral.engine import Inputs, Work, with_vectors
from ..spectral.space import Space
from ..stepping import Stepper
from ..stepping.exponential import Exponential, FunctionOfL
from .flow import Flow


class Term(NamedTuple):
    """The term weight·B(a, c), of two lifted states."""

    weight: float
    a: Array
    c: Array


class Operators(ABC):
    """The operators L, S and B of one grid and geometry, in one basis.

    L makes waves, and the part P z of a state is its slow one. The defaults here hold in any basis in which each mode
    has waves of one frequency.

    A state is "lifted" when its `factors` are on the grid. B is then found in two steps: `multiply` forms products
    point by point, and `assemble` makes a tendency of their modes.
    """

    rows: int  # how many fields a state has
    products: int  # how many fields `multiply` forms
    # At which of the factors, and at which of the products, a vector begins.
    vectors_in_factors: tuple[int, ...] = ()
    vectors_in_products: tuple[int, ...] = ()

    def __init__(self, grid: Space, eps: float, frequencies: Array) -> None:
        """`frequencies` has the ω of each mode's waves."""
        self.grid = grid
        self.eps = eps
        self.frequencies = frequencies

    @cached_property
    def _products(self) -> Array:
        """Room for them, which a model that only steps never needs."""
        return self.grid.zeros(self.products)

    # States, and their size.

    @abstractmethod
    def state(self, flow: Flow) -> Array:
        """The state z of `flow`."""

    @abstractmethod
    def flow(self, z: Array) -> Flow:
        """The flow of the state z."""

    @abstractmethod
    def dimensionless(self, z: Array) -> Array:
        """Fields that are linear in z, and whose rms is its size, whichever ε the units were chosen for."""

    def size_of(self, flow: Flow) -> float:
        """The size that the errors in balancing this `flow` are relative to."""
        return self.grid.rms(self.dimensionless(self.state(flow)))

    # The linear operators.

    @abstractmethod
    def L(self, z: Array) -> Array:
        """The linear terms of a flat layer."""

    @abstractmethod
    def P(self, z: Array) -> Array:
        """The slow part of z, which is geostrophic."""

    # W z = z − P z
    def W(self, z: Array) -> Array:
        """The linear waves in z."""
        return z - self.P(z)

    # L⁻¹ = −L/ω² on the waves
    def inverse_L(self, z: Array) -> Array:
        """The waves that L takes to W z."""
        return self.L(self.W(z)) / -(self.frequencies**2)

    # f(L) z = f(0) z + (Im f(iω)/ω) L z − ((Re f(iω) − f(0))/ω²) L²z
    def function_of_L(self, f: FunctionOfL, z: Array, out: Array, plus: Array | None = None) -> None:
        """Write f(L) z to `out`, with `plus` added if that is given. This general form needs all the columns."""
        omega = self.frequencies
        Lz = self.L(z)
        result = f.still * z + f.wave.imag / omega * Lz - (f.wave.real - f.still) / omega**2 * self.L(Lz)
        out[:] = result if plus is None else plus + result

    def stepper(self) -> Stepper:
        """An undamped stepper that takes L exactly. Give it the tendency of S and B alone."""
        return Exponential(self, damping=np.zeros(self.frequencies.shape))

    # What a method may keep, and how that is restored.

    @abstractmethod
    def linear_field(self, name: str, z: Array) -> Array:
        """The "h" or the "vorticity" of z, less that of rest."""

    @abstractmethod
    def slow_state(self, name: str, field: Array) -> Array:
        """The slow state whose "h", "vorticity" or "linear-pv" is that of rest plus `field`, up to a constant."""

    @abstractmethod
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        """The field q of the state z, which is also given `lifted`."""

    def times_depth(self, a: Array, z: Array, lifted: Array) -> Array:
        """The filtered product of the field `a` and the h of the state z, which is also given `lifted`."""
        return self.grid.product(self.flow(z).h, a)

    def slow_step_for_q(self, change: Array, lifted: Array) -> Array:
        """The slow state that changes the q of a `lifted` state by about `change`, up to a constant."""
        return self.slow_state("linear-pv", change)

    def slow_step_to_q(self, q: Array, z: Array, lifted: Array, *, weigh_by_depth: bool) -> Array:
        """The slow state that brings the q of z, which is also given `lifted`, near to `q`, up to a constant.

        A slow state changes q by its linear PV over h. To `weigh_by_depth` allows for that, at the cost of two
        transforms, and so does not overshoot where the layer is thin.
        """
        missing = q - self.potential_vorticity(z, lifted)
        if weigh_by_depth:
            missing = self.times_depth(self.grid.without_mean(missing), z, lifted)
        return self.slow_step_for_q(missing, lifted)

    def cancel_momentum(self, z: Array, step: Array) -> None:
        """If a balanced flow has mean(hu) = 0 exactly, give a `step` of z the mean flow that brings that about."""
        return  # elsewhere a mean flow is a wave like any other

    # The other terms.

    @abstractmethod
    def factors(self, z: Array) -> Array:
        """The fields that S and B multiply, which are linear in z."""

    @abstractmethod
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        """Write to `out` the products of B(a, c), at the points `span` of the two lifted states."""

    def add_S(self, c: Array, out: Array, span: slice) -> None:
        """Add to `out` the products of S c, at the points `span` of the lifted state c."""
        return  # a flat f-plane has none

    @abstractmethod
    def assemble(self, products: Array) -> Array:
        """The tendency of z that these products make."""

    def lift(self, z: Array) -> Array:
        """The factors of z on the grid, where they can enter any number of products."""
        return self.grid.lift(self.factors(z), self.vectors_in_factors)

    def _tendency_of(self, inputs: Inputs, work: Work) -> Array:
        """The tendency of the products that `work` forms in one pass of the transforms."""
        self.grid.pipe(inputs, work, with_vectors(self._products, self.vectors_in_products))
        return self.assemble(self._products)

    # S c + Σ w B(a, c), added up before it is transformed
    def nonlinear(self, c: Array, terms: Sequence[Term]) -> Array:
        """The tendency of S on the lifted state c, and of one or more `terms` of B."""
        first_term, *other_terms = terms

        def work(_: Array, out: Array, span: slice) -> None:
            self._multiply_term(first_term, out, span)
            for term in other_terms:
                part = np.empty_like(out)
                self._multiply_term(term, part, span)
                out += part
            self.add_S(c, out, span)

        return self._tendency_of([], work)

    def _multiply_term(self, term: Term, out: Array, span: slice) -> None:
        weight, a, c = term
        self.multiply(a, c, out, span)
        if weight != 1:
            out *= weight

    # S z + B(z, z)
    def self_interaction(self, z: Array) -> Array:
        lifted = self.lift(z)
        return self.nonlinear(lifted, [Term(1, lifted, lifted)])
