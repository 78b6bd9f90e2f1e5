"""Galewsky's jet by the usual script on the library SHTns, as a program for the benchmarks.

The state is the harmonics of the vorticity ζ, the divergence δ and the height anomaly η. All terms are explicit, apart
from the damping, which is exact. The scheme is third-order Adams–Bashforth. RK4 starts it, and gives the reference.
"""

from collections import deque

import galewsky
import numpy as np
import shtns
from galewsky import GRAVITY, MEAN_DEPTH, RADIUS, ROTATION
from jet_layers import STACKS, Stack
from serving import serve

_ADAMS_BASHFORTH = (23 / 12, -16 / 12, 5 / 12)  # the weights of the tendencies, from the newest
_NEGLIGIBLE = 1e-10  # SHTns skips the harmonics that are smaller than this near the poles


class _Equations:
    """SHTns's vectors are (southward, eastward), and are ∇S + ∇T × r on the unit sphere. So S = χ/a and T = −ψ/a."""

    def __init__(self, truncation: int) -> None:
        self._transform = shtns.sht(truncation, nthreads=1)
        layout = shtns.SHT_PHI_CONTIGUOUS | shtns.SHT_SOUTH_POLE_FIRST  # several times as fast as the other order
        # sht_gauss times its algorithms, and keeps the fastest
        self._transform.set_grid(*galewsky.grid_shape(truncation), shtns.sht_gauss | layout, _NEGLIGIBLE)
        self.degree = self._transform.l
        self._to_curl = self.degree * (self.degree + 1) / RADIUS  # takes T to the curl, and S to minus the divergence
        self._from_curl = np.divide(1, self._to_curl, out=np.zeros(len(self.degree)), where=self.degree > 0)
        self._minus_laplacian = self._to_curl / RADIUS
        self._coriolis = 2 * ROTATION * self._transform.cos_theta[:, None]

    def _divergence_and_curl(self, south: np.ndarray, east: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spheroidal, toroidal = self._transform.analys(south, east)
        return -self._to_curl * spheroidal, self._to_curl * toroidal

    def state(self, u: np.ndarray, height: np.ndarray) -> np.ndarray:
        """That of a zonal flow."""
        divergence, vorticity = self._divergence_and_curl(np.zeros_like(u), u)
        return np.stack([vorticity, divergence, self._transform.analys(height)])

    def vorticity(self, state: np.ndarray) -> np.ndarray:
        return self._transform.synth(state[0])

    def tendency(self, state: np.ndarray) -> np.ndarray:
        return self.tendency_of_layer(state, GRAVITY * state[2], MEAN_DEPTH)

    # ζ_t = −∇·((ζ + f) u)        δ_t = ∇×((ζ + f) u) − Δ(p + |u|²/2)        η_t = −∇·(ηu) − Hδ
    def tendency_of_layer(self, state: np.ndarray, pressure: np.ndarray, depth: float) -> np.ndarray:
        vorticity, divergence, height = state
        south, east = self._transform.synth(-self._from_curl * divergence, self._from_curl * vorticity)
        absolute_vorticity = self._transform.synth(vorticity)
        absolute_vorticity += self._coriolis
        eta = self._transform.synth(height)

        flux_divergence, flux_curl = self._divergence_and_curl(absolute_vorticity * south, absolute_vorticity * east)
        mass_divergence, _ = self._divergence_and_curl(eta * south, eta * east)
        bernoulli = pressure + 0.5 * self._transform.analys(south**2 + east**2)

        vorticity_rate = -flux_divergence
        divergence_rate = flux_curl + self._minus_laplacian * bernoulli
        height_rate = -mass_divergence - depth * divergence
        return np.stack([vorticity_rate, divergence_rate, height_rate])


class _LayeredEquations:
    """The same for a stack of layers, whose state is [layer, field, harmonic]."""

    def __init__(self, truncation: int, stack: Stack) -> None:
        self._layer = _Equations(truncation)
        self._stack = stack
        self.degree = self._layer.degree

    def state(self, u: np.ndarray, height: np.ndarray) -> np.ndarray:
        return np.stack(list(map(self._layer.state, u, height)))

    def vorticity(self, state: np.ndarray) -> np.ndarray:
        return np.stack(list(map(self._layer.vorticity, state)))

    def tendency(self, state: np.ndarray) -> np.ndarray:
        pressures = GRAVITY * self._stack.density_ratios @ state[:, 2]
        return np.stack(list(map(self._layer.tendency_of_layer, state, pressures, self._stack.depths)))


class ShtnsFlow(galewsky.EqualSteps):
    """In the formulas, y is the state, N its tendency, and E the decay by the damping over one step."""

    def __init__(self, truncation: int, scheme: str, step: float, layers: int = 1) -> None:
        super().__init__(step)
        if layers == 1:
            self._equations = _Equations(truncation)
            self._state = self._equations.state(*galewsky.start(truncation))
        else:
            self._equations = _LayeredEquations(truncation, STACKS[layers])
            self._state = self._equations.state(*STACKS[layers].start(truncation))
        self._multistep = {"AB3": True, "RK4": False}[scheme]
        self._tendencies: deque[np.ndarray] = deque(maxlen=len(_ADAMS_BASHFORTH))  # from the newest
        self._decay = np.exp(-self.dt * galewsky.damping_rate(self._equations.degree, truncation))
        self._weights = [self.dt * weight * self._decay**age for age, weight in enumerate(_ADAMS_BASHFORTH, 1)]

    # y ← Ey + dt (23 E N₀ − 16 E² N₋₁ + 5 E³ N₋₂)/12
    def _adams_bashforth(self) -> None:
        self._state *= self._decay
        for weight, tendency in zip(self._weights, self._tendencies, strict=True):
            self._state += weight * tendency

    # y ← Ey + dt (E N₁ + 2 √E (N₂ + N₃) + N₄)/6
    def _runge_kutta(self) -> None:
        tendency = self._equations.tendency
        half_decay = np.sqrt(self._decay)
        first = self._tendencies[0]
        second = tendency(half_decay * (self._state + self.dt / 2 * first))
        third = tendency(half_decay * self._state + self.dt / 2 * second)
        fourth = tendency(self._decay * self._state + self.dt * half_decay * third)
        mean = (self._decay * first + 2 * half_decay * (second + third) + fourth) / 6
        self._state = self._decay * self._state + self.dt * mean

    def step(self) -> None:
        with np.errstate(all="ignore"):
            self._tendencies.appendleft(self._equations.tendency(self._state))
            if self._multistep and len(self._tendencies) == len(_ADAMS_BASHFORTH):
                self._adams_bashforth()
            else:
                self._runge_kutta()
        self.steps += 1

    def fields(self) -> dict[str, np.ndarray]:
        return {"vorticity": self._equations.vorticity(self._state)}


if __name__ == "__main__":
    serve(ShtnsFlow)
