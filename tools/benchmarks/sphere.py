"""The time to an answer for Galewsky's jet at day 6, for us and the peers."""

from pathlib import Path

import galewsky
from time_to_answer import Method, Plan, Problem, show_time_to_answer

TRUNCATIONS = (85, 170)
CODES = ("ours", "SHTns", "dinosaur", "Dedalus")

_REFERENCE = Method("SHTns", "RK4")
_REFERENCE_STEPS = {85: 60, 170: 30}  # in seconds
# Our bursts are of 32 steps, since we check the flow that often.
OUR_PLANS = {Method("ours", precision): Plan(0.8, burst=32) for precision in ("double", "mixed")}
# Each peer has its soonest scheme of those tried.
_PEERS_PLANS = {
    85: {
        Method("SHTns", "AB3"): Plan(150, burst=128),
        Method("dinosaur", "CN-RK3"): Plan(400, burst=16),
        Method("Dedalus", "CNAB2"): Plan(120, burst=16),
    },
    170: {
        Method("SHTns", "AB3"): Plan(75, burst=128),
        Method("dinosaur", "CN-RK3"): Plan(300, burst=16),
        Method("Dedalus", "RK443"): Plan(340, burst=4),  # CNAB2 is unstable there even at 80 s
    },
}


def jet_problem(name: str, truncation: int, **options: int) -> Problem:
    """The `options` go to each program."""
    return Problem(
        name=name,
        setting="sphere",
        options={"truncation": truncation, **options},
        days=galewsky.DAYS,
        relative_error=galewsky.relative_error,
        reference=_REFERENCE,
        reference_step=_REFERENCE_STEPS[truncation],
    )


def plans_of(codes: list[str], plans: dict[Method, Plan]) -> dict[Method, Plan]:
    return {method: plan for method, plan in plans.items() if method.code in codes}


def show_sphere(truncations: list[int], codes: list[str], rounds: int, cache: Path) -> None:
    for truncation in truncations:
        plans = plans_of(codes, OUR_PLANS | _PEERS_PLANS[truncation])
        show_time_to_answer(jet_problem(f"T{truncation}", truncation), plans, rounds, cache)
