"""The time and the memory of a step of N layers, over N times those of one layer in the momentum form."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from bursts import Flow, Program, alternate_bursts, milliseconds, ratio, show

_COUNTS = range(2, 9)  # of layers
_CASES = {
    "256², `exponential`": {"n": 256},
    "256², `rk4`": {"n": 256, "scheme": "rk4"},
    "512², `exponential`": {"n": 512},
    "T85, `exponential`": {"n": "T85", "geometry": "sphere"},
}
_STEPS_A_BURST = 8  # since `exponential` looks at its waves that often
_TINY_FLOW = {"n": 48, "k0": 2}  # whose own arrays are negligible
_TOP_GRAVITY = 100
_REDUCED_GRAVITY = 10  # shared by the layers, so that the second vertical mode has about the waves of one layer

Sizes = dict[str, int]  # bytes, by the way in which they are measured


def _options(count: int) -> dict[str, Any]:
    """Those of the random flow in so many layers of equal depth, in model units."""
    one_layer = {"name": "sw", "form": "momentum"}
    if count == 1:
        return one_layer
    reduced_gravities = [_REDUCED_GRAVITY / count] * (count - 1)
    return one_layer | {"layers": [1 / count] * count, "gravities": [_TOP_GRAVITY, *reduced_gravities]}


# The resident size misses nothing, but is off by a few MB, since a flow may reuse what the libraries have freed
def _started(program: Program, options: dict[str, Any]) -> tuple[Flow, Sizes]:
    """The flow, and the peak of the memory that its start and its first steps add."""
    program.start(**options | _TINY_FLOW).warm_up()  # which loads the libraries and the kernels
    libraries = program.ask("peak_bytes")
    program.ask("begin_tracing")
    flow = program.start(**options)
    flow.warm_up()
    return flow, {"traced": program.ask("end_tracing"), "resident": program.ask("peak_bytes") - libraries}


def _measure(case: dict[str, Any], rounds: int) -> tuple[dict[int, np.ndarray], dict[int, Sizes]]:
    """The seconds of a step in each round, and the bytes, both by the number of layers."""
    flows, memory = {}, {}
    with ExitStack() as stack:
        for count in (1, *_COUNTS):
            program = stack.enter_context(Program("ours"))  # a process has only one peak, so each flow has its own
            flows[count], memory[count] = _started(program, _options(count) | case)
        return alternate_bursts(flows, dict.fromkeys(flows, _STEPS_A_BURST), rounds), memory


def show_layer_steps(rounds: int) -> None:
    show(["Grid and scheme", "Cost", "One layer", *(f"N = {count}" for count in _COUNTS)], header=True)
    for label, case in _CASES.items():
        seconds, memory = _measure(case, rounds)
        times = [ratio(seconds[count], count * seconds[1]) for count in _COUNTS]
        show([label, "time", f"{milliseconds(seconds[1])} ms", *times])
        for way, one_layer in memory[1].items():
            sizes = [f"{memory[count][way] / (count * one_layer):.2f}" for count in _COUNTS]
            show(["", f"{way} memory", f"{one_layer / 1e6:.0f} MB", *sizes])
