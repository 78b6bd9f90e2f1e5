"""Predicts the answers of elliptic solves from the last few.

The answers depend smoothly on one field, the key. If a new key is Σ c_j key_j with Σ c_j = 1, its answers are nearly
Σ c_j answers_j. The c_j are fitted by least squares, so the steps may be of any length.
"""

import numpy as np

from ..runtime.kernels import R1, S1, S2, Array, kernel
from .space import Space, flat

_DEPTH = 6  # how many earlier cases the fit draws on


# change = weight·(key − last). Returns its products with each of `changes`, of which it is the last.
@kernel
def _compare(key: R1, last: R1, weight: S1, changes: S2, products: R1) -> None:
    change = changes[-1]
    for i in range(key.size):
        change[i] = weight[i] * (key[i] - last[i])
    for j in range(changes.shape[0]):
        total = 0.0
        for i in range(key.size):
            total += np.float64(change[i]) * np.float64(changes[j, i])
        products[j] = total


# out = last + Σ c_j changes_j
@kernel
def _combine(out: R1, last: R1, changes: S2, c: R1) -> None:
    for i in range(out.size):
        total = last[i]
        for j in range(_DEPTH):
            total += c[j] * changes[j, i]
        out[i] = total


@kernel
def subtract_into_single(out: S1, a: R1, b: R1) -> None:
    """a − b, which is small enough to be kept in single precision. numpy takes three times as long for it."""
    for i in range(out.size):
        out[i] = a[i] - b[i]


class Predictor:
    """Call `predict` before each solve, and `learn` after those that later predictions should draw on."""

    def __init__(self, grid: Space, components: int, weight: Array, tolerance: float) -> None:
        """An answer has so many `components`. `weight` says how much each mode of the key matters."""
        self._grid = grid
        self._tolerance = tolerance
        self._weight = np.repeat(weight.ravel(), 2).astype(np.float32)  # for the real and the imaginary part
        self.last = grid.zeros(components)  # the answers of the last case that was learnt
        self._last_key = flat(grid.zeros())
        # The changes from each solved case to the next, in rings. They are small, so single precision does.
        self._keys = np.zeros((_DEPTH + 1, self._weight.size), np.float32)  # the last row is the case at hand
        self._answers = np.zeros((_DEPTH, components * self._weight.size), np.float32)
        self._gram = np.zeros((_DEPTH, _DEPTH))  # the products of the keys' changes with each other
        self._products = np.zeros(_DEPTH + 1)  # those of the change at hand with each of them, and last with itself
        self._count = 0  # of the cases that were learnt

    def predict(self, key: Array, out: Array) -> None:
        """Write the likely answers for `key` to `out`."""
        _compare(flat(key), self._last_key, self._weight, self._keys, self._products)
        self._products = self._grid.sums(self._products)
        self._products[~np.isfinite(self._products)] = 0  # a blow-up is told later
        # The ridge keeps the fit from amplifying the errors of the earlier solves.
        ridge = self._tolerance**2 + 1e-14 * self._gram.trace()
        c = np.linalg.solve(self._gram + ridge * np.eye(_DEPTH), self._products[:_DEPTH])
        _combine(flat(out), flat(self.last), self._answers, c)

    def learn(self, key: Array, answers: Array) -> None:
        """Remember the true `answers` for `key`, which must be the key that was last predicted."""
        if self._count > 0:
            slot = self._count % _DEPTH
            self._keys[slot] = self._keys[-1]
            subtract_into_single(self._answers[slot], flat(answers), flat(self.last))
            self._products[slot] = self._products[-1]
            self._gram[slot] = self._products[:_DEPTH]
            self._gram[:, slot] = self._products[:_DEPTH]
        self._last_key[:] = flat(key)
        self.last[:] = answers
        self._count += 1

    def forget(self) -> None:
        """Start afresh, because the next case does not follow from the earlier ones."""
        for remembered in (self._keys, self._answers, self._gram, self.last):
            remembered.fill(0)
        self._count = 0
