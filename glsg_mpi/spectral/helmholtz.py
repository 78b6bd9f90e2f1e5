"""The one elliptic solver: (q − aΔ) x = b, by conjugate gradients preconditioned with (q_mid + aK²)⁻¹."""

import math
from time import perf_counter

import numpy as np

from ..errors import ComputationError
from ..runtime.kernels import C3, R1, R2, Array, kernel
from .grid import Grid, flat
from .transforms import Work

MAX_ITERATIONS = 500


# Copies `values` to q, and returns their least and greatest.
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


class Helmholtz:
    """Solves for up to `components` fields at once, to an rms error of about `tolerance`.

    Give it q with `set_coefficient`, and then call `solve` as often as needed.
    """

    def __init__(self, grid: Grid, a: float, tolerance: float, components: int = 1) -> None:
        self.grid = grid
        self.a = a
        self.tolerance = tolerance
        self.iterations = 0  # applications of the operator, over all solves
        self.guess_error = 0.0  # a bound on the rms error of the last solve's guess
        self._q = np.empty(grid.points)
        # The residual, the direction of search, and the preconditioned residual, which shares its array with Ap.
        self._r, self._p, self._z = grid.zeros(3, components)
        self._mid = 1.0  # q_mid, the middle of the range of q
        self._gain = 1.0  # the error that the step x += z leaves, over |z|

    def set_coefficient(self, q: Array) -> None:
        """Take the field `q` for the solves that follow. Raises ComputationError unless it is positive."""
        start = perf_counter()
        least_of_blocks = []
        greatest_of_blocks = []

        def store(fields: Array, _: Array, span: slice) -> None:
            least, greatest = _store(self._q[span], fields[0])
            least_of_blocks.append(least)
            greatest_of_blocks.append(greatest)

        self.grid.pipe([q], store, [])
        minus_least, greatest = self.grid.maxima([-min(least_of_blocks), max(greatest_of_blocks)])
        least = -minus_least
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

    def _apply_operator(self, x: Array, out: Array, *, begun: bool = False) -> float:
        """Write Ax to `out`, and return this rank's part of x·Ax. If `begun`, `out` has (q − q_mid) x already."""
        grid = self.grid
        self.iterations += 1
        if not begun:
            grid.pipe(x, self._times_q, out)
        return _complete(out, x, grid.K2, grid.multiplicity, self._mid, self.a)

    def _update_residual(self, r: Array, Ap: Array, b: Array, step: float) -> Array:
        """Set r = b − step·Ap, and overwrite Ap with z, the preconditioned r. Returns r·z and z·z over all ranks."""
        grid = self.grid
        return grid.sums(_precondition(r, Ap, b, step, grid.K2, grid.multiplicity, self._mid, self.a))

    # 1/h lies within the range of q if (q − aΔ) h = 1. So x/h ≈ guess/h + q_mid z, to the bound on x's own error.
    def solve_and_divide(self, b: Array, x: Array, divide: Work, quotient: Array) -> None:
        """`solve` for x, and then let `divide` write x/h to `quotient`, where h solves (q − aΔ) h = 1.

        A good guess is divided while it is on the grid anyway, which saves a pass.
        """
        components = len(x)
        z = self._z[:components]
        iterations_before = self.iterations

        def multiply_and_divide(values: Array, out: Array, span: slice) -> None:
            self._times_q(values, out[:components], span)
            divide(values, out[components:], span)

        self.grid.pipe(x, multiply_and_divide, [*z, *quotient])
        self.solve(b, x, begun=True)
        guess_was_good = self.iterations == iterations_before + 1
        if guess_was_good:
            z *= self._mid
            quotient += z
        else:
            self.grid.pipe(x, divide, quotient)

    # (q − aΔ) x = b
    def solve(self, b: Array, x: Array, *, fixed_mean: bool = False, margin: float = 1.0, begun: bool = False) -> None:
        """Improve the guess `x` in place. Both it and `b` are stacks of fields. Raises ComputationError.

        With `fixed_mean`, keep the mean of x and drop the k = 0 equation. The tolerance is divided by `margin`.
        `begun` is for `solve_and_divide`, which has multiplied the guess by q already.
        """
        start = perf_counter()
        grid = self.grid
        r = self._r[: len(x)]
        p = self._p[: len(x)]
        z = self._z[: len(x)]
        pinned = fixed_mean and grid.has_mean

        self._apply_operator(x, out=z, begun=begun)
        if pinned:
            z[:, 0, 0] = b[:, 0, 0]
        rz, zz = self._update_residual(r, z, b, step=1.0)
        self.guess_error = (1 + self._gain) * math.sqrt(abs(zz))
        step = 0.0
        beta = 0.0
        for _ in range(MAX_ITERATIONS):
            if not math.isfinite(zz):
                p.fill(0)  # the next solve begins with 0·p, which must not be NaN
                raise ComputationError("the flow blew up")
            converged = margin * self._gain * math.sqrt(zz) <= self.tolerance
            if step != 0 or not converged:  # a guess that is good at once needs no direction
                _advance(flat(x), flat(p), flat(z), step, beta)
            if converged:
                x += z
                grid.costs.solver_seconds += perf_counter() - start
                return
            (pAp,) = grid.sums(self._apply_operator(p, out=z))
            step = rz / pAp
            if pinned:
                z[:, 0, 0] = 0
            previous_rz = rz
            rz, zz = self._update_residual(r, z, r, step)
            beta = rz / previous_rz
        raise ComputationError(f"an elliptic solve did not converge in {MAX_ITERATIONS} iterations")
