"""What our programs share whose flows are in SI units."""

import numpy as np
from galewsky import DAY

import glsg_mpi


class FlowInDays:
    def __init__(self, model: glsg_mpi.Model, days: float, time_unit: float | None = None) -> None:
        """The model chooses its own steps, toward the end of the `days`.

        One that was made in model units needs their `time_unit`, in seconds.
        """
        scales = model.grid.frame.scales
        self._model = model
        self._day = DAY / time_unit if time_unit else DAY * scales.speed / scales.length  # in model time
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
