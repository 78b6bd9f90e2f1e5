"""Shallow water as z_t = L z + S z + B(z, z), the form in which the balance methods see any grid or geometry.

A state z is (σ, δ, γ), with the mean flow in the k = 0 places of δ and γ (see `waves`). In those variables L and
the geostrophic part P are the same for every instance but for ω. An instance says how a flow becomes a state, and
what S and B multiply on the grid.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .flow import Flow

Term = tuple[float, Array, Array]  # w, a and c in w·B(a, c), with both states lifted


class Operators(ABC):
    products: int  # how many fields `multiply` forms

    def __init__(self, grid: Grid, eps: float, stiffness: Array) -> None:
        """`stiffness` is εω²."""
        self.grid, self.eps, self.stiffness = grid, eps, stiffness
        self._products = grid.zeros(self.products)

    @abstractmethod
    def state(self, flow: Flow) -> Array: ...

    @abstractmethod
    def flow(self, z: Array) -> Flow: ...

    @abstractmethod
    def factors(self, z: Array) -> Array:
        """The fields that S and B multiply, which are linear in z."""

    @abstractmethod
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        """The products of B(a, c), at the points `span` of two lifted states."""

    @abstractmethod
    def assemble(self, products: Array) -> Array:
        """The tendency of z that these products make."""

    @abstractmethod
    def potential_vorticity(self, z: Array, lifted: Array) -> Array: ...

    @abstractmethod
    def height_and_vorticity(self, z: Array) -> tuple[Array, Array]:
        """η and ζ, which are linear in z."""

    def pv_step(self, change: Array) -> Array:
        """The change of σ that changes q by about `change`."""
        return change

    def momentum(self, z: Array) -> Array | None:
        """mean(hu), where the equations make it exactly zero in a balanced flow."""
        return None

    def add_S(self, c: Array, out: Array, span: slice) -> None:  # noqa: B027
        """Add the products of S c. A flat f-plane has none."""

    # L z = (0, γ/ε, −εω²δ)
    def L(self, z: Array) -> Array:
        return np.stack([np.zeros_like(z[0]), z[2] * (1 / self.eps), -self.stiffness * z[1]])

    # L⁻¹ = −L/ω² on the waves W z = z − P z
    def inverse_L(self, z: Array) -> Array:
        return self.L(z) * (-self.eps / self.stiffness)

    # P z = (σ, 0, 0)
    def P(self, z: Array) -> Array:
        return z * np.array([1, 0, 0])[:, None, None]

    def lift(self, z: Array) -> Array:
        """The factors of z on the grid, where they can enter any number of products."""
        return self.grid.lift(self.factors(z))

    # S c + Σ w B(a, c), added up before it is transformed
    def nonlinear(self, c: Array, terms: Sequence[Term]) -> Array:
        def work(_: Array, out: Array, span: slice) -> None:
            for i, (weight, left, right) in enumerate(terms):
                self.multiply(left, right, part := np.empty_like(out) if i else out, span)
                if weight != 1:
                    part *= weight
                if i:
                    out += part
            self.add_S(c, out, span)

        self.grid.pipe([], work, self._products)
        return self.assemble(self._products)

    # S z + B(z, z)
    def self_interaction(self, z: Array) -> Array:
        lifted = self.lift(z)
        return self.nonlinear(lifted, [(1, lifted, lifted)])
