"""Values as people type them. Every parser also takes the Python value, and raises InputError."""

import difflib
import glob
import math
import numbers
import os
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError

Parser = Callable[[Any], Any]

_DECIMAL = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[ed][+-]?\d+)?"
_EXPONENT = rf"(?:({_DECIMAL})|[({{]({_DECIMAL})(?:/({_DECIMAL}))?[)}}])"
_POWER = re.compile(rf"({_DECIMAL})(?:\^{_EXPONENT})?", re.ASCII)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "⁄": "/", "×": "x"})
_DATE = re.compile(
    r"(\d{4})-(\d\d?)-(\d\d?)(?:[t ](\d\d?)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,6})\d*)?)?)?)? ?(?:z|utc|\+00:00)?"
)
_AXIS_NAMES = {
    "x": r"n?x([a-z]{0,2}\d?|_.*)|xi(_.*)?|.*_x|(nav_|geo)?lon.*|east.*|west_east.*|glam.|n?i|i_g",
    "y": r"n?y([a-z]{0,2}\d?|_.*)|eta_.*|.*_y|(nav_|geo)?lat.*|north.*|south_north.*|gphi.|n?j|j_g",
    "t": r"n?t|.*time.*",
    "z": r"n?z([a-z]?\d?|_.*)|k(_[lup]1?)?|depth.*|lev.*|lay.*|s_(rho|w)",
}
_LONGEST = 200  # no number is longer, and the patterns need not scan more


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word[:_LONGEST], list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def named(name: str, parse: Parser, value: Any) -> Any:
    """Parse, with the parameter's name in any message."""
    try:
        return parse(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _plain(text: str) -> str:
    # Unicode normalisation alone would read 2⁻³ as 2-3, and 1½ as 11/2.
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
    text = re.sub(r"(?<=[\d.])(?=[¼-¾⅐-⅞])", " ", text)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).lower().replace("**", "^")
    return re.sub(r" ?([\^/(){}x]) ?", r"\1", " ".join(text.split()))


def _power(text: str) -> float:
    match = _POWER.fullmatch(text)
    if not match:
        raise ValueError(text)
    base, *exponent = (float(part.replace("d", "e")) if part else None for part in match.groups())
    assert base is not None
    bare, top, bottom = exponent
    power = bare if top is None else top / (1.0 if bottom is None else bottom)
    # The sign binds last, as in mathematics: -2^2 is -4.
    return base if power is None else math.copysign(abs(base) ** power, base)


def number(value: Any) -> float:
    """0.125, 1e-3, 1/8, 2^-3, 2**-3 or 2^(-3/2), as a finite float."""
    try:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            result = float(value)
        elif isinstance(value, str) and len(value) <= _LONGEST:
            top, *bottom = re.split(r"/(?![^({]*[)}])", _plain(value))
            # 2^-3/2 may mean 2^(-3/2) or (2^-3)/2.
            if len(bottom) > 1 or (bottom and re.search(r"\^[^({]", top)):
                raise ValueError(value)
            result = _power(top) / (_power(bottom[0]) if bottom else 1.0)
        else:
            raise ValueError(value)
    except (ValueError, ArithmeticError):
        if isinstance(value, str) and re.search(r"\d,\s*[+-]?\d", value):
            raise InputError(
                f"{shown(value)} has a comma. Write decimals with a point (0.125); only a sweep takes lists."
            ) from None
        raise InputError(f"{shown(value)} is not a finite number such as 0.125, 1/8 or 2^(-3/2).") from None
    if not math.isfinite(result):
        raise InputError(f"{shown(value)} is not a finite number.")
    return result + 0.0  # -0.0 and 0.0 are one case


def as_power(value: float) -> str:
    """2^-4.5 for a whole or half power of 2 under 1, as the paper has its ε. Otherwise six digits."""
    halves = 2 * math.log2(value)
    return f"2^{round(halves) / 2:g}" if abs(halves - round(halves)) < 1e-9 and value < 0.9 else f"{value:.6g}"


def within(low: float, high: float, *, above: bool = False) -> Parser:
    """A number from `low` (left out if `above`) to `high`."""

    def parse(value: Any) -> float:
        result = number(value)
        if result < low or (above and result == low) or result > high:
            start = "greater than" if above else "at least"
            raise InputError(f"must be {start} {low:g} and at most {high:g}, not {result:g}.")
        return result

    return parse


