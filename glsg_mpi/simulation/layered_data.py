"""What a run and a split both make of a user's layered data: its units, and the depths at rest that it tells.

The unit of gravity follows from those depths, so it is known only once the data has been read.
"""

from dataclasses import replace

from ..intake.stated import is_in_model_frame
from ..intake.user_data import UserData
from ..parameters import units
from ..parameters.layers import has_units
from ..spectral.factory import layers_of
from .layered import P, asks_for_si, check_layer_lists, with_layers


def is_box_in_si(data: UserData, options: P) -> bool:
    """Whether the values of layered data on the plane are in physical units."""
    if is_in_model_frame(data.source.containers[0]):
        return False
    return asks_for_si(options) or units.is_stated(data.variable("h").text("units"))


def for_reading(options: P, *, in_si: bool) -> P:
    """The `options` with which the intake reads. To that, a g says that the data is `in_si`."""
    if not options.gravities:
        return options
    check_layer_lists(options, depths_may_follow=True)
    return replace(options, g=float(options.gravities[0]) if in_si else None, depth=None)


def with_depths_at_rest(options: P, depths: tuple[float, ...], *, in_si: bool) -> P:
    """`options` with the `depths` that their data has, which are in metres if it is `in_si`."""
    if not options.gravities:
        return options
    if has_units(options.layers) and not in_si:  # a file of ours, which is in model units and has scales
        return options
    if options.layers:  # from which g and the depth may have been worked out already
        options = replace(with_layers(options, in_si=in_si), g=None, depth=None)
    return with_layers(replace(options, layers=depths), in_si=in_si)


def without_si_layers(options: P) -> P:
    """`options` with their layers in model units, for a job that has no scales to go back to SI units by."""
    if not has_units(options.layers):
        return options
    layers = layers_of(options)
    depths, gravities = tuple(layers.depths.tolist()), tuple(layers.gravities.tolist())
    return replace(options, layers=depths, gravities=gravities, g=None, depth=None)
