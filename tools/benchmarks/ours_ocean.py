"""The ocean of two layers in our model, as a program for the benchmarks."""

import ocean
from ours_in_days import FlowInDays
from serving import serve

import glsg_mpi


def start(scheme: str, step: float, days: float = ocean.DAYS) -> FlowInDays:
    """The `step` is a `dt_factor`."""
    return FlowInDays(glsg_mpi.make_model("sw", scheme=scheme, dt_factor=step, **ocean.PARAMETERS), days)


if __name__ == "__main__":
    serve(start)
