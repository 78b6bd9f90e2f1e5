"""The balancing of one input, whatever its edges are and whatever becomes of the answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from ..diagnostics import Measurement
from ..diagnostics.layers import stratification
from ..equations.terrain import Terrain
from ..errors import ComputationError
from ..intake.domains.domain import Domain
from ..intake.domains.whole_globe import WholeGlobe
from ..intake.stated import carried_over_from
from ..parameters.balancing import FileBalancing
from ..parameters.layers import FORMAT_OF_LAYERS
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..simulation.provenance import provenance
from ..spectral.space import Space
from ..variables.balance_file import STRATIFICATION
from ..variables.variable import Variable
from .answer import Answer, Split

_MOST_QUOTED = 6  # failures or pieces of advice in one message


D = TypeVar("D", Domain, WholeGlobe)


class Job(ABC, Generic[D]):
    """Balances each wanted record of a `domain` by each method in its `options`. Its methods are collective."""

    fields_an_answer: int  # at most, which sets the size of the output

    def __init__(self, domain: D, options: FileBalancing) -> None:
        self.domain: D = domain
        self.options = options
        self.carried_over = carried_over_from(domain.data.source, options.eps, options.k0)
        self.outcomes: list[Split] = []  # of the answers so far
        self.terrain_fields: dict[Variable, Array] = {}  # this rank's rows, known by the time of the first answer
        self.stratification: list[Measurement] = []  # that of any layers in the first record, known by then too

    @abstractmethod
    def _answers(self, progress: Progress) -> Iterator[Answer]:
        """Do the work, in the order that `answers` promises."""

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """The attributes that say what was done."""

    def _note_stratification(
        self, grid: Space, eps: float, terrain: Terrain | None, to_user: Callable[[Variable, Array], Array]
    ) -> None:
        for each in stratification(grid, eps, terrain):
            variable = STRATIFICATION[each.variable.name]
            values = np.asarray(each.value)
            is_axis = variable.dims == (variable.name,)
            self.stratification.append(Measurement(variable, values if is_axis else to_user(variable, values)))

    def answers(self, progress: Progress) -> Iterator[Answer]:
        """The answers record by record, and within each record method by method."""
        for answer in self._answers(progress):
            self.outcomes.append(answer.outcome)
            yield answer

    def conclude(self) -> dict[str, Any]:
        """The attributes of the output, once all the answers are in. If every one has failed, that is an error."""
        failures = [outcome.failure for outcome in self.outcomes if outcome.failure]
        quoted = " ".join(dict.fromkeys(failures[:_MOST_QUOTED]))  # several methods may have failed in the same words
        if len(failures) == len(self.outcomes):
            raise ComputationError(quoted)
        attrs = {
            **provenance("balance", self.domain.data.comm),
            **self._settings(),
            **self.carried_over.attrs("balance"),
            "source": self.domain.data.name,
            "status": "failed" if failures else "complete",
            "failure": quoted,
        }
        if self.options.layer_count:
            attrs.update(format_version=FORMAT_OF_LAYERS, abyss=bool(self.options.abyss))
        advice = [f"{outcome.method}: {outcome.advice}" for outcome in self.outcomes if outcome.advice]
        if advice:
            attrs["advice"] = " ".join(advice[:_MOST_QUOTED])
        return attrs


def report_share(progress: Progress, method: str, noun: str, place: int, count: int, label: str, done: float) -> None:
    """Pass on the progress of one method on the record or map at this `place` among `count`, as a share of all."""
    which = f"{noun} {place + 1} of {count}, " if count > 1 else ""
    progress(f"{which}{method}: {label}", (place + done) / count)
