"""What balancing gives for one method on one record, whether the edges are periodic or open.

The functions that measure the parts of a split are collective. They take this rank's rows, and skip any point that
has no answer.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..diagnostics import Measurement
from ..errors import InputError
from ..intake.source import Source
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.layers import ONE_LAYER, Layers
from ..variables.balance_file import BALANCE, BALANCED, FLAGS, GEOSTROPHIC, IMBALANCED, WAVES_BY_MODE
from ..variables.flow import VELOCITY, H
from ..variables.frame import Frame
from ..variables.variable import Variable

Fields = dict[Variable, Array]  # in the user's frame

_NOTABLE_LACK = 0.01  # the share of the points that may have no slope without a warning, as in the inlets of any coast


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
    level : str
        On the whole sphere: where the map lies on any further dimensions, as in "level 500 hPa".
    imbalance_by_mode : tuple of float
        In layers: the part of `imbalance` that is in each vertical mode, from the fastest. Their squares add up.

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
    level: str = ""
    imbalance_by_mode: tuple[float, ...] = ()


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
    by_mode: tuple[float, ...] = ()  # in layers, the part of the first that is in each vertical mode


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
        imbalance_by_mode=imbalance.by_mode,
    )


@dataclass(frozen=True)
class Answer:
    """All that is stored for one method on one record."""

    outcome: Split
    fields: dict[Variable, Array]  # this rank's rows, in the user's frame
    measurements: list[Measurement]  # in the user's frame too


def usual_measurements(outcome: Split, layers: Layers = ONE_LAYER) -> list[Measurement]:
    """The numbers that every balance file has, or every one with `layers`."""
    by_mode = np.array(outcome.imbalance_by_mode or layers.count * [math.nan])
    return [
        *([Measurement(WAVES_BY_MODE, by_mode)] if layers.are_given else []),
        Measurement(BALANCE["imbalance"], outcome.imbalance),
        Measurement(BALANCE["height_imbalance"], outcome.height_imbalance),
        Measurement(BALANCE["iterations"], float(outcome.iterations)),
        Measurement(BALANCE["residual"], outcome.residual),
        Measurement(BALANCE["seconds"], outcome.seconds),
    ]


def imbalanced_part(given: Fields, fields: Fields) -> Fields:
    """For each of the variables H, U and V that is `given`, what is left without its balanced part in `fields`."""
    return {IMBALANCED[variable]: rows - fields[BALANCED[variable]] for variable, rows in given.items()}


# rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h)
def imbalance_of(given: Fields, fields: Fields, frame: Frame, comm: Comm, layers: Layers = ONE_LAYER) -> Imbalance:
    """How much of the `given` flow is in the imbalanced `fields`. `frame` takes u and v to one unit."""
    imbalanced_h = frame.to_model(IMBALANCED[H], fields[IMBALANCED[H]])
    height = frame.to_model(H, given[H])
    if layers.are_given:
        imbalanced_h = _weighted(imbalanced_h, layers)
        height = _weighted(height - layers.depths[:, None, None], layers)
    has_answer = np.isfinite(imbalanced_h)
    total, count = comm.allreduce(np.array([height[has_answer].sum(), has_answer.sum()]))
    of_height = rms_ratio(imbalanced_h, height - total / max(count, 1), comm)
    if len(given) == 1:
        return Imbalance(velocity=math.nan, height=of_height)

    imbalanced_u = _vector([IMBALANCED[component] for component in VELOCITY], fields, frame)
    velocity = _weighted(_vector(list(VELOCITY), given, frame), layers)
    of_velocity = rms_ratio(_weighted(imbalanced_u, layers), velocity, comm)
    by_mode = _shares_of_modes(imbalanced_u, velocity, layers, comm) if layers.are_given else ()
    return Imbalance(of_velocity, of_height, by_mode)


def _weighted(rows: Array, layers: Layers) -> Array:
    """`rows` such that each of any `layers` counts by its depth at rest in a sum of their squares."""
    return np.sqrt(layers.depths)[:, None, None] * rows if layers.are_given else rows


# The mode m has the amplitude a_m = Σ H_k e_km u_k, and Σ a_m² = Σ H_k u_k².
def _shares_of_modes(part: Array, weighted_whole: Array, layers: Layers, comm: Comm) -> tuple[float, ...]:
    """The rms of the vector `part` in each vertical mode, over that of the whole."""
    amplitudes = np.einsum("k,km,ckyx->mcyx", layers.depths, layers.shapes, part, optimize=True)
    of_modes = comm.allreduce((amplitudes**2).sum(axis=(1, 2, 3)))
    of_whole = comm.allreduce((weighted_whole**2).sum())
    return tuple(ratio_of_squares(of_mode, of_whole) for of_mode in of_modes)


# rms(u − u_g)/rms(u_g)
def correction_to_geostrophy(fields: Fields, frame: Frame, comm: Comm, layers: Layers = ONE_LAYER) -> float:
    """How far the balanced velocity in `fields` is from the geostrophic one."""
    balanced = _vector([BALANCED[component] for component in VELOCITY], fields, frame)
    geostrophic = _vector([GEOSTROPHIC[component] for component in VELOCITY], fields, frame)
    return rms_ratio(_weighted(balanced - geostrophic, layers), _weighted(geostrophic, layers), comm)


def limited_share(fields: Fields, flags: Array, comm: Comm) -> float:
    """Of the cells that have an answer in `fields`, the share that `flags` marks as limited. NaN if none has one."""
    of_answers = flags[np.isfinite(fields[BALANCED[H]])]
    limited, total = comm.allreduce(np.array([np.count_nonzero(of_answers & FLAGS["limiter"]), of_answers.size]))
    return float(limited / total) if total else math.nan


def judge_lack_of_slopes(source: Source, height_name: str, *, lacking: int, answered: int) -> None:
    """Warn if many points are `lacking` a slope, and refuse the data if that has left none `answered`."""
    cause = "no neighbour with a value along x, or none along y, and so no slope"
    mend = "If whole rows or columns are missing, drop them or fill them in"
    if lacking and not answered:
        raise InputError(f"{source.name}: each point of {height_name} has {cause}. {mend}.")
    if lacking > _NOTABLE_LACK * (lacking + answered):
        share = lacking / (lacking + answered)
        warn(source.comm, f"{share:.0%} of the points of {height_name} have {cause}. Their flow is NaN. {mend}.")


def _vector(components: list[Variable], fields: Fields, frame: Frame) -> Array:
    return np.stack([frame.to_model(component, fields[component]) for component in components])


def rms_ratio(part: Array, whole: Array, comm: Comm) -> float:
    """rms(part)/rms(whole), over the points where `part` has a value. It is NaN if there are none.

    A part that is zero has the ratio 0 even to a whole that is zero, since a fluid at rest has no imbalance.
    """
    has_value = np.isfinite(part)
    own_sums = np.array([(part[has_value] ** 2).sum(), (whole[has_value] ** 2).sum(), has_value.sum()])
    of_part, of_whole, count = comm.allreduce(own_sums)
    return ratio_of_squares(of_part, of_whole) if count else math.nan


def ratio_of_squares(of_part: float, of_whole: float) -> float:
    """The same, from the two sums or means of squares."""
    if of_whole == 0:
        return math.inf if of_part else 0.0
    return math.sqrt(of_part / of_whole)
