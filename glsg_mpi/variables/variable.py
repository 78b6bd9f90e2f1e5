"""What is declared about a variable, and the table that holds the declarations."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from ..parameters.dimensions import NUMBER, Dimension

MAP = ("y", "x")  # as the tables declare a field
GLOBAL_MAP = ("latitude", "longitude")  # which stand in their place on the sphere


def on_map(dims: tuple[str, ...], axes: tuple[str, str]) -> tuple[str, ...]:
    """These `dims`, with the two `axes` in the place of y and x if they are a field's."""
    return (*dims[:-2], *axes) if dims[-2:] == MAP else dims


# The dimensions that grow while a run goes on. Each has its own times.
CLOCKS = ("time", "sw_monitor_time", "balance_monitor_time", "probe_sw_time", "probe_balance_time")


class Mirror(Enum):
    """What happens to a value when the flow is seen in a mirror, as the model sees a flow with f < 0."""

    SCALAR = "keeps its sign"
    X_COMPONENT = "changes sign with x"
    Y_COMPONENT = "changes sign with y"
    PSEUDOSCALAR = "changes sign"  # in any mirror, as a vorticity does

    def sign(self, mirrored_axis: str | None) -> int:
        """−1 if the value changes sign when "x" or "y" is reversed, and else 1. None stands for no mirror."""
        reversed_by = {
            Mirror.SCALAR: (),
            Mirror.X_COMPONENT: ("x",),
            Mirror.Y_COMPONENT: ("y",),
            Mirror.PSEUDOSCALAR: ("x", "y"),
        }
        return -1 if mirrored_axis in reversed_by[self] else 1


@dataclass(frozen=True)
class Variable:
    """One variable of a file. The first five entries are all that most variables need."""

    name: str
    dims: tuple[str, ...]
    description: str
    dimension: Dimension = NUMBER
    mirror: Mirror = Mirror.SCALAR

    is_by_layer: bool = False  # whether each layer has its own, if there are layers

    # How it is shown.
    unit_note: str = ""  # ends its long_name in model units, as "in U/L" does
    symbol: str = ""  # in figures
    side: str | None = None  # the model that it belongs to: "sw", "balance" or "transformed"
    subject: "Variable | None" = None  # the variable of the flow that it holds or measures
    tracer: int | None = None  # the number of the tracer that it holds or measures

    # How it goes to and from a user's data, which has a height "h" and the velocities "u" and "v".
    points: str = "h"  # which of the three it shares its points with, on a staggered grid
    units_like: str | None = None  # which of the three it shares its units with. With None, it is in SI units
    units_power: int = 1  # 2 if it has the square of those units
    datum: str | None = None  # the zero that it counts from, if a user's may differ from ours: "h", "x" or "y"

    # How it is stored.
    dtype: type = float
    attrs: Mapping[str, object] = field(default_factory=dict, compare=False)
    # CF's standard name for it in the "sea" and in the "air", which it gets on a map in longitude and latitude.
    standard_names: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def long_name(self) -> str:
        """The description that a file in model units gives it."""
        return f"{self.description}, {self.unit_note}" if self.unit_note else self.description

    @property
    def is_field(self) -> bool:
        """Whether it has a value at each point of the grid."""
        return self.dims[-2:] in (MAP, GLOBAL_MAP)

    def in_layers(self) -> "Variable":
        """The variable as a file with layers has it. One that `is_by_layer` gains that dimension, after any time."""
        if not self.is_by_layer:
            return self
        clocks = 1 if self.dims[0] in CLOCKS else 0
        return replace(self, dims=(*self.dims[:clocks], "layer", *self.dims[clocks:]), is_by_layer=False)

    def described_as(self, description: str) -> "Variable":
        """The same variable, with a description that says more of one run's."""
        return replace(self, description=description)


class Section:
    """Variables that belong together. In the manual they stand under the `title`, after the `note`."""

    def __init__(self, title: str, note: str, variables: Iterable[Variable]) -> None:
        self.title = title
        self.note = note
        self.variables = tuple(variables)


class VariableTable(Mapping[str, Variable]):
    """The variables of one kind of file, by name."""

    def __init__(self, *sections: Section) -> None:
        self.sections = sections
        self._by_name: dict[str, Variable] = {}
        for section in self.sections:
            for variable in section.variables:
                if variable.name in self._by_name:
                    raise ValueError(f"the variable {variable.name} is declared twice")
                self._by_name[variable.name] = variable

    def __getitem__(self, name: str) -> Variable:
        if name not in self._by_name:
            raise KeyError(f"{name} is not declared in glsg_mpi/variables/")
        return self._by_name[name]

    def without(self, names: Collection[str]) -> "VariableTable":
        """The same table, less any variables of these names."""
        if self._by_name.keys().isdisjoint(names):
            return self
        return VariableTable(Section("", "", (each for each in self.values() if each.name not in names)))

    def subject_of(self, name: str) -> Variable:
        """The variable of the flow that `name` holds or measures, such as δ for error_delta. It must have one."""
        subject = self[name].subject
        if subject is None:
            raise KeyError(f"{name} is declared with no subject")
        return subject

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)
