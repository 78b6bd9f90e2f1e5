"""Makes the report from whatever it is given: runs, sweeps, convergence studies and balance files."""

import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

from ..analysis.notation import SYMBOLS
from ..analysis.rivals import contests
from ..analysis.studies import Study, distinctions, has_lam, studies
from ..analysis.tables import Table, convergence_tables
from ..errors import InputError
from ..runtime.parallel import Comm, communicator, on_root
from ..storage.jsonfile import read_json
from ..storage.results import Results, as_damage, read_results
from ..storage.safe.hdf5 import as_storage_error
from ..storage.sweep_standing import Standing
from ..storage.sweep_summary import member_cells, member_columns
from ..storage.sweepdir import SweepFolder
from .balances.open_edges import describe_currents
from .balances.periodic import compare_balances, describe_balance
from .drawing.panels import MARKERS, STYLE, Sheet, colour
from .page import MODEL_UNITS, Page
from .runs.budgets import describe_budgets, describe_terrain
from .runs.section import describe_run
from .runs.waves import describe_waves, split_against_eps
from .sweeps import curves, maps, spectra
from .sweeps import summary as answers
from .sweeps.claims import describe_claims
from .sweeps.rivals import describe_rivals

_MOST_DRAWN = 8  # studies, and single files, that get figures of their own


def _describe_study(page: Page, study: Study) -> None:
    page.answer(answers.of_study(study))
    page.settings(study.settings)
    page.footnote(MODEL_UNITS)
    if not study.runs:
        page.missing("No figures: no run has an output yet.")
        return
    describe_terrain(page, study.runs[0])
    figures: dict[int, tuple[str, Callable[[Study], maps.Drawn]]] = {
        1: ("What the transformation does to q", maps.transformation),
        2: ("The shallow-water flow", maps.evolution),
        3: ("How far the flow evolves", curves.q_change),
        4: ("Early differences", lambda study: maps.differences(study, study.early)),
        5: ("Late differences", lambda study: maps.differences(study, study.last)),
        6: ("The errors against ε", curves.errors_against_eps),
        7: ("The errors against λ", curves.errors_against_lam),
        8: ("Spectra of both models", spectra.against_shallow_water),
        9: ("Spectra of the balance model", spectra.of_balance_model),
        10: ("Spectra of the terms of the balance relation", spectra.of_terms),
    }
    for number, (title, figure) in figures.items():
        if has_lam(study.settings) or number not in (1, 10):  # those two are about GLSG itself
            page.draw(f"figure{number:02}", f"Figure {number}. {title}", partial(figure, study))
    page.draw("error-spectra", "Spectra of the differences", partial(spectra.of_errors, study))
    if "error_q" not in (run := study.runs[0]).series and {"flux_energy", "imbalance", "probe"} & run.series.keys():
        page.paragraph(f"The next figures are of {run.path.name}. For another run, report its own file.")
        describe_budgets(page, run)
        describe_waves(page, run)
    elif "rebalance" in study.settings:
        page.draw("waves", "Waves and slow drift", partial(split_against_eps, study))
    if has_lam(study.settings) and not study.runs[0].config.has_terrain:
        describe_claims(page, study)


def _read_sweep(page: Page, path: Path) -> list[Study]:
    folder, members, trouble, counts = SweepFolder(path), [], [], Counter[str]()
    columns = member_columns(list((listed := folder.members()).values()))
    for name, values in listed.items():
        standing = folder.standing(name, probe=True)
        run = None
        if standing.status not in ("pending", "failed"):
            try:
                run = read_results(folder.run_file(name), "run")
            except InputError as error:
                standing = Standing("failed", str(error))
        counts[standing.status] += 1
        if standing.status != "complete":
            trouble.append([*member_cells(values, columns), standing.status, standing.reason])
        if standing.status != "pending":
            members.append((values, run))
    page.paragraph("Runs: " + ", ".join(f"{count} {status}" for status, count in counts.items()) + ".")
    if trouble:
        page.table(Table("Runs that are not complete", [*columns, "status", "reason"], trouble))
    if not members:
        page.missing("No figures: no run has an output yet.")
    return studies(members)


