"""Groups the runs of a sweep into studies, and selects those that are nearest to the ones that the paper shows.

The runs of one study differ only in ε, λ and the seed.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..models import BUILT_IN
from ..runtime.kernels import Array
from ..storage.results import Results
from ..storage.sweeps.manifest import NOTES, ORIGIN, Values
from ..variables.flow import DELTA, GAMMA, Q
from ..variables.run_file import RUN
from .trust import Causes, numerical_causes

# The cases that the paper of Dritschel, Gottwald & Oliver (2017) shows.
PAPER_LAMS = (0.0, 0.5, 1.0)
SMALL_EPS = 2**-5  # in its maps
MODERATE_EPS = 2**-3  # in its spectra, and in its errors against λ
EARLY_TAU = 0.1

# The runs of a study may differ in these: its three axes, and what leaves the flow as it is.
_FREE_SETTINGS = ("eps", "lam", "seed", "fields", "monitor_every", "reproducible", *NOTES)

PAPER_ORDER = (GAMMA, DELTA, Q)  # of the panels in its figures
_MOST_LAMS = 3  # in one figure


class MissingData(Exception):
    """The runs do not allow a figure or a measurement. The message says what it would need."""


class Case(NamedTuple):
    """A place on a study's axes, for whatever seed."""

    eps: float
    lam: float


@dataclass(frozen=True)
class Member:
    """A member of a sweep: its `values` in sweep.json, and its `run`, which is None if it is pending or has failed."""

    values: Values
    run: Results | None
    state: str = "complete"
    reason: str = ""  # why it failed


class Study:
    """The `runs` that share the `settings`, sorted by seed, and the cases that `failed`, whose outputs go unused.

    Outputs are counted in the run that has come furthest, so other runs may lack them.
    """

    def __init__(self, settings: Values, runs: list[Results], failed: list[Case]) -> None:
        self.settings = settings
        self.runs = sorted(runs, key=lambda run: run.attrs["seed"])
        self.failed = failed
        self.last_output = max((last_output(run) for run in runs), default=0)
        self.early_output = self._find_early_output()

    @property
    def counts_in_tau(self) -> bool:
        """Whether the runs end at the same slow time τ."""
        return "tau_end" in self.settings

    @property
    def counts_in_days(self) -> bool:
        """Whether they end at the same physical time, which had a unit. Otherwise they end at the same model time."""
        return isinstance(self.settings.get("t_end"), str)

    @property
    def has_slow_time(self) -> bool:
        return all(run.config.has_slow_time for run in self.runs)

    @property
    def is_on_sphere(self) -> bool:
        return self.settings.get("geometry") == "sphere"

    @property
    def has_layers(self) -> bool:
        return "gravities" in self.settings

    @property
    def is_in_papers_setting(self) -> bool:
        """Whether it has one layer on the plane, which is all that the paper makes claims for."""
        return not self.is_on_sphere and not self.has_layers

    @property
    def has_papers_scaling(self) -> bool:
        """Whether ε is a Rossby number, and alone tells how the flow is scaled, as the paper's orders in ε assume.

        A fixed Froude number changes the height with ε, and a fixed β brings a time scale of its own.
        """
        configs = [run.config for run in self.runs]
        return not any(config.froude is not None or config.beta or config.f == 0 for config in configs)

    @property
    def longest_run(self) -> Results:
        return max(self.runs, key=last_output)

    def select(self, *, eps: float | None = None, lam: float | None = None, having: str = "time") -> list[Results]:
        """The runs with this ε and this λ that store the variable `having`. None stands for any value."""
        return [
            run
            for run in self.runs
            if eps in (None, run.attrs["eps"]) and lam in (None, run.attrs["lam"]) and having in run.labels
        ]

    def eps_values(self, *, lam: float | None = None, having: str = "time") -> list[float]:
        """The values of ε, rising, of the runs that `select` gives."""
        return sorted({float(run.attrs["eps"]) for run in self.select(lam=lam, having=having)})

    def lam_values(self, *, eps: float | None = None, having: str = "time") -> list[float]:
        """The values of λ, rising, of the runs that `select` gives."""
        return sorted({float(run.attrs["lam"]) for run in self.select(eps=eps, having=having)})

    def samples(self, name: str, output: int, case: Case) -> list[Array]:
        """The series or spectrum `name` at one output, for each seed that has come so far."""
        return [run.series[name][output] for run in self._runs_that_reach(name, output, case)]

    def mean(self, name: str, output: int, case: Case) -> float:
        """The series `name` at one output, as the mean over the seeds that have come so far. With none, it is NaN."""
        samples = self.samples(name, output, case)
        return float(np.mean(samples)) if samples else math.nan

    def causes(self, name: str, output: int, case: Case) -> Causes:
        """The numerical causes that decide `name` at one output, for any seed."""
        causes: Causes = set()
        for run in self._runs_that_reach(name, output, case):
            causes |= numerical_causes(run, name, output)
        return causes

    def _runs_that_reach(self, name: str, output: int, case: Case) -> list[Results]:
        runs = self.select(eps=case.eps, lam=case.lam, having=name)
        return [run for run in runs if len(run.series[name]) > output]

    def _find_early_output(self) -> int:
        """The output at the paper's early time if there is one, and otherwise that a tenth of the way through."""
        if self.runs and self.counts_in_tau:
            at_early_tau = output_at(self.longest_run, EARLY_TAU)
            if at_early_tau:
                return at_early_tau
        a_tenth_through = max(1, round(self.last_output / 10))
        return min(a_tenth_through, self.last_output)


