"""Our models, as a program for the benchmarks. Apart from the budgets, it uses only what every release has."""

from dataclasses import replace
from typing import Any

import numpy as np
from serving import serve

import glsg_mpi


class OurFlow:
    def __init__(self, end: float = 1000, budgets: bool = False, **arguments: Any) -> None:
        """The steps are those that lead to the time `end`. The `arguments` are those of `make_model`."""
        self._end = end
        self._model = glsg_mpi.make_model(**arguments)
        self._transforms_so_far: list[int] = []  # after each step
        if budgets:
            self._add_budgets()

    def _add_budgets(self) -> None:
        """`make_model` leaves them out, since only a run's file could show them. So equip the model as a run does."""
        from glsg_mpi.simulation.preparation import equip

        self._model.config = replace(self._model.config, budgets=True)
        self._model.attachments.clear()
        equip({"sw": self._model}, [], None, None)

    @property
    def t(self) -> float:
        return self._model.t

    def step(self) -> None:
        try:
            self._model.step(self._end)
        except glsg_mpi.ComputationError as error:
            raise FloatingPointError from error
        self._transforms_so_far.append(self._model.grid.costs.transforms)

    def transforms_a_step(self) -> float:
        """The mean of the later half of the steps."""
        return float(np.diff(self._transforms_so_far)[len(self._transforms_so_far) // 2 :].mean())

    def fields(self) -> dict[str, np.ndarray]:
        flow = self._model.flow()
        return {name: flow.array(name) for name in "huv"}


if __name__ == "__main__":
    serve(OurFlow)
