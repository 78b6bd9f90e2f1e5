"""How shallow water's energy E = ½ mean(εh|u|² + sp) answers to a change of the flow."""

from typing import NamedTuple

from ..runtime.kernels import Array
from ..spectral.engine import Vector, with_vectors
from .flow import Flow
from .rows import vector_and_field


# δE = mean(ε m·δu + (p + ε|u|²/2) δh), with m = hu and the pressure p
class EnergyGradient(NamedTuple):
    """How the energy changes with the velocity and with the height."""

    m: Array  # the vector hu
    bernoulli: Array  # the field p + ε|u|²/2

    @classmethod
    def from_products(cls, flow: Flow, products: Array) -> "EnergyGradient":
        """`products` are the three fields (ηu, ηv, |u|²/2) of the `flow`, with η = h − 1."""
        eta_u, kinetic_energy = vector_and_field(products)
        return cls(m=flow.u + eta_u, bernoulli=flow.pressure + flow.eps * kinetic_energy)


def energy_gradient(flow: Flow) -> EnergyGradient:
    def multiply(fields: Array, out: Array, _: slice) -> None:
        u, v, eta = fields
        eta_u, eta_v, kinetic_energy = out
        eta_u[:] = eta * u
        eta_v[:] = eta * v
        kinetic_energy[:] = (u**2 + v**2) / 2

    grid = flow.grid
    products = grid.zeros(3)
    grid.pipe([Vector(flow.u), grid.source_of_deviation(flow.h, 1)], multiply, with_vectors(products, [0]))
    return EnergyGradient.from_products(flow, products)
