"""The time of one step on the sphere: beside the plane's, and on a second rank."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
from bursts import Flow, Program, alternate, milliseconds, ratio, show

_JET = {"name": "sw", "initial": "galewsky"}
_STEPS_A_BURST = 32  # since we check the flow that often


def show_beside_the_plane(rounds: int) -> None:
    """An `rk4` step at T170, and one of the paper's form at 512², which keeps as many wavenumbers along a row."""
    show(["Ranks", "`rk4` at T170, ms", "`pv` at 512², ms", "Their ratio"], header=True)
    for ranks in (1, 2):
        with Program("ours", ranks) as first, Program("ours", ranks) as second:
            flows = {"sphere": first.start(n="T170", scheme="rk4", **_JET), "plane": second.start(name="sw", n=512)}
            for flow in flows.values():
                flow.warm_up()
            sphere, plane = alternate(flows, 256, rounds).values()
        show([str(ranks), milliseconds(sphere), milliseconds(plane), ratio(sphere, plane)])


def _burst(*flows: Flow) -> float:
    """The mean seconds of a step, while all these flows are stepped at the same time."""
    with ThreadPoolExecutor() as threads:
        return float(np.mean(list(threads.map(lambda flow: flow.ask("burst", _STEPS_A_BURST), flows))))


def show_second_rank(truncations: list[int], rounds: int) -> None:
    """Two cores share a cache and a memory, so even two separate runs may gain less than two."""
    times = ["One rank, ms", "Two ranks, ms", "Each of two runs, ms"]
    show(["Truncation", "Scheme", *times, "The ranks' gain over the runs'"], header=True)
    for truncation in truncations:
        for scheme in ("exponential", "rk4"):
            with ExitStack() as stack:
                programs = [stack.enter_context(Program("ours", ranks)) for ranks in (1, 1, 2)]
                one, other, shared = (program.start(n=f"T{truncation}", scheme=scheme, **_JET) for program in programs)
                for flow in (one, other, shared):
                    flow.warm_up()
                seconds = np.transpose([[_burst(one), _burst(shared), _burst(one, other)] for _ in range(rounds)])
            _, on_two_ranks, side_by_side = seconds
            show([f"T{truncation}", f"`{scheme}`", *map(milliseconds, seconds), ratio(side_by_side / 2, on_two_ranks)])
