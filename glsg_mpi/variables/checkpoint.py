"""The variables of a run file's checkpoint, which only `resume` needs.

A model of the user's own may have any number of fields in its state, so these are made as they are needed. The
prefix is theirs alone.
"""

from collections.abc import Iterable

from .variable import Variable

_PREFIX = "restart_"

MODE_X = Variable("restart_kx", ("restart_kx",), "x mode number")
MODE_Y = Variable("restart_ky", ("restart_ky",), "y mode number, modulo ny")
FOLDED_ORDER = Variable("restart_m", ("restart_m",), "order m, whose places l < m hold the order T + 1 - m")
DEGREE = Variable("restart_l", ("restart_l",), "degree l")
COMPLEX_PART = Variable("restart_part", ("restart_part",), "0 real, 1 imaginary")


def field_dims(mode_axes: Iterable[Variable]) -> tuple[str, ...]:
    """The dimensions of a field, whose modes lie along these axes of its space, after any layers."""
    return tuple(axis.name for axis in (*mode_axes, COMPLEX_PART))


def checkpoint_name(side: str, what: str) -> str:
    """The name of the variable or attribute that keeps `what` for the model on this side."""
    return f"{_PREFIX}{side}_{what}"


def checkpoint_field(side: str, what: str, mode_axes: Iterable[Variable]) -> Variable:
    """The variable that keeps one field of a model, as Fourier coefficients."""
    return Variable(checkpoint_name(side, what), field_dims(mode_axes), "checkpoint: Fourier coefficients", side=side)


def checkpoint_spectrum(side: str, what: str) -> Variable:
    """The variable that keeps something of a model shell by shell."""
    return Variable(checkpoint_name(side, what), ("k",), f"checkpoint: {what}", side=side)


def is_checkpoint(name: str) -> bool:
    """Whether the variable or attribute of this name belongs to the checkpoint."""
    return name.startswith(_PREFIX)


# Reports read these two as well, to tell how much of the free waves the steps have damped.
WAVE_ACCOUNT = tuple(checkpoint_name("sw", what) for what in ("wave_power", "wave_log_left"))
