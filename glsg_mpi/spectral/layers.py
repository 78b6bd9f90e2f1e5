"""Layers that lie on one another: how they press on each other, and their vertical modes.

The layer k = 1 … N counts from the top, and has the depth H_k at rest. Those add up to 1. Inside the package each layer
counts its own depth in H_k. So h is 1 at rest in every layer, as q is on an f-plane, and each layer obeys the equations
of one. They differ only in the pressure, which for the anomalies η of those depths is

    p = A η        A = G diag(H)        G_kj = Σ g_i over i ≤ min(k, j), or over i ≥ max(k, j) on an abyss

The eigenvectors of A are the vertical modes, and its eigenvalues are their c². Their waves have the speed c/√ε.

A field has the columns of all its layers, one layer after the other. `split` shows them as an axis of their own.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.kernels import R3, Array, kernel

_CHUNK = 512  # reals of each layer that are mixed at once, and so stay in the nearest cache
_LEAST_MOTION = 1e-6  # of a layer, in a mode whose norm is 1


# out_fmi = Σ_k matrices_fmk a_fki. `out` may be `a` itself, and one matrix may stand for all.
@kernel
def _mix(out: R3, matrices: R3, a: R3) -> None:
    """One loop adds four layers to two results, to save loads. Zeros fill up the last four and the last two."""
    fields, layers, size = a.shape
    chunk = np.zeros((layers + 3, _CHUNK))
    weights = np.zeros((layers + 1, layers + 3))
    unused_result = np.zeros(_CHUNK)
    for f in range(fields):
        weights[:layers, :layers] = matrices[f % len(matrices)]
        for start in range(0, size, _CHUNK):
            length = min(_CHUNK, size - start)
            for k in range(layers):
                given = a[f, k, start:]
                for i in range(length):
                    chunk[k, i] = given[i]

            for m in range(0, layers, 2):
                first = out[f, m, start:]
                second = out[f, m + 1, start:] if m + 1 < layers else unused_result
                for k in range(0, layers, 4):
                    v0, v1, v2, v3 = weights[m, k : k + 4]
                    w0, w1, w2, w3 = weights[m + 1, k : k + 4]
                    for i in range(length):
                        a0, a1, a2, a3 = chunk[k, i], chunk[k + 1, i], chunk[k + 2, i], chunk[k + 3, i]
                        first[i] = (first[i] if k else 0.0) + v0 * a0 + v1 * a1 + v2 * a2 + v3 * a3
                        second[i] = (second[i] if k else 0.0) + w0 * a0 + w1 * a1 + w2 * a2 + w3 * a3


def pressure_matrix(gravities: Array, *, abyss: bool) -> Array:
    """G, with which the anomalies of the true depths give the pressures."""
    layer = np.arange(len(gravities))
    if abyss:
        from_below = np.cumsum(gravities[::-1])[::-1]
        return np.array(from_below[np.maximum.outer(layer, layer)])
    return np.array(np.cumsum(gravities)[np.minimum.outer(layer, layer)])


def _positive_at_the_top(vectors: Array) -> Array:
    """The sign of each column is that of the highest layer that it moves. Above that it is rounding, of any sign."""
    highest = np.argmax(abs(vectors) > _LEAST_MOTION, axis=0)
    signs = np.sign(vectors[highest, np.arange(len(highest))])
    return np.array(vectors * signs)


class Layers:
    """Those with these `depths` and `gravities`, in any units. The depths are scaled to a sum of 1, and so
    `speeds` has the unit √(gravity × whole depth).

    Attributes
    ----------
    count : how many there are, and so how many vertical modes.
    depths, gravities : the H_k and the g_i.
    speeds : the c of each vertical mode, from the fastest.
    shapes : the modes, as [layer, mode]. Each has Σ H_k e_k² = 1, and is positive in the highest layer it moves.
    eddy_mode : the index of the mode that sets the size of the eddies. That is the second, if there is one.
    """

    are_given = True  # or else this is the one layer of a run that has no parameter `layers`

    def __init__(self, depths: Sequence[float], gravities: Sequence[float], *, abyss: bool = False) -> None:
        self.count = len(depths)
        self.depths = np.array(depths, float) / sum(depths)
        self.gravities = np.array(gravities, float)
        self.abyss = abyss
        self.eddy_mode = min(1, self.count - 1)

        # A is similar to the symmetric √H G √H.
        G = pressure_matrix(self.gravities, abyss=abyss)
        root = np.sqrt(self.depths)
        rising_speeds2, vectors = np.linalg.eigh(np.outer(root, root) * G)
        vectors = _positive_at_the_top(vectors[:, ::-1])
        self.speeds = np.sqrt(np.maximum(rising_speeds2[::-1], 0))
        self.shapes = vectors / root[:, None]

        # The mode m takes the place of the layer m, whose weight in a mean is H_m. This scale keeps every rms.
        self.into_layers = self.shapes * root
        self.into_modes = self.shapes.T * self.depths / root[:, None]
        self._coupling = G * self.depths

    @property
    def eddy_speed(self) -> float:
        """The c of the `eddy_mode`."""
        return float(self.speeds[self.eddy_mode])

    @property
    def greatest_speed(self) -> float:
        return float(self.speeds[0])

    def name_of(self, index: int) -> str:
        """What a message calls the layer at this `index`."""
        return f"layer {index + 1}" if self.are_given else "the layer"

    # Each of the rest takes a field or any stack of them.

    def split(self, a: Array) -> Array:
        """A view of `a` as [..., layer, column, mode]."""
        *leading, columns, modes = a.shape
        return a.reshape(*leading, self.count, columns // self.count, modes)

    def joined(self, by_layer: Array) -> Array:
        """The opposite of `split`."""
        *leading, layers, columns, modes = by_layer.shape
        return by_layer.reshape(*leading, layers * columns, modes)

    def repeated(self, a: Array) -> Array:
        """The one layer `a`, in every layer."""
        return np.tile(a, (self.count, 1))

    def times(self, factors: Array, a: Array) -> Array:
        """Each layer of `a` times its own factor."""
        return self.joined(factors[:, None, None] * self.split(a))

    # c²K²
    def wave_K2(self, K2: Array) -> Array:
        """The K² with which each vertical mode obeys the linear equations of one layer."""
        return self.times(self.speeds**2, K2)

    def mixed(self, matrix: Array, a: Array, out: Array | None = None) -> Array:
        """The real `matrix` applied across the layers of `a`, or a stack of matrices to a stack of fields.

        An `out` must be contiguous, and may be `a` itself.
        """
        fields = np.ascontiguousarray(a, complex)
        result = np.empty_like(fields) if out is None else out
        reals_by_layer = (math.prod(fields.shape[:-2]), self.count, -1)
        matrices = np.ascontiguousarray(matrix).reshape(-1, self.count, self.count)
        _mix(result.view(float).reshape(reals_by_layer), matrices, fields.view(float).reshape(reals_by_layer))
        return result

    # p = A η
    def pressure(self, eta: Array) -> Array:
        return self.mixed(self._coupling, eta)

    # η = A⁻¹ p
    def height_for(self, pressure: Array) -> Array:
        return self.to_layers(self.times(self.speeds**-2, self.to_modes(pressure)))

    def to_modes(self, a: Array) -> Array:
        """The amplitudes of the vertical modes, in the places of the layers."""
        return self.mixed(self.into_modes, a)

    def to_layers(self, amplitudes: Array) -> Array:
        """The opposite of `to_modes`."""
        return self.mixed(self.into_layers, amplitudes)

    def times_in_modes(self, factors: Array, a: Array) -> Array:
        """`a` with each amplitude times its entry of `factors`, which has the shape of a field."""
        return self.to_layers(factors * self.to_modes(a))

    def only_in(self, numbers: Sequence[int], a: Array) -> Array:
        """`a` in the layers with these `numbers`, which count from 1, and zero in the others."""
        return self.times(np.isin(np.arange(1, self.count + 1), numbers), a)


class _OneLayer(Layers):
    """H = g = 1, so there is nothing to do. Its methods give back the very array that they get."""

    are_given = False

    def repeated(self, a: Array) -> Array:
        return a

    def times(self, factors: Array, a: Array) -> Array:
        (factor,) = factors
        return a if factor == 1 else factor * a

    def mixed(self, matrix: Array, a: Array, out: Array | None = None) -> Array:
        return a

    def height_for(self, pressure: Array) -> Array:
        return pressure

    def only_in(self, numbers: Sequence[int], a: Array) -> Array:
        return a


ONE_LAYER = _OneLayer([1.0], [1.0])
