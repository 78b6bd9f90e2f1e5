"""What the balancing of one input gives, whether its box is periodic or open."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ..errors import ComputationError
from ..intake.user_data import UserData
from ..parameters.config import FileBalancing
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..simulation.provenance import provenance
from ..storage.balancefile import Frame, Quantity

CORRECTION = "rms(balanced velocity - geostrophic velocity)/rms(geostrophic velocity)"


@dataclass(frozen=True)
class Split:
    """One method on one record. The imbalances are rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h).

    `failure` is empty if the method converged. If not, the numbers are NaN. `advice` is empty unless a lower order
    would do as well.
    """

    method: str
    record: int
    imbalance: float = math.nan
    height_imbalance: float = math.nan
    iterations: float = math.nan
    residual: float = math.nan
    seconds: float = math.nan
    failure: str = ""
    advice: str = ""
    correction: float = math.nan  # to geostrophy, from a height alone or with open edges
    windows: int = 0  # with open edges
    failed_windows: int = 0


@dataclass(frozen=True)
class Answer:
    """One method on one record: this rank's rows of each field, such as balanced_u, and what was measured."""

    outcome: Split
    fields: dict[str, Array]
    quantities: list[Quantity]


def measures(outcome: Split) -> list[Quantity]:
    return [
        Quantity("imbalance", "rms(imbalanced velocity)/rms(velocity)", outcome.imbalance),
        Quantity("height_imbalance", "rms(imbalanced height)/rms(height anomaly)", outcome.height_imbalance),
        Quantity("iterations", "iterations of the method", float(outcome.iterations)),
        Quantity("residual", "last correction, relative to the flow", outcome.residual),
        Quantity("seconds", "wall time of the method, in seconds", outcome.seconds),
    ]


class Job(ABC):
    """The balancing of one input, whatever becomes of the answers."""

    shape: tuple[int, int]  # of the fields that the ranks' rows make up

    def __init__(self, source: UserData, options: FileBalancing) -> None:
        self.source, self.options, self.outcomes, self.attrs = source, options, list[Split](), dict[str, Any]()
        self.fixed: dict[str, tuple[Array, dict[str, str]]] = {}  # this rank's rows of b and f, and their attributes

    @abstractmethod
    def _parts(self, progress: Progress) -> Iterator[Answer]: ...

    @abstractmethod
    def frame(self) -> Frame: ...

    @abstractmethod
    def like_input(self, data: xr.Dataset, role: str, values: Array) -> xr.DataArray:
        """Whole fields [record, y, x] on the dimensions that h, u or v has in `data`."""

    def parts(self, progress: Progress) -> Iterator[Answer]:
        """Record by record, and within each method by method."""
        for part in self._parts(progress):
            self.outcomes.append(part.outcome)
            yield part

    def verdict(self) -> dict[str, Any]:
        """The last attributes. If every method failed, there is no answer."""
        failures = [outcome.failure for outcome in self.outcomes if outcome.failure]
        if len(failures) == len(self.outcomes):
            raise ComputationError(" ".join(dict.fromkeys(failures[:6])))
        status = {"status": "failed" if failures else "complete", "failure": " ".join(failures[:6])}
        if advice := [f"{outcome.method}: {outcome.advice}" for outcome in self.outcomes if outcome.advice]:
            status["advice"] = " ".join(advice[:6])
        return {**provenance("balance", self.source.comm), **self.attrs, **status}
