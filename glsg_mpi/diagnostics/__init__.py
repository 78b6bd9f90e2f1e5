"""Norms, invariants and spectra, each declared once with its description."""

from dataclasses import dataclass

from ..runtime.kernels import Array

SIDES = {"sw": "shallow-water", "balance": "balance-model", "transformed": "transformed balance-model"}
MEANINGS = {
    "q": "potential vorticity",
    "delta": "divergence, in U/L",
    "gamma": "ageostrophic vorticity, in U/L",
    "h": "height, in mean depths",
    "u": "x velocity, in U",
    "v": "y velocity, in U",
}


@dataclass(frozen=True)
class Quantity:
    """A number, or a spectrum over the shells, at one time. It is the same on every rank."""

    name: str
    long_name: str
    value: float | Array
