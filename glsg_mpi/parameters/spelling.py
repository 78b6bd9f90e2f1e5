"""Reads a number from text as people type it, or paste it from a paper: 1/8, 2^-3, 2**(-3/2), 2⁻³, 1.25d-1."""

import math
import re
import unicodedata

_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_BETWEEN_DIGIT_AND_FRACTION = re.compile(r"(?<=[\d.])(?=[¼-¾⅐-⅞])")  # as in 1½
_ASCII_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "⁄": "/", "×": "x"})
_SPACED_OPERATOR = re.compile(r" ?([\^/(){}x]) ?")

# 12, 1_000, 0.5, .5 or 1e-3, which Fortran writes 1d-3.
_DECIMAL = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[ed][+-]?\d+)?"
_POWER = re.compile(
    rf"""(?P<base>{_DECIMAL})
        (?:\^(?:
            (?P<bare>{_DECIMAL})                                            # 2^-3
          | [({{] (?P<top>{_DECIMAL}) (?:/(?P<bottom>{_DECIMAL}))? [)}}]    # 2^(-3) or 2^(-3/2), also with braces
        ))?""",
    re.ASCII | re.VERBOSE,
)
_SLASH_OUTSIDE_BRACKETS = re.compile(r"/(?![^({]*[)}])")
_BARE_EXPONENT = re.compile(r"\^[^({]")


def normalised(text: str) -> str:
    """`text` in lower case, with ASCII digits and signs, ^ for every kind of power, and no space round an operator."""
    # Unicode normalisation alone would read 2⁻³ as 2-3, and 1½ as 11/2.
    text = _SUPERSCRIPT.sub(r"^\g<0>", text)
    text = _BETWEEN_DIGIT_AND_FRACTION.sub(" ", text)
    text = unicodedata.normalize("NFKC", text).translate(_ASCII_SIGNS).lower().replace("**", "^")
    single_spaced = " ".join(text.split())
    return _SPACED_OPERATOR.sub(r"\1", single_spaced)


def evaluate(text: str) -> float | None:
    """The value of a decimal, a power, or a quotient of two of those. None if `text` is none of them.

    Raises ArithmeticError if it divides by zero, or if a power overflows.
    """
    terms = _SLASH_OUTSIDE_BRACKETS.split(normalised(text))
    if len(terms) == 1:
        return _evaluate_power(terms[0])
    if len(terms) > 2 or _BARE_EXPONENT.search(terms[0]):  # 2^-3/2 may mean 2^(-3/2) or (2^-3)/2
        return None
    numerator = _evaluate_power(terms[0])
    denominator = _evaluate_power(terms[1])
    if numerator is None or denominator is None:
        return None
    return numerator / denominator


def _evaluate_power(text: str) -> float | None:
    """The value of a decimal that may have an exponent, or None if `text` is not one."""
    match = _POWER.fullmatch(text)
    if not match:
        return None
    base = _decimal(match["base"])
    if match["bare"]:
        exponent = _decimal(match["bare"])
    elif match["top"]:
        exponent = _decimal(match["top"]) / _decimal(match["bottom"] or "1")
    else:
        return base
    # The sign binds last, as in mathematics: -2^2 is -4.
    return math.copysign(abs(base) ** exponent, base)


def _decimal(text: str) -> float:
    return float(text.replace("d", "e"))
