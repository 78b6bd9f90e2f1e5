"""Tables that both the terminal and the report show."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


def convergence_tables(findings: dict[str, Any]) -> list[Table]:
    """From the content of convergence.json. The verdicts come last."""
    runs, drifts, effects, verdicts = [], [], [], []
    errors = {name.replace("error", "E"): found for name, found in findings["errors"].items()}
    for series, members in findings["runs"].items():
        for i, run in enumerate(members):
            which = [series, str(run["n"]), str(run["sw_steps"]), f"{run['hyperviscosity']:.3g}"]
            values = [f"{found['effects'][series]['values'][i]:.4e}" for found in errors.values()]
            changes = findings["field_changes"][series][i - 1] if i else {}
            moved = [f"{changes[name]:.1e}" if i else "" for name in run["tails"]]
            runs.append([*which, *values, f"{100 * run['wave_survival']:.1f} %", *moved])
            if series == "plain":
                small = *run["tails"].values(), *run["drifts"].values()
                drifts.append([which[1], *(f"{value:.1e}" for value in small)])
    for name, found in errors.items():
        verdicts.append([name, f"{found['value']:.4e}", found["verdict"]])
        for series, effect in found["effects"].items():
            order = "" if effect["order"] is None else f"{effect['order']:.1f}"
            bar = "" if series == "plain" else f"{100 * effect['bar']:.2g} %"
            effects.append([name, series, f"{100 * effect['change']:.2g} %", order, bar])
    first = findings["runs"]["plain"][0]
    return [
        Table(
            f"The runs at tau = {findings['tau']:.4g}, and each field's relative change from the row above",
            ["series", "n", "sw steps", "hyperviscosity", *errors, "waves left", *first["tails"]],
            runs,
        ),
        Table(
            "Spectral tails (share of the rms in the top quarter of the shells) and relative drifts of the plain runs",
            ["n", *(f"tail {name}" for name in first["tails"]), *first["drifts"]],
            drifts,
        ),
        Table("The effects, one at a time", ["error", "series", "last change", "order", "error bar"], effects),
        Table(f"Verdicts on {findings['reference']}", ["error", "value", "verdict"], verdicts),
    ]
