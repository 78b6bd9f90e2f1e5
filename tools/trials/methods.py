"""The diagnosed imbalance of each method, as the table of docs/explanation/balancing.md.

Balance the random start, run shallow water to t = 3 with no hyperviscosity, balance again, and take rms(Δu)/rms(u).
"""

import time

import glsg_mpi

METHODS = ["geostrophic", "glsg", *(f"delta-gamma-{n}" for n in (1, 2, 3, 4)), *(f"nnmd-{n}" for n in (1, 2, 4, 6))]
CASES = [*((method, {}) for method in METHODS), ("optimal", {}), ("optimal", {"slow_ramp": 1})]
TIGHT = {"hyperviscosity": 0, "tolerance": 1e-13, "scheme": "exponential", "dt_factor": 0.25}


def diagnosed(eps, method, options):
    start = glsg_mpi.make_model("sw", n=192, eps=eps, **TIGHT).flow()
    options = {"tolerance": 1e-9 if method == "optimal" else 1e-12, **options}
    model = glsg_mpi.make_model("sw", glsg_mpi.balance(start, method, **options).flow, **TIGHT)
    model.advance(3)
    flow = model.flow()
    return flow.grid.rms(flow.u - glsg_mpi.balance(flow, method, **options).flow.u) / flow.grid.rms(flow.u)


def cost(method, options):
    """In rk4 steps of shallow water, at 256², ε = 1/8 and the default tolerances."""
    model = glsg_mpi.make_model("sw")
    model.advance(1)
    began, steps = time.process_time(), model.steps
    model.advance(3)
    step, seconds = (time.process_time() - began) / (model.steps - steps), []
    for _ in range(1 if method == "optimal" else 5):
        began = time.process_time()
        glsg_mpi.balance(model.flow(), method, **options)
        seconds.append(time.process_time() - began)
    return min(seconds) / step


for method, options in CASES:
    cells = [f"{diagnosed(2.0**-power, method, options):.1e}" for power in (2, 3, 4, 5)]
    print(f"| `{method}` {options or ''} | {' | '.join(cells)} | {cost(method, options):.2g} |", flush=True)
