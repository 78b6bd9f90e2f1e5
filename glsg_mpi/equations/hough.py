"""Hough's modes: the free waves of a flat layer at rest on the sphere, for an f that depends on the latitude alone.

For each order m, let x = (η, −i√ε E, √ε B) over the degrees l = m … T. The linear equations are then x_t = −iAx, with

        ⎡   0     −K/√ε    0  ⎤
    A = ⎢ −K/√ε    R/ε    C/ε ⎥
        ⎣   0      C/ε    R/ε ⎦

where C and R multiply a vector by f. A is real and symmetric. By rising eigenvalue, a third of its modes are westward
gravity waves, a third are slow, and a third are eastward gravity waves. So their amplitudes fill three fields, the
`HoughRow`s.

The order 0 is real. Its slow modes stand still, and its gravity waves come in pairs that make one standing wave. Of
that, the westward row has the part in η and B, and the eastward row the part in E.

In layers each vertical mode has modes of its own, with cK for K and cη for η.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..spectral.space import Space
from ..spectral.sphere.by_order import Block, ByOrder, Harmonics, orders_of, own_harmonics, real_form_of_vectors
from .rows import HoughRow

_ETA, _E, _B = range(3)  # the parts of x
_ROUND_OFF = 1e-12  # of f


def _matrix(harmonics: Harmonics, eps: float, f: Array) -> Array:
    """A, for the `f` on the latitudes."""
    C, R = harmonics.times_vector(f / eps)
    pressure = np.diag(-harmonics.speed * harmonics.K / math.sqrt(eps))
    zero = np.zeros_like(C)
    return np.block([[zero, pressure, zero], [pressure, R, C], [zero, C, R]])


def _families(harmonics: Harmonics, f: Array) -> list[Array]:
    """The entries of x, in groups that A does not mix. Each is by rising degree, so a mode's large ones lie together.

    If f is odd about the equator, the modes are even or odd there. A vector has no degree 0.
    """
    count = len(harmonics.degrees)
    above_m, part = np.divmod(np.arange(3 * count), 3)  # of each entry: its l − m, and which of η, E and B it is
    entries = part * count + above_m
    exists = (part == _ETA) | (harmonics.m + above_m > 0)
    if abs(f + f[::-1]).max() > _ROUND_OFF:
        return [entries[exists]]
    harmonic_is_even = above_m % 2 == 0
    is_even = np.where(part == _B, ~harmonic_is_even, harmonic_is_even)  # a mirror changes the sign of vorticity
    return [entries[exists & is_even], entries[exists & ~is_even]]


class _Modes(NamedTuple):
    """Those of one order, as [row, mode] and [row, mode, part of x, degree]."""

    eigenvalues: Array
    vectors: Array


def _eigenmodes(A: Array, families: list[Array], sense: float) -> tuple[Array, Array]:
    """The eigenvalues and the eigenvectors [mode, entry], from the fastest mode that runs against the rotation."""
    eigenvalues = []
    vectors = []
    for entries in families:
        own_eigenvalues, own_vectors = np.linalg.eigh(A[np.ix_(entries, entries)])
        whole_vectors = np.zeros((len(entries), len(A)))
        whole_vectors[:, entries] = own_vectors.T
        eigenvalues.append(own_eigenvalues)
        vectors.append(whole_vectors)
    rising = np.argsort(sense * np.concatenate(eigenvalues))
    return np.concatenate(eigenvalues)[rising], np.concatenate(vectors)[rising]


def _travelling_modes(A: Array, families: list[Array], sense: float) -> _Modes:
    """Those of an order m > 0."""
    count = len(A) // 3
    eigenvalues, vectors = _eigenmodes(A, families, sense)
    return _Modes(eigenvalues.reshape(HoughRow.COUNT, count), vectors.reshape(HoughRow.COUNT, count, 3, count))


def _standing_modes(A: Array, families: list[Array]) -> _Modes:
    """Those of the order 0. It has one gravity wave fewer than it has degrees, so their first place is empty."""
    count = len(A) // 3
    eigenvalues, vectors = _eigenmodes(A, families, sense=1)
    vectors = vectors.reshape(-1, 3, count)
    slow = slice(count - 1, 2 * count - 1)
    fast = slice(slow.stop, None)
    is_E = (np.arange(3) == _E)[:, None]

    modes = _Modes(np.zeros((HoughRow.COUNT, count)), np.zeros((HoughRow.COUNT, count, 3, count)))
    modes.vectors[HoughRow.SLOW] = vectors[slow] * ~is_E
    modes.vectors[HoughRow.WESTWARD, 1:] = math.sqrt(2) * vectors[fast] * ~is_E
    modes.vectors[HoughRow.EASTWARD, 1:] = math.sqrt(2) * vectors[fast] * is_E
    modes.eigenvalues[HoughRow.WESTWARD, 1:] = -eigenvalues[fast]
    modes.eigenvalues[HoughRow.EASTWARD, 1:] = eigenvalues[fast]
    return modes


# ζ = −KB, and the linear PV is εζ − fη
def _slow_fields(harmonics: Harmonics, slow: Array, eps: float, f: Array) -> dict[str, Array]:
    """The fields that a method may keep, of the `slow` modes, as [degree, mode]."""
    eta = slow[:, _ETA].T / harmonics.speed
    vorticity = -harmonics.K[:, None] * slow[:, _B].T / math.sqrt(eps)
    fields = {"vorticity": vorticity, "linear-pv": eps * vorticity - harmonics.times_scalar(f) @ eta}
    if harmonics.m == 0:  # the mean depth takes the place of the field's mean
        for field in fields.values():
            field[0] = eta[0]
    return fields


class HoughModes:
    """The modes of this rank's orders. Finding and using them needs no other rank.

    Attributes
    ----------
    frequencies : array
        For each mode its ω, as [row, column, place]. It is positive if the mode goes westward, so that L = iω.
    sense : float
        1, or −1 on a planet that turns westward, where the rows of the westward and the eastward waves are exchanged.
    """

    def __init__(self, grid: Space, eps: float, f: Array) -> None:
        """`f` has its values on the latitudes, from the south."""
        self.sense = -1.0 if f[-1] < 0 else 1.0
        self.frequencies = np.zeros((HoughRow.COUNT, *grid.shape))
        self._vectors = ByOrder()
        self._slow_modes_with = {"vorticity": ByOrder(), "linear-pv": ByOrder()}
        for harmonics in own_harmonics(grid):
            self._add_order(harmonics, eps, f)

        self._is_zonal = orders_of(grid)[:, -1] == 0  # for each column
        self._to_x = np.stack([np.ones(grid.shape), *(math.sqrt(eps) * real_form_of_vectors(grid))])  # from (η, E, B)
        self._from_x = 1 / self._to_x

    def _add_order(self, harmonics: Harmonics, eps: float, f: Array) -> None:
        A = _matrix(harmonics, eps, f)
        families = _families(harmonics, f)
        modes = _travelling_modes(A, families, self.sense) if harmonics.m else _standing_modes(A, families)

        places = harmonics.places(3).ravel()
        entries = np.concatenate(families)
        self.frequencies.flat[places] = -modes.eigenvalues.ravel()
        self._vectors.add(Block(modes.vectors.reshape(A.shape)[:, entries], places, places[entries]))

        (in_a_field,) = harmonics.places()
        by_parity = np.argsort(harmonics.degrees % 2, kind="stable")  # an even or odd mode has only half the degrees
        for name, field in _slow_fields(harmonics, modes.vectors[HoughRow.SLOW], eps, f).items():
            inverse = np.linalg.inv(field[by_parity])
            self._slow_modes_with[name].add(Block(inverse, in_a_field, in_a_field[by_parity]))

    def amplitudes(self, fields: Array) -> Array:
        """Those of the modes in the three `fields` (η, u). Their mean square is that of η plus ε times that of u."""
        return self._vectors(self._to_x * fields)

    def fields(self, amplitudes: Array) -> Array:
        """The inverse of that."""
        fields = self._vectors.transposed(amplitudes)
        fields *= self._from_x
        return fields

    def slow_amplitudes(self, name: str, field: Array) -> Array:
        """Those of the slow modes whose "vorticity" or "linear-pv" is `field`, but for the mean, which must be 0."""
        return self._slow_modes_with[name](field)

    # f(L) a = f(iω) a.   A standing wave turns in the plane of its two real parts.
    def times(self, factors: Array, amplitudes: Array) -> Array:
        """f(L) times the `amplitudes`, for a real function f that has the values `factors` at iω."""
        result = factors * amplitudes
        in_height = amplitudes[HoughRow.WESTWARD, self._is_zonal].real
        in_divergence = amplitudes[HoughRow.EASTWARD, self._is_zonal].real
        turned = factors[HoughRow.WESTWARD, self._is_zonal] * (in_height + 1j * in_divergence)
        result[HoughRow.WESTWARD, self._is_zonal] = turned.real
        result[HoughRow.EASTWARD, self._is_zonal] = turned.imag
        return result


_latest: dict[tuple[object, ...], HoughModes] = {}  # one entry, for the records of a file or the outputs of a run


def hough_modes(grid: Space, eps: float, f: Array) -> HoughModes:
    """The same as `HoughModes`, but found only once for as long as the setting stays the same."""
    setting = (grid.shape, grid.columns.start, grid.k0, eps, f.tobytes(), grid.layers.speeds.tobytes())
    if setting not in _latest:
        _latest.clear()
        _latest[setting] = HoughModes(grid, eps, f)
    return _latest[setting]
