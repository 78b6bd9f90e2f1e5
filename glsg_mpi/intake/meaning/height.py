"""Finds the height among the fields, and tells it from the depth at rest, which some models also call h."""

import re

from ...errors import InputError
from ...parameters import units
from ...parameters.balancing import FileBalancing
from ...parameters.config import Config
from ...parameters.parsing import shown
from ...variables.axes import axis_named
from ..containers.variable import FileVariable
from . import known_names
from .axes import cf_axis, time_axis
from .field_index import FieldIndex, VariableInFiles
from .known_names import THICKNESSES
from .levels import is_geopotential, other_surface
from .quantities import is_bottom, is_described_as, medium_of, powers_of, refuse_if_pressure


class HeightSearch:
    """The search among the fields of `index`, of which `velocities` are taken already.

    After `find`, `bottom` is the depth at rest if the files have one, and `is_pv` says whether a potential vorticity
    stands in for the height.
    """

    _how_to_override = ""  # ends the refusal of a height that is on no pressure level
    _start_from_pv = "A run can start from it alone, with glsg run --initial FILE --q-var NAME."

    def __init__(self, index: FieldIndex, velocities: list[VariableInFiles]) -> None:
        self._index = index
        self._velocities = velocities
        fields = index.fields.values()
        taken = {velocity.name for velocity in velocities}
        # The fields that could be the displacement, if a variable called h turns out to be the depth at rest.
        self._possible_displacements = [
            field
            for field in fields
            if field.name not in taken and _could_be_height(field.variable) and not field.is_named(THICKNESSES)
        ]
        self.bottom = next((field for field in fields if is_bottom(field.variable)), None)
        self.is_pv = False
        self._passed_over: list[VariableInFiles] = []  # heights that are on no pressure level

    def find(self) -> VariableInFiles:
        """The field that the user named, or else the best that the known names give."""
        height = self.find_if_any()
        if height:
            return height
        self._refuse_other_surfaces(self._passed_over)

        potential_vorticities = self._index.named(known_names.POTENTIAL_VORTICITIES)
        if not potential_vorticities:
            raise self._not_found()
        is_for_a_run = isinstance(self._index.options, Config)
        if self._velocities or not is_for_a_run:
            name = potential_vorticities[0].name
            raise InputError(f"it holds the potential vorticity {name}, and no height was found. {self._start_from_pv}")
        self.is_pv = True
        return self._index.take_only("q", potential_vorticities)

    def find_if_any(self) -> VariableInFiles | None:
        """The same for a job that can do without a height. It is None if no known name gives one that is usable."""
        if self._index.options.h_var:
            return self._named_by_user(self._index.options.h_var)
        for candidates in self._candidates_best_first():
            heights = self._heights_among(candidates)
            usable = [field for field in heights if not self._other_surface(field)]
            if usable:
                return self._index.take_only("h", usable)
            self._passed_over += heights
        return None

    def _named_by_user(self, name: str) -> VariableInFiles:
        """The field `name`, unless it is clearly no height."""
        height = self._index.take_only("h", self._index.asked_for(name))
        if height.is_named(known_names.POTENTIAL_VORTICITIES) and powers_of(height.variable) != units.LENGTH:
            raise InputError(f"{height.name} is a potential vorticity, and no height. {self._start_from_pv}")
        if (is_bottom(height.variable) or self._is_capital_h(height)) and self._is_at_rest(height):
            raise InputError(f"{height.name} is the depth at rest, and not the thickness of the moving layer.")
        self._refuse_other_surfaces([self._index.fields[height.name]])
        return height

    def _other_surface(self, field: VariableInFiles) -> str | None:
        """What in any of its files places a geopotential on no pressure level."""
        surfaces = (other_surface(part.container, self._index.selected(part)) for part in field.parts)
        return next(filter(None, surfaces), None)

    def _refuse_other_surfaces(self, fields: list[VariableInFiles]) -> None:
        for field in fields:
            surface = self._other_surface(field)
            if surface:
                raise InputError(
                    f"{field.name} is not on a pressure level, going by {surface}. On the ground, on a model's own "
                    "levels and on any other surface, its slope does not give the wind. Interpolate it to pressure "
                    f"levels, or name another height with --h-var.{self._how_to_override}"
                )

    def _candidates_best_first(self) -> list[list[VariableInFiles]]:
        """Lists of fields that could be the height. A list counts only if those before it gave none."""
        index = self._index
        surfaces = [
            field
            for field in index.named(known_names.DISPLACEMENT_OR_VORTICITY)
            if powers_of(field.variable) == units.LENGTH or is_described_as(field.variable, "surface")
        ]
        geopotentials = [
            field for field in index.named(known_names.GEOPOTENTIALS) if powers_of(field.variable) == units.GEOPOTENTIAL
        ]
        in_air = [field for field in index.fields.values() if _is_height_in_air(field.variable)]
        return [
            index.named(THICKNESSES + known_names.DISPLACEMENTS),
            index.named(known_names.FALLBACK_DISPLACEMENTS),
            index.in_our_own_file("h"),
            surfaces,
            index.with_standard_name(known_names.STANDARD_NAMES["h"]),
            geopotentials,
            index.with_standard_name(known_names.HEIGHTS_IN_AIR),
            in_air,
            index.named(known_names.LAST_DISPLACEMENTS),
        ]

    def _heights_among(self, candidates: list[VariableInFiles]) -> list[VariableInFiles]:
        """The candidates without the depth at rest, which goes to `bottom`, and without the worse of a known pair."""
        thicknesses = [field for field in candidates if field.is_named(THICKNESSES) and field.variable.is_real]
        for thickness in thicknesses:
            if self._is_capital_h(thickness) or (self._possible_displacements and self._is_at_rest(thickness)):
                self.bottom = thickness
        heights = [field for field in candidates if field is not self.bottom and not _is_ruled_out(field.variable)]

        if sorted(field.variable.short_name.lower() for field in heights) == ["adt", "sla"]:
            return self._index.named(("adt",))  # sla lacks the mean current
        if len(heights) == 2 and len(thicknesses) == 1:
            thickness = thicknesses[0]
            if thickness in heights and is_described_as(thickness.variable, "thickness"):
                return [thickness]  # a layer's own thickness, beside the level of the whole sea
        return heights

    def _is_capital_h(self, field: VariableInFiles) -> bool:
        """Beside a field that could be the displacement, H mostly means the depth at rest, even where it varies."""
        return field.variable.short_name == "H" and bool(self._possible_displacements)

    def _is_at_rest(self, depth: VariableInFiles) -> bool:
        """Whether a depth has no time though the velocity has, or is flat though a possible displacement is not."""
        if self._lacks_time_of_velocity(depth):
            return True
        return depth.is_uniform() and not all(field.is_uniform() for field in self._possible_displacements)

    def _lacks_time_of_velocity(self, depth: VariableInFiles) -> bool:
        return bool(self._velocities) and _has_time(self._velocities[0]) and not _has_time(depth)

    def _not_found(self) -> InputError:
        """The error for files without a height. A more telling cause, such as a pressure, is raised instead."""
        self._index.refuse_if_no_maps()
        geopotentials = [field for field in self._possible_displacements if is_geopotential(field.variable)]
        self._refuse_other_surfaces(geopotentials)
        about_bottom = f"{self.bottom.name} seems to be the depth at rest, and " if self.bottom else ""
        options = self._index.options
        could_do_without = self._velocities and isinstance(options, FileBalancing) and options.is_on_sphere
        way_out = " For the height that belongs to the winds, say --keep vorticity." if could_do_without else ""
        if self._possible_displacements:
            names = [field.name for field in self._possible_displacements]
            return InputError(f"{about_bottom}no height was found among {shown(names)}; name it with --h-var.{way_out}")
        pressures = self._index.named(known_names.PRESSURES)
        if pressures:
            refuse_if_pressure(pressures[0].variable)
        caveats = "".join(f" {container.caveat}" for container in self._index.containers[:1] if container.caveat)
        fields = shown(list(self._index.fields))
        return InputError(f"{about_bottom}no field among {fields} can be the height.{caveats}{way_out}")


