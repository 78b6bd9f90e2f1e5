"""Values from an independent (h, u, v) code, converged in space and time.

They are for k0 = 6, no hyperviscosity and the balance-side height `height`, at x = π/2 and y = π/4.
They hold to 1e-6 relative plus 3e-9 absolute.
"""

import numpy as np


def height(x, y):
    return 1 + 0.08 * np.cos(3 * x + 4 * y) + 0.06 * np.sin(5 * x - 2 * y + 1) + 0.05 * np.cos(6 * y + 2)


def agrees(value, expected):
    return abs(value - expected) <= 1e-6 * abs(expected) + 3e-9


def geostrophic_start(n=128):
    """The flow with that surface and u = ∇^⊥ of it, at ε = 1/4."""
    from helpers import make_grid, mesh

    from glsg_mpi import Flow

    grid = make_grid(n, 6.0)
    h = grid.to_spectral(height(*mesh(n)))
    return Flow(grid, 0.25, h, grid.perp_grad(h))


def misses(flow, values, tolerance=3e-9):
    """Those of h, u, v and δ that are further than `tolerance` from `values`."""
    found = {name: flow.array(name)[flow.grid.ny // 8, flow.grid.nx // 4] for name in ("h", "u", "v", "delta")}
    return {
        name: found[name] - b for name, b in zip(found, values, strict=True) if not abs(found[name] - b) < tolerance
    }


# By (eps, lam), then by model time.
CASES = {
    (0.125, 0.0): {
        0: {
            "balance_q": 0.90753562,
            "balance_u": 0.080262021,
            "balance_v": -0.012654708,
            "transformed_q": 0.90738015,
            "transformed_delta": 2.8143676e-05,
            "transformed_gamma": -0.00035601828,
            "transformed_h": 1.0908027,
            "transformed_u": 0.080206458,
            "transformed_v": -0.012793882,
        },
        2: {
            "balance_q": 0.9076301,
            "sw_q": 0.90746331,
            "sw_delta": 2.6451662e-05,
            "sw_gamma": -0.00037140032,
            "sw_h": 1.0907233,
            "sw_u": 0.080289721,
            "sw_v": -0.012761896,
            "error_q": 9.5876737e-06,
            "error_delta": 1.1157482e-05,
            "error_gamma": 1.6917621e-05,
        },
    },
    (0.125, 0.5): {
        0: {
            "balance_q": 0.90262346,
            "balance_u": 0.085259186,
            "balance_v": -0.013191453,
            "transformed_q": 0.90260211,
            "transformed_delta": 3.2534442e-05,
            "transformed_gamma": -0.00037185604,
            "transformed_h": 1.0959317,
            "transformed_u": 0.085260056,
            "transformed_v": -0.013190688,
        },
        2: {
            "balance_q": 0.90272806,
            "sw_q": 0.90270652,
            "sw_delta": 4.1280372e-07,
            "sw_gamma": -0.0003886672,
            "sw_h": 1.0958313,
            "sw_u": 0.085385414,
            "sw_v": -0.013191758,
            "error_q": 2.2951554e-07,
            "error_delta": 2.6696148e-05,
            "error_gamma": 2.6073308e-05,
        },
    },
    (0.125, 1.0): {
        0: {
            "balance_q": 0.8977113,
            "balance_u": 0.089623785,
            "balance_v": -0.013710047,
            "transformed_q": 0.89790465,
            "transformed_delta": 3.5357796e-05,
            "transformed_gamma": 0.00016099895,
            "transformed_h": 1.1010902,
            "transformed_u": 0.089686993,
            "transformed_v": -0.013551756,
        },
        2: {
            "balance_q": 0.89783919,
            "sw_q": 0.89802568,
            "sw_delta": -0.00048002526,
            "sw_gamma": -0.00056691226,
            "sw_h": 1.1008825,
            "sw_u": 0.090345632,
            "sw_v": -0.013973968,
            "error_q": 9.6317564e-06,
            "error_delta": 0.00032701825,
            "error_gamma": 0.0004932074,
        },
    },
    (0.25, 0.3): {
        0: {
            "balance_q": 0.89672886,
            "balance_u": 0.082031032,
            "balance_v": -0.012955801,
            "transformed_q": 0.89667358,
            "transformed_delta": 4.8301301e-05,
            "transformed_gamma": -0.0009399979,
            "transformed_h": 1.0919695,
            "transformed_u": 0.081989727,
            "transformed_v": -0.013060683,
        },
        2: {
            "balance_q": 0.89691904,
            "sw_q": 0.89686037,
            "sw_delta": -7.1864945e-05,
            "sw_gamma": -0.00059296051,
            "sw_h": 1.0918989,
            "sw_u": 0.081814742,
            "sw_v": -0.012994498,
            "error_q": 1.1612695e-05,
            "error_delta": 0.00012382233,
            "error_gamma": 0.00030565678,
        },
    },
}

# The δ–γ balance of the transformed state of eps = 0.125, lam = 0.5, at t = 0.
DELTA_GAMMA = {
    "q": 0.90260209,
    "delta": 3.2355903e-05,
    "gamma": -0.00040418732,
    "h": 1.0959279,
    "u": 0.085293326,
    "v": -0.01319823,
}
