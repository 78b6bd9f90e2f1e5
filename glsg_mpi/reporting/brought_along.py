"""What a start on the sphere brings by itself, so that a command need not spell it out."""

import math

from ..models.standard_cases import STANDARD_CASES, mean_depth
from ..parameters.config import Config
from ..parameters.dimensions import TIME
from ..parameters.earth import STANDARD_EARTH
from ..parameters.shapes import Shape
from ..parameters.units import SECONDS_A_DAY
from ..storage.frames import stored_frame
from ..storage.results import Results


def end_in_seconds(run: Results) -> float | None:
    """The planned end of a run on the sphere in SI units. For any other run it is None."""
    frame = stored_frame(run.attrs)
    return run.config.end * frame.scales.size_of(TIME) if frame and run.is_on_sphere else None


def brought_by_a_named_start(run: Results) -> list[str]:
    """The names of those parameters of a run on the sphere that it would get anyway, from its start's name."""
    config = run.config
    names = [name for name, value in STANDARD_EARTH._asdict().items() if getattr(config, name) == value]
    if config.initial not in STANDARD_CASES:
        return names

    case = STANDARD_CASES[config.initial]
    has_its_cone = _has_cone(config, case.cone_height)
    usual_depth = mean_depth(config.initial, config.planet, case.cone_height if has_its_cone else 0.0)
    is_brought = {
        "geometry": True,
        "topography": has_its_cone,
        "depth": math.isclose(config.depth or 0, usual_depth),
        "t_end": math.isclose(end_in_seconds(run) or 0, case.days * SECONDS_A_DAY),
    }
    return names + [name for name, does_come in is_brought.items() if does_come]


def lacks_its_mountain(config: Config) -> bool:
    """Whether it is a standard case whose mountain was switched off."""
    case = STANDARD_CASES.get(config.initial)
    return bool(case and case.cone_height and not config.topography)


def _has_cone(config: Config, metres: float) -> bool:
    """Whether the ground is Williamson's mountain, with this height. A run stores that in mean depths."""
    ground = config.topography
    if not isinstance(ground, Shape) or ground.name != "williamson-5":
        return False
    return math.isclose(ground.numbers["height"] * (config.depth or 0), metres)
