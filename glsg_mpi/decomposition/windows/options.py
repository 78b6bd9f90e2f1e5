"""Which options of `glsg balance` go with open edges, and their defaults there."""

from dataclasses import replace

from ...errors import InputError
from ...intake.user_data import UserData
from ...parameters import earth
from ...parameters.config import FileBalancing

_USUAL_TOLERANCE = 1e-5


def for_open_edges(options: FileBalancing, data: UserData, *, tolerance_was_given: bool) -> FileBalancing:
    """`options` with the defaults of open edges. Those that open edges cannot take are refused."""
    objection = _objection(options, on_sphere=data.is_geographic, is_resampled=bool(data.positions))
    if objection:
        raise InputError(f"{data.name}: {objection}.")
    options = replace(options, edges="open")
    if not tolerance_was_given:
        options = replace(options, tolerance=_USUAL_TOLERANCE)
    if data.is_geographic or data.positions:
        methods = tuple(method for method in options.method if not method.startswith("glsg"))  # as "all" has them
        options = replace(options, method=methods, g=options.g or earth.GRAVITY)
    return options


def _objection(options: FileBalancing, *, on_sphere: bool, is_resampled: bool) -> str | None:
    if options.edges == "periodic":
        return "longitude and latitude, or a region, have open edges; leave out --edges periodic"
    if on_sphere and (options.f or options.eps):
        return (
            "on longitude and latitude f comes from the latitude. Leave out --f and --eps, or give --length if the "
            "model ran on a plane"
        )
    f_may_be_a_field = is_resampled and options.g
    if not on_sphere and (options.f is None) != (options.g is None) and not f_may_be_a_field:
        return "a file in physical units needs both f and g. Give --f in 1/s, and --g in m/s^2"
    if options.has_terrain:
        return "open edges cannot take topography or coriolis. Leave out --topography and --coriolis"
    if options.numerics != "spectral":
        return "open edges take spectral numerics only. Leave out --numerics"
    if options.keep == "vorticity":
        return "a window's vorticity does not fix its flow. Say --keep q or --keep h"
    if options.slow_ramp:
        return "slow_ramp needs one Rossby number; with open edges use ramp_time"
    if (on_sphere or is_resampled) and options.method[0].startswith("glsg"):
        return "the glsg methods have no form on the sphere, or on a grid that is not even; use delta-gamma-2"
    return None
