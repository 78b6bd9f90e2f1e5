"""The equations of docs/explanation/equations.md in SI units, for any f. They share no code with glsg_mpi."""

from dataclasses import dataclass, replace

import numpy as np
from si_calculus import Box, dot, mean, perp


@dataclass(frozen=True)
class Layer:
    """All that stays the same while a flow moves."""

    box: Box
    g: float
    depth: float  # the mean one, H
    f: np.ndarray | float
    ground: np.ndarray | float = 0.0

    @property
    def mean_f(self):
        return np.mean(self.f)


@dataclass(frozen=True)
class Flow:
    """The depth `h` and the `velocity` of a layer, at one time or at several."""

    layer: Layer
    h: np.ndarray
    velocity: np.ndarray

    @property
    def u(self):
        return self.velocity[0]

    @property
    def v(self):
        return self.velocity[1]

    @property
    def speed(self):
        return np.hypot(self.u, self.v)

    @property
    def surface(self):
        return self.h + self.layer.ground

    @property
    def vorticity(self):
        return self.layer.box.curl(self.velocity)

    @property
    def q(self):
        return (self.layer.f + self.vorticity) / self.h

    @property
    def delta(self):
        return self.layer.box.div(self.velocity)

    # γ = ζ − gΔs/f
    @property
    def gamma(self):
        layer = self.layer
        return self.vorticity - layer.g / layer.mean_f * layer.box.laplacian(self.surface)

    # h_t = −∇·(hu)
    @property
    def h_t(self):
        return -self.layer.box.div(self.h * self.velocity)

    # u_t = −(u·∇)u − f u^⊥ − g∇s
    @property
    def velocity_t(self):
        layer = self.layer
        advection = layer.box.along(self.velocity, self.velocity)
        return -advection - layer.f * perp(self.velocity) - layer.g * layer.box.grad(self.surface)

    def rate_of(self, quantity):
        """The time derivative of `quantity(flow)` in unforced shallow water, by a central difference.

        Its error is about (ωΔt)²/6, which is under 1e-7 for a frequency up to 7|f|.
        """
        dt = 1e-4 / abs(self.layer.mean_f)
        later = Flow(self.layer, self.h + dt * self.h_t, self.velocity + dt * self.velocity_t)
        earlier = Flow(self.layer, self.h - dt * self.h_t, self.velocity - dt * self.velocity_t)
        return (quantity(later) - quantity(earlier)) / (2 * dt)


# (1 − gHΔ/f²) η_g = η − Hζ/f   and   u_g = (g/f) ∇^⊥η_g
def geostrophic_part(flow):
    """The geostrophic flow that has the same linear potential vorticity."""
    layer = flow.layer
    box = layer.box
    f = layer.mean_f
    source = flow.surface - layer.depth - layer.depth * flow.vorticity / f
    eta = box.multiply_modes(1 / (1 + layer.g * layer.depth * box.k2 / f**2), source)
    return Flow(layer, layer.depth + eta - layer.ground, layer.g / f * perp(box.grad(eta)))


