"""The grid of a user's data, and the way between it and ours: [y, x], ascending, and one period with no halos."""

import re

import numpy as np

from ...errors import InputError
from ...parameters.config import Reading
from ...runtime.kernels import Array
from ...storage.safe.hdf5 import Index, Pieces
from ..containers.variable import Container
from ..meaning.catalogue import Catalogue
from ..meaning.oriented import OrientedVariable, find_axes
from .halos import find_repeats, lines
from .joining import Axis
from .mosaic import Mosaic, Span
from .records import Records

ALONG = {"u": "x", "v": "y"}  # the axis along which a C-grid shifts each velocity
# Dimensions whose names tell their face, where no coordinate does.
_FACES = {r"xi_u|eta_v|[xy]_right": 0.5, r"[ij]_g|[xy](f|p1|_faa|_afa|_left)|[xy]_faces.*": -0.5}


class UserGrid:
    """Does no communication: every rank reads the same few lines, and comes to the same answer."""

    def __init__(self, containers: list[Container], options: Reading) -> None:
        self.catalogue, self._options = Catalogue(containers, options), options
        self.found = self.catalogue.choose()
        pieces: dict[str, list[OrientedVariable]] = {}
        for role, found in self.found.items():
            like = pieces["h"][0] if pieces else None
            pieces[role] = [find_axes(container, item, options, like) for container, item in found.parts]
        self.records = Records([piece for group in pieces.values() for piece in group])
        self.fields = {role: Mosaic(role, group, self.records) for role, group in pieces.items()}
        self.axes = {"x": self.fields["h"].x, "y": self.fields["h"].y}
        self.repeats = {"x": 0, "y": 0}
        self.seldom = set[int]()
        self.marked = False  # whether the data itself says where the velocities lie
        # By how many cells each variable's first point lies past the height's.
        self.shifts = {role: {name: self._shift(role, name) for name in "xy"} for role in self.fields}

    def finished(self) -> int:
        """How many records come before those at the end that the model had not done writing."""
        count, fields = self.records.count, self.fields.values()
        own = {field: set(field.gaps()) for field in fields}
        gaps = {record: field for field in fields for record in own[field]}
        while count - 1 in gaps and any(field.is_being_written(count - 1) for field in fields):
            count -= 1
        # One variable may be saved less often than another. That matters only if such a record is asked for.
        self.seldom = {r for r in gaps if r < count and all(f.is_absent(r) or r not in own[f] for f in fields)}
        if missing := [record for record in gaps if record < count and record not in self.seldom]:
            when = f" at {self.records.label(missing[0])}" * (self.records.count > 1)
            raise InputError(f"the files leave a gap in {gaps[missing[0]].item.name}{when}. One of them is missing.")
        return min(field.finished(count) for field in fields)

    def _stated_shift(self, role: str, name: str) -> float | None:
        """What the data says, or None if the variable has no coordinate of its own."""
        field, height = self.fields[role], self.fields["h"]
        ours, theirs = self.axes[name], getattr(field, name)
        if f"{name}_offset" in field.item.attrs and "glsg_file" in field.first.container.attrs:
            return float(field.item.attrs[f"{name}_offset"])
        dims = [part.first.container.variables.get(part.first.dim(name) or "") for part in (height, field)]
        comodo = [float(dim.attrs.get("c_grid_axis_shift", 0)) if dim else 0.0 for dim in dims]
        a, b, same_dim = ours.coordinate, theirs.coordinate, field.first.dim(name) == height.first.dim(name)
        counted = a and b and "index" in (a.kind, b.kind) and not (a.kind == b.kind and (a.values[0] - b.values[0]) % 1)
        if (
            a
            and b
            and ours.step
            and theirs.step
            and a.source is not b.source
            and ((same_dim and a.kind == b.kind) or not counted)
        ):
            shift = (theirs.least - ours.least) / abs(ours.step)
            if abs(abs(theirs.step / ours.step) - 1) > 1e-3 or abs(2 * shift - round(2 * shift)) > 0.04:
                raise InputError(f"{field.item.name} and the height lie on different grids in {name}.")
            if round(2 * shift) or not (same_dim or comodo[0] != comodo[1]):
                return round(2 * shift) / 2
        if comodo[0] != comodo[1]:
            return self._from_the_start(comodo[1] - comodo[0], ours, theirs)
        if (extra := theirs.size - ours.size) in (1, -1):
            return -extra / 2
        own_name = field.first.item.dim_name(field.first.order[name]).lower()
        face = next((face for names, face in _FACES.items() if re.fullmatch(names, own_name)), None)
        return None if same_dim or face is None else face * ours.direction

    def _from_the_start(self, shift: float, ours: Axis, theirs: Axis) -> float:
        """A shift between the files' first points, as one between the least."""
        if theirs.size != ours.size:  # an outer or an inner axis, whatever its sign
            return (ours.size - theirs.size) / 2
        return shift * ours.direction

    def _shift(self, role: str, name: str) -> float:
        if role == "h":
            return 0.0
        field, height, asked = self.fields[role], self.fields["h"], self._options.c_grid
        stated, item = self._stated_shift(role, name), field.item
        if stated is None and getattr(field, name).size != self.axes[name].size:
            shapes = f"{item.shape} and {height.item.shape}"
            raise InputError(f"the shapes of {item.name} and the height do not fit together: {shapes}.")
        theirs = getattr(field, name)
        if self.axes[name].direction < theirs.direction and (
            not theirs.coordinate or theirs.coordinate.kind == "index"
        ):
            raise InputError(f"the height's {name} runs downward, and {item.name} has no coordinate that says so.")
        if name != ALONG[role]:
            self.marked |= bool(stated and stated % 1)
            return stated or 0.0
        face = 0.5 if asked and ("east" if role == "u" else "north") in asked else -0.5
        if stated and stated % 1:
            if asked not in (None, "auto") and abs(stated) == 0.5 and stated != face:
                raise InputError(f"the coordinates of {item.name} contradict c_grid = {asked}.")
            self.marked = True
            return stated
        if stated is None and not asked and field.first.dim(name) != height.first.dim(name):
            raise InputError(
                f"{item.name} has an axis of its own, with no coordinate. If it lies on a C-grid, say on which faces: "
                "--c-grid southwest (MITgcm, Oceananigans) or --c-grid northeast (MOM6, NEMO, ROMS)."
            )
        return (stated or 0.0) + face * bool(asked)

    def find_period(self, record: int) -> None:
        """Drop the halos, and find the period of each variable that goes with the height's."""
        if min(axis.size for axis in self.axes.values()) < 4:
            raise InputError(
                f"{self.fields['h'].item.name} has the shape {self.fields['h'].item.shape}; x and y need 4 points."
            )
        self.repeats = find_repeats(list(self.fields.values()), record)
        self.n = {name: axis.size - self.repeats[name] for name, axis in self.axes.items()}
        self.first: dict[str, dict[str, int]] = {role: {} for role in self.fields}
        self.offsets: dict[str, dict[str, float]] = {role: {} for role in self.fields}
        for role, field in self.fields.items():
            for name in "xy":
                shift, start = self.shifts[role][name], self.repeats[name] // 2
                for offset in sorted((-0.5, 0.5), key=lambda offset: offset * shift < 0) if shift % 1 else [0.0]:
                    if 0 <= (first := round(start + offset - shift)) <= getattr(field, name).size - self.n[name]:
                        self.first[role][name], self.offsets[role][name] = first, offset
                        break
                else:
                    raise InputError(
                        f"{field.item.name} does not cover the height's points in {name}. Is a file missing?"
                    )
                self._check_closing_face(role, name, record)

    def _check_closing_face(self, role: str, name: str, record: int) -> None:
        """A face on each side of the box is the same face twice, unless the box has walls."""
        field, n = self.fields[role], self.n[name]
        if self.repeats[name] or getattr(field, name).size != n + 1:
            return
        way_out = "; for a window, say --edges open" * hasattr(self._options, "edges")
        first, last = (lines(field, record, name, (i, i + 1), (0, self.n["x" if name == "y" else "y"])) for i in (0, n))
        if np.abs(last - first).max() > max(field.item.noise(first), 1e-2 * np.abs([first, last]).max()):
            raise InputError(f"{field.item.name} is not periodic in {name}: its first and last faces differ{way_out}.")

    @property
    def is_staggered(self) -> bool:
        return any(cells for offsets in self.offsets.values() for cells in offsets.values())

    @property
    def staggering(self) -> str | None:
        """The value of c_grid that says what was found, if one does."""
        u, v = (self.offsets.get(role, {"x": 0.0, "y": 0.0}) for role in "uv")
        if not (u["x"] and v["y"]) or u["y"] or v["x"]:
            return None
        return ("north" if v["y"] > 0 else "south") + ("east" if u["x"] > 0 else "west")

    def read(self, role: str, record: int, rows: Span) -> Array:
        """Whole rows of the period, in the file's units."""
        y, x = self.first[role]["y"], self.first[role]["x"]
        return self.fields[role].read(record, (y + rows[0], y + rows[1]), (x, x + self.n["x"]))

    def wrapped(self, role: str, name: str) -> Array:
        """For each of the variable's points along an axis, in the file's order, its place in the period."""
        axis: Axis = getattr(self.fields[role], name)
        return ((np.arange(axis.size) - self.first[role][name]) % self.n[name])[:: axis.direction]

    def pieces(self, leading: Index, rows: slice, values: Array) -> Pieces:
        """This rank's `rows` of the period, placed as the height is in the user's file, halos and all."""
        y, n, values = self.axes["y"], self.n["y"], values[:, self.wrapped("h", "x")]
        pieces: Pieces = []
        for origin in range(self.first["h"]["y"] % n - n + rows.start, y.size, n):
            if (start := max(origin, 0)) < (stop := min(origin + len(values), y.size)):
                pieces.append(
                    ((*leading, y.place(start, stop)), values[start - origin : stop - origin][:: y.direction])
                )
        return pieces
