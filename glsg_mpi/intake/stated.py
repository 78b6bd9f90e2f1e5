"""What the data states about itself: parameters that the user need not give again, and the scales of a file of ours."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters import units
from ..parameters.config import Config
from ..parameters.declaration import Settings
from ..parameters.layers import SCALES_OF_LAYERS
from ..parameters.parsing import is_none
from ..runtime.feedback import notice, warn
from ..storage.frames import CONSTANT_ATTRS, stored_constants, stored_frame
from ..storage.versions import check_version
from ..variables.axes import INPUT_AXES, has_layers, is_on_sphere
from ..variables.flow import TERRAIN
from ..variables.frame import Frame, frame_attrs
from ..variables.run_file import FIELDS
from .containers.variable import Container
from .meaning.catalogue import uniform_value
from .meaning.known_names import CORIOLIS_CONSTANTS
from .own_layers import with_own_layers
from .source import Source

_UNITS_OF_THE_MODEL = ("eps", "k0", "aspect")
_OF_A_BALANCE_FILE = (*_UNITS_OF_THE_MODEL, "f", "g", "depth", "c_grid", "numerics", "edges")
# What files call each constant, and its dimension.
CONSTANTS: dict[str, tuple[tuple[str, ...], units.Powers]] = {
    "f": (CORIOLIS_CONSTANTS, units.RATE),
    "g": (("g", "gravity", "gravitational_acceleration"), units.ACCELERATION),
}


def with_own_parameters(source: Source, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """`given`, with those parameters of `kind` added that a run, a flow or a balance file of ours was made with."""
    container = source.containers[0]
    attrs = container.attrs
    if not _is_ours(container):
        return _with_sphere_of_a_member(source, given) if is_on_sphere(attrs) else given
    check_version(Path(source.name), attrs.get("format_version"))

    with_own_geometry = _with_own_sphere if is_on_sphere(attrs) else _with_own_box
    completed = with_own_geometry(source, given, kind)
    return with_own_layers(source, completed, given, kind, in_model_frame=is_in_model_frame(container))


def _with_own_box(source: Source, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """The same for a file of ours on the plane, but for its layers."""
    container = source.containers[0]
    attrs = container.attrs
    if kind.parse("geometry", given.get("geometry", "plane")) == "sphere":
        raise InputError(f"{source.name} is a file of ours that is not on the whole sphere. Leave out --geometry.")
    if is_in_model_frame(container):
        given = _without_own_constants(source, given, kind)
        _warn_of_other_length(source, given, kind)
    names = _remembered_names(source, container, given)
    remembered = {name: attrs[name] for name in names if name in attrs and name in kind.names()}
    _warn_of_changes(source, remembered, given, kind)
    if "f" in remembered:  # then ε and k0 were only a choice of units
        remembered = {name: value for name, value in remembered.items() if name not in _UNITS_OF_THE_MODEL}

    terrain = dict.fromkeys(handed_down_terrain(source), "input")
    return {**remembered, **terrain, **_handed_down_rotation(container, given, kind), **given}


def _with_own_sphere(source: Source, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """The same for a file of ours on the sphere. In SI units, ε and k0 are only a choice of units."""
    attrs = source.containers[0].attrs
    if Config.parse("geometry", given.get("geometry", "sphere")) != "sphere":
        raise InputError(f"{source.name} is on the sphere. Leave out --geometry.")
    has_scales = "length_scale" in attrs
    if not has_scales and given.keys() & {"g", "depth"}:
        raise InputError(f"{source.name} is in model units, and has no scales. Leave out g and the depth.")
    names = ("radius", "omega", "g") if has_scales else ("eps", "k0", "omega")
    remembered = {name: attrs[name] for name in names if name in attrs}
    _warn_of_changes(source, remembered, given, kind)
    if attrs.get("height_is") == "surface" and has_scales:  # as a balance file may say, which then tells no depth
        remembered["depth"] = attrs["depth"]
    if has_scales and "k0" not in given:
        remembered["eps"] = attrs["eps"]
    return {"geometry": "sphere", **remembered, **dict.fromkeys(handed_down_terrain(source), "input"), **given}


def _with_sphere_of_a_member(source: Source, given: dict[str, Any]) -> dict[str, Any]:
    """The same for one taken from a sweep's Dataset, which has each setting as an attribute or as a variable."""
    container = source.containers[0]
    in_model_units = is_in_model_frame(container)
    stated = {}
    with source.on_each_rank():
        for name in ("eps", "k0", "omega") if in_model_units else ("radius", "omega", "g"):
            setting = container.variables.get(name)
            if setting and setting.size > 1 and name not in given:
                raise InputError(f"it has several values of {name}. Select one member of the sweep, or give --{name}.")
            if setting and setting.size == 1:
                stated[name] = setting.read().item()
            elif name in container.attrs:
                stated[name] = container.attrs[name]
    if "gravities" in given:  # which take its place
        stated.pop("g", None)
    if in_model_units and "omega" in stated:
        stated["omega"] = float(np.sign(stated["omega"]))
    return {"geometry": "sphere", **stated, **given}


