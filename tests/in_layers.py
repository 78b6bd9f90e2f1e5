"""Flows in two layers for the tests, with values from an independent code."""

import numpy as np
from helpers import mesh
from on_the_sphere import angles

import glsg_mpi

EPS = 0.25
DEPTHS = np.array([0.25, 0.75])[:, None, None]
UNDAMPED = {"hyperviscosity": 0}
OCEAN = {"layers": "500m:3500m", "gravities": "9.81:0.02", "f": 1e-4, "length": "600km"}


def anomalies(n):
    """η of each layer, and its two derivatives in the unit of length, for k0 = 6."""
    x, y = mesh(n)
    waves = [(0, 0.03, 3, 4, 0), (0, 0.02, 5, -2, 1 - np.pi / 2), (1, -0.03, 3, 4, 0.3), (1, 0.02, 0, 6, 2)]
    eta, eta_x, eta_y = np.zeros((3, 2, n, n))
    for layer, size, kx, ky, phase in waves:
        angle = kx * x + ky * y + phase
        eta[layer] += size * np.cos(angle)
        eta_x[layer] -= size * kx / 6 * np.sin(angle)
        eta_y[layer] -= size * ky / 6 * np.sin(angle)
    return eta, eta_x, eta_y


def geostrophic_flow(n=128, *, abyss=False, eps=EPS, **terrain):
    """With u = ∇^⊥p. The gravities are 3 and 2, or on an abyss 2 and 3."""
    gravities, G = ([2, 3], [[5, 3], [3, 3]]) if abyss else ([3, 2], [[3, 3], [3, 5]])
    eta, eta_x, eta_y = anomalies(n)
    u, v = -np.tensordot(G, eta_y, 1), np.tensordot(G, eta_x, 1)
    return glsg_mpi.Flow.from_arrays(DEPTHS + eta, u, v, eps=eps, gravities=gravities, abyss=abyss, **terrain)


def flow_on_the_sphere(n=96, **terrain):
    """With k0 = 2. The layers have 0.3 and −0.2 times one flow."""
    lon, lat = angles(n)
    c, s = np.cos(lat), np.sin(lat)
    psi = 0.1 * c**2 * s * np.cos(2 * lon + 1) + 0.08 * c**3 * np.cos(3 * lon) + 0.05 * s
    psi_lat = 0.1 * (c**3 - 2 * c * s**2) * np.cos(2 * lon + 1) - 0.24 * c**2 * s * np.cos(3 * lon) + 0.05 * c
    psi_lon = -0.2 * c**2 * s * np.sin(2 * lon + 1) - 0.24 * c**3 * np.sin(3 * lon)
    share = np.array([0.3, -0.2])[:, None, None]
    h, u, v = DEPTHS + share * (s * psi - 0.05 / 3), -share * psi_lat / 2, share * psi_lon / (2 * c)
    return glsg_mpi.Flow.from_arrays(h, u, v, eps=EPS, k0=2, geometry="sphere", gravities=[3, 2], **terrain)


def miss(flow, case):
    """The greatest distance of h, u, v and δ from the independent values, at their point."""
    grid = flow.grid
    row, column = (grid.ny // 8, grid.nx // 4) if grid.geometry.is_flat else (36, 8)
    found = [flow.array(name)[:, row, column] for name in ("h", "u", "v", "delta")]
    return abs(np.array(found) - VALUES[case]).max()


# h, u, v and δ, each in the two layers. They hold to 3e-9, or to 1e-7 after steps. GLSG has λ = 0.7.
VALUES = {
    "t = 1": [
        [0.2675412906, 0.7764217233],
        [0.03833598458, 0.01737966162],
        [0.02361580264, 0.05517619926],
        [0.0007362911643, -0.0004188279095],
    ],
    "nnmd-2": [
        [0.2667989972, 0.7768453732],
        [0.0387977403, 0.01675670861],
        [0.02489625315, 0.05460770377],
        [0.0003061244506, -0.0003654853072],
    ],
    "delta-gamma-3": [
        [0.2667975528, 0.7768378106],
        [0.0387885853, 0.01675079187],
        [0.02488509676, 0.05458511938],
        [0.0003054433884, -0.0003656427839],
    ],
    "T at t = 0": [
        [0.2679755986, 0.7817904031],
        [0.04074648209, 0.01918573119],
        [0.02757069308, 0.05899651483],
        [0.0003357539984, -0.0003851346603],
    ],
    "T at t = 0.5": [
        [0.2683817188, 0.7814912452],
        [0.04047725709, 0.0191790086],
        [0.02727427263, 0.0592698684],
        [0.0003390847213, -0.0003883361258],
    ],
    "abyss": [
        [0.2674027731, 0.7763561061],
        [0.08586743757, 0.03826018584],
        [0.01038578454, 0.02557240004],
        [-3.242423238e-05, -0.0004790478278],
    ],
    "sphere": [
        [0.2456057627, 0.7535885685],
        [-0.01564809802, 0.01191474578],
        [-0.0212340975, 0.01229653161],
        [0.0237619164, -0.005289991467],
    ],
}
