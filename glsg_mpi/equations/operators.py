"""Shallow water as z_t = L z + S z + B(z, z), the form in which the balance methods see any grid or geometry.

A state z is (σ, δ, γ), with the mean flow in the k = 0 places of δ and γ (see `waves`). In those variables L and
the geostrophic part P are the same for every instance but for ω. An instance says how a flow becomes a state, and
what S and B multiply on the grid.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..spectral.space import Space
from .flow import Flow


class Term(NamedTuple):
    """The term weight·B(a, c), of two lifted states."""

    weight: float
    a: Array
    c: Array


class HeightAndVorticity(NamedTuple):
    """The height anomaly η and the vorticity ζ of a state, as fields."""

    eta: Array
    zeta: Array


class Operators(ABC):
    """The operators L, S and B of one grid and geometry.

    A state is "lifted" when its `factors` are on the grid. B is then found in two steps: `multiply` forms products
    point by point, and `assemble` makes a tendency of their modes.
    """

    products: int  # how many fields `multiply` forms

    def __init__(self, grid: Space, eps: float, stiffness: Array) -> None:
        """`stiffness` is εω²."""
        self.grid = grid
        self.eps = eps
        self.stiffness = stiffness
        self._products = grid.zeros(self.products)

    @abstractmethod
    def state(self, flow: Flow) -> Array:
        """The state z of `flow`."""

    @abstractmethod
    def flow(self, z: Array) -> Flow:
        """The flow of the state z."""

    @abstractmethod
    def factors(self, z: Array) -> Array:
        """The fields that S and B multiply, which are linear in z."""

    @abstractmethod
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        """Write to `out` the products of B(a, c), at the points `span` of the two lifted states."""

    @abstractmethod
    def assemble(self, products: Array) -> Array:
        """The tendency of z that these products make."""

    @abstractmethod
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        """The field q of the state z, which is also given `lifted`."""

    @abstractmethod
    def height_and_vorticity(self, z: Array) -> HeightAndVorticity:
        """The fields η and ζ, which are linear in z."""

    def pv_step(self, change: Array) -> Array:
        """The change of σ that changes q by about `change`."""
        return change

    def momentum(self, z: Array) -> Array | None:
        """mean(hu) of z, if the equations make it exactly zero in a balanced flow. Otherwise None."""
        return None

    def add_S(self, c: Array, out: Array, span: slice) -> None:
        """Add to `out` the products of S c, at the points `span` of the lifted state c."""
        return  # a flat f-plane has none

    # L z = (0, γ/ε, −εω²δ)
    def L(self, z: Array) -> Array:
        sigma, delta, gamma = z
        return np.stack([np.zeros_like(sigma), gamma * (1 / self.eps), -self.stiffness * delta])

    # L⁻¹ = −L/ω² on the waves W z = z − P z
    def inverse_L(self, z: Array) -> Array:
        return self.L(z) * (-self.eps / self.stiffness)

    # P z = (σ, 0, 0)
    def P(self, z: Array) -> Array:
        """The geostrophic part of z."""
        return z * np.array([1, 0, 0])[:, None, None]

    def lift(self, z: Array) -> Array:
        """The factors of z on the grid, where they can enter any number of products."""
        return self.grid.lift(self.factors(z))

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

        self.grid.pipe([], work, self._products)
        return self.assemble(self._products)

    def _multiply_term(self, term: Term, out: Array, span: slice) -> None:
        weight, a, c = term
        self.multiply(a, c, out, span)
        if weight != 1:
            out *= weight

    # S z + B(z, z)
    def self_interaction(self, z: Array) -> Array:
        lifted = self.lift(z)
        return self.nonlinear(lifted, [Term(1, lifted, lifted)])
