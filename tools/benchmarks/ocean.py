"""Eddies in an ocean of two layers under the real gravity, with waves 67 times as fast as the internal ones."""

import numpy as np

DAYS = 5  # the length of a run
# The second mode's deformation radius is 30 km, which is nearly four cells.
PARAMETERS = {
    "layers": "500m:3500m",
    "gravities": "9.81:0.02",
    "f": 1e-4,
    "length": "1000km",
    "n": 128,
    "initial": "random",
    "initial_balance": "delta-gamma-2",
    "damping_time": "3h",
}


# √(∫(ζ − ζ_ref)² dA / ∫ζ_ref² dA)
def relative_error(vorticity: np.ndarray, reference: np.ndarray) -> float:
    """That of the worse layer."""
    over_the_box = (-2, -1)
    errors = np.linalg.norm(vorticity - reference, axis=over_the_box) / np.linalg.norm(reference, axis=over_the_box)
    return float(errors.max())
