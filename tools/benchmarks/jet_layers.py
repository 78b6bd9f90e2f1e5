"""Galewsky's jet in layers of different densities over flat ground, as all the codes get it. The units are SI.

Layers count from the top, and arrays are [layer, latitude, longitude]. For the anomalies η of the depths, the pressure
over the density is

    p_k = g Σ_j min(ρ_j/ρ_k, 1) η_j
"""

from typing import NamedTuple

import galewsky
import numpy as np


class Stack(NamedTuple):
    depths: np.ndarray  # at rest
    densities: np.ndarray  # in that of the lowest layer
    top_speeds: np.ndarray  # of each layer's jet

    @property
    def density_ratios(self) -> np.ndarray:
        """min(ρ_j/ρ_k, 1), as [k, j]."""
        return np.minimum(self.densities / self.densities[:, None], 1)

    def start(self, truncation: int) -> tuple[np.ndarray, np.ndarray]:
        """The eastward speed u and the anomaly η. Each layer's pressure balances its jet, and the top has the bump."""
        jets = [galewsky.balanced_jet(truncation, speed) for speed in self.top_speeds]
        u, pressure_over_g = np.stack(jets, axis=1)
        eta = np.tensordot(np.linalg.inv(self.density_ratios), pressure_over_g, axes=1)
        eta[0] += galewsky.bump(truncation)
        return u, eta


# By the number of layers. Under the two jets, the interface rises by over half of a layer's depth toward the pole.
STACKS = {
    1: Stack(np.array([galewsky.MEAN_DEPTH]), np.array([1.0]), np.array([galewsky.TOP_SPEED])),
    2: Stack(np.array([5e3, 5e3]), np.array([0.8, 1.0]), np.array([galewsky.TOP_SPEED, galewsky.TOP_SPEED / 2])),
}
