"""Time means of a record that fluctuates, and how far chance may have moved them. No file is read here."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...runtime.kernels import Array

BLOCKS = 8  # into which a record is cut
_LEAST_BLOCKS = 4  # with fewer, their scatter says nothing
_MOST_CORRELATION = 0.9
_STANDARD_ERRORS = 3  # and not the usual 2, since they are estimated from so few blocks
_CLEAR_DRIFT = 3  # standard errors

Inner = Callable[[Array, Array], float]  # the mean over the box of a product of two samples


@dataclass(frozen=True)
class TimeMean:
    """A mean, which is a number or a field, with its sampling error in the same unit."""

    value: Array
    sampling_error: float | None  # None if the record is too short to tell
    drift: float = 0.0  # from the first half of the record to the second, if that is clearly no chance


def blocks_of(outputs: range) -> list[range]:
    """The last of the `outputs`, in up to BLOCKS runs of equal length."""
    count = min(BLOCKS, len(outputs))
    length = len(outputs) // count
    kept = outputs[-count * length :]
    return [kept[first : first + length] for first in range(0, len(kept), length)]


# standard error² = s²/n × (1 + ρ)/(1 − ρ), for n blocks with the variance s², and the correlation ρ between neighbours
def time_mean(block_means: Array, inner: Inner = np.dot) -> TimeMean:
    """The mean of a record, from those of its blocks, which are stacked."""
    count = len(block_means)
    mean = block_means.mean(axis=0)
    if count < _LEAST_BLOCKS:
        return TimeMean(mean, sampling_error=None)
    deviations = block_means - mean
    squares = _sum_of_products(deviations, deviations, inner)
    if squares == 0:
        return TimeMean(mean, sampling_error=0.0)
    seen_correlation = _sum_of_products(deviations[1:], deviations[:-1], inner) / squares
    correlation = seen_correlation + (1 + 3 * seen_correlation) / count  # a short record shows too little of it
    correlation = min(max(correlation, 0), _MOST_CORRELATION)
    variance_of_mean = squares / (count - 1) / count * (1 + correlation) / (1 - correlation)
    return TimeMean(mean, _STANDARD_ERRORS * math.sqrt(variance_of_mean), _clear_drift(block_means, inner))


def standard_error(sampling_error: float) -> float:
    return sampling_error / _STANDARD_ERRORS


def _sum_of_products(first: Array, second: Array, inner: Inner) -> float:
    return float(sum(inner(a, b) for a, b in zip(first, second, strict=True)))


def _clear_drift(block_means: Array, inner: Inner) -> float:
    """The difference between the means of the two halves, or 0 if the scatter within them could explain it."""
    half = len(block_means) // 2
    early = block_means[:half]
    late = block_means[-half:]
    difference = late.mean(axis=0) - early.mean(axis=0)
    deviations = np.concatenate([early - early.mean(axis=0), late - late.mean(axis=0)])
    variance = _sum_of_products(deviations, deviations, inner) / (2 * half - 2)
    drift = math.sqrt(inner(difference, difference))
    return drift if drift > _CLEAR_DRIFT * math.sqrt(2 * variance / half) else 0.0
