"""Balance models in flows of rising strength: which is best at each Froude number, and where each breaks down."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..storage.sweeps.manifest import Values
from .studies import Case, Study, model_has_lam, settings_key
from .trust import Causes

_MOST_SHARE_OF_THE_CHANGE = 0.5
# The report quotes this rule, so it must change with the limit above.
BREAKDOWN_RULE = (
    "The relative error is the error in q at the end, over how far shallow water's own q has moved by then. A model "
    "breaks down at the least Froude number at which its run fails, or at which its relative error passes a half."
)


@dataclass(frozen=True)
class Trial:
    """The runs of one balance model in one flow, for whatever seed. All its values are those of the last output."""

    study: Study
    case: Case

    @property
    def froude(self) -> float:
        return float(self.study.settings["froude"])

    @property
    def model(self) -> tuple[str, float]:
        """Its name and its λ."""
        return str(self.study.settings["balance_model"]), self.case.lam

    @property
    def is_glsg(self) -> bool:
        return model_has_lam(self.study.settings)

    @property
    def has_failed(self) -> bool:
        return self.case in self.study.failed

    @property
    def causes(self) -> Causes:
        """The numerical causes that decide its error in q."""
        return self.study.causes("error_q", self._end, self.case)

    # E_q / rms(q − q(0))
    @property
    def relative_error(self) -> float:
        """It is NaN if a run has failed, if none has reached the end, or if nothing has moved."""
        error = self.study.mean("error_q", self._end, self.case)
        change = self.study.mean("sw_q_change", self._end, self.case)
        return error / change if change > 0 and not self.has_failed else math.nan

    @property
    def has_broken_down(self) -> bool:
        return self.has_failed or self.relative_error > _MOST_SHARE_OF_THE_CHANGE

    @property
    def _end(self) -> int:
        return int(self.study.settings["outputs"])


@dataclass(frozen=True)
class Ladder:
    """The `trials` that share the `conditions`, which include ε. They differ in the model and the Froude number."""

    conditions: Values
    trials: list[Trial]

    @property
    def froude_numbers(self) -> list[float]:
        return sorted({trial.froude for trial in self.trials})

    @property
    def trials_of_each_model(self) -> list[list[Trial]]:
        """Each list goes from the weakest flow to the strongest."""
        by_model = defaultdict(list)
        for trial in sorted(self.trials, key=lambda trial: (trial.model, trial.froude)):
            by_model[trial.model].append(trial)
        return list(by_model.values())

    def ranked_at(self, froude: float) -> list[Trial]:
        """The trials in that flow that have an error, from the least to the most."""
        finished = [trial for trial in self.trials if trial.froude == froude and math.isfinite(trial.relative_error)]
        return sorted(finished, key=lambda trial: trial.relative_error)

    @property
    def lost_flows(self) -> list[float]:
        """The Froude numbers at which every run fails. The fault may then be the flow's, and not a model's."""
        survivors = {trial.froude for trial in self.trials if not trial.has_failed}
        return [froude for froude in self.froude_numbers if froude not in survivors]

    def breakdowns(self) -> Iterator[Trial]:
        """The weakest flow in which each model breaks down, if there is one."""
        for trials in self.trials_of_each_model:
            broken = [trial for trial in trials if trial.has_broken_down and trial.froude not in self.lost_flows]
            yield from broken[:1]

    def leads_of_l1(self) -> Iterator[float]:
        """In each flow where L1 and another GLSG model have errors, the least other error over that of L1."""
        for froude in self.froude_numbers:
            errors = {trial.case.lam: trial.relative_error for trial in self.ranked_at(froude) if trial.is_glsg}
            of_l1 = errors.pop(0.5, None)
            if of_l1 and errors:
                yield min(errors.values()) / of_l1


def find_ladders(studies: Iterable[Study]) -> list[Ladder]:
    """Those that have two or more models, two or more Froude numbers, and some error to compare."""
    ladders: dict[str, Ladder] = {}
    for study in studies:
        if study.settings.get("froude") is None or study.settings.get("model") != "both":
            continue
        shared = {key: value for key, value in study.settings.items() if key not in ("balance_model", "froude")}
        cases = {Case(run.attrs["eps"], run.attrs["lam"]) for run in study.runs} | set(study.failed)
        for case in sorted(cases):
            conditions = {**shared, "eps": case.eps}
            ladders.setdefault(settings_key(conditions), Ladder(conditions, [])).trials.append(Trial(study, case))
    worth_showing = [ladder for ladder in ladders.values() if _has_something_to_compare(ladder)]
    return sorted(worth_showing, key=lambda ladder: float(ladder.conditions["eps"]))


def _has_something_to_compare(ladder: Ladder) -> bool:
    has_errors = any(ladder.ranked_at(froude) for froude in ladder.froude_numbers)
    return has_errors and len(ladder.froude_numbers) > 1 and len(ladder.trials_of_each_model) > 1
