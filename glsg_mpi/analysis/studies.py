"""Runs that differ only in ε, λ and the seed, and the choice of those that a figure shows."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..runtime.kernels import Array
from ..storage.results import Results
from ..storage.sweep_manifest import NOTES
from .notation import lam_text
from .trust import deciders

_FREE = ("eps", "lam", "seed", "fields", "monitor_every", "reproducible", *NOTES)
PAPER_LAMS = (0.0, 0.5, 1.0)


class Missing(Exception):
    """The data do not allow a figure. The message says what it would need."""


def model_name(settings: Mapping[str, Any]) -> str:
    name = str(settings.get("balance_model", "glsg"))
    return f"the {'GLSG' if name == 'glsg' else name} model"


def has_lam(settings: Mapping[str, Any]) -> bool:
    """Whether λ is the model's own, and not only its start's."""
    return settings.get("balance_model", "glsg") == "glsg" and settings.get("model") != "sw"


def nearest(values: Iterable[float], wanted: float) -> float:
    return min(values, key=lambda value: abs(math.log(value / wanted)))


def favourites(lams: Iterable[float]) -> list[float]:
    """The paper's three values of λ if they are there, and otherwise up to three others."""
    return sorted(sorted(set(lams), key=lambda lam: (lam not in PAPER_LAMS, abs(lam - 0.5)))[:3])


class Study:
    def __init__(self, settings: dict[str, object], runs: list[Results], failed: list[tuple[float, float]]) -> None:
        """`failed` has the (ε, λ) of members that failed. Their outputs are not drawn."""
        self.settings, self.failed = settings, failed
        self.runs = sorted(runs, key=lambda run: run.attrs["seed"])
        self.last = max((len(run.series["time"]) - 1 for run in runs), default=0)
        self.early, self.middle = min(self.last, max(1, round(self.last / 10))), self.last // 2
        if runs and "tau_end" in settings:
            self.early = self.output_at(0.1) or self.early

    def select(self, eps: float | None = None, lam: float | None = None, *, having: str = "time") -> list[Results]:
        return [
            run
            for run in self.runs
            if eps in (None, run.attrs["eps"]) and lam in (None, run.attrs["lam"]) and having in run.labels
        ]

    def values(self, key: str, runs: Iterable[Results]) -> list[float]:
        return sorted({float(run.attrs[key]) for run in runs})

    def samples(self, name: str, output: int, eps: float, lam: float) -> list[Array]:
        """A series or spectrum at one output, for each seed that has come so far."""
        return [
            run.series[name][output] for run in self.select(eps, lam, having=name) if len(run.series[name]) > output
        ]

    def causes(self, name: str, output: int, eps: float, lam: float) -> set[str]:
        """What decides that value, for any seed."""
        runs = [run for run in self.select(eps, lam, having=name) if len(run.series[name]) > output]
        return {cause for run in runs for cause in deciders(run, name, output)}

    def label(self, lam: float) -> str:
        if has_lam(self.settings):
            return f"λ = {lam_text(lam)}"
        model = "shallow water" if self.settings.get("model") == "sw" else str(self.settings["balance_model"])
        told = len(self.values("lam", self.runs)) > 1 or (lam != 0.5 and "initial_sha256" not in self.settings)
        return model + f", start from λ = {lam_text(lam)}" * told

    def _longest(self) -> Results:
        return max(self.runs, key=lambda run: len(run.series["time"]))

    def output_at(self, tau: float) -> int | None:
        found = np.flatnonzero(np.isclose(self._longest().series["tau"], tau))
        return int(found[0]) if found.size and "tau_end" in self.settings else None

    def when(self, output: int) -> str:
        name, symbol = ("tau", "τ") if "tau_end" in self.settings else ("time", "t")
        return f"{symbol} = {self._longest().series[name][output]:.4g}"

    def trio(self, having: str, eps: float) -> tuple[float, list[float]]:
        """The ε nearest to `eps` among runs with that variable, and the values of λ to show there."""
        runs = self.select(having=having)
        if not runs:
            raise Missing(f"no run has {having}")
        eps = nearest(self.values("eps", runs), eps)
        return eps, favourites(self.values("lam", self.select(eps, having=having)))

    def lams_across_eps(self, having: str) -> list[float]:
        lams = self.values("lam", self.runs)
        lams = [lam for lam in lams if len(self.values("eps", self.select(lam=lam, having=having))) > 1]
        if not lams or not self.last:
            raise Missing(f"it needs {having} at two or more values of ε, after the start")
        return favourites(lams)


def studies(members: list[tuple[dict[str, object], Results | None]]) -> list[Study]:
    """Group members by their settings. A member without results is one that failed."""
    groups: dict[str, list[tuple[dict[str, object], Results | None]]] = {}
    for member in members:
        groups.setdefault(repr(sorted(_settings(member[0]).items())), []).append(member)
    return [
        Study(
            _settings(group[0][0]),
            [run for _, run in group if run],
            [(float(str(values["eps"])), float(str(values["lam"]))) for values, run in group if not run],
        )
        for group in groups.values()
    ]


def _settings(values: dict[str, object]) -> dict[str, object]:
    return {key: value for key, value in values.items() if key not in _FREE}


def distinctions(found: list[Study], *, keys: bool = True) -> list[str]:
    """For each study, the settings in which it differs from the others. Without `keys`, words stand alone."""

    def text(key: str, value: object) -> str:
        return str(value) if not keys and key in ("scheme", "balance_model", "initial") else f"{key} = {value}"

    names = dict.fromkeys(key for study in found for key in study.settings)
    varying = [key for key in names if len({repr(study.settings.get(key)) for study in found}) > 1]
    return [", ".join(text(key, study.settings.get(key, "–")) for key in varying) for study in found]
