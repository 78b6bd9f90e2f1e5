"""Maps of a run's fields, tracers and errors. The figures of a study use them too."""

from typing import NamedTuple

from ...analysis.studies import MissingData, last_output
from ...analysis.trust import numerical_causes
from ...runtime.kernels import Array
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.flow import H, Q
from ...variables.run_file import COMPARED_VARIABLES, FIELDS, RUN, TRACERS
from ...variables.variable import Variable
from ..doubts import remedy
from ..drawing.maps import OWN_SCALES, MapPanels, map_coordinates, read_map
from ..drawing.panels import CaptionedFigure
from ..labels import difference_symbol, dimension_suffix, file_units_suffix, output_label

_AT_REST = {Q: "f/H", H: "H"}  # which are 1 in model units. The other variables of the flow are 0 at rest
_NOTE_SIGNS = ("†", "‡", "§", "¶", "‖", "#", "*")


class Snapshot(NamedTuple):
    """A run at one of its outputs."""

    run: Results
    output: int


def stored_fields(run: Results) -> list[Variable]:
    """The fields of the flow that the run has stored, in the table's order, which begins with shallow water's q."""
    return [variable for variable in FIELDS.variables if variable.name in run.fields]


def stored_tracers(run: Results, side: str) -> list[Variable]:
    """The fields of the tracers that the run has stored for one side."""
    return [variable for variable in TRACERS.variables if variable.side == side and variable.name in run.fields]


def read_anomaly(run: Results, field: Variable, output: int) -> Array:
    """The map of a field of the flow, less its value at rest."""
    return read_map(run, field.name, output) - _at_rest(run, RUN.subject_of(field.name))


def _at_rest(run: Results, subject: Variable) -> float:
    if subject not in _AT_REST:
        return 0.0
    if not is_in_si(run):
        return 1.0
    depth = run.frame.scales.depth
    return depth if subject is H else float(run.attrs["f"]) / depth


def anomaly_label(run: Results, field: Variable) -> str:
    """The label of what `read_anomaly` gives, such as "q − 1", "δ [U/L]" or "h − H [m]"."""
    subject = RUN.subject_of(field.name)
    units = dimension_suffix(subject.dimension, run)
    if subject not in _AT_REST:
        return subject.symbol + units
    at_rest = _AT_REST[subject] if is_in_si(run) else "1"
    return f"{subject.symbol} − {at_rest}{units}"


def read_difference(run: Results, first: str, second: str, output: int) -> Array | None:
    """The map of the field `first` less the field `second`, or None if the run lacks either, or that output."""
    if first not in run.fields or second not in run.fields or output > last_output(run):
        return None
    difference: Array = read_map(run, first, output) - read_map(run, second, output)
    return difference


def field_groups(run: Results, side: str) -> list[list[Variable]]:
    """Those of q, δ and γ that one side has stored, and then the others. An empty group is left out."""
    fields = [field for field in stored_fields(run) if field.side == side]
    compared = [field for field in fields if field.subject in COMPARED_VARIABLES]
    others = [field for field in fields if field not in compared]
    return [group for group in (compared, others) if group]


def fields_in_time(run: Results, fields: list[Variable], outputs: list[int]) -> CaptionedFigure:
    """A row of maps for each of the `fields`.

    There is a column for each of the `outputs`. The run's last output stands in for any that it has not reached.
    """
    outputs = sorted({min(output, last_output(run)) for output in outputs})

    panels = MapPanels.fitted_to(map_coordinates(run), rows=len(fields), columns=len(outputs))
    for row, field in enumerate(fields):
        for column, output in enumerate(outputs):
            values = read_anomaly(run, field, output)
            panels.draw_map(row, column, values, title=output_label(run, output), bar_label=anomaly_label(run, field))
    return CaptionedFigure(panels, OWN_SCALES)


def tracers_in_time(run: Results, tracers: list[Variable]) -> CaptionedFigure:
    """A row of maps for each tracer, at the start, halfway and at the end, less its mean at the start."""
    last = last_output(run)
    outputs = sorted({0, last // 2, last})
    panels = MapPanels.fitted_to(map_coordinates(run), rows=len(tracers), columns=len(outputs))
    for row, tracer in enumerate(tracers):
        bar_label = f"tracer {row} − its mean{file_units_suffix(run, tracer.name)}"
        first_mean = read_map(run, tracer.name, 0).mean()
        for column, output in enumerate(outputs):
            values = read_map(run, tracer.name, output) - first_mean
            panels.draw_map(row, column, values, title=output_label(run, output), bar_label=bar_label)
    return CaptionedFigure(panels, OWN_SCALES)


def differences(columns: dict[str, Snapshot]) -> CaptionedFigure:
    """Maps of shallow water less the transformed balance model, with a column for each snapshot, by its title.

    A map that the numerics decide gets a sign in its title, which the caption explains.
    """
    runs = [snapshot.run for snapshot in columns.values()]
    subjects = [subject for subject in COMPARED_VARIABLES if any(_has_both_sides(run, subject) for run in runs)]
    if not subjects or any(snapshot.output == 0 for snapshot in columns.values()):
        raise MissingData("it needs shallow-water and transformed fields after the start")

    panels = MapPanels.fitted_to(map_coordinates(runs[0]), rows=len(subjects), columns=len(columns))
    signs: dict[str, str] = {}  # by the remedy that each stands for
    for row, subject in enumerate(subjects):
        bar_label = difference_symbol(subject) + dimension_suffix(subject.dimension, runs[0])
        for column, (title, (run, output)) in enumerate(columns.items()):
            values = read_difference(run, f"sw_{subject.name}", f"transformed_{subject.name}", output)
            causes = set() if values is None else numerical_causes(run, f"error_{subject.name}", output)
            if causes:
                next_sign = _NOTE_SIGNS[len(signs) % len(_NOTE_SIGNS)]
                title += " " + signs.setdefault(remedy(causes, run), next_sign)
            panels.draw_map(row, column, values, title=title, bar_label=bar_label)
    notes = [f"{sign} {advice.capitalize()}." for advice, sign in signs.items()]
    return CaptionedFigure(panels, " ".join([OWN_SCALES, *notes]))


def _has_both_sides(run: Results, subject: Variable) -> bool:
    return f"sw_{subject.name}" in run.fields and f"transformed_{subject.name}" in run.fields