def _warn_of_changes(source: Source, remembered: dict[str, Any], given: dict[str, Any], kind: type[Settings]) -> None:
    in_both = remembered.keys() & given.keys()
    only_scales = SCALES_OF_LAYERS if has_layers(source.containers[0].attrs) else ()
    for name in in_both.difference(only_scales):
        if kind.parse(name, given[name]) != remembered[name]:
            warn(source.comm, f"{source.name} was made with {name} = {remembered[name]}, not {given[name]}.")


def _handed_down_rotation(container: Container, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """The f = 0 and the β-plane of a file of ours, unless the user says how f varies."""
    attrs = container.attrs
    rotation: dict[str, Any] = {"f": 0.0} if attrs.get("f") == 0 else {}
    if rotation and kind is not Config:
        raise InputError("it was run with f = 0 in the middle of its box, and no balance holds where f is zero.")
    if attrs.get("beta") and not {"coriolis", "beta"} & given.keys():
        is_in_si = "length_scale" in attrs or "g" in attrs
        rotation["beta"] = f"{attrs['beta']!r}/m/s" if is_in_si else attrs["beta"]
    if attrs.get("beta") and "sponge" in attrs and not is_none(given.get("beta")) and "coriolis" not in given:
        rotation["sponge"] = attrs["sponge"]
    return rotation


def _is_ours(container: Container) -> bool:
    return str(container.attrs.get("glsg_file")) in ("run", "flow", "balance")


def handed_down_terrain(source: Source) -> tuple[str, ...]:
    """Which of topography and coriolis a file of ours holds. Other people's are used only on request."""
    container = source.containers[0]
    held = [variable.name for variable in TERRAIN if _is_ours(container) and variable.name in container.variables]
    attrs = container.attrs
    f_follows_from_parameters = attrs.get("beta") or (is_on_sphere(attrs) and "coriolis" not in attrs)
    return tuple(name for name in held if not (name == "coriolis" and f_follows_from_parameters))


def is_in_model_frame(container: Container) -> bool:
    """Whether it is a file of ours with the model's own values, which with f < 0 are the mirror image."""
    x = container.variables.get("x")
    kind = str(container.attrs.get("glsg_file"))
    if is_on_sphere(container.attrs):  # whose coordinates are in degrees in any units
        return not any(variable.text("units") in ("m", "m s-1", "s-1") for variable in container.variables.values())
    if kind in ("run", "flow"):
        return not x or x.text("units") != "m"  # as `open_results` gives it with `physical`
    return kind == "balance" and "g" not in container.attrs


def _without_own_constants(source: Source, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """`given` without f, g and the depth, which may only repeat the scales of a file in model units that has any.

    So the parameters of a run in physical units will also do for a run that goes on from it.
    """
    attrs = source.containers[0].attrs
    constants = stored_constants(attrs)
    if constants is None:
        return given
    own = {**constants, "depth": attrs["depth_scale"]}
    # The mean depth has the mean of a displacement in it, which may be a tenth of the depth that was given.
    tolerances = {"f": 1e-9, "g": 1e-9, "depth": 0.1}
    for name in sorted(own.keys() & given.keys()):
        if not math.isclose(kind.parse(name, given[name]), own[name], rel_tol=tolerances[name]):
            raise InputError(
                f"{source.name} has its own scales, with {name} = {own[name]:g} and not {given[name]}; "
                "leave out f and g, and the depth."
            )
    return {name: value for name, value in given.items() if name not in own}


def _warn_of_other_length(source: Source, given: dict[str, Any], kind: type[Settings]) -> None:
    """A file in model units that has scales keeps its own box."""
    frame = stored_frame(source.containers[0].attrs)
    if frame is None or "length" not in given:
        return
    width = frame.scales.box_width
    given_width, *_ = kind.parse("length", given["length"])
    if not math.isclose(given_width, width, rel_tol=1e-3):
        warn(source.comm, f"length has no effect, since {source.name} has its own scales, and is {width:g} m wide.")


def _remembered_names(source: Source, container: Container, given: dict[str, Any]) -> tuple[str, ...]:
    """The parameters that still hold for the values in this file of ours."""
    if container.attrs["glsg_file"] == "balance":
        return _OF_A_BALANCE_FILE
    if not is_in_model_frame(container):
        return ("f", "g")
    if "f" in given and not (container.attrs.get("f") == 0 == Config.parse("f", given["f"])):
        raise InputError(
            f"{source.name} is a {container.attrs['glsg_file']} file, which is in model units; leave out f and g."
        )
    return _UNITS_OF_THE_MODEL


def check_run_has_a_flow(source: Source) -> None:
    """Refuse a run file of ours that did not store all of h, u and v for one side. Other data passes."""
    container = source.containers[0]
    if str(container.attrs.get("glsg_file")) != "run":
        return
    stored = [variable.name for variable in FIELDS.variables if variable.name in container.variables]
    flows = {side: [f"{side}_{name}" for name in ("h", "u", "v")] for side in ("sw", "transformed")}
    if any(set(names) <= set(stored) for names in flows.values()):
        return
    side = "transformed" if container.attrs.get("model") == "balance" else "sw"
    raise InputError(
        f"{source.name} stored {', '.join(stored) or 'no fields'}, which is too little. "
        f"Run it again with --fields {','.join(flows[side])}."
    )


def stated_constants(source: Source, given: dict[str, Any]) -> dict[str, float | None]:
    """What the data states for each of f and g that is not `given`. It is empty if model units were asked for."""
    needed = ["f"] if "gravities" in given else list(CONSTANTS)
    lacking = [name for name in needed if name not in given]
    if "eps" in given and lacking == needed:
        return {}
    with source.on_each_rank():
        return {name: uniform_value(source.containers[0], *CONSTANTS[name]) for name in lacking}


def with_stated_constants(source: Source, given: dict[str, Any], stated: dict[str, float | None]) -> dict[str, Any]:
    """`given`, with the constants that are `stated` added, if the data states all that it lacks of them."""
    if not stated or not all(stated.values()):
        return given
    values = " and ".join(f"{name} = {value:g}" for name, value in stated.items())
    notice(source.comm, f"{source.name} states {values}.")
    return {**given, **stated}


@dataclass(frozen=True)
class CarriedOver:
    """What a file of ours passes on, besides its fields, to the run or the balance file that is made from it.

    Other people's data passes on nothing, which is `CarriedOver()`.
    """

    frame: Frame | None = None  # from its model units to SI, if it goes back to a file in physical units
    constants: dict[str, float] = field(default_factory=dict)  # and the f and g of that file
    stirred_runs: int = 0  # among itself and all the runs that it goes back to

    def attrs(self, kind: str) -> dict[str, Any]:
        """The attributes that record it in a file of this `kind`, which is "run" or "balance"."""
        attrs = {CONSTANT_ATTRS[kind][name]: value for name, value in self.constants.items()}
        if self.frame:
            attrs.update(frame_attrs(self.frame))
        if self.stirred_runs:
            attrs["stirring_generation"] = self.stirred_runs
        return attrs


def carried_over_from(source: Source, eps: float | None, k0: float | None) -> CarriedOver:
    """What `source` passes on to a job that takes it to have this `eps` and `k0`. It is collective."""
    container = source.containers[0]
    attrs = container.attrs
    without_scales = CarriedOver(stirred_runs=stirred_runs(container))
    constants = stored_constants(attrs)
    if constants is None or not is_in_model_frame(container):
        return without_scales
    has_same_units = math.isclose(eps or 0, attrs["eps"]) and math.isclose(k0 or 0, attrs["k0"])
    if not has_same_units and not is_on_sphere(attrs):  # where the fields are read in SI units, by its own scales
        warn(
            source.comm,
            f"with another eps or k0, the fields of {source.name} are another physical flow, so its scales are "
            "dropped. To keep the flow, start from a copy saved with open_results(path, physical='all').",
        )
        return without_scales
    axis_names = [axis.name for axis in INPUT_AXES.values() if axis.name in container.variables]
    with source.on_each_rank():
        frame = stored_frame(attrs, {name: container.variables[name].read() for name in axis_names})
    return replace(without_scales, frame=frame, constants=constants)


def stirred_runs(container: Container) -> int:
    """How many stirred runs have gone into a file of ours, or into a member of a sweep that a user has saved."""
    earlier = container.attrs.get("stirring_generation")
    power = container.attrs.get("stirring")  # a sweep has it as a text if it had a unit, and as an axis if it varied
    was_stirred = (isinstance(power, float | str) and bool(power)) or "stirring" in container.variables
    count = earlier if isinstance(earlier, int) else 0
    return count + 1 if was_stirred else count
