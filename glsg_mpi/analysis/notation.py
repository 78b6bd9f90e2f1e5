"""How numbers, ε and λ are written."""

import math

from ..parameters.parsing import as_power

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def eps_text(eps: float) -> str:
    base, _, power = as_power(eps).partition("^")
    if "." in power:
        power = f"{round(2 * float(power))}ᐟ2"
    return base + power.translate(_RAISED) if power else f"{eps:.4g}"


def lam_text(lam: float) -> str:
    return "½" if lam == 0.5 else f"{lam:g}".replace("-", "−")


SYMBOLS = {"q": "q", "delta": "δ", "gamma": "γ", "h": "h", "u": "u", "v": "v"}


def number_text(value: float) -> str:
    """Two digits, as 0.25, 480 or 3.8×10⁻⁵."""
    if not math.isfinite(value) or 0.01 <= abs(value) < 1e4:
        return f"{float(f'{value:.2g}'):g}".replace("-", "−")
    return _decade(float(f"{value:.2g}"), None)


def _decade(value: float, _: object) -> str:
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(value)) + 1e-9)
    factor = f"{value / 10.0**power:.2g}".replace("-", "−")
    return {"1": "", "−1": "−"}.get(factor, factor + "×") + "10" + str(power).translate(_RAISED)