def _is_height_in_air(variable: FileVariable) -> bool:
    """Whether it seems to be that of a surface of constant pressure, and not that of the ground."""
    name = variable.short_name.lower()
    if not re.fullmatch(known_names.HEIGHT_IN_AIR_PATTERN, name):
        return False
    return medium_of({"h": variable}) == "air" or powers_of(variable) == units.GEOPOTENTIAL


def _has_time(field: VariableInFiles) -> bool:
    return time_axis(field.container, field.variable) is not None


def _is_ruled_out(variable: FileVariable) -> bool:
    """Whether the file says that it is something else, whatever its own name is."""
    return is_bottom(variable) or variable.text("standard_name").startswith(known_names.NO_SEA_LEVELS)


def _could_be_height(variable: FileVariable) -> bool:
    """Whether it has the units of a height, or has no units and no name that is known for something else."""
    is_coordinate = cf_axis(variable) or axis_named(variable.short_name) in ("x", "y")
    if not variable.is_real or is_coordinate or _is_ruled_out(variable):
        return False
    if units.is_stated(variable.text("units")):
        return powers_of(variable) in (units.LENGTH, units.GEOPOTENTIAL)
    name = variable.short_name.lower()
    return not (re.fullmatch(known_names.NO_HEIGHT_PATTERN, name) or re.fullmatch(known_names.PRESSURE_PATTERN, name))
