"""The two files of `glsg scaling`: its table as CSV, and a figure beside that. One rank writes them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from mpi4py import MPI

from ..analysis.speedups import LEAST_EFFICIENCY, Speedup, recommended
from ..errors import InputError
from ..storage.safe.hdf5 import as_storage_error
from ..storage.safe.lock import beside, replace_text
from ..storage.safe.safefile import SafeFile
from ..storage.sweeps.summary import csv_text
from .drawing.panels import Panels
from .drawing.style import BLUE, GUIDE_GREY, HOUSE_STYLE, OPEN_MARKER, VERMILION

_DIGITS = 6  # of a number in the CSV file
_MOST_TO_LABEL_ALL = 5  # numbers of ranks on an axis; the labels of more could run together


class ScalingFiles(NamedTuple):
    """The `table`, and the figure of the same name. Neither may be one of the job's `inputs`."""

    table: Path
    overwrite: bool
    inputs: Sequence[str | Path | None]

    @property
    def figure(self) -> Path:
        return self.table.with_suffix(".png")

    def check(self) -> None:
        """Raise InputError unless both could be written now."""
        if self.table.suffix.lower() != ".csv":  # a command that was copied from a run's must not replace that run
            raise InputError(f"the output is a CSV file, so {self.table} will not do. Name it as in: -o scaling.csv")
        for path in (self.table, self.figure):
            with SafeFile(path, MPI.COMM_SELF) as file:
                file.start(self.overwrite, self.inputs)

    def write(self, found: Sequence[Speedup]) -> None:
        """Write each file whole or not at all. They are checked again, since minutes have passed."""
        with SafeFile(self.table, MPI.COMM_SELF) as table, SafeFile(self.figure, MPI.COMM_SELF) as figure:
            table.start(self.overwrite, self.inputs)
            figure.start(self.overwrite, self.inputs)
            replace_text(_behind_links(self.table), _table_text(found))
            target = _behind_links(self.figure)
            draft = beside(target, "next")
            with matplotlib.rc_context(HOUSE_STYLE), as_storage_error(self.figure):
                draw_scaling(found).savefig(draft, format="png")
                draft.replace(target)


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _table_text(found: Sequence[Speedup]) -> str:
    best = recommended(found)
    rows: list[list[object]] = [[*Speedup._fields, "recommended"]]
    for each in found:
        numbers = [*each, each is best]
        rows.append([f"{number:.{_DIGITS}g}" for number in numbers])
    return csv_text(rows)


def draw_scaling(found: Sequence[Speedup]) -> Figure:
    """The time of a step beside its ideal, and the efficiency beside the share of communication."""
    panels = Panels(1, 2, panel_size=(3.6, 2.8))
    ranks = [each.ranks for each in found]
    least = found[0]

    times = panels.prepare(0, 0, x="ranks", y="time of a step [s]", log="xy")
    times.plot(ranks, [each.step_seconds for each in found], color=BLUE, marker="o", label="measured")
    ideal_seconds = [least.step_seconds * least.ranks / count for count in ranks]
    times.plot(ranks, ideal_seconds, color=GUIDE_GREY, linestyle="--", linewidth=0.8, label="ideal")
    crowded = [each for each in found if each.shares_cores]
    if crowded:
        points = ([each.ranks for each in crowded], [each.step_seconds for each in crowded])
        times.plot(*points, color=BLUE, marker="o", label="ranks share cores", **OPEN_MARKER)

    shares = panels.prepare(0, 1, x="ranks", y="percent", log="x")
    shares.plot(ranks, [each.efficiency_percent for each in found], color=BLUE, marker="o", label="efficiency")
    lows = [each.efficiency_low for each in found]
    highs = [each.efficiency_high for each in found]
    shares.fill_between(ranks, lows, highs, color=BLUE, alpha=0.2, linewidth=0)
    communication = [each.communication_percent for each in found]
    shares.plot(ranks, communication, color=VERMILION, marker="s", label="communication")
    shares.axhline(LEAST_EFFICIENCY, color=GUIDE_GREY, linestyle="--", linewidth=0.8)
    shares.set_ylim(bottom=0)

    best = recommended(found)
    times.axvline(best.ranks, color=GUIDE_GREY, linestyle=":", label=f"ask for {best.ranks}")
    shares.axvline(best.ranks, color=GUIDE_GREY, linestyle=":")
    powers_of_two = [count for count in ranks if count.bit_count() == 1]
    labelled = ranks if len(ranks) <= _MOST_TO_LABEL_ALL else powers_of_two
    for axes in (times, shares):
        axes.set_xticks(labelled, labels=[str(count) for count in labelled])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.legend()
    return panels.figure