def nonzero(value: Any) -> float:
    if (result := number(value)) == 0:
        raise InputError("must not be zero.")
    return result


def whole(low: int, high: int) -> Parser:
    def parse(value: Any) -> int:
        if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.\d{3}\s*", value):
            raise InputError(f"{shown(value)} is ambiguous; write a whole number without a point.")
        result = number(value)
        if result != int(result) or not low <= result <= high:
            raise InputError(f"must be a whole number from {low} to {high}, not {shown(value)}.")
        return int(result)

    return parse


def sides(value: Any) -> list[Any]:
    """One value, or x by y as in 256x128."""
    parts = _plain(value).split("x") if isinstance(value, str) else value
    parts = list(parts) if isinstance(parts, list | tuple) else [parts]
    if len(parts) not in (1, 2):
        raise InputError(f"{shown(value)} is not one value or two, as in 256 or 256x128.")
    return parts


def text(value: Any) -> str:
    result = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(result, str) or not result.strip() or "\0" in result:
        raise InputError(f"{shown(value)} is not a name.")
    return result


def word(value: Any) -> str:
    return text(value).strip().lower().replace("_", "-")


def choice(*options: str) -> Parser:
    def parse(value: Any) -> str:
        if (result := word(value)) not in options:
            raise InputError(f"{shown(value)} is not one of {', '.join(options)}.{suggestion(result, options)}")
        return result

    return parse


def switch(value: Any) -> bool:
    answer = str(value).strip().lower()
    if answer not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{shown(value)} is not true or false.")
    return answer in ("true", "yes", "on", "1")


def duration(value: Any) -> float:
    """Seconds, from 90, 90s, 30m, 2h, 1d, or SLURM's HH:MM:SS and D-HH:MM:SS."""
    if isinstance(value, str) and len(value) <= _LONGEST:
        plain = _plain(value)
        if match := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d?):(\d\d?)", plain):
            days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
            value = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        elif match := re.fullmatch(r"(.*[\d.]) ?(s|m|min|h|d)", plain):
            value = number(match[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[match[2][0]]
        elif ":" in plain:
            raise InputError(f"{shown(value)} is ambiguous; write HH:MM:SS, or 90s, 30m or 2h.")
    return float(within(0, 1e9, above=True)(value))


def items(value: Any) -> list[Any]:
    """The entries of a comma list or of a Python sequence. A single value is a list of one."""
    if isinstance(value, str):
        parts: list[Any] = [part.strip() for part in value.split(",")]
    elif isinstance(value, Iterable) and getattr(value, "ndim", None) != 0:
        parts = list(value)
    else:
        parts = [value]
    if not parts:
        raise InputError("the list is empty.")
    return parts


def date_parts(date: str) -> dict[str, Any]:
    """From the year to the microsecond, for any calendar."""
    if not (match := _DATE.fullmatch(_plain(date))):
        raise InputError(f"{shown(date)} is not a date such as 2000-01-31 or 2000-01-31T06:00.")
    parts = *(int(part or 0) for part in match.groups()[:6]), int((match[7] or "").ljust(6, "0"))
    return dict(zip(("year", "month", "day", "hour", "minute", "second", "microsecond"), parts, strict=True))


def moment(value: Any) -> float | str:
    """A number, or a date as text."""
    if hasattr(value, "isoformat") or type(value).__name__ == "datetime64":
        value = value.isoformat() if hasattr(value, "isoformat") else str(value)
    if not (isinstance(value, str) and re.match(r"\s*\d+([-−–/.])\d+\1\d", value[:_LONGEST])):
        return number(value)
    *parts, micro = date_parts(value[:_LONGEST]).values()
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*parts) + f".{micro:06}" * bool(micro)


def axis_named(name: str) -> str | None:
    """x, y, z or t, if models call such a dimension by this name."""
    return next((axis for axis, pattern in _AXIS_NAMES.items() if re.fullmatch(pattern, name.lower())), None)


def named_files(names: str) -> list[Path]:
    """One file, or several with commas between them. Each may be a pattern such as tile*.nc."""
    if os.path.lexists(names):
        return [Path(names)]
    return [
        Path(name)
        for part in names.split(",")
        for name in sorted(glob.glob(part)) * (not os.path.lexists(part)) or [part]
    ]
