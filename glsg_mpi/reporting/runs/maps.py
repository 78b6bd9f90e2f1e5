"""Maps of a run's fields, tracers and errors. The figures of a study use them too."""

from typing import NamedTuple

from ...analysis.rotation import rotates, with_meaning
from ...analysis.studies import MissingData, last_output
from ...analysis.trust import numerical_causes
from ...ensemble.convergence.quantities import ROUND_OFF
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.flow import FLOW, VORTICITY, H
from ...variables.own import own_names
from ...variables.run_file import COMPARED_VARIABLES, FIELDS, TRACERS
from ...variables.variable import Variable
from ..doubts import reasons, remedy
from ..drawing.field_panels import panels_for
from ..drawing.maps import map_coordinates, read_map
from ..drawing.panels import CaptionedFigure
from ..fields import compared_maps, largest_in, shown_field
from ..labels import difference_symbol, dimension_suffix, output_label
from ..stratification import subscript

_NOTE_SIGNS = ("†", "‡", "§", "¶", "‖", "#", "*")


class Snapshot(NamedTuple):
    """A run at one of its outputs."""

    run: Results
    output: int


def stored_fields(run: Results) -> list[Variable]:
    """The fields of the flow that the run has stored, in the table's order, which begins with shallow water's q.

    On the sphere the vorticity comes first. Elsewhere without rotation the height does, since q may be zero throughout.
    """
    subjects = with_meaning(FLOW.values(), run)
    fields = [field for field in FIELDS.variables if field.name in run.fields and field.subject in subjects]
    if run.is_on_sphere:
        return sorted(fields, key=lambda field: field.subject is not VORTICITY)
    return fields if rotates(run) else sorted(fields, key=lambda field: field.subject is not H)


def stored_tracers(run: Results, side: str) -> list[str]:
    """The names of the tracers' fields that the run has stored for one side."""
    return [variable.name for variable in TRACERS.variables if variable.side == side and variable.name in run.fields]


def read_difference(run: Results, first: str, second: str, output: int) -> Array | None:
    """The map of the field `first` less the field `second`, or None if the run lacks either, or that output."""
    if first not in run.fields or second not in run.fields or output > last_output(run):
        return None
    difference: Array = read_map(run, first, output) - read_map(run, second, output)
    return difference


def field_groups(run: Results, side: str) -> list[list[str]]:
    """The names of those of q, δ and γ that one side has stored, and then the others. An empty group is left out."""
    fields = [field for field in stored_fields(run) if field.side == side]
    compared = [field.name for field in fields if field.subject in COMPARED_VARIABLES]
    others = [field.name for field in fields if field.name not in compared]
    return [group for group in (compared, others) if group]


def fields_in_time(run: Results, names: list[str], outputs: list[int] | None = None) -> CaptionedFigure:
    """A row of maps for each of the fields `names`.

    There is a column for each of the `outputs`, by default the start, halfway and the end. The run's last output stands
    in for any that it has not reached.
    """
    last = last_output(run)
    outputs = sorted({min(output, last) for output in outputs or (0, last // 2, last)})

    panels = panels_for(map_coordinates(run), rows=len(names), columns=len(outputs))
    for row, name in enumerate(names):
        field = shown_field(run, name)
        maps = [field.read(output) for output in outputs]
        round_off = field.round_off(largest_in(maps))
        for column, (output, values) in enumerate(zip(outputs, maps, strict=True)):
            title = output_label(run, output)
            panels.draw_map(
                row, column, values, title=title, bar_label=field.label, signed=field.signed, round_off=round_off
            )
    return CaptionedFigure(panels, panels.own_scales)


def last_maps(runs: dict[str, Results], name: str) -> CaptionedFigure:
    """The field `name` at the end of each of the `runs`, by its title."""
    fields = [shown_field(run, name) for run in runs.values()]
    maps = [field.read(last_output(field.file)) for field in fields]
    return CaptionedFigure(*compared_maps(runs, fields, maps))


def differences(columns: dict[str, Snapshot]) -> CaptionedFigure:
    """Maps of shallow water less the transformed balance model, with a column for each snapshot, by its title.

    A map that the numerics decide gets a sign in its title, which the caption explains.
    """
    runs = [snapshot.run for snapshot in columns.values()]
    subjects = [subject for subject in COMPARED_VARIABLES if any(_has_both_sides(run, subject) for run in runs)]
    if not subjects or any(snapshot.output == 0 for snapshot in columns.values()):
        raise MissingData("it needs shallow-water and transformed fields after the start")

    panels = panels_for(map_coordinates(runs[0]), rows=len(subjects), columns=len(columns))
    signs: dict[str, str] = {}  # by the warning that each stands for
    for row, subject in enumerate(subjects):
        bar_label = difference_symbol(subject, subscript(runs[0])) + dimension_suffix(subject.dimension, runs[0])
        for column, (title, (run, output)) in enumerate(columns.items()):
            values = read_difference(run, f"sw_{subject.name}", f"transformed_{subject.name}", output)
            causes = set() if values is None else numerical_causes(run, f"error_{subject.name}", output)
            if causes:
                warning = f"This map is not reliable, because {reasons(causes)}. {remedy(causes, run)}"
                next_sign = _NOTE_SIGNS[len(signs) % len(_NOTE_SIGNS)]
                title += " " + signs.setdefault(warning, next_sign)
            round_off = ROUND_OFF * run.frame.unit(subject)
            panels.draw_map(row, column, values, title=title, bar_label=bar_label, round_off=round_off)
    notes = [f"{sign} {warning}" for warning, sign in signs.items()]
    return CaptionedFigure(panels, " ".join([panels.own_scales, *notes]))


def _has_both_sides(run: Results, subject: Variable) -> bool:
    return f"sw_{subject.name}" in run.fields and f"transformed_{subject.name}" in run.fields


def own_variables(run: Results, dims: tuple[str, ...]) -> list[str]:
    """The names of the run's own diagnostics that have these dimensions."""
    return [name for name in own_names(run.attrs) if run.dims.get(name) == dims]


def own_fields(run: Results) -> list[str]:
    """Those that are one map at each output. One layer of a run also has those of which each layer has its own."""
    return own_variables(run, ("time", *run.map_dims))
