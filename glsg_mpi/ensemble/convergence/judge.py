"""Judges from the numbers of a convergence study whether an error has converged. No file is read here.

The fields of the classes are keys in convergence.json, in this order.
"""

from dataclasses import dataclass

import numpy as np

ROUND_OFF = 1e-13  # errors and changes under this say nothing
EFFECTS = ("grid", "step", "hyperviscosity")
OPTIONAL_EFFECTS = ("precision",)  # which a study has only if they are asked for
_TRIED_ORDERS = np.arange(0.1, 30, 0.01)


@dataclass(frozen=True)
class Effect:
    """What one series of runs does to an error. `change` and `bar` are relative to the error."""

    values: list[float]  # the error in each run, from the roughest to the best
    change: float  # between the last two runs
    order: float | None  # of the convergence, if it can be seen
    bar: float  # an estimate of how far this effect puts the reference's error from its limit


@dataclass(frozen=True)
class JudgedError:
    """The reference run's `value` of an error, the verdict on it, and the `effects` by the name of their series."""

    value: float
    converged: bool
    verdict: str
    effects: dict[str, Effect]

    @property
    def is_undecided(self) -> bool:
        """Whether chance has left it open, as it may a time mean."""
        return self.verdict.startswith("undecided")


# value = limit + C size^p. So for the sizes a > b > c, with the changes Δ₁ from a to b and Δ₂ from b to c,
#     Δ₁ / Δ₂ = ((a/c)^p − (b/c)^p) / ((b/c)^p − 1)
def observed_order(sizes: list[float], values: list[float]) -> float | None:
    """The order p that the last three values show, or None unless they approach a limit from one side."""
    if len(values) < 3:
        return None
    a, b, c = sizes[-3:]
    first_change = values[-2] - values[-3]
    second_change = values[-1] - values[-2]
    if first_change * second_change <= 0 or abs(second_change) < ROUND_OFF:
        return None
    p = _TRIED_ORDERS
    expected_ratio = ((a / c) ** p - (b / c) ** p) / ((b / c) ** p - 1)
    misfit = np.log(expected_ratio * second_change / first_change)
    if not misfit[0] < 0 < misfit[-1]:  # no order among those tried fits
        return None
    return float(p[np.abs(misfit).argmin()].round(2))


# At second order, change = ((size before / last size)² − 1) × what remains.
def unseen_factor(sizes: list[float] | None) -> float:
    """How many times its last change a series may still lack, since a slight refinement shows only part of that."""
    return 1.0 if sizes is None else 1 / min(1, (sizes[-2] / sizes[-1]) ** 2 - 1)


def effect_of(series: str, values: list[float], sizes: list[float] | None, reference: float) -> Effect:
    """Measure a series from its `values` of an error, whose value in the reference run is `reference`.

    `sizes` has each run's cell or step, if the series refines one of those alone.
    """
    change = abs(values[-1] - values[-2]) if len(values) > 1 else 0.0
    order = None if sizes is None else observed_order(sizes, values)
    bar = unseen_factor(sizes) * change
    if series == "step":  # the reference has this series' longest step, but the best grid and damping of theirs
        bar += max(abs(value - values[0]) for value in values)
    scale = max(min(values[-1], reference), ROUND_OFF)
    return Effect(values, change=_relative(change, scale), order=order, bar=_relative(bar, scale))


def _relative(difference: float, scale: float) -> float:
    return difference / scale if difference > ROUND_OFF else 0.0


def judge(
    variable: str, value: float, effects: dict[str, Effect], wave_survival: float, accuracy: float
) -> JudgedError:
    """Say whether the error of `variable`, which is q, delta or gamma, is right to the relative `accuracy`.

    `wave_survival` is the share of the gravity waves' amplitude that the reference's steps have left.
    """
    causes = causes_among(effects, accuracy)
    # Halving a step that has wiped out the waves changes nothing, so agreement alone proves nothing.
    if variable != "q" and wave_survival < 1 - accuracy:
        causes.append(f"the step has damped the gravity waves to {percent(wave_survival)} of their amplitude")
    return JudgedError(value, converged=not causes, verdict=verdict_of(causes, accuracy), effects=effects)


def judged_effects(effects: dict[str, Effect]) -> dict[str, Effect]:
    """Those on which a verdict rests. The plain runs change three things at once, so they are not among them."""
    return {name: effects[name] for name in (*EFFECTS, *OPTIONAL_EFFECTS) if name in effects}


def error_bar(judged: JudgedError) -> float:
    """How far the value may be from its limit, as a share of it. The effects may all go one way, so they add up."""
    return sum(effect.bar for effect in judged_effects(judged.effects).values())


def bars_beyond(effects: dict[str, Effect], accuracy: float) -> dict[str, float]:
    """The bars that are larger than the `accuracy` allows, by the names of their series."""
    return {name: effect.bar for name, effect in judged_effects(effects).items() if effect.bar > accuracy}


def causes_among(effects: dict[str, Effect], accuracy: float) -> list[str]:
    """A clause for each of those."""
    return [f"the {name} moves it by {percent(bar)}" for name, bar in bars_beyond(effects, accuracy).items()]


def verdict_of(causes: list[str], accuracy: float) -> str:
    return f"not converged: {'; '.join(causes)}" if causes else f"converged to {100 * accuracy:g} %"


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"
