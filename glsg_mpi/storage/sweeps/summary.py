"""Tables of a sweep's members: summary.csv, and the columns that the terminal and the report show."""

import contextlib
import csv
import io
import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import BusyError
from ...parameters.config import Config
from ...parameters.constants import SWEEP_AXES
from ...parameters.parsing import as_power
from ..safe.hdf5 import as_storage_error
from ..safe.lock import Lock, beside, replace_text
from .manifest import NOTES, Values, differing_settings, parameters_in
from .status import ROW_SERIES, MemberStatus

# A spreadsheet takes text for a formula if it begins with = + - @, a tab or a return, and is no negative number.
_NEGATIVE_NUMBER = r"-[\d.]+(e[+-]\d+)?\Z"
_FORMULA = re.compile(rf"(?!{_NEGATIVE_NUMBER})[=+\-@\t\r]")


class SummaryEntry(NamedTuple):
    """What summary.csv tells of one member."""

    file_name: str
    values: Values
    status: MemberStatus


def csv_text(rows: list[list[Any]]) -> str:
    """The rows as CSV, with an apostrophe before any text that a spreadsheet would take for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow([_as_plain_cell(cell) for cell in row])
    return text.getvalue()


def _as_plain_cell(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _distinguishing_keys(members: list[Values]) -> set[str]:
    """The keys whose values differ among the members, and the balance model also if it is not the default one."""
    keys = set(differing_settings(members))
    if members[0].get("balance_model", "glsg") != "glsg":
        keys.add("balance_model")
    return keys


def member_columns(members: list[Values]) -> list[str]:
    """The settings that a table of these members shows: the axes of a sweep, and what else tells them apart."""
    distinguishing = _distinguishing_keys([parameters_in(values) for values in members])
    return [*SWEEP_AXES, *sorted(distinguishing - {*SWEEP_AXES, "fields"})]


def member_cells(values: Values, columns: Sequence[str]) -> list[str]:
    """One member's row in a table with these columns, as people read it."""
    return [setting_text(key, values.get(key)) for key in columns]


def tally_text(states: Iterable[str]) -> str:
    """How many members are in each state, such as "3 complete, 1 failed"."""
    return ", ".join(f"{count} {state}" for state, count in Counter(states).items())


def setting_text(key: str, value: Any) -> str:
    """One setting as people read it. None stands for one that a member lacks."""
    if value is None:
        return "none"
    if key == "eps":
        return as_power(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _place_on_axes(entry: SummaryEntry) -> list[Any]:
    """The key by which the members are sorted."""
    return [Config.parse(axis, entry.values[axis]) for axis in SWEEP_AXES]


def _summary_table(entries: list[SummaryEntry]) -> list[list[Any]]:
    """The header, and a row for each output of each member. A member that failed before any output has one row."""
    distinguishing = _distinguishing_keys([entry.values for entry in entries])
    # The parameter "time", which picks a record of the initial file, would have the name of a series.
    settings = ["scheme", *sorted(distinguishing - {*SWEEP_AXES, "scheme", "fields", "time", *NOTES})]
    table: list[list[Any]] = [[*SWEEP_AXES, *ROW_SERIES, *settings, "status", "reason", "file"]]
    for file_name, values, status in sorted(entries, key=_place_on_axes):
        axis_cells = [values[axis] for axis in SWEEP_AXES]
        setting_cells = [values.get(key, "") for key in settings]
        outputs = status.rows
        if not outputs and status.state == "failed":
            outputs = [{}]
        for output in outputs:
            output_cells = [output.get(name, "") for name in ROW_SERIES]
            table.append([*axis_cells, *output_cells, *setting_cells, status.state, status.reason, file_name])
    return table


def update_summary(path: Path, read_entries: Callable[[], list[SummaryEntry]], *, unless_within: float) -> None:
    """Write summary.csv anew from `read_entries()`, unless it was written in the last `unless_within` seconds.

    Nobody waits: if another process is writing it, that one is left a mark, and writes it once more.
    """
    with contextlib.suppress(OSError):  # there may be no summary yet
        if abs(time.time() - path.stat().st_mtime) < unless_within:
            return
    due_mark = beside(path, "due")
    with as_storage_error(path):
        due_mark.touch()
    while due_mark.exists():
        try:
            lock = Lock(path)
        except BusyError:
            return
        try:
            due_mark.unlink(missing_ok=True)
            replace_text(path, csv_text(_summary_table(read_entries())))
        finally:
            lock.release()
