"""What balancing gives for one method on one record, whether the edges are periodic or open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..diagnostics import Measurement
from ..runtime.kernels import Array
from ..variables.balance_file import BALANCE
from ..variables.variable import Variable


@dataclass(frozen=True)
class Split:
    """How one method fared on one record. `balance_file` returns a list of these.

    Attributes
    ----------
    method : str
        The name of the method.
    record : int
        The index of the record in the input.
    imbalance, height_imbalance : float
        rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h), where Δ is the part that is not balanced.
    iterations, residual, seconds : float
        What the method took. The residual is its last correction, relative to the flow.
    failure : str
        Why the method failed, in which case the numbers above are NaN. It is empty if the method converged.
    advice : str
        Empty, unless a lower order would do as well.
    correction : float
        rms(u − u_g)/rms(u_g) for the geostrophic flow u_g, from a height alone or with open edges.
    windows, failed_windows : int
        With open edges: how many windows have sea in them, and how many of those did not converge.
    limited : float
        With open edges: the share of the cells with an answer at which the nonlinear terms had to be weakened.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> (split,) = glsg_mpi.balance_file("run.h5", "split.h5")
    >>> split.method, split.record, split.imbalance < 0.01
    ('delta-gamma', 2, True)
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
    correction: float = math.nan
    windows: int = 0
    failed_windows: int = 0
    limited: float = math.nan


@dataclass(frozen=True)
class Effort:
    """What it took a method to converge."""

    iterations: int = 0
    residual: float = 0.0
    seconds: float = 0.0
    advice: str = ""

    @staticmethod
    def worst_of(efforts: Iterable["Effort"]) -> "Effort":
        """The most that any of these took, with the advice of one that has any."""
        efforts = list(efforts)
        return Effort(
            iterations=max(effort.iterations for effort in efforts),
            residual=max(effort.residual for effort in efforts),
            seconds=max(effort.seconds for effort in efforts),
            advice=max(effort.advice for effort in efforts),
        )


@dataclass(frozen=True)
class Imbalance:
    """The shares of the velocity and of the height anomaly that are not balanced, as ratios of rms values."""

    velocity: float
    height: float


def converged(method: str, record: int, imbalance: Imbalance, effort: Effort) -> Split:
    """The outcome of a method that found an answer."""
    return Split(
        method=method,
        record=record,
        imbalance=imbalance.velocity,
        height_imbalance=imbalance.height,
        iterations=effort.iterations,
        residual=effort.residual,
        seconds=effort.seconds,
        advice=effort.advice,
    )


@dataclass(frozen=True)
class Answer:
    """All that is stored for one method on one record."""

    outcome: Split
    fields: dict[Variable, Array]  # this rank's rows, in the user's frame
    measurements: list[Measurement]  # in the user's frame too


def usual_measurements(outcome: Split) -> list[Measurement]:
    """The numbers that every balance file has."""
    return [
        Measurement(BALANCE["imbalance"], outcome.imbalance),
        Measurement(BALANCE["height_imbalance"], outcome.height_imbalance),
        Measurement(BALANCE["iterations"], float(outcome.iterations)),
        Measurement(BALANCE["residual"], outcome.residual),
        Measurement(BALANCE["seconds"], outcome.seconds),
    ]
