"""Small motions of a flat layer in model units, and their exact evolution."""

import numpy as np
from helpers import mesh
from scipy.linalg import expm

from glsg_mpi import Flow

EPS = 0.25
K0 = 2


def frequency(k):
    return np.sqrt(1 + EPS * (k / K0) ** 2) / EPS


def travelling_wave(n, k, height):
    """(η, u, v) of a gravity wave with `k` crests along x."""
    x, _ = mesh(n)
    K = k / K0
    return height * np.stack([np.cos(k * x), frequency(k) / K * np.cos(k * x), np.sin(k * x) / (EPS * K)])


def hump_at_rest(n, height):
    x, y = mesh(n)
    eta = height * np.exp(10 * (np.cos(x) + np.cos(y) - 2))
    return np.stack([eta - eta.mean(), 0 * x, 0 * x])


def uniform_current(n, speed):
    return np.array([0, speed, 0])[:, None, None] * np.ones((n, n))


def flow_of(fields):
    eta, u, v = fields
    return Flow.from_arrays(1 + eta, u, v, eps=EPS, k0=K0)


def fields_of(flow):
    return np.stack([flow.array("h") - 1, flow.array("u"), flow.array("v")])


def stored_fields(data, prefix="sw"):
    return np.stack([data[f"{prefix}_h"] - 1, data[f"{prefix}_u"], data[f"{prefix}_v"]], axis=-3)


# η_t = −∇·u,   ε u_t = −u^⊥ − ∇η
def evolved(fields, t):
    """The exact solution of the linear equations at the time `t`, by the exponential of each mode's matrix."""
    n = fields.shape[-1]
    d_dx, d_dy = np.meshgrid(*[1j * np.fft.fftfreq(n, 1 / n) / K0] * 2)
    zero, f = 0 * d_dx, 0 * d_dx + 1 / EPS
    matrices = np.array([[zero, -d_dx, -d_dy], [-d_dx / EPS, zero, f], [-d_dy / EPS, -f, zero]])
    propagators = expm(t * np.moveaxis(matrices, (0, 1), (2, 3)))
    return np.fft.ifft2(np.einsum("yxij,jyx->iyx", propagators, np.fft.fft2(fields))).real


def relative_error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)
