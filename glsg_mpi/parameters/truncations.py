"""The size of a grid on the sphere: its longitudes, and its truncation, which is the highest degree that it keeps."""

from ..errors import InputError
from .constants import MAX_LONGITUDES

_LEAST_LONGITUDES = 8


class Truncation(tuple[int, int]):
    """The (nx, ny) of a grid that was given as T85 or the like, and so is meant for the sphere."""


# T = (n − 1)//3
def truncation_of(longitudes: int) -> int:
    """The highest degree whose products have no aliases on so many longitudes, and half as many latitudes."""
    return (longitudes - 1) // 3


def longitudes_for(truncation: int) -> int:
    """The even number of longitudes that has this truncation. Of two, it is the one whose transforms are quicker."""
    even = [count for count in range(3 * truncation + 1, 3 * truncation + 4) if count % 2 == 0]
    return min(even, key=_greatest_prime_factor)


def _greatest_prime_factor(number: int) -> int:
    factor = 2
    while factor < number:
        if number % factor:
            factor += 1
        else:
            number //= factor
    return number


def on_the_sphere(n: tuple[int, int]) -> tuple[int, int]:
    """The longitudes and the latitudes that the parameter n stands for there. One number gives the longitudes."""
    nx, ny = n
    if nx % 2 or ny not in (nx, nx // 2) or not _LEAST_LONGITUDES <= nx <= MAX_LONGITUDES:
        raise InputError(
            f"n: a sphere has an even number of longitudes, from {_LEAST_LONGITUDES} to {MAX_LONGITUDES}, and half as "
            "many latitudes. Give the longitudes, as 256, or a truncation, as T85."
        )
    return nx, nx // 2