@dataclass(frozen=True)
class Glsg:
    """The state of the GLSG model that has the depth `h`."""

    layer: Layer
    lam: float
    h: np.ndarray

    @property
    def slope(self):
        return self.layer.box.grad(self.h + self.layer.ground)

    # q = (f + (λ + ½) g∇·(∇s/f))/h
    @property
    def q(self):
        layer = self.layer
        return (layer.f + (self.lam + 0.5) * layer.g * layer.box.div(self.slope / layer.f)) / self.h

    # mean(g s²/2 + λg²h|∇s|²/f²)
    @property
    def energy(self):
        layer = self.layer
        potential = layer.g * (self.h + layer.ground) ** 2 / 2
        return mean(potential + self.lam * (layer.g / layer.f) ** 2 * self.h * dot(self.slope, self.slope))

    # q m − (λ + ½) g[∇∇·m/f + ∇^⊥∇^⊥·(m/f)] = g∇^⊥B,   m = hu,   B = s + λg(|∇s|²/f² − 2∇·(h∇s/f²))
    def velocity(self):
        """Solve the balance relation, by correcting m again and again with the operator of a layer at rest."""
        layer = self.layer
        box = layer.box
        f = layer.f
        q = self.q
        slope = self.slope
        stiffness = (self.lam + 0.5) * layer.g

        quadratic = dot(slope, slope) / f**2 - 2 * box.div(self.h * slope / f**2)
        right = layer.g * perp(box.grad(self.h + layer.ground + self.lam * layer.g * quadratic))
        at_rest = layer.mean_f / layer.depth + stiffness * box.k2 / layer.mean_f
        m = np.zeros_like(right)
        for _ in range(20):  # q and f are within 30 % of their means, and 0.3²⁰ is 3e-11
            left = q * m - stiffness * (box.grad(box.div(m)) / f + perp(box.grad(box.curl(m / f))))
            m = m + box.multiply_modes(1 / at_rest, right - left)
        return m / self.h

    # d = u^⊥/(2f) + λg∇s/f², which is εv in model units
    def displacement(self, velocity):
        layer = self.layer
        return perp(velocity) / (2 * layer.f) + self.lam * layer.g * self.slope / layer.f**2

    # h_T = h − ∇·(hd)   and   u_T = u + d_t + (u·∇)d − (d·∇)u
    def transformed(self):
        """The same state in shallow-water variables. d_t is a central difference, as in `Flow.rate_of`."""
        box = self.layer.box
        u = self.velocity()
        d = self.displacement(u)

        dt = 1e-4 / abs(self.layer.mean_f)
        h_t = -box.div(self.h * u)
        later = replace(self, h=self.h + dt * h_t)
        earlier = replace(self, h=self.h - dt * h_t)
        d_t = (later.displacement(later.velocity()) - earlier.displacement(earlier.velocity())) / (2 * dt)
        return Flow(self.layer, self.h - box.div(self.h * d), u + d_t + box.along(u, d) - box.along(d, u))


def balance_terms(flow, lam):
    """The paper's two equations for δ and γ over a flat bottom, each as [left side, term 1, term 2, …].

    In SI units their ε is g/f², and one factor h of a term without δ or γ is the streamfunction ψ = gh/f.
    """
    box = flow.layer.box
    h = flow.h
    delta = flow.delta
    gamma = flow.gamma
    psi = flow.layer.g * h / flow.layer.mean_f
    eps = flow.layer.g / flow.layer.mean_f**2
    alpha = eps * (0.5 + lam)
    beta = eps * (0.5 - lam)
    slope = box.grad(h)

    def contracted(a, b):
        """∇a : ∇b, for two vectors."""
        return dot(box.d_dx(a), box.d_dx(b)) + dot(box.d_dy(a), box.d_dy(b))

    def potential_flow(a):
        """∇Δ⁻¹a"""
        return box.grad(box.inverse_laplacian(a))

    def jacobian(a, b):
        return box.d_dx(a) * box.d_dy(b) - box.d_dy(a) * box.d_dx(b)

    return {
        "delta": [
            delta - alpha * h * box.laplacian(delta),
            alpha * dot(slope, perp(box.grad(box.laplacian(psi)))),
            alpha * dot(slope, perp(box.grad(gamma))),
            2 * alpha * contracted(slope, perp(potential_flow(gamma))),
            3 * alpha * box.along(slope, delta),
            2 * alpha * contracted(slope, potential_flow(delta)),
        ],
        "gamma": [
            gamma - alpha * h * box.laplacian(gamma),
            -2 * eps * jacobian(box.d_dx(h), box.d_dy(psi)),
            3 * alpha * box.along(slope, gamma),
            2 * alpha * contracted(slope, potential_flow(gamma)),
            alpha * box.along(perp(slope), delta),
            2 * alpha * contracted(perp(slope), potential_flow(delta)),
            beta * h * box.laplacian(box.laplacian(psi)),
            3 * beta * box.along(slope, box.laplacian(psi)),
            2 * beta * box.laplacian(h) * box.laplacian(psi),
        ],
    }
