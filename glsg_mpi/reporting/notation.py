"""How numbers, units and lists are written on the page and in figures: in plain Unicode, with no formula parser."""

import math
import re
from collections.abc import Sequence

from ..parameters.dimensions import raised, superscript
from ..parameters.parsing import as_power

_LEAST_PLAIN_NUMBER = 0.01  # a number outside this range is written with a power of ten
_GREATEST_PLAIN_NUMBER = 1e4
_LEAST_PLAIN_PERCENT = 1e-4
_LOG_ROUND_OFF = 1e-9  # lets a power of ten that came out a little too small count as that power

# The units that a file states, as CF spells them.
_FACTOR = r"([a-zA-Z]+)(?:\^|\*\*)?(-?\d)?"  # a unit and perhaps its power, such as m, s-1, m^2 or s**-1
_PRODUCT = re.compile(rf"{_FACTOR}( {_FACTOR})*")  # such as m s-1
_LAST_DIVISOR = re.compile(r"/ ?([a-zA-Z]+)$")  # such as the /s of m/s
_SQUARE = re.compile(r"\((.*)\)\^2")  # such as (m s-1)^2, which a spectrum has


def eps_text(eps: float) -> str:
    """A whole or half power of two as 2⁻⁵ or 2⁻⁹ᐟ², and any other ε with four digits."""
    base, _, power = as_power(eps).partition("^")
    if not power:
        return f"{eps:.4g}"
    if "." in power:
        halves = round(2 * float(power))
        power = f"{halves}ᐟ2"
    return base + superscript(power)


def lam_text(lam: float) -> str:
    return "½" if lam == 0.5 else with_true_minus(f"{lam:g}")


def number_text(value: float) -> str:
    """Two digits, as 0.25, 480 or 3.8×10⁻⁵."""
    rounded = float(f"{value:.2g}")
    if not math.isfinite(value) or _LEAST_PLAIN_NUMBER <= abs(value) < _GREATEST_PLAIN_NUMBER:
        return with_true_minus(f"{rounded:g}")
    return power_of_ten_text(rounded)


def precise_text(value: float) -> str:
    """The same with up to four digits, for numbers that must be told apart."""
    if value == 0 or _LEAST_PLAIN_NUMBER / 10 <= abs(value) < _GREATEST_PLAIN_NUMBER:
        return with_true_minus(f"{value:.4g}")
    return power_of_ten_text(value, digits=4)


def decimal_text(value: float, places: int) -> str:
    """With so many places after the point, and never as −0.0."""
    rounded = round(value, places) or 0.0  # which has no sign
    return with_true_minus(f"{rounded:.{places}f}")


def latitude_text(degrees: float) -> str:
    """Such as "55°N", or "the equator"."""
    if degrees == 0:
        return "the equator"
    return f"{abs(degrees):.4g}°{'N' if degrees > 0 else 'S'}"


def count_text(count: int, noun: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent_text(share: float) -> str:
    """25 % for 0.25, and 0.0042 % for 4.2e-5."""
    percent = 100 * share
    if _LEAST_PLAIN_PERCENT <= percent < _LEAST_PLAIN_NUMBER:
        return f"{percent:.2g} %"
    return f"{number_text(percent)} %"


def lead_text(ratio: float) -> str:
    """For a value that is this many times smaller than another. Two digits would make a close race "1 times"."""
    if number_text(ratio) == "1":
        return f"only {percent_text(1 - 1 / ratio)} smaller"
    return f"{number_text(ratio)} times smaller"


def range_text(values: Sequence[float]) -> str:
    """The least and the greatest value, as "2.1 to 14", or just one number if both look the same."""
    least = number_text(min(values))
    greatest = number_text(max(values))
    return least if least == greatest else f"{least} to {greatest}"


def power_of_ten_text(value: float, digits: int = 2) -> str:
    """3.8×10⁻⁵, or 10⁻⁵ if the factor is 1."""
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(value)) + _LOG_ROUND_OFF)
    factor = with_true_minus(f"{value / 10.0**power:.{digits}g}")
    decade = "10" + superscript(power)
    if factor == "1":
        return decade
    if factor == "−1":
        return f"−{decade}"
    return f"{factor}×{decade}"


def with_true_minus(text: str) -> str:
    return text.replace("-", "−")


def list_text(words: Sequence[str], conjunction: str = "and") -> str:
    """One or more words, as "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def units_suffix(units: str) -> str:
    """The end of a label for the `units` of a file, such as " [m s⁻¹]", and nothing for a pure number."""
    return "" if units in ("1", "") else f" [{units_text(units)}]"


def units_text(units: str) -> str:
    """m² s⁻² for the `units` (m s-1)^2. Those that are no plain product of powers are shown as they are."""
    square = _SQUARE.fullmatch(units)
    product = _LAST_DIVISOR.sub(r" \1-1", square[1] if square else units)
    if not _PRODUCT.fullmatch(product):
        return units
    factors = []
    for name, stated_power in re.findall(_FACTOR, product):
        power = int(stated_power or 1)
        if square:
            power *= 2
        factors.append(raised(name, power))
    return " ".join(factors)
