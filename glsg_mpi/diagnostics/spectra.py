"""Shell power spectra."""

from collections.abc import Iterator

from ..equations.flow import Flow
from ..parameters.config import COMPARED
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from . import SIDES, Quantity


# S(k) = Σ |â|² over the shell k, and over the components of a vector, so that Σ S(k) = mean(|a|²)
def spectrum(grid: Grid, a: Array) -> Array:
    return grid.shell_sums((a.real**2 + a.imag**2).reshape(-1, *grid.shape).sum(axis=0))


def spectra(side: str, flow: Flow) -> Iterator[Quantity]:
    for name in ("q", "h", "u") if side == "balance" else COMPARED:
        what = "the velocity vector" if name == "u" else name
        power = spectrum(flow.grid, flow.u if name == "u" else flow.field(name))
        yield Quantity(f"spectrum_{side}_{name}", f"{SIDES[side]} power spectrum of {what}", power)


def error_spectra(sw: Flow, transformed: Flow) -> Iterator[Quantity]:
    for name in COMPARED:
        power = spectrum(sw.grid, sw.field(name) - transformed.field(name))
        yield Quantity(f"spectrum_error_{name}", f"power spectrum of the error of {name}", power)
