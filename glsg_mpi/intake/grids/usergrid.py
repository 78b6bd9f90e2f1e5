"""The height and the velocities of a user's data, each joined from its files, on one time axis and one grid."""

from dataclasses import dataclass

from ...errors import InputError
from ...parameters.config import Reading
from ..containers.variable import Container
from ..meaning.catalogue import Catalogue
from ..meaning.meshes import naming_unstructured_meshes
from ..meaning.oriented import OrientedVariable, find_axes
from ..meaning.positions import Positions
from .centring import measured_shifts
from .mosaic import Mosaic
from .records import Records
from .staggering import Staggering


@dataclass(frozen=True)
class Completeness:
    """Which of the records can be used."""

    finished: int  # how many come before those at the end that the model had not done writing
    partial: set[int]  # those that lack a variable, because it is saved less often than another


def orient_height(containers: list[Container], options: Reading) -> OrientedVariable:
    """The height as its first file has it."""
    with naming_unstructured_meshes(containers):
        container, part = Catalogue(containers, options).choose()["h"].parts[0]
        return find_axes(container, part, options)


class UserGrid:
    """It does no communication: every rank reads the same few lines, and comes to the same answer."""

    def __init__(self, containers: list[Container], options: Reading, positions: Positions | None = None) -> None:
        """`positions` is given for a grid that is not even. Its axes then only count the points."""
        self.catalogue = Catalogue(containers, options)
        self.chosen = self.catalogue.choose()  # by role

        pieces: dict[str, list[OrientedVariable]] = {}
        for role, variable in self.chosen.items():
            height = pieces["h"][0] if pieces else None  # a velocity's unnamed axes are taken to be in its order
            pieces[role] = [find_axes(container, part, options, height) for container, part in variable.parts]
        self.records = Records([piece for of_one_role in pieces.values() for piece in of_one_role])
        self.fields = {
            role: Mosaic(role, of_one_role, self.records, by_index=bool(positions))
            for role, of_one_role in pieces.items()
        }
        self.axes = {"x": self.fields["h"].x, "y": self.fields["h"].y}
        measured = {}
        for role in ("u", "v"):
            if positions and role in pieces:
                measured[role] = measured_shifts(pieces["h"][0], positions, pieces[role][0], role, containers)
        self.staggering = Staggering(self.fields, options.c_grid, measured)

    def completeness(self) -> Completeness:
        """Find the records that are whole. Data with a gap that only a lost file explains is refused."""
        fields = list(self.fields.values())
        gaps_of = {field: set(field.gaps()) for field in fields}
        field_with_gap = {record: field for field in fields for record in gaps_of[field]}

        count = self.records.count
        while count - 1 in field_with_gap and any(field.is_being_written(count - 1) for field in fields):
            count -= 1

        partial = set()
        for record, field_that_lacks_it in field_with_gap.items():
            if record >= count:
                continue
            if not all(field.is_absent(record) for field in fields if record in gaps_of[field]):
                when = f" at {self.records.label(record)}" if self.records.count > 1 else ""
                name = field_that_lacks_it.variable.name
                raise InputError(f"the files leave a gap in {name}{when}. One of them is missing.")
            partial.add(record)
        return Completeness(finished=min(field.finished(count) for field in fields), partial=partial)
