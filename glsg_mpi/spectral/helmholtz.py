"""The one elliptic solver: (q − aΔ) x = b, by conjugate gradients preconditioned with (q_mid + aK²)⁻¹."""

import math
from time import perf_counter

import numpy as np

from ..errors import ComputationError
from ..runtime.kernels import C3, P1, P2, R1, R2, Array, kernel
from ..runtime.simd import larger, smaller
from .engine import Work, with_vectors
from .space import Space, flat

MAX_ITERATIONS = 500


# Copies `values` to `kept`, and returns their least and greatest.
@kernel
def _store(kept: P1, values: P1) -> tuple[float, float]:
    least = greatest = values[0]
    for i in range(kept.size):
        kept[i] = values[i]
        least, greatest = smaller(least, values[i]), larger(greatest, values[i])
    return least, greatest


# (q − 1) x
@kernel
def _multiply(x: P2, out: P2, q_anomaly: P1) -> None:
    for f in range(x.shape[0]):
        for i in range(q_anomaly.size):
            out[f, i] = q_anomaly[i] * x[f, i]


# Ax = (q − 1) x + (1 + aK²) x, from its first term. Returns x·Ax.
@kernel
def _complete(Ax: C3, x: C3, K2: R2, weight: R1, a: float) -> float:
    total = 0.0
    for f in range(x.shape[0]):
        for i in range(x.shape[1]):
            line = 0.0
            for j in range(x.shape[2]):
                value = x[f, i, j]
                image = Ax[f, i, j] + (1 + a * K2[i, j]) * value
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


# out ← out + factor·x
@kernel
def _add_multiple(out: R1, x: R1, factor: float) -> None:
    for i in range(out.size):
        out[i] += factor * x[i]


class NotPositive(ComputationError):
    """The coefficient q has reached zero, so the operator cannot be inverted."""


