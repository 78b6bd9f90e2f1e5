"""Which variables are the height and the velocity, by the usual models' names and CF's, and what they really hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...parameters.config import Config, Reading
from ...parameters.parsing import axis_named, shown, suggestion
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable, constant
from . import units
from .axes import cf_axis, other_axes, role_of, time_axis

# In each list, a name of an earlier entry wins over the later ones.
_DISPLACEMENTS = ("eta etan η ssh sla zos adt", "sossheig sshn eta_t sea_level ave_ssh")
_HEIGHTS = ("h height thickness " + _DISPLACEMENTS[0], _DISPLACEMENTS[1])
_VELOCITIES = (
    ("u ux uo uvel ucomp", "v uy vo vvel vcomp"),
    *(pair.split() for pair in ("ubar vbar", "un vn", "vozocrtx vomecrty", "uoce voce", "uos vos", "ssu ssv")),
    *(pair.split() for pair in ("u_x u_y", "vx vy", "ugos vgos")),
)
_TRANSPORTS = (("uh hu uhbt", "vh hv vhbt"),)
_VECTORS = ("u", "velocity", "vel", "uv", "v", "uh", "hu")
_COMPONENT = r"comp|vec|dir|dim|xy|uv|coord|axis"
_STANDARD = {
    "h": r"sea_surface_(height|elevation)\w*|cell_thickness",
    "u": r"(barotropic_|surface_(geostrophic_)?)?(eastward_sea_water|sea_water_x)_velocity|(eastward|x)_wind",
    "v": r"(barotropic_|surface_(geostrophic_)?)?(northward_sea_water|sea_water_y)_velocity|(northward|y)_wind",
}
_OWN_PREFIXES = ("sw_", "transformed_", "balanced_")
_PV = "q pv potential_vorticity"
_PRESSURES = r"p|pres.*|ps|phi(hyd|bot)?|geopot.*|gh"
_NO_HEIGHTS = r"q|pv|psi|chi|zeta|ζ|omega|ω|rot|vort.*|div.*|delta|gamma|tracer.*|[cst]|temp.*|salt.*|mask.*"
_NO_HEIGHTS += "|f|b|topography|coriolis"
_FROM_PV = "A run can start from it alone, with glsg run --initial FILE --q-var NAME."


@dataclass(frozen=True)
class SingleFieldReading(Reading):
    """Asks for one field that is no height: `h_var`, or the first of `usual`, or else the only one."""

    usual: str = ""


@dataclass(frozen=True)
class VariableInFiles:
    """A variable as each of the files that hold it has it."""

    parts: list[tuple[Container, FileVariable]]

    @property
    def item(self) -> FileVariable:
        return self.parts[0][1]

    @property
    def name(self) -> str:
        return self.item.name

    def named(self, names: str) -> bool:
        return self.item.short_name.lower() in names.split()

    def cuts(self) -> Array:
        """The values on three lines along each axis, in the last record."""
        item = self.item
        long = [i for i, size in enumerate(item.shape) if size > 1]
        for axis in long[:-2]:
            item = item.narrowed(axis, item.shape[axis] - 1)
        lines = [item.narrowed(i, item.shape[i] * j // 7).read().ravel() for i in long[-2:] for j in (1, 3, 4)]
        return np.concatenate(lines)

    def changed(self, change: Callable[[Container, FileVariable], FileVariable]) -> "VariableInFiles":
        return VariableInFiles([(container, change(container, item)) for container, item in self.parts])


def _powers(item: FileVariable) -> tuple[int, ...] | None:
    return unit.powers if (unit := units.parse(item.text("units"))) else None


def _says(item: FileVariable, pattern: str) -> bool:
    return bool(re.search(pattern, f"{item.text('standard_name')} {item.text('long_name')}".lower()))


def is_displacement(height: FileVariable) -> bool:
    named = height.short_name.lower() in " ".join(_DISPLACEMENTS).split()
    return named or _says(height, r"displacement|sea_surface_[he]")


def quantity(role: str, item: FileVariable) -> str:
    """height, geopotential, velocity, transport or volume flux. A pressure that cannot be converted is refused."""
    name, stated, powers = item.short_name.lower(), item.text("units"), _powers(item)
    if role == "h":
        pressure = re.fullmatch(_PRESSURES, name) or _says(item, r"pressure|geopotential(?!.height)")
        if powers == units.PRESSURE or (pressure and not units.is_stated(stated)):
            raise InputError(
                f"{item.name} is a pressure, and not a height. Save the height, or the pressure over the density "
                "with the units m2 s-2."
            )
        return "geopotential" if powers == units.GEOPOTENTIAL else "height"
    if units.is_stated(stated):
        return (
            "transport" if powers == units.TRANSPORT else "volume flux" if powers == units.VOLUME_FLUX else "velocity"
        )
    transport = name in " ".join(_TRANSPORTS[0]).split() or _says(item, r"^(?!.*velocity).*(transport|flux|discharge)")
    return "transport" if transport else "velocity"


def _is_uniform(found: VariableInFiles) -> bool:
    return bool(np.ptp(found.cuts()) == 0)


def _is_bottom(found: VariableInFiles) -> bool:
    """The depth at rest, by what the file says of it."""
    item = found.item
    if is_displacement(item) or _says(
        item, r"total|above|elevation|thickness(?!.*(rest|undisturbed))|below_sea_surface"
    ):
        return False
    return _says(
        item, r"sea_floor|bathy|bottom (depth|topo)|depth of the ocean|ocean depth|at rest|resting|undisturbed"
    )


def _spread(container: Container, line: FileVariable) -> FileVariable:
    """A function of x alone or, unless its dimension says that, of y alone."""
    values, (dim,) = np.broadcast_to(line.read(), line.shape * 2), line.dims
    attrs = {"units": line.text("units")}
    if role_of(container, dim) == "x":
        return constant(line.name, line.file, values, ("y_spread", dim), attrs)
    return constant(line.name, line.file, values.T, (dim, "x_spread"), attrs)


class Catalogue:
    """The fields of all the files, with `select` applied."""

    def __init__(self, containers: list[Container], options: Reading) -> None:
        self._options, self.fields, self._selected = options, dict[str, VariableInFiles](), set[str]()
        for container in containers:
            for item in container.fields():
                if "glsg_file" in container.attrs and item.name.startswith("restart_"):
                    continue
                self.fields.setdefault(item.name, VariableInFiles([])).parts.append((container, item))
        self._containers = containers
        self.bottom: VariableInFiles | None = None
        self.holds: str | None = None  # what stands in the height's place, if it is no height

    def _select(self, container: Container, item: FileVariable) -> FileVariable:
        for choice in self._options.select or ():
            name, index = choice.rsplit("=", 1)
            for axis, dim in enumerate(item.dims):
                if item.dim_name(axis).lower() != name.lower() or (dim is None and axis >= len(item.dims) - 2):
                    continue
                if role_of(container, dim) in ("x", "y", "t"):
                    raise InputError(f"select: {name} is x, y or time. A record is chosen with --time or --time-index.")
                self._selected.add(choice)
                if item.shape[axis] == 1 and self._has_levels(dim):  # a surface, beside velocities at several levels
                    continue
                if int(index) >= item.shape[axis]:
                    raise InputError(f"select: {name} of {item.name} has the indices 0 to {item.shape[axis] - 1}.")
                item = item.narrowed(axis, int(index))
        return item

    def _has_levels(self, dim: str | None) -> bool:
        return any(
            name == dim and size > 1
            for f in self.fields.values()
            for name, size in zip(f.item.dims, f.item.shape, strict=True)
        )

    def _named(self, wanted: str) -> list[VariableInFiles]:
        found = [f for f in self.fields.values() if wanted.lstrip("/") in (f.name, f.item.short_name)]
        if not found:
            raise InputError(f"there is no field {shown(wanted)}.{suggestion(wanted, self.fields)}")
        return [f for f in found if f.name == wanted.lstrip("/")] or found

    def _matching(self, names: str) -> list[VariableInFiles]:
        return [found for found in self.fields.values() if found.named(names)]

    def _standard(self, role: str) -> list[VariableInFiles]:
        return [f for f in self.fields.values() if re.fullmatch(_STANDARD[role], f.item.text("standard_name"))]

    def _own(self, role: str) -> list[VariableInFiles]:
        """Of our own files: the side that the height was taken from, or else the first whole one."""
        sides = [side for side in _OWN_PREFIXES if all(side + name in self.fields for name in "huv")]
        return [self.fields[side + role] for side in sides if self._options.h_var in (None, side + "h")][:1]

    def _one(self, role: str, found: list[VariableInFiles]) -> VariableInFiles:
        if len(found) > 1:
            raise InputError(f"{role} could be {' or '.join(f.name for f in found)}; choose with --{role}-var.")
        if not all(item.is_real for _, item in found[0].parts):
            raise InputError(f"{found[0].name} does not hold real numbers, but {found[0].item.dtype}.")
        return found[0].changed(self._select)

    def _could_be_heights(self, taken: list[VariableInFiles]) -> list[VariableInFiles]:
        return [
            f
            for f in self.fields.values()
            if f.item.is_real
            and f.name not in [other.name for other in taken]
            and not (cf_axis(f.item) or axis_named(f.item.short_name) in ("x", "y") or _is_bottom(f))
            and (
                _powers(f.item) in (units.LENGTH, units.GEOPOTENTIAL)
                or not (
                    units.is_stated(f.item.text("units"))
                    or re.fullmatch(f"{_NO_HEIGHTS}|{_PRESSURES}", f.item.short_name.lower())
                )
            )
        ]

    def _height(self, velocities: list[VariableInFiles]) -> VariableInFiles:
        self.bottom = next(filter(_is_bottom, self.fields.values()), None)
        others = [f for f in self._could_be_heights(velocities) if not f.named("h height thickness")]

        def is_at_rest(depth: VariableInFiles) -> bool:
            """Flat or timeless, beside a field that could be the displacement."""
            timed = [time_axis(*f.parts[0]) is not None for f in (depth, *velocities[:1])]
            return timed == [False, True] or (_is_uniform(depth) and not all(map(_is_uniform, others)))

        if self._options.h_var:
            height = self._one("h", self._named(self._options.h_var))
            if height.named(_PV) and _powers(height.item) != units.LENGTH:
                raise InputError(f"{height.name} is a potential vorticity, and no height. {_FROM_PV}")
            if (_is_bottom(height) or (height.item.short_name == "H" and others)) and is_at_rest(height):
                raise InputError(f"{height.name} is the depth at rest, and not the thickness of the moving layer.")
            return height
        surfaces = [f for f in self._matching("zeta") if _powers(f.item) == units.LENGTH or _says(f.item, "surface")]
        pressures = [f for f in self._matching("p phi geopotential") if _powers(f.item) == units.GEOPOTENTIAL]
        for found in (*map(self._matching, _HEIGHTS), self._own("h"), surfaces, self._standard("h"), pressures):
            depths = [f for f in found if f.named("h height thickness") and f.item.is_real]
            # A capital H mostly means the depth at rest, even where it varies.
            for depth in (f for f in depths if others and (f.item.short_name == "H" or is_at_rest(f))):
                self.bottom = depth
            found = [f for f in found if f is not self.bottom and not _is_bottom(f)]
            if sorted(f.item.short_name.lower() for f in found) == ["adt", "sla"]:  # the second lacks the mean current
                return self._one("h", self._matching("adt"))
            if len(found) == 2 and len(depths) == 1 and depths[0] in found and _says(depths[0].item, "thickness"):
                return self._one("h", depths)  # a layer's own thickness, beside the level of the whole sea
            if found:
                return self._one("h", found)
        if pv := self._matching(_PV):
            if velocities or not isinstance(self._options, Config):
                raise InputError(f"it holds the potential vorticity {pv[0].name}, and no height was found. {_FROM_PV}")
            self.holds = "pv"
            return self._one("q", pv)
        for pressure in self._matching("p pressure")[:1] * (not others):
            quantity("h", pressure.item)  # says why it cannot serve
        resting = f"{self.bottom.name} seems to be the depth at rest, and " if self.bottom else ""
        if not others:
            raise InputError(f"{resting}no field among {shown(list(self.fields))} can be the height.")
        raise InputError(f"{resting}no height was found among {shown([f.name for f in others])}; name it with --h-var.")

    def _components(self, found: VariableInFiles) -> list[VariableInFiles]:
        """u and v, if `found` is a vector: it has an axis of two or three that no other field's levels lie on."""
        container, item = found.parts[0][0], self._select(*found.parts[0])
        heights = [f.item for names in _HEIGHTS for f in self._matching(names)]
        axes = [i for i, size in enumerate(item.shape) if size in (2, 3) and role_of(container, item.dims[i]) is None]
        if item.dims and all(dim is None for dim in item.dims):  # then it has one axis more than the height
            axes = [i for i in axes if any(item.shape[:i] + item.shape[i + 1 :] == h.shape for h in heights)] or axes
            axes *= all(len(h.shape) < len(item.shape) for h in heights)
        axes = [i for i in axes if not any(item.dims[i] and item.dims[i] in h.dims for h in heights)]
        if not found.named("velocity vel uv"):  # two layers of u are no vector
            axes = [i for i in axes if not item.dims[i] or re.search(_COMPONENT, item.dim_name(i).lower())]
        if len(axes) > 1:
            raise InputError(
                f"{found.name} has the shape {item.shape}, and nothing says which axis has the components."
            )
        if not axes:
            return []
        axis, order = axes[0], item.text("components") or "xy"
        if (labels := container.variables.get(item.dims[axis] or "")) and labels.dtype.kind in "OSU":
            words = [str(word).lower().removeprefix("b'") for word in labels.raw((slice(None),))]
            order = "".join("y" if re.match(r"[vyn]|merid|u_?y", word) else "x" for word in words)
        places = (1, 0) if order.startswith("yx") else (0, 1)

        def component(index: int) -> VariableInFiles:
            def narrow(container: Container, part: FileVariable) -> FileVariable:
                return self._select(container, part).narrowed(axis, index)

            return found.changed(narrow)

        return [component(index) for index in places]

    def _velocities(self) -> list[VariableInFiles]:
        given = self._options.u_var, self._options.v_var
        pairs = [[self._matching(names) for names in pair] for pair in _VELOCITIES]
        pairs += [[look(role) for role in "uv"] for look in (self._own, self._standard)]
        pairs += [[self._matching(names) for names in pair] for pair in _TRANSPORTS]
        if any(given):
            named = [self._named(name) if name else [] for name in given]
            partners = [pair for pair in pairs if any(f in pair[i] for i in (0, 1) for f in named[i])]
            alone = named[0] and (given[1] == given[0] or not (given[1] or any(pair[1] for pair in partners)))
            if alone and (vector := self._components(self._one("u", named[0]))):
                return vector
            pairs = [[named[i] or pair[i] for i in (0, 1)] for pair in partners + pairs]
        whole = [pair for pair in pairs if all(pair)]
        # With levels to choose from in u, and none in ubar, the depth mean is what shallow water describes.
        flat = [pair for pair in whole if not other_axes(pair[0][0].parts[0][0], self._select(*pair[0][0].parts[0]))]
        if whole:
            chosen = flat[0] if flat and flat[0][0][0].named("ubar") else whole[0]
            return [self._one(role, found) for role, found in zip("uv", chosen, strict=True)]
        for name in _VECTORS * (not any(given)):
            if (found := self._matching(name)) and (vector := self._components(self._one("u", found))):
                return vector
        if half := next((pair for pair in pairs if any(pair)), None):
            absent = "v" if half[0] else "u"
            raise InputError(f"one velocity was found, but no {absent}; add its file, or name it with --{absent}-var.")
        return []

    def _lone(self, wanted: SingleFieldReading) -> VariableInFiles:
        lines = f"{wanted.usual} {wanted.h_var or ''}".lower().split()
        for container in self._containers:  # f(y) is often saved as a line
            for item in container.variables.values():
                if len(item.shape) == 1 and item.is_real and item.short_name.lower() in lines:
                    self.fields.setdefault(item.name, VariableInFiles([(container, _spread(container, item))]))
        if wanted.h_var:
            return self._named(wanted.h_var)[0]
        found = [f for name in wanted.usual.split() for f in self._matching(name)]
        flow = " ".join([*_HEIGHTS, *_VELOCITIES[0], _PV])
        if not found and (len(self.fields) != 1 or (wanted.usual.startswith(("b ", "f ")) and self._matching(flow))):
            usual = " or ".join(wanted.usual.split()[:2])
            raise InputError(f"there is no {usual} among {shown(list(self.fields))}. Name one, as in FILE:VARIABLE.")
        return (found or list(self.fields.values()))[0]

    def choose(self) -> dict[str, VariableInFiles]:
        """h alone, or h, u and v."""
        self._selected.clear()
        if isinstance(self._options, SingleFieldReading):
            self.holds = "plain"
            return {"h": self._one("h", [self._lone(self._options)])}
        if name := getattr(self._options, "q_var", None):
            self.holds, chosen = "pv", {"h": self._one("q", self._named(name))}
        else:
            velocities = self._velocities()
            chosen = dict(zip("huv", [self._height(velocities), *velocities], strict=False))
        if len({(found.name, *found.item.picks.items()) for found in chosen.values()}) < len(chosen):
            raise InputError("h, u and v must be three different variables.")
        for choice in set(self._options.select or ()) - self._selected:
            dims = {f.item.dim_name(i) for f in chosen.values() for i in range(len(f.item.shape))}
            name = choice.rsplit("=", 1)[0]
            raise InputError(
                f"select: there is no dimension {shown(name)} among {sorted(dims)}.{suggestion(name, dims)}"
            )
        return chosen

    def unused(self, height: VariableInFiles) -> list[str]:
        """Variables that could be velocities, in a file where none were recognised."""
        shape = self.fields[height.name].item.shape
        others = [f.item for f in self.fields.values() if f.name != height.name and f.item.shape == shape]
        return [
            item.name
            for item in others
            if item.short_name.lower() not in ("x", "y", "b", "f", "topography", "coriolis")
        ]


def uniform_value(container: Container, *names: str) -> float | None:
    """A constant that the file states under one of these names, as an attribute or as a variable."""
    values = [value for key, value in container.attrs.items() if key.lower() in names and type(value) in (int, float)]
    for item in container.variables.values():
        if item.short_name.lower() in names and item.is_real:
            values += np.unique(item.read() if item.size < 2 else VariableInFiles([(container, item)]).cuts()).tolist()
    return float(values[0]) if len(set(values)) == 1 and np.isfinite(values[0]) else None
