"""The protocol of a geometry: where the fluid lies, and on how many points."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..errors import TooManyRanksError
from ..runtime.kernels import Array

_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Axis(NamedTuple):
    """One direction of a geometry's points."""

    name: str  # of its coordinate in a file
    values: Array  # of that coordinate
    length: float  # of the whole domain, in the same unit


class Geometry(ABC):
    """All that is known of a grid before it is made. It holds no field and needs no ranks, so it costs nothing.

    It has n = (nx, ny) points, as ny rows of nx. The unit of length is 1/k0 of a row's 2π.
    """

    spacing: float  # the Δx of the limits on a step, in the unit of length
    most_ranks: int  # that can share it
    resolved_wavenumber: float  # up to which the filter keeps every mode, in every direction
    edge_of_the_filter: float  # its wavenumber, over that of the shortest wave
    name: str  # as the parameter `geometry` has it
    is_flat: bool  # so that the components of a vector are scalar fields, and a flow can have a mean

    def __init__(self, n: tuple[int, int], k0: float) -> None:
        self.n = n
        self.k0 = k0

    def check_ranks(self, ranks: int) -> None:
        """Raise InputError if so many ranks cannot share it."""
        nx, ny = self.n
        if ranks > self.most_ranks:
            raise TooManyRanksError(
                f"too many ranks: a {nx}x{ny} grid can use at most {self.most_ranks}, not {ranks}."
                + TooManyRanksError.MEND
            )

    def row_weights(self) -> Array | None:
        """The weight of each row in a mean, unless all have the same."""
        return None

    @abstractmethod
    def axes(self) -> tuple[Axis, Axis]:
        """The axis along the rows, and the one across them."""

    @abstractmethod
    def parameters(self) -> dict[str, float | str]:
        """The parameters that give it its shape, by name."""

    @abstractmethod
    def with_points(self, n: tuple[int, int]) -> "Geometry":
        """The same domain on `n` points."""

    @abstractmethod
    def with_row_of(self, nx: int) -> "Geometry":
        """The same domain with `nx` points in a row, and as many rows as make the cells about square."""

    @abstractmethod
    def points_to_resolve(self, wavenumber: float) -> tuple[int, int]:
        """The least n whose `resolved_wavenumber` is this one."""

    @abstractmethod
    def wavenumbers_up_to(self, greatest: int) -> Array:
        """The wavenumber of each mode up to the `greatest` at least, whether or not these points can show it."""

    @abstractmethod
    def shell_K2(self, wavenumber: Array) -> Array:
        """The factor in −Δ of the modes that have this wavenumber."""

    @abstractmethod
    def shell_size(self, wavenumber: Array) -> Array:
        """The number of modes near this wavenumber, up to a constant factor."""

    @abstractmethod
    def spread_points(self, count: int) -> Array:
        """So many points that lie evenly over the domain, as [point, coordinate]."""

    @abstractmethod
    def check_inside(self, point: Array, name: str) -> None:
        """Raise InputError unless the `point` lies in the domain. The message calls it `name`."""

    @abstractmethod
    def pattern(self, name: str, x: Array, y: Array, *numbers: float) -> Array:
        """The values at (x, y) of a named pattern, such as "bump". Some take `numbers`, such as a width."""


def golden_points(count: int) -> tuple[Array, Array]:
    """So many points that cover the unit square evenly: equally spaced one way, and by the golden ratio the other."""
    index = np.arange(count) + 0.5
    return index / count, index * _GOLDEN_RATIO % 1
