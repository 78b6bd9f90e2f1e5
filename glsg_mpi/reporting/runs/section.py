"""The figures of one run."""

import numpy as np
from matplotlib.animation import PillowWriter

from ...analysis.budgets import closure
from ...analysis.notation import SYMBOLS
from ...analysis.tables import Table
from ...analysis.trust import deciders
from ...parameters.constants import COMPARED, FIELDS
from ...storage.results import Results
from ...variables.run_file import SIDES
from ..drawing.maps import box_of, map_of
from ..drawing.panels import UNITS, Sheet, colour
from ..page import MODEL_UNITS, Page
from ..sweeps import summary as answers
from ..sweeps.curves import error_label
from ..sweeps.maps import OWN_SCALES, difference_maps, fields_in_time
from ..sweeps.spectra import MARKS, finish, power_label
from .budgets import describe_budgets, describe_terrain, describe_tracers
from .waves import describe_waves

_MOST_FRAMES = 200


def _maps(page: Page, run: Results) -> None:
    last = len(run.series["time"]) - 1
    sides = [side for side in SIDES if any(name.startswith(side) and name in FIELDS for name in run.fields)]
    if not sides:
        page.missing("No maps: the run stored no fields.")
        return
    sheet = fields_in_time(run, sides[0], [0, last // 2, last])
    page.figure("fields", f"The {SIDES[sides[0]]} fields", sheet, OWN_SCALES)
    if "error_q" in run.series:
        columns = {f"τ = {run.series['tau'][i]:.4g}": (run, i) for i in sorted({min(1, last), last})}
        page.draw("differences", "Shallow water less the transformed balance model", lambda: difference_maps(columns))


def _errors(page: Page, run: Results) -> None:
    if "error_q" not in run.series or len(run.series["tau"]) < 2:
        page.missing("No errors: they need both models, after the start.")
        return
    sheet = Sheet(1, 3, panel=(2.9, 2.4))
    for i, name in enumerate(COMPARED):
        axes = sheet.frame(0, i, "τ", error_label(name), log="")
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        errors = run.series[f"error_{name}"]
        causes = [deciders(run, f"error_{name}", output) for output in range(len(errors))]
        sheet.curve(axes, f"E_{name}", run.series["tau"], errors, causes=causes, color=colour(i), marker="o")
    left = 100 * run.series["wave_survival"][-1]
    caption = f"The time steps have left {left:.3g} % of the amplitude of the start's gravity waves."
    page.figure("errors", "The errors", sheet, caption * bool(run.series["restart_sw_wave_power"].any()))


def _invariants(page: Page, run: Results) -> None:
    sheet = Sheet(1, 3, panel=(2.9, 2.4))
    for column, name in enumerate(("mass", "energy", "enstrophy")):
        axes = sheet.frame(0, column, "τ", f"relative change of the {name}", log="")
        for i, side in enumerate(("sw", "balance")):
            if (values := run.series.get(f"{side}_{name}")) is not None:
                sheet.curve(
                    axes, SIDES[side], run.series["tau"], values / values[0] - 1, color=colour(i), marker="os"[i]
                )
    sheet.legend(sheet.axes[0, 0])
    page.figure(
        "invariants",
        "The invariants",
        sheet,
        "They change through any forcing, hyperviscosity, the filter and the step.",
    )


def _spectra(page: Page, run: Results) -> None:
    sheet = Sheet(1, 3, panel=(2.9, 2.6), sharey=True)
    for column, name in enumerate(COMPARED):
        axes = sheet.frame(0, column, "k", power_label(name), f"τ = {run.series['tau'][-1]:.4g}")
        for i, (side, dashes) in enumerate((("transformed", "-"), ("sw", "--"))):
            if (power := run.series.get(f"spectrum_{side}_{name}")) is not None:
                sheet.spectrum(axes, SIDES[side], [power[-1]], color=colour(1 - i), linestyle=dashes)
        if (power := run.series.get(f"spectrum_error_{name}")) is not None:
            sheet.spectrum(axes, "their difference", [power[-1]], color=colour(2), linestyle=":")
    sheet.legend(sheet.axes[0, 0], loc="lower left")
    finish(sheet, run)
    page.figure("spectra", "The spectra", sheet, f"Power in each shell of wavenumber k.{MARKS}")


def _animation(page: Page, run: Results) -> None:
    name = next((name for name in ("sw_q", *FIELDS) if name in run.fields), None)
    if name is None:
        page.missing("No animation: the run stored no fields.")
        return
    variable, count = name.split("_")[1], len(run.series["time"])
    outputs = np.unique(np.linspace(0, count - 1, min(count, _MOST_FRAMES)).round().astype(int)).tolist()
    rest = variable in ("q", "h")
    limit = max(float(np.abs(map_of(run, name, i) - rest).max()) for i in outputs)
    sheet, path = Sheet(1, 1, panel=(4.4, 3.7)), page.file("animation", ".gif")
    label = SYMBOLS[variable] + " − 1" * rest + UNITS[variable]
    image = sheet.map(0, 0, "", map_of(run, name, 0) - rest, label, box_of(run), limit=limit)
    writer = PillowWriter(fps=max(3, len(outputs) // 8))
    with writer.saving(sheet.figure, path, dpi=100):
        for i in outputs:
            image.set_data(map_of(run, name, i) - rest)
            sheet.axes[0, 0].set_title(f"τ = {run.series['tau'][i]:.3f}")
            writer.grab_frame()
    page.image(path, "The flow in motion", f"{name} at {len(outputs)} outputs.", [])


def describe_run(page: Page, run: Results, animate: bool) -> None:
    status = run.attrs["status"]
    if status != "complete":
        page.missing(
            f"This run is {status}; its last output is at τ = {run.series['tau'][-1]:.4g}. {run.attrs['failure']}"
        )
    page.answer([f"The run is {status}." * (status != "complete"), *answers.of_run(run), closure(run)])
    page.settings(run.config.values())
    page.footnote(MODEL_UNITS)
    for draw in (
        describe_terrain,
        _maps,
        describe_tracers,
        _errors,
        _invariants,
        describe_budgets,
        _spectra,
        describe_waves,
        *[_animation] * animate,
    ):
        draw(page, run)
    costs = [[key, f"{value:.4g}"] for key, value in run.attrs.items() if key.startswith(("seconds_", "count_"))]
    page.table(Table("Where the time went", ["", "on rank 0"], costs))
