"""The one elliptic solver: (q − aΔ) x = b, by conjugate gradients preconditioned with (q_mid + aK²)⁻¹."""

import math
from time import perf_counter

import numpy as np

from ..errors import ComputationError
from ..runtime.kernels import C3, R1, R2, Array, kernel
from .grid import Grid
from .transforms import Work

MAX_ITERATIONS = 500


@kernel
def _store(q: R1, values: R1) -> tuple[float, float]:
    least = greatest = values[0]
    for i in range(q.size):
        q[i] = values[i]
        least, greatest = min(least, values[i]), max(greatest, values[i])
    return least, greatest


# (q − q_mid) x
@kernel
def _multiply(x: R2, out: R2, q: R1, mid: float) -> None:
    for f in range(x.shape[0]):
        for i in range(q.size):
            out[f, i] = (q[i] - mid) * x[f, i]


# Ax = (q − q_mid) x + (q_mid + aK²) x, from its first term. Returns x·Ax.
@kernel
def _complete(Ax: C3, x: C3, K2: R2, weight: R1, mid: float, a: float) -> float:
    total = 0.0
    for f in range(x.shape[0]):
        for i in range(x.shape[1]):
            line = 0.0
            for j in range(x.shape[2]):
                value = x[f, i, j]
                image = Ax[f, i, j] + (mid + a * K2[i, j]) * value
                Ax[f, i, j] = image
                line += value.real * image.real + value.imag * image.imag
            total += weight[i] * line
    return total


# r = b − step·Ap and z = r/(q_mid + aK²), which takes the place of Ap. Returns r·z and z·z.
@kernel
def _precondition(r: C3, Ap: C3, b: C3, step: float, K2: R2, weight: R1, mid: float, a: float) -> tuple[float, float]:
    rz = zz = 0.0
    for f in range(r.shape[0]):
        for i in range(r.shape[1]):
            line_rz = line_zz = 0.0
            for j in range(r.shape[2]):
                value = b[f, i, j] - step * Ap[f, i, j]
                inverse = 1 / (mid + a * K2[i, j])
                r[f, i, j], Ap[f, i, j] = value, inverse * value
                square = inverse * (value.real**2 + value.imag**2)
                line_rz += square
                line_zz += inverse * square
            rz += weight[i] * line_rz
            zz += weight[i] * line_zz
    return rz, zz


# x ← x + step·p and p ← z + β p
@kernel
def _advance(x: R1, p: R1, z: R1, step: float, beta: float) -> None:
    for i in range(x.size):
        x[i] += step * p[i]
        p[i] = z[i] + beta * p[i]


def flat(a: Array) -> Array:
    return a.reshape(-1).view(float)


class Helmholtz:
    """Solves for up to `components` fields at once, to an rms error of about `tolerance`."""

    def __init__(self, grid: Grid, a: float, tolerance: float, components: int = 1) -> None:
        self.grid, self.a, self.tolerance = grid, a, tolerance
        self.iterations = 0  # applications of the operator, over all solves
        self.guess_error = 0.0  # a bound on the rms error of the last solve's guess
        self._q = np.empty(grid.points)
        self._work = grid.zeros(3, components)
        self._mid = self._gain = 1.0

    def set_coefficient(self, q: Array) -> None:
        start = perf_counter()
        ranges: list[tuple[float, float]] = []
        self.grid.pipe(q[None], lambda f, _, span: ranges.append(_store(self._q[span], f[0])), q[None][:0])
        least, greatest = self.grid.maxima([-min(r[0] for r in ranges), max(r[1] for r in ranges)])
        least = -least
        if not math.isfinite(greatest - least):
            raise ComputationError("the flow blew up")
        if least <= 0:
            raise ComputationError(f"the potential vorticity is no longer positive (least q = {least:.3g})")
        self._mid = (greatest + least) / 2
        # The step x += z shrinks the error by ρ = max|q − q_mid|/q_mid, which leaves at most |z| ρ/(1 − ρ).
        self._gain = (greatest - least) / (2 * least)
        self.grid.costs.solver_seconds += perf_counter() - start

    def _times_q(self, x: Array, out: Array, span: slice) -> None:
        _multiply(x, out, self._q[span], self._mid)

    # 1/h lies within the range of q if (q − aΔ) h = 1. So x/h ≈ guess/h + q_mid z, to the bound on x's own error.
    def solve_and_divide(self, b: Array, x: Array, divide: Work, quotient: Array) -> None:
        """`solve`, and then `divide` x by that h. A good guess is divided while it is on the grid anyway."""
        z, count = self._work[2, : len(x)], self.iterations

        def both(values: Array, out: Array, span: slice) -> None:
            self._times_q(values, out[: len(x)], span)
            divide(values, out[len(x) :], span)

        self.grid.pipe(x, both, [*z, *quotient])
        self.solve(b, x, begun=True)
        if self.iterations == count + 1:
            quotient += np.multiply(z, self._mid, out=z)
        else:
            self.grid.pipe(x, divide, quotient)

    def solve(self, b: Array, x: Array, *, fixed_mean: bool = False, margin: float = 1.0, begun: bool = False) -> None:
        """Improve the guess `x` in place. With `fixed_mean`, keep its mean and drop the k = 0 equation.

        The tolerance is divided by `margin`. If `begun`, the guess has been multiplied by q already.
        """
        start, grid = perf_counter(), self.grid
        r, p, z = (work[: len(x)] for work in self._work)
        symbol = grid.K2, grid.multiplicity, self._mid, self.a
        pinned = fixed_mean and grid.has_mean

        def apply(vector: Array, multiplied: bool = False) -> float:
            self.iterations += 1
            if not multiplied:
                grid.pipe(vector, self._times_q, z)
            return _complete(z, vector, *symbol)

        apply(x, begun)
        if pinned:
            z[:, 0, 0] = b[:, 0, 0]
        rz, zz = grid.sums(_precondition(r, z, b, 1.0, *symbol))
        step = beta = 0.0
        self.guess_error = (1 + self._gain) * math.sqrt(abs(zz))
        for _ in range(MAX_ITERATIONS):
            if not math.isfinite(zz):
                p.fill(0)
                raise ComputationError("the flow blew up")
            converged = margin * self._gain * math.sqrt(zz) <= self.tolerance
            if step or not converged:
                _advance(flat(x), flat(p), flat(z), step, beta)
            if converged:
                x += z
                grid.costs.solver_seconds += perf_counter() - start
                return
            step = rz / grid.sums(apply(p))[0]
            if pinned:
                z[:, 0, 0] = 0
            previous = rz
            rz, zz = grid.sums(_precondition(r, z, r, step, *symbol))
            beta = rz / previous
        raise ComputationError(f"an elliptic solve did not converge in {MAX_ITERATIONS} iterations")