class Helmholtz:
    """Solves for a field or, with two `components`, for a vector too, to an rms error of about `tolerance`.

    Give it q with `set_coefficient`, and then call `solve` as often as needed.
    """

    def __init__(self, grid: Space, a: float, tolerance: float, components: int = 1) -> None:
        self.grid = grid
        self.a = a
        self._K2 = grid.K2
        self.tolerance = tolerance
        self.iterations = 0  # applications of the operator, over all solves
        self.guess_error = 0.0  # a bound on the rms error of the last solve's guess
        self.q_anomaly_on_grid = np.empty(grid.points, grid.real)  # q − 1
        self._q: Array
        # The residual, the direction of search, and the preconditioned residual, which shares its array with Ap.
        self._r, self._p, self._z = grid.zeros(3, components)
        self._mid = 1.0  # q_mid, the middle of the range of q
        self._gain = 1.0  # the error that the step x += z leaves, over |z|

    def share_work_arrays(self, other: "Helmholtz") -> None:
        """Work in the arrays of the `other`, which has as many components. They hold nothing between two solves."""
        self._r, self._p, self._z = other._r, other._p, other._z

    def set_coefficient(self, q: Array) -> None:
        """Take the field `q` for the solves that follow, and leave it as it is until then.

        Raises ComputationError unless it is positive.
        """
        start = perf_counter()
        least_of_blocks = []
        greatest_of_blocks = []

        def store(fields: Array, _: Array, span: slice) -> None:
            least, greatest = _store(self.q_anomaly_on_grid[span], fields[0])
            least_of_blocks.append(least)
            greatest_of_blocks.append(greatest)

        self._q = q
        self.grid.pipe([self.grid.source_of_deviation(q, 1)], store, [])
        deepest_drop, highest_rise = self.grid.maxima([-min(least_of_blocks), max(greatest_of_blocks)])
        least = 1 - deepest_drop
        greatest = 1 + highest_rise
        if not math.isfinite(greatest - least):
            raise ComputationError("the flow blew up")
        if least <= 0:
            raise NotPositive(f"the potential vorticity is no longer positive (least q = {least:.3g})")
        self._mid = (greatest + least) / 2
        # The step x += z shrinks the error by ρ = max|q − q_mid|/q_mid, which leaves at most |z| ρ/(1 − ρ).
        self._gain = (greatest - least) / (2 * least)
        self.grid.costs.solver_seconds += perf_counter() - start

    def _times_q_anomaly(self, x: Array, out: Array, span: slice) -> None:
        _multiply(x, out, self.q_anomaly_on_grid[span])

    def _multiply(self, x: Array, out: Array) -> None:
        """Write (q − 1) x to `out`."""
        self.grid.pipe(with_vectors(x), self._times_q_anomaly, with_vectors(out))

    _multiply_direction = _multiply  # for the x of the iteration, which a subclass may keep in another basis

    # (q − 1) x = (q − 1)(x − x₀) + (q − 1) x₀, for the constant x₀ = `usual`
    def _multiply_guess(self, x: Array, out: Array, usual: float) -> None:
        """Write (q − 1) x to `out`. Only what x deviates from its `usual` value goes through the transforms."""
        grid = self.grid
        if not usual:
            self._multiply(x, out)
            return
        (field,) = x
        grid.pipe([grid.source_of_deviation(field, usual)], self._times_q_anomaly, out)
        _add_multiple(flat(out), flat(self._q), usual)
        grid.set_mean(out, grid.local_mean(out) - usual)

    def _complete_operator(self, x: Array, out: Array) -> float:
        """Turn the (q − 1) x in `out` into Ax, and return this rank's part of x·Ax."""
        self.iterations += 1
        return _complete(out, x, self._K2, self.grid.multiplicity, self.a)

    def _update_residual(self, r: Array, Ap: Array, b: Array, step: float) -> Array:
        """Set r = b − step·Ap, and overwrite Ap with z, the preconditioned r. Returns r·z and z·z over all ranks."""
        grid = self.grid
        return grid.sums(_precondition(r, Ap, b, step, self._K2, grid.multiplicity, self._mid, self.a))

    # 1/h lies within the range of q if (q − aΔ) h = 1. So x/h ≈ guess/h + q_mid z, to the bound on x's own error.
    def solve_and_divide(self, b: Array, x: Array, divide: Work, quotient: Array) -> None:
        """`solve` for x, and write x/h to `quotient`, where h solves (q − aΔ) h = 1. `divide` forms x/h − x.

        A good guess is divided while it is on the grid anyway, which saves a pass.
        """
        components = len(x)
        z = self._z[:components]
        iterations_before = self.iterations

        def multiply_and_divide(values: Array, out: Array, span: slice) -> None:
            self._times_q_anomaly(values, out[:components], span)
            divide(values, out[components:], span)

        self.grid.pipe(with_vectors(x), multiply_and_divide, [*with_vectors(z), *with_vectors(quotient)])
        self._iterate(b, x)
        guess_was_good = self.iterations == iterations_before + 1
        if guess_was_good:
            _add_multiple(flat(quotient), flat(z), self._mid - 1)
        else:
            self.grid.pipe(with_vectors(x), divide, with_vectors(quotient))
        _add_multiple(flat(quotient), flat(x), 1.0)

    # (q − aΔ) x = b
    def solve(self, b: Array, x: Array, *, usual: float = 0.0, fixed_mean: bool = False, margin: float = 1.0) -> None:
        """Improve the guess `x` in place. It and `b` are vectors, or stacks of one field. Raises ComputationError.

        `usual` is a constant near which a field lies, such as 1 for a height. With `fixed_mean`, keep the mean of x
        and drop the k = 0 equation. The tolerance is divided by `margin`.
        """
        start = perf_counter()
        self._multiply_guess(x, self._z[: len(x)], usual)
        self.grid.costs.solver_seconds += perf_counter() - start
        self._iterate(b, x, fixed_mean=fixed_mean, margin=margin)

    def _iterate(self, b: Array, x: Array, *, fixed_mean: bool = False, margin: float = 1.0) -> None:
        """The rest of `solve`, once (q − 1) x is in the array of z."""
        start = perf_counter()
        grid = self.grid
        r = self._r[: len(x)]
        p = self._p[: len(x)]
        z = self._z[: len(x)]

        self._complete_operator(x, z)
        if fixed_mean:
            grid.set_mean(z, grid.local_mean(b))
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
                _add_multiple(flat(x), flat(z), 1.0)
                grid.costs.solver_seconds += perf_counter() - start
                return
            self._multiply_direction(p, z)
            (pAp,) = grid.sums(self._complete_operator(p, z))
            step = rz / pAp
            if fixed_mean:
                grid.set_mean(z, 0)
            previous_rz = rz
            rz, zz = self._update_residual(r, z, r, step)
            beta = rz / previous_rz
        raise ComputationError(f"an elliptic solve did not converge in {MAX_ITERATIONS} iterations")


class _InLayers(Helmholtz):
    """Solves (q − aAΔ) x = b, where A couples the layers. It iterates on the vertical modes, in which A is c²."""

    def __init__(self, grid: Space, a: float, tolerance: float, components: int = 1) -> None:
        super().__init__(grid, a, tolerance, components)
        self._K2 = grid.layers.wave_K2(grid.K2)

    def _multiply_direction(self, x: Array, out: Array) -> None:
        layers = self.grid.layers
        by_layer = layers.to_layers(x)
        self._multiply(by_layer, by_layer)
        layers.mixed(layers.into_modes, by_layer, out)

    def _iterate(self, b: Array, x: Array, *, fixed_mean: bool = False, margin: float = 1.0) -> None:
        layers = self.grid.layers
        z = self._z[: len(x)]
        z[:] = layers.to_modes(z)
        amplitudes = layers.to_modes(x)
        super()._iterate(layers.to_modes(b), amplitudes, fixed_mean=fixed_mean, margin=margin)
        x[:] = layers.to_layers(amplitudes)


def solver_for_pressure(grid: Space, a: float, tolerance: float, components: int = 1) -> Helmholtz:
    """The solver whose Laplacian acts on the pressure of x. In one layer, that is x itself."""
    kind = _InLayers if grid.layers.are_given else Helmholtz
    return kind(grid, a, tolerance, components)