def _describe_convergence(page: Page, findings: dict[str, Any]) -> None:
    *details, verdicts = convergence_tables(findings)
    page.answer(answers.of_convergence(findings))
    page.footnote(MODEL_UNITS)
    page.table(verdicts, "verdicts")
    axes_of = {"grid": "n", "step": "dt_factor", "hyperviscosity": "hyperviscosity"}
    sheet = Sheet(1, 3, panel=(2.9, 2.6), sharey=True)
    for column, (effect, key) in enumerate(axes_of.items()):
        axes = sheet.frame(0, column, key, "error over that of the best run", f"the {effect} alone", log="")
        x = np.array([float(str(run[key]).split("x")[0]) for run in findings["runs"][effect]])
        axes.set_xticks(x)
        for i, (name, found) in enumerate(findings["errors"].items()):
            values = np.array(found["effects"][effect]["values"])
            label = f"error of {SYMBOLS[name.removeprefix('error_')]}"
            sheet.curve(axes, label, x, values / (values[-1] or np.nan), color=colour(i), marker=MARKERS[i])
    sheet.legend(sheet.axes[0, 0])
    page.figure("convergence", "The three effects", sheet, "A converged error is a flat line at 1.")
    for table in details:
        page.table(table, "convergence-table")


def _compose(page: Page, inputs: list[Path], animate: bool) -> None:
    compared: list[Study] = []
    files: list[Results] = []
    for path in inputs:
        with as_damage(path):
            if os.path.isdir(path):
                page.section(str(path))
                if (path / "convergence.json").exists():
                    _describe_convergence(page, read_json(path / "convergence.json"))
                    continue
                found = _read_sweep(page, path)
                if len(found) > _MOST_DRAWN and contests(found):  # the ranking shows them all
                    page.settings(dict(sorted(set.intersection(*(set(study.settings.items()) for study in found)))))
                    page.footnote(MODEL_UNITS)
                    compared += found
                    continue
                for study, label in zip(found[:_MOST_DRAWN], distinctions(found), strict=False):
                    if label:
                        page.section(f"{path}: {label}")
                    _describe_study(page, study)
                if len(found) > _MOST_DRAWN:
                    page.missing(f"Only the first {_MOST_DRAWN} of {len(found)} sets of settings are drawn.")
                compared += found
            else:
                files.append(read_results(path))
                if len(files) <= _MOST_DRAWN:
                    page.section(str(path))
                    if files[-1].kind == "run":
                        describe_run(page, files[-1], animate)
                    elif "flags" in files[-1].fields:
                        describe_currents(page, files[-1])
                    else:
                        describe_balance(page, files[-1])
    if len(files) > _MOST_DRAWN:
        page.missing(f"Only the first {_MOST_DRAWN} of {len(files)} files have figures of their own.")
    if groups := contests(compared):
        describe_rivals(page, groups)
    if 1 < len(compared) <= _MOST_DRAWN or (len(compared) > 1 and not groups):
        page.section("The studies side by side")
        labelled = list(zip(distinctions(compared, keys=False), compared, strict=True))
        page.draw("comparison", "The errors against ε", lambda: curves.comparison(labelled))
    compare_balances(page, [file for file in files if file.kind == "balance" and "flags" not in file.fields])
    page.write()


def _checked(path: Path) -> list[Path]:
    """A sweep's folder, a file of ours, or those in a plain folder. Anything else is refused before drawing."""
    if not os.path.isdir(path):
        return [read_results(path, only=()).path]
    folder = SweepFolder(path)
    if not folder.manifest.exists() and (files := sorted(path.glob("*.h5"))):
        return [read_results(file, only=()).path for file in files]
    folder.members()
    return [path]


def _make(inputs: list[Path], folder: Path, overwrite: bool, animate: bool) -> Path:
    def refuse_to_replace(names: Iterable[str]) -> None:
        if not overwrite and (taken := [name for name in names if os.path.lexists(folder / name)]):
            raise InputError(f"{folder / taken[0]} exists. Replacing it takes --overwrite.")

    refuse_to_replace(["index.html"])
    inputs = [found for path in inputs for found in _checked(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=folder)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}.") from None
    with scratch as draft, matplotlib.rc_context(STYLE), as_storage_error(folder):
        _compose(Page(Path(draft)), inputs, animate)
        names = sorted(os.listdir(draft), key=lambda name: name == "index.html")
        refuse_to_replace(names)
        for name in names:
            Path(draft, name).replace(folder / name)
    return folder / "index.html"


def report(
    inputs: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    animate: bool = False,
    comm: Comm | None = None,
) -> Path:
    """Draw what the files and folders `inputs` allow into the folder `output`, and return its index.html."""
    paths = [Path(inputs)] if isinstance(inputs, str | Path) else [Path(path) for path in inputs]
    return on_root(communicator(comm), lambda: _make(paths, Path(output), overwrite, animate))