def group_into_studies(members: Iterable[Member]) -> list[Study]:
    """A study for each set of settings among the members, in the order in which they first appear.

    None of the members may be pending, since one with no run is taken to have failed.
    """
    groups: dict[str, list[Member]] = {}
    for member in members:
        groups.setdefault(settings_key(_study_settings(member)), []).append(member)
    return [_study_of(group) for group in groups.values()]


def _study_settings(member: Member) -> Values:
    return {key: value for key, value in member.values.items() if key not in _FREE_SETTINGS}


def _study_of(members: list[Member]) -> Study:
    runs = []
    failed = []
    for member in members:
        if member.run is None:
            failed.append(Case(float(member.values["eps"]), float(member.values["lam"])))
        else:
            runs.append(member.run)
    return Study(_study_settings(members[0]), runs, failed)


def settings_key(settings: Values) -> str:
    """A text that two sets of settings share only if they are the same, to group them by."""
    return repr(sorted(settings.items()))


def model_has_lam(settings: Mapping[str, Any]) -> bool:
    """Whether λ is a parameter of the model that ran, which must be GLSG, and not only of its start."""
    return settings.get("balance_model", "glsg") == "glsg" and settings.get("model") != "sw"


def is_users_own_model(settings: Mapping[str, Any]) -> bool:
    """Whether these settings, or a run's attributes, say that the balance model was a user's class."""
    return bool(settings.get(ORIGIN, BUILT_IN) != BUILT_IN)


def last_output(run: Results) -> int:
    """The index of the run's last output. The start is output 0."""
    return len(run.series["time"]) - 1


def output_at(run: Results, tau: float) -> int | None:
    """The index of the run's output at the slow time `tau`, or None if it has none there."""
    matches = np.flatnonzero(np.isclose(run.series["tau"], tau))
    return int(matches[0]) if matches.size else None


def nearest_eps(eps_values: Iterable[float], wanted: float) -> float:
    """The value that is nearest to `wanted` on a logarithmic axis."""
    return min(eps_values, key=lambda eps: abs(math.log(eps / wanted)))


def lam_nearest_half(lams: Iterable[float]) -> float:
    """The value that is nearest to λ = ½, which the paper finds best."""
    return min(lams, key=lambda lam: abs(lam - 0.5))


def select_near(study: Study, eps: float, *, having: str) -> tuple[float, list[float]]:
    """The nearest ε to `eps` at which any run has the variable `having`, and the values of λ to show there."""
    eps_values = study.eps_values(having=having)
    if not eps_values:
        remedy = " (the parameter fields chooses which are stored)" if RUN[having].is_field else ""
        raise MissingData(f"no run has stored {having}{remedy}")
    nearest = nearest_eps(eps_values, eps)
    return nearest, _lams_to_show(study.lam_values(eps=nearest, having=having))


def lams_with_curves(study: Study, *, having: str) -> list[float]:
    """The values of λ to show in a figure of the variable `having` against ε."""
    lams = [lam for lam in study.lam_values() if len(study.eps_values(lam=lam, having=having)) > 1]
    if not lams or study.last_output == 0:
        raise MissingData(f"it needs runs at two or more values of ε that have stored {having} after their start")
    return _lams_to_show(lams)


def _lams_to_show(lams: Iterable[float]) -> list[float]:
    """Up to three of the values, rising. The paper's are taken first, and then those nearest to ½."""
    by_preference = sorted(set(lams), key=lambda lam: (lam not in PAPER_LAMS, abs(lam - 0.5)))
    return sorted(by_preference[:_MOST_LAMS])
