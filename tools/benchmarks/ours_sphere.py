"""Galewsky's jet in our model, as a program for the benchmarks."""

import galewsky
import numpy as np
from serving import serve

import glsg_mpi


class OurFlow:
    def __init__(self, truncation: int, scheme: str, step: float, days: float = galewsky.DAYS) -> None:
        """The model chooses its own steps, toward the end of the `days`.

        So the `step` is its `dt_factor`. The `scheme` is its precision.
        """
        self._model = glsg_mpi.make_model(
            "sw",
            initial="galewsky",
            n=f"T{truncation}",
            damping_time=f"{galewsky.DAMPING_HOURS}h",
            dt_factor=step,
            precision=scheme,
        )
        scales = self._model.grid.frame.scales
        self._day = galewsky.DAY * scales.speed / scales.length  # in model time
        self._end = days * self._day

    @property
    def t(self) -> float:
        """In days."""
        return self._model.t / self._day

    def step(self) -> None:
        try:
            self._model.step(self._end)
        except glsg_mpi.ComputationError as error:
            raise FloatingPointError from error

    def fields(self) -> dict[str, np.ndarray]:
        return {"vorticity": self._model.flow().to_dataset(physical=True).vorticity.values}


if __name__ == "__main__":
    serve(OurFlow)
