"""From the times of a step on several numbers of ranks to their efficiencies, and to the number to ask for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..simulation.timing import Timings

LEAST_EFFICIENCY = 70  # in percent, of a number of ranks that is worth asking for


class Speedup(NamedTuple):
    """How one number of `ranks` fares against the least that was timed. The fields are the columns of the CSV file."""

    ranks: int
    nodes: int
    shares_cores: bool
    step_seconds: float
    speedup: float
    efficiency_percent: float
    efficiency_low: float  # half of the rounds lie between these two
    efficiency_high: float
    communication_percent: float
    run_seconds: float  # of all the run's steps


# S = median over the rounds of t(P₀)/t(P),   E = S P₀/P,   for the least number of ranks P₀
def speedups(timings: Timings) -> list[Speedup]:
    """One for each number of ranks that was timed, from the least up."""
    least_ranks = min(timings.bursts)
    seconds_on_least = np.array([burst.seconds for burst in timings.bursts[least_ranks]])
    found = []
    for ranks, bursts in sorted(timings.bursts.items()):
        seconds = np.array([burst.seconds for burst in bursts])
        communication = np.array([burst.communication for burst in bursts])
        low, speedup, high = np.quantile(seconds_on_least / seconds, [0.25, 0.5, 0.75]).tolist()
        ideal_speedup = ranks / least_ranks
        step_seconds = float(np.median(seconds_on_least)) / speedup  # so that all are at one speed of the machine
        placement = timings.placements[ranks]
        found.append(
            Speedup(
                ranks=ranks,
                nodes=placement.nodes,
                shares_cores=placement.shares_cores,
                step_seconds=step_seconds,
                speedup=speedup,
                efficiency_percent=100 * speedup / ideal_speedup,
                efficiency_low=100 * low / ideal_speedup,
                efficiency_high=100 * high / ideal_speedup,
                communication_percent=100 * float(np.median(communication / seconds)),
                run_seconds=step_seconds * sum(timings.steps.values()),
            )
        )
    return found


def recommended(found: Sequence[Speedup]) -> Speedup:
    """The fastest that is efficient enough, as it is printed, and has a core for each rank. Or else the least."""
    efficient = [each for each in found if round(each.efficiency_percent) >= LEAST_EFFICIENCY]
    with_own_cores = [each for each in efficient if not each.shares_cores]
    return min(with_own_cores, key=lambda each: each.step_seconds, default=found[0])
