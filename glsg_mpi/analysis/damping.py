"""The damping of the finest scales in a stored run, under any of the rules of models/damping.py."""

import numpy as np

from ..ensemble.convergence.findings import name_of_damping
from ..parameters.truncations import truncation_of
from ..runtime.kernels import Array
from ..spectral.factory import geometry_of
from ..storage.results import Results
from ..variables.run_file import main_side


def damping_name(run: Results) -> str:
    """Either "hyperviscosity" or "damping"."""
    return name_of_damping(run.config.damping_rule)


def filter_wavenumber(file: Results) -> float:
    """The greatest k along x that the grid keeps, or on the sphere the greatest degree."""
    return truncation_of(file.nx) if file.is_on_sphere else file.nx / 3


# ∫D dt, where D is Cε(k/(n/2))⁶, or (k/k_top)^p/T, or C(max|u|/Δx)(k/k_top)^p
def e_foldings(run: Results, k: Array | float, output: int) -> Array:
    """How many times the damping alone would have shrunk a wave along x by a factor e, up to this output."""
    run = run.as_stored  # since the parameters are in model units
    config = run.config
    time = run.series["time"][output]
    if config.damping_rule == "hyperviscosity":
        reference_k = run.nx / 2
        at_reference = config.eps * time
    else:
        reference_k = filter_wavenumber(run)
        at_reference = time if config.damping_rule == "time" else _cells_crossed(run)[output]
    return np.asarray(config.strength_of_damping * at_reference * (k / reference_k) ** config.order_of_damping)


# ∫max|u| dt/Δx, by the trapezoidal rule
def _cells_crossed(run: Results) -> Array:
    """How many cells the fastest current has crossed by each output. The run itself rounds that speed up a little."""
    speeds = run.series[f"{main_side(run.config.model)}_max_speed"]
    distances = np.diff(run.series["time"]) * (speeds[:-1] + speeds[1:]) / 2
    return np.cumsum([0.0, *distances]) / geometry_of(run.config).spacing
