"""The benchmarks of layers."""

from pathlib import Path

import ocean
import sphere
from layer_agreement import show_agreement
from layer_steps import show_layer_steps
from time_to_answer import Method, Plan, Problem, show_time_to_answer

PARTS = {
    "steps": "the time and the memory of 2 to 8 layers",
    "agreement": "two layers on the sphere beside dinosaur's",
    "jet": "their time to an answer",
    "ocean": "that of exponential and rk4 under the real gravity",
}

_JET = sphere.jet_problem("T85-two-layers", truncation=85, layers=2)
# These are dinosaur's two soonest schemes. SIL3, CN-RK2 and CN-RK4 were slower than both.
_JET_PLANS = sphere.OUR_PLANS | {
    Method("dinosaur", "CN-RK3"): Plan(400, burst=16),
    Method("dinosaur", "RK4"): Plan(500, burst=16),
}

_OCEAN = Problem(
    name="ocean",
    setting="ocean",
    options={},
    days=ocean.DAYS,
    relative_error=ocean.relative_error,
    reference=Method("ours", "exponential"),  # the runs of rk4 confirm it, since their steps resolve every wave
    reference_step=0.05,
)
_OCEAN_PLANS = {
    Method("ours", "exponential"): Plan(1.56, burst=32),
    Method("ours", "rk4"): Plan(1.32, burst=32),  # near its limit of stability, since each run is long
}


def show_layers(parts: list[str], codes: list[str], rounds: int, cache: Path) -> None:
    """With no `rounds`, it finds only the errors."""
    if "steps" in parts and rounds:  # first, since a time to an answer changes the allocator of all later programs
        show_layer_steps(rounds)
    if "agreement" in parts and "dinosaur" in codes:
        show_agreement()
    if "jet" in parts:
        show_time_to_answer(_JET, sphere.plans_of(codes, _JET_PLANS), rounds, cache)
    if "ocean" in parts:
        show_time_to_answer(_OCEAN, _OCEAN_PLANS, rounds, cache)
