"""Physical dimensions, as powers of the model's scales, and the size of those scales in SI units."""

import math
from dataclasses import dataclass, fields

from .units import Powers

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Dimension:
    """The model's unit for a quantity, as powers of its scales. A divergence, in U/L, has speed=1 and length=-1.

    The model has more scales than SI has units: both L and H are lengths, and both U/L and f are rates.
    """

    length: int = 0  # L
    speed: int = 0  # U
    depth: int = 0  # H, the mean depth
    coriolis: int = 0  # |f|
    k0: int = 0  # the pure number k0, since x and y count in k0 L
    tracer: int = 0  # whatever unit a tracer was given in, which the model does not change

    def __mul__(self, other: "Dimension") -> "Dimension":
        powers = {scale.name: getattr(self, scale.name) + getattr(other, scale.name) for scale in fields(self)}
        return Dimension(**powers)

    def __pow__(self, exponent: int) -> "Dimension":
        powers = {scale.name: exponent * getattr(self, scale.name) for scale in fields(self)}
        return Dimension(**powers)

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    @property
    def powers(self) -> Powers:
        """Its powers of metres and seconds. A tracer's unit is left out."""
        return Powers(length=self.length + self.speed + self.depth, time=-self.speed - self.coriolis)

    @property
    def si_units(self) -> str:
        """The SI unit as CF spells it, such as "m s-1". It is "1" for a pure number."""
        return self.powers.si_units

    @property
    def model_units(self) -> str:
        """The model's unit as a figure shows it, such as "U/L" or "U²". It is empty unless made of U and L alone."""
        if self != Dimension(length=self.length, speed=self.speed):
            return ""
        powers = {"U": self.speed, "L": self.length}
        numerator = "".join(raised(scale, power) for scale, power in powers.items() if power > 0)
        denominator = "".join(raised(scale, -power) for scale, power in powers.items() if power < 0)
        return f"{numerator or 1}/{denominator}" if denominator else numerator


def superscript(power: int | str) -> str:
    """A whole number in raised digits, such as "⁻²"."""
    return str(power).translate(_SUPERSCRIPTS)


def raised(symbol: str, power: int) -> str:
    """A symbol to a power, such as "L⁻²". The power 1 is not written."""
    return symbol if power == 1 else symbol + superscript(power)


NUMBER = Dimension()
LENGTH = Dimension(length=1)
SPEED = Dimension(speed=1)
DEPTH = Dimension(depth=1)
CORIOLIS = Dimension(coriolis=1)
TRACER = Dimension(tracer=1)
POSITION = Dimension(length=1, k0=1)
TIME = LENGTH / SPEED
RATE = SPEED / LENGTH
POTENTIAL_VORTICITY = CORIOLIS / DEPTH
GRADIENT_OF_F = CORIOLIS / LENGTH
DIFFUSIVITY = SPEED * LENGTH
# ½(h|u|² + g s²), for a unit of area and of density. Its unit is gH² = HU²/ε = HUfL.
ENERGY = DEPTH * SPEED * CORIOLIS * LENGTH
POWER_BY_MASS = ENERGY / DEPTH * RATE
# gH = |f|UL
GRAVITY = CORIOLIS * SPEED * LENGTH / DEPTH
# ½hq²
ENSTROPHY = DEPTH * POTENTIAL_VORTICITY**2


@dataclass(frozen=True)
class Scales:
    """The size of each of the model's scales, in SI units. For data that is in model units already, all are 1."""

    length: float = 1.0
    speed: float = 1.0
    depth: float = 1.0
    coriolis: float = 1.0
    k0: float = 1.0

    # √ε L = √(gH)/|f|,   U = ε|f|L,   and the box is 2π k0 L wide
    @classmethod
    def of_layer(cls, f: float, g: float, depth: float, width: float, k0: float) -> tuple["Scales", float]:
        """Those of a layer in a box of this `width`, with f > 0; and the ε that they mean."""
        length = width / (2 * math.pi * k0)
        eps = (math.sqrt(g * depth) / f / length) ** 2
        return cls(length=length, speed=eps * f * length, depth=depth, coriolis=f, k0=k0), eps

    @property
    def box_width(self) -> float:
        """The width of the box, which is 2π in the unit of x."""
        return 2 * math.pi * self.size_of(POSITION)

    # gH = |f|UL
    @property
    def gravity(self) -> float:
        return self.coriolis * self.speed * self.length / self.depth

    def size_of(self, dimension: Dimension) -> float:
        """How large the model's unit of `dimension` is, in SI units."""
        numerator = 1.0
        denominator = 1.0
        for scale in fields(self):
            size = getattr(self, scale.name)
            power = getattr(dimension, scale.name)
            if power > 0:
                numerator *= size**power
            else:
                denominator *= size**-power
        return numerator / denominator
