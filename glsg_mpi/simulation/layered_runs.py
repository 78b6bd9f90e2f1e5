"""What a run in layers refuses or doubts, and what it tells the user of its vertical modes."""

import math

from ..equations.terrain import Terrain, deformation_radii
from ..errors import InputError
from ..models.balance import BalanceModel
from ..models.initial import NAMED_STARTS
from ..models.standard_cases import STANDARD_CASES
from ..parameters.config import Config
from ..parameters.declaration import flag_of
from ..parameters.layers import has_units
from ..parameters.parsing import word
from ..runtime.feedback import notice, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.space import Space
from .layered import check_layer_lists

_MODELS_IN_LAYERS = ("glsg", "delta-gamma", "delta-gamma-2", "quasi-geostrophic")
_LEAST_FULL_GRAVITY = 0.5  # m/s², which is less than Pluto's
_FULL_OVER_REDUCED = 50


def check_run_in_layers(config: Config) -> None:
    """Refuse what has no form in layers, and what is for layers in a run that has none."""
    is_named = word(config.initial) in NAMED_STARTS
    if is_named or config.layers or config.gravities:  # a file of ours may yet hand its layers down
        check_layer_lists(config, depths_may_follow=not is_named)
        _check_chosen_layers(config)
    if not config.gravities:
        return
    if word(config.initial) in STANDARD_CASES:
        raise InputError(
            f"{config.initial} is a flow of one layer, with a depth of its own. In layers, use random or a file."
        )
    if config.q_var:
        raise InputError("a start from q alone is for one layer. Give each layer's depth, without --q-var.")


def _check_chosen_layers(config: Config) -> None:
    count = len(config.gravities or ())
    for name in ("stirred_layers", "tracer_layers"):
        lowest = max(getattr(config, name) or [0])
        if lowest and not count:
            raise InputError(f"{name} is for layers. Give --layers and --gravities, or leave out {flag_of(name)}.")
        if lowest > count:
            raise InputError(f"{name}: there is no layer {lowest}. They count from 1 at the top to {count}.")


def check_model_takes_layers(kind: type[BalanceModel], name: str) -> None:
    """Refuse a balance model that has no form in layers. The message calls it `name`."""
    if name in _MODELS_IN_LAYERS and kind is BalanceModel.built_in[name]:
        return
    raise InputError(
        f"the {name} model inverts q in one layer, and knows nothing of the pressure of the others. In layers, use "
        f"{', '.join(_MODELS_IN_LAYERS)}, or --model sw."
    )


def warn_of_unlikely_gravities(config: Config, comm: Comm) -> None:
    """A list in the wrong order, or for the wrong floor, gives vertical modes that look almost right."""
    if not config.gravities or len(config.gravities) == 1:
        return
    first, *others = config.gravities
    is_in_si = has_units(config.gravities)
    if not config.abyss and first < max(others):
        warn(comm, "gravities: a reduced gravity is greater than the first, which is the full g. Check their order.")
    elif not config.abyss and is_in_si and first < _LEAST_FULL_GRAVITY:
        warn(comm, f"gravities: the first is the full g, and is only {first:g}. If all are reduced ones, add --abyss.")
    elif config.abyss and is_in_si and first > _FULL_OVER_REDUCED * max(others):
        warn(comm, f"gravities: on an abyss all are reduced ones, yet the first is {first:g}. Check --abyss.")


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def tell_of_vertical_modes(grid: Space, eps: float, terrain: Terrain | None) -> None:
    """Give each mode's speed and deformation radius, and warn if the grid is too coarse for the eddies."""
    layers = grid.layers
    scales = grid.frame.scales
    speed_unit, length_unit = ("m/s", "km") if grid.frame.has_scales else ("U", "L")
    length = scales.length / 1e3 if grid.frame.has_scales else 1.0

    speeds = scales.speed * layers.speeds / math.sqrt(eps)
    radii = length * deformation_radii(grid, eps, terrain)
    radius = radii[layers.eddy_mode]
    of_radii = f", and the deformation radii {_listed(radii)} {length_unit}" if radius < math.inf else ""
    notice(grid.comm, f"The vertical modes have the wave speeds {_listed(speeds)} {speed_unit}{of_radii}.")

    spacing = length * grid.spacing
    if radius < spacing:
        points = math.ceil(grid.nx * spacing / radius)
        finer = points if grid.geometry.is_flat else f"T{math.ceil(points / 3)}"
        warn(
            grid.comm,
            f"the grid does not resolve vertical mode {layers.eddy_mode + 1}, whose deformation radius of {radius:.3g} "
            f"{length_unit} is less than the spacing of {spacing:.3g} {length_unit}. Baroclinic eddies will be too "
            f"weak and too large. Raise --n to {finer} or more.",
        )
