"""How closely we and dinosaur agree on the jet in two layers, after a day with no damping.

Both take such short steps that only a difference in the equations could part them.
"""

import sys

import galewsky
import numpy as np
from bursts import Program, show

_ALLOWED = 1e-5
_DAYS = 1
_JET = {"truncation": 42, "layers": 2, "damped": False}
_OURS = {"scheme": "double", "step": 0.02, "days": _DAYS}
_DINOSAURS = {"scheme": "RK4", "step": 30}

Fields = dict[str, np.ndarray]


def _first_and_last(code: str, options: dict[str, object]) -> tuple[Fields, Fields]:
    with Program(code, setting="sphere") as program:
        flow = program.start(**_JET, **options)
        first = flow.fields()
        if not flow.ask("advance", _DAYS):
            sys.exit(f"the jet blew up in {code}")
        return first, flow.fields()


def show_agreement() -> None:
    """Each figure is an rms over that of the field's anomaly, in the layer where it is larger."""
    _, ours = _first_and_last("ours", _OURS)
    first, last = _first_and_last("dinosaur", _DINOSAURS)
    show(["Field", "Its change in the day", "Our difference from dinosaur", f"Under {_ALLOWED:g}"], header=True)
    for name, field in last.items():
        mean = galewsky.mean(field)[:, None, None]  # the depth at rest would flatter the agreement
        change, difference = (galewsky.relative_error(other[name] - mean, field - mean) for other in (first, ours))
        show([name, f"{change:.1e}", f"{difference:.1e}", "yes" if difference < _ALLOWED else "NO"])
