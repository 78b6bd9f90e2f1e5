"""Sadourny's energy-conserving scheme in finite differences, with u and v on the east and north faces.

It shares nothing with the package, and is balanced optimally by its own means.
"""

import numpy as np
from helpers import mesh, smooth_height

X, Y = 1, 0


class Sadourny:
    def __init__(self, n, eps, k0):
        self.n, self.eps, self.dx = n, eps, 2 * np.pi * k0 / n

    def difference(self, a, axis, side):
        return side * (np.roll(a, -side, axis) - a) / self.dx

    def mean(self, a, axis, side):
        return (np.roll(a, -side, axis) + a) / 2

    def tendency(self, state):
        (eta, u, v), d, mean = state, self.difference, self.mean
        U, V = mean(1 + eta, X, 1) * u, mean(1 + eta, Y, 1) * v
        q = (1 / self.eps + d(v, X, 1) - d(u, Y, 1)) / mean(mean(1 + eta, X, 1), Y, 1)
        bernoulli = eta / self.eps + (mean(u**2, X, -1) + mean(v**2, Y, -1)) / 2
        u_t = mean(q * mean(V, X, 1), Y, -1) - d(bernoulli, X, 1)
        v_t = -mean(q * mean(U, Y, 1), X, -1) - d(bernoulli, Y, 1)
        return np.array([-d(U, X, -1) - d(V, Y, -1), u_t, v_t])

    def ramped(self, state, rho):
        """The scheme's terms of order k in the amplitude, times ρ^(k − 1)."""
        rho = max(rho, 1e-7)
        return self.tendency(rho * state) / rho

    def geostrophic(self, state):
        """The projection on the steady mode of each wavenumber, whose ψ lies at the corners."""
        d, mean, impulse = self.difference, self.mean, np.zeros((self.n, self.n))
        impulse[0, 0] = 1
        mode = np.fft.fft2([mean(mean(impulse, X, -1), Y, -1), -d(impulse, Y, -1), d(impulse, X, -1)])
        dual = mode.conj() * np.array([1, self.eps, self.eps])[:, None, None]
        return np.fft.ifft2(mode * (dual * np.fft.fft2(state)).sum(axis=0) / (dual * mode).sum(axis=0)).real

    def integrate(self, state, direction, periods=8, steps=400):
        dt = direction * periods * 2 * np.pi * self.eps / steps

        def rate(state, step):
            theta = np.clip(step / steps if direction > 0 else 1 - step / steps, 1e-3, 1 - 1e-3)
            return self.ramped(state, (1 + np.tanh((1 / (1 - theta) - 1 / theta) / 2)) / 2)

        for step in range(steps):
            a = rate(state, step)
            b = rate(state + dt / 2 * a, step + 0.5)
            c = rate(state + dt / 2 * b, step + 0.5)
            state = state + dt / 6 * (a + 2 * b + 2 * c + rate(state + dt * c, step + 1))
        return state

    def wave_free_state(self):
        """Whatever the ramp brings up from a geostrophic state has no waves."""
        eta = smooth_height(*mesh(self.n)) - 1
        return self.integrate(self.geostrophic(np.array([eta, 0 * eta, 0 * eta])) * 1.3, +1)
