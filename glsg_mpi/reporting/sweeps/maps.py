"""The paper's figures 1, 2, 4 and 5."""

from ...analysis.notation import SYMBOLS, eps_text
from ...analysis.studies import Missing, Study
from ...analysis.trust import deciders, remedy
from ...parameters.constants import COMPARED
from ...runtime.kernels import Array
from ...storage.results import Results
from ..drawing.maps import box_of, map_of
from ..drawing.panels import UNITS, Sheet, map_sheet

Drawn = tuple[Sheet, str]
OWN_SCALES = "Each map has its own colour scale, so read the bars to compare sizes."


def difference(run: Results, first: str, second: str, output: int) -> Array | None:
    if first in run.fields and second in run.fields and output < len(run.series["time"]):
        result: Array = map_of(run, first, output) - map_of(run, second, output)
        return result
    return None


def _trio(study: Study, having: str) -> tuple[str, dict[str, Results]]:
    """Words for the runs, and the runs by their titles."""
    eps, lams = study.trio(having, 2**-5)
    runs = {study.label(lam): study.select(eps, lam, having=having)[0] for lam in lams}
    seeds = ", ".join(dict.fromkeys(str(run.attrs["seed"]) for run in runs.values()))
    return f"ε = {eps_text(eps)}, seed {seeds}", runs


def transformation(study: Study) -> Drawn:
    which, runs = _trio(study, "balance_q")
    fields = {title: difference(run, "transformed_q", "balance_q", 0) for title, run in runs.items()}
    if all(field is None for field in fields.values()):
        raise Missing("no run has transformed_q")
    sheet = map_sheet(1, len(runs), box := box_of(next(iter(runs.values()))))
    for column, (title, field) in enumerate(fields.items()):
        sheet.map(0, column, title, field, "T[q] − q", box)
    return sheet, f"At the start, for {which}. {OWN_SCALES}"


def fields_in_time(run: Results, side: str, outputs: list[int]) -> Sheet:
    names = [name for name in COMPARED if f"{side}_{name}" in run.fields]
    names = names or [name for name in "huv" if f"{side}_{name}" in run.fields]
    outputs = sorted({min(output, len(run.series["time"]) - 1) for output in outputs})
    sheet = map_sheet(len(names), len(outputs), box := box_of(run))
    for row, name in enumerate(names):
        rest = name in ("q", "h")
        for column, output in enumerate(outputs):
            title, values = f"τ = {run.series['tau'][output]:.4g}", map_of(run, f"{side}_{name}", output) - rest
            sheet.map(row, column, title, values, SYMBOLS[name] + " − 1" * rest + UNITS[name], box)
    return sheet


def evolution(study: Study) -> Drawn:
    eps, lams = study.trio("sw_q", 2**-5)
    lam = min(lams, key=lambda lam: abs(lam - 0.5))
    run = study.select(eps, lam, having="sw_q")[0]
    sheet = fields_in_time(run, "sw", [0, study.middle, study.last])
    return sheet, f"For ε = {eps_text(eps)}, {study.label(lam)}, seed {run.attrs['seed']}. {OWN_SCALES}"


def difference_maps(columns: dict[str, tuple[Results, int]]) -> Drawn:
    """A column for each run and output, by its title."""
    first = next(iter(columns.values()))[0]
    names = [
        n for n in COMPARED if any({f"sw_{n}", f"transformed_{n}"} <= set(run.fields) for run, _ in columns.values())
    ]
    if not names or not all(output for _, output in columns.values()):
        raise Missing("it needs shallow-water and transformed fields after the start")
    sheet, notes = map_sheet(len(names), len(columns), box := box_of(first)), dict[str, str]()
    for row, name in enumerate(names):
        for column, (title, (run, output)) in enumerate(columns.items()):
            values = difference(run, f"sw_{name}", f"transformed_{name}", output)
            if values is not None and (cure := remedy(deciders(run, f"error_{name}", output), run)):
                title += " " + notes.setdefault(cure, "†‡§"[len(notes) % 3])
            sheet.map(row, column, title, values, f"{SYMBOLS[name]} − T[{SYMBOLS[name]}]{UNITS[name]}", box)
    return sheet, OWN_SCALES + "".join(f" {sign} {cure.capitalize()}." for cure, sign in notes.items())


def differences(study: Study, output: int) -> Drawn:
    which, runs = _trio(study, "sw_q")
    sheet, caption = difference_maps({title: (run, output) for title, run in runs.items()})
    return sheet, f"At {study.when(output)}, for {which}. {caption}"
