"""How large the parts of a split are. All take this rank's rows, skip points without an answer, and are collective."""

import math

import numpy as np

from ..errors import InputError
from ..intake.source import Source
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..variables.balance_file import BALANCED, FLAGS, GEOSTROPHIC, IMBALANCED
from ..variables.flow import VELOCITY, H
from ..variables.frame import Frame
from ..variables.variable import Variable
from .answer import Imbalance

Fields = dict[Variable, Array]  # in the user's frame

_NOTABLE_LACK = 0.01  # the share of the points that may have no slope without a warning, as in the inlets of any coast


def imbalanced_part(given: Fields, fields: Fields) -> Fields:
    """For each of the variables H, U and V that is `given`, what is left without its balanced part in `fields`."""
    return {IMBALANCED[variable]: rows - fields[BALANCED[variable]] for variable, rows in given.items()}


# rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h)
def imbalance_of(given: Fields, fields: Fields, frame: Frame, comm: Comm) -> Imbalance:
    """How much of the `given` flow is in the imbalanced `fields`. `frame` takes u and v to one unit."""
    imbalanced_h = frame.to_model(IMBALANCED[H], fields[IMBALANCED[H]])
    height = frame.to_model(H, given[H])
    has_answer = np.isfinite(imbalanced_h)
    total, count = comm.allreduce(np.array([height[has_answer].sum(), has_answer.sum()]))
    of_height = rms_ratio(imbalanced_h, height - total / max(count, 1), comm)
    if len(given) == 1:
        return Imbalance(velocity=math.nan, height=of_height)

    imbalanced_u = _vector([IMBALANCED[component] for component in VELOCITY], fields, frame)
    velocity = _vector(list(VELOCITY), given, frame)
    return Imbalance(velocity=rms_ratio(imbalanced_u, velocity, comm), height=of_height)


# rms(u − u_g)/rms(u_g)
def correction_to_geostrophy(fields: Fields, frame: Frame, comm: Comm) -> float:
    """How far the balanced velocity in `fields` is from the geostrophic one."""
    balanced = _vector([BALANCED[component] for component in VELOCITY], fields, frame)
    geostrophic = _vector([GEOSTROPHIC[component] for component in VELOCITY], fields, frame)
    return rms_ratio(balanced - geostrophic, geostrophic, comm)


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
    if count == 0:
        return math.nan
    if of_whole == 0:
        return math.inf if of_part else 0.0
    return math.sqrt(of_part / of_whole)
