"""The paper's figures 1, 2, 4 and 5."""

import numpy as np

from ..parameters.config import COMPARED
from ..runtime.kernels import Array
from ..storage.results import Results
from .sheet import SYMBOLS, UNITS, Sheet, eps_text, map_sheet
from .study import Missing, Study, box_of, map_of

Drawn = tuple[Sheet, str]


def difference(run: Results, first: str, second: str, output: int) -> Array | None:
    if first in run.fields and second in run.fields and output < len(run.series["time"]):
        result: Array = map_of(run, first, output) - map_of(run, second, output)
        return result
    return None


def _trio(study: Study, having: str) -> tuple[float, dict[str, Results]]:
    eps, lams = study.trio(having, 2**-5)
    return eps, {f"λ = {lam:g}": study.select(eps, lam, having=having)[0] for lam in lams}


def _seeds(runs: dict[str, Results]) -> str:
    return "seed " + ", ".join(dict.fromkeys(str(run.attrs["seed"]) for run in runs.values()))


def transformation(study: Study) -> Drawn:
    eps, runs = _trio(study, "balance_q")
    fields = {title: difference(run, "transformed_q", "balance_q", 0) for title, run in runs.items()}
    if all(field is None for field in fields.values()):
        raise Missing("no run has transformed_q")
    sheet = map_sheet(1, len(runs))
    sheet.maps(0, fields, "T[q] − q", box_of(next(iter(runs.values()))), linear_below=1e-4)
    return sheet, f"At the start, for ε = {eps_text(eps)}, {_seeds(runs)}. Colours are logarithmic above 10⁻⁴."


def fields_in_time(run: Results, side: str, outputs: list[int]) -> Sheet:
    names = [name for name in COMPARED if f"{side}_{name}" in run.fields]
    names = names or [name for name in "huv" if f"{side}_{name}" in run.fields]
    outputs = sorted({min(output, len(run.series["time"]) - 1) for output in outputs})
    sheet = map_sheet(len(names), len(outputs))
    for row, name in enumerate(names):
        rest = name in ("q", "h")
        fields: dict[str, Array | None] = {
            f"τ = {run.series['tau'][output]:.4g}": map_of(run, f"{side}_{name}", output) - rest for output in outputs
        }
        sheet.maps(row, fields, SYMBOLS[name] + " − 1" * rest + UNITS[name], box_of(run))
    return sheet


def evolution(study: Study) -> Drawn:
    eps, lams = study.trio("sw_q", 2**-5)
    lam = min(lams, key=lambda lam: abs(lam - 0.5))
    run = study.select(eps, lam, having="sw_q")[0]
    sheet = fields_in_time(run, "sw", [0, study.middle, study.last])
    return sheet, f"For ε = {eps_text(eps)}, started with λ = {lam:g}, seed {run.attrs['seed']}."


def differences(study: Study, output: int) -> Drawn:
    eps, runs = _trio(study, "sw_q")

    def row_of(name: str, at: int) -> dict[str, Array | None]:
        return {title: difference(run, f"sw_{name}", f"transformed_{name}", at) for title, run in runs.items()}

    if not output or all(field is None for field in row_of("q", output).values()):
        raise Missing("it needs sw_q and transformed_q after the start")
    sheet = map_sheet(3, len(runs))
    for row, name in enumerate(COMPARED):
        # One scale for both times, spanning the worst model and logarithmic down to the best.
        sizes = [
            float(np.abs(a).max())
            for at in (study.early, study.last)
            for a in row_of(name, at).values()
            if a is not None
        ]
        limit = max(sizes, default=0) or 1.0
        linear = 10.0 ** np.floor(np.log10(max(min(sizes, default=1), 1e-5 * limit) / 2))
        symbol = SYMBOLS[name]
        label = f"{symbol} − T[{symbol}]{UNITS[name]}"
        sheet.maps(
            row, row_of(name, output), label, box_of(next(iter(runs.values()))), limit=limit, linear_below=linear
        )
    return sheet, (
        f"At {study.when(output)}, for ε = {eps_text(eps)}, {_seeds(runs)}. Each row has one colour scale for all λ "
        "and both times, linear between the two ticks next to zero and logarithmic beyond."
    )
