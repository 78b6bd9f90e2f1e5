"""The figures of a terrain, of tracers and of budgets."""

from ...analysis.budgets import closure
from ...storage.results import Results
from ...variables.run_file import BUDGET_TERMS, INVARIANTS, SIDES
from ..drawing.maps import box_of, map_of
from ..drawing.panels import MARKERS, Sheet, colour, map_sheet, typeset
from ..page import Page
from ..sweeps.maps import OWN_SCALES

_TERRAIN = {"topography": ("the ground", "b"), "coriolis": ("the Coriolis parameter", "f − its mean")}


def describe_terrain(page: Page, file: Results) -> None:
    if names := [name for name in _TERRAIN if name in file.fields]:
        sheet = map_sheet(1, len(names), box := box_of(file))
        for column, name in enumerate(names):
            (title, label), values = _TERRAIN[name], map_of(file, name)
            sheet.map(0, column, title, values - values.mean(), label + typeset(file.labels[name]["units"]), box)
        page.figure("terrain", "The ground and the rotation", sheet, "h is the depth, so the surface is h + b.")


def describe_tracers(page: Page, run: Results) -> None:
    if names := [name for name in run.fields if "tracer" in name]:
        side = names[-1].split("_")[0]
        names = [name for name in names if name.startswith(side)]
        outputs = sorted({0, (last := len(run.series["time"]) - 1) // 2, last})
        sheet = map_sheet(len(names), len(outputs), box := box_of(run))
        for row, name in enumerate(names):
            mean = map_of(run, name, 0).mean()
            for column, output in enumerate(outputs):
                title = f"τ = {run.series['tau'][output]:.4g}"
                sheet.map(row, column, title, map_of(run, name, output) - mean, f"tracer {row} − its mean", box)
        page.figure("tracers", f"The {SIDES[side]} tracers", sheet, OWN_SCALES)


def describe_budgets(page: Page, run: Results) -> None:
    if "flux_energy" not in run.series:
        return
    series, sheet = run.series, Sheet(2, 2, panel=(4.2, 2.8))
    for column, (name, what) in enumerate(INVARIANTS.items()):
        axes = sheet.frame(0, column, "τ", f"{what} gained", log="")
        for i, term in enumerate((*BUDGET_TERMS, "residual")):
            if (values := series[f"budget_{name}_{term}"]).any():
                sheet.curve(axes, term, series["tau"], values, color=colour(i), marker=MARKERS[i] * (len(values) < 50))
        axes = sheet.frame(1, column, "k", f"flux of {what}", log="x")
        late = series[f"flux_{name}"][len(series["tau"]) // 2 :]
        sheet.spectrum(axes, "flux", list(late), color=colour(0))
        axes.axhline(0, color="0.35", linewidth=0.8)
    for axes in sheet.axes.flat:
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    sheet.legend(sheet.axes[0, 1])
    caption = (
        "A positive flux goes to small scales. Its line is the mean of the later outputs, and the band their range."
    )
    page.figure("budgets", "The budgets and the spectral fluxes", sheet, f"{caption} {closure(run)}")
