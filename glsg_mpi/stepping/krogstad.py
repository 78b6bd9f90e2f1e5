"""Krogstad's (2005) form of ETDRK4, which has the last line of Cox & Matthews' and better stages:

    a = E½ y + Q N(y)        b = a + R (N(a) − N(y))        c = E y + P₁ N(y) + P₂ (N(b) − N(y))
    y ← E y + P₁ N(y) + F₂ (N(a) + N(b) − 2N(y)) + F₃ (N(c) − N(y))

Where a flow carries a wave along by more than half a radian a step, theirs lets it grow by up to a few percent a step,
and this one does not. That matters on the sphere, where a wave can ride one zonal wind round and round.
"""

import numpy as np

from ..runtime.kernels import Array
from . import LAST_STAGE
from .exponential import E_HALF, F2, F3, P1, P2, E, Exponential, Q, R


class Krogstad(Exponential):
    """It is used as the other form is."""

    needs = (E_HALF, E, Q, R, P1, P2, F2, F3)

    def _advance(self, stage: int, y: Array, rate: Array, columns: slice) -> None:
        trial, first_rate, change = self._work_on(columns)
        times = self._multiplier(columns)
        if stage == 0:
            first_rate[:] = rate
            times(E_HALF, y, out=trial)
            times(Q, rate, out=trial, plus=trial)  # a
            times(E, y, out=y)
            times(P1, rate, out=y, plus=y)
        elif stage == 1:
            np.subtract(rate, first_rate, out=change)
            times(R, change, out=trial, plus=trial)  # b
        elif stage == LAST_STAGE:
            rate -= first_rate
            times(F3, rate, out=y, plus=y)
        else:
            rate -= first_rate
            times(P2, rate, out=trial, plus=y)  # c
            change += rate
            times(F2, change, out=y, plus=y)
