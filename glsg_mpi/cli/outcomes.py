"""Puts each command's result into words, and gives it an exit status."""

import math
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.time_units import TimeUnit, unit_for
from ..ensemble.convergence.findings import FINDINGS_FILE, findings_from
from ..ensemble.convergence.study import ConvergenceResult
from ..ensemble.sweep import MemberResult, SweepResult
from ..parameters.config import Config
from ..parameters.constants import COMPARED
from ..parameters.dimensions import TIME
from ..reporting.convergence.summary import convergence_summary
from ..reporting.convergence.tables import evidence_tables, verdicts_table
from ..reporting.experiment import strength_sentences
from ..reporting.notation import count_text, list_text, percent_text
from ..reporting.text_blocks import Advice, Command
from ..runtime.parallel import Comm, on_root
from ..runtime.version import __version__
from ..simulation.run import RunResult
from ..storage.frames import stored_frame
from ..storage.sweeps.summary import member_cells, member_columns, tally_text
from ..storage.validation import stated_settings
from ..variables.frame import Frame
from ..variables.run_file import RUN
from .display import duration, table, wrapped

if TYPE_CHECKING:  # only then, since it loads xarray
    from ..decomposition.currents.job import CurrentsTally
    from ..decomposition.job import Split

_EXIT_STATUS = {"complete": 0, "running": 0, "failed": 1, "stopped": 75}
_ROWS_AT_EACH_END = 20  # of a table that is too long to show whole
_TIMED_PARTS = {
    "transforms": "spectral transforms",
    "communication": "communication",
    "pointwise": "other arithmetic",
    "output": "output",
}
_MOST_FAILURES_SHOWN = 20
_CLOCKS_REMARK = "Here t is the model's time, and tau = eps t/(4 pi) is the slow time."
_ONE_CLOCK_REMARK = "Here t is the model's time."
_ERRORS_REMARK = (
    "E_q, E_delta and E_gamma are the rms differences between the balance model and shallow water, in the potential "
    "vorticity, the divergence and the ageostrophic vorticity."
)
_LEAST_NOISE_SHOWN = 1e-6  # metres
_FLAGS_SHOWN = {
    "first_order": "the correction to geostrophy is of first order only",
    "limiter": "the flow is too strong for a full balance, and the correction was weakened",
}
_MODEL_NAMES = {"sw": "Shallow water", "balance": "The balance model"}
_IMBALANCE_REMARK = (
    "The imbalance is what is left when the balanced flow is taken away, such as gravity waves. It is given as "
    "a share of the rms velocity u, and of the rms variation of the height h."
)
_LAYERS_REMARK = (
    "Each layer counts by its depth at rest. The squares of the imbalance of u in the vertical modes add up to that of "
    "the whole, and mode 1 is the fastest."
)
_MOST_MODES_SHOWN = 4
_WINDOWS_REMARK = (
    "The region was balanced in overlapping windows. Where it is limited, the flow was too strong for a full balance."
)
_MODEL_UNITS_REMARK = "All but the {} are in model units. The report, and open_results(physical='all'), give SI units."


@dataclass(frozen=True)
class Outcome:
    """The text that a command prints at its end, and its exit status."""

    text: str
    exit_status: int = 0


def _how_to_resume(path: Path) -> str:
    return f"The work was stopped early; go on with: glsg resume {shlex.quote(str(path))}"


def _how_to_report(path: str | Path) -> str:
    name = re.sub(r"\.[a-zA-Z]\w*$", "", Path(path).resolve().name)  # less a suffix, which the .5 of lam0.5 is not
    words = ["glsg", "report", str(path), "-o", f"{name}-report"]
    if os.path.exists(f"{name}-report/index.html"):
        words.append("--overwrite")
    return f"To see its findings and figures: {shlex.join(words)}"


def _what_was_written(output: str) -> str:
    return f"The result is in {output}. {_how_to_report(output)}"


def _advice_text(advice: Sequence[Advice]) -> str:
    """A command stays on one line, so that it can be pasted."""
    return "\n".join(f"    {part}" if isinstance(part, Command) else wrapped(part) for part in advice)


def describe_run(result: RunResult) -> Outcome:
    """The errors at each output, where the time went, any warnings, and how the run ended."""
    attrs = result._attrs
    ending = f"{result.path} is complete. {_how_to_report(result.path)}"
    if result.status == "stopped":
        ending = _how_to_resume(result.path)
    frame = stored_frame(attrs)
    config = stated_settings(Config, attrs)
    remarks = [_CLOCKS_REMARK if config.has_slow_time else _ONE_CLOCK_REMARK]
    if result.errors:
        remarks.append(_ERRORS_REMARK)
    if frame:
        remarks.append(_MODEL_UNITS_REMARK.format(_si_unit(result, config, frame).name))
    remarks += strength_sentences([(result.rossby_number, result.froude_number)], config)

    explanation = [wrapped(" ".join(remarks)), *_cost_lines(attrs)]
    paragraphs = [_error_table(result, config, frame), "\n".join(explanation)]
    if result.warnings:
        paragraphs.append(_advice_text(result.warnings))
    return Outcome("\n\n".join([*paragraphs, ending]), _EXIT_STATUS[result.status])


def _si_unit(result: RunResult, config: Config, frame: Frame) -> TimeUnit:
    return unit_for(config.end * frame.scales.size_of(TIME), [result._attrs])


def _clocks(result: RunResult, config: Config, frame: Frame | None) -> dict[str, list[str]]:
    """The columns of times, by their headings. With the `frame` of a run in physical units, one is in SI units."""
    clocks = {"tau": [f"{tau:.4g}" for tau in result.tau]} if config.has_slow_time else {}
    clocks["t"] = [f"{t:.6g}" for t in result.time]
    if frame:
        unit = _si_unit(result, config, frame)
        clocks[unit.name] = [f"{seconds / unit.seconds:.6g}" for seconds in frame.to_user(RUN["time"], result.time)]
    return clocks


def _error_table(result: RunResult, config: Config, frame: Frame | None) -> str:
    clocks = _clocks(result, config, frame)
    header = list(clocks)
    if result.errors:  # a run of one model alone has none
        header += [f"E_{name}" for name in COMPARED]
    rows = []
    for output, times in enumerate(zip(*clocks.values(), strict=True)):
        errors = [f"{series[output]:.4e}" for series in result.errors.values()]
        rows.append([*times, *errors])
    return table(header, _shortened(rows))


def _shortened(rows: list[list[str]]) -> list[list[str]]:
    """The rows of a table, or only its two ends if it is long."""
    if len(rows) <= 2 * _ROWS_AT_EACH_END + 1:
        return rows
    gap = ["..." for _ in rows[0]]
    return [*rows[:_ROWS_AT_EACH_END], gap, *rows[-_ROWS_AT_EACH_END:]]


def _cost_lines(attrs: Mapping[str, Any]) -> list[str]:
    """One line on where the time went, and one on the steps of each model that took any."""
    parts = [f"{name} ({duration(attrs.get(f'seconds_{part}', 0))})" for part, name in _TIMED_PARTS.items()]
    lines = [f"The time went to {list_text(parts)}."]
    for side, model in _MODEL_NAMES.items():
        steps = attrs.get(f"{side}_steps")
        if steps:
            milliseconds = 1e3 * attrs.get(f"seconds_{side}", 0) / steps
            iterations = attrs.get(f"count_{side}_iterations", 0) / steps
            solves = f" and {iterations:.1f} solver iterations" if iterations else ""
            each = f"{milliseconds:.3g} ms{solves}"
            lines.append(f"{model} took {count_text(steps, 'step')}, each of {each}.")
    return lines


def describe_sweep(result: SweepResult) -> Outcome:
    """The members that failed, a count of all by their status, and where to look or how to go on."""
    failed = [member for member in result.members if member.status == "failed"]
    lines = [f"{_members_text(result.members, listed=failed)} They are listed in {result.path}/summary.csv."]
    if failed:
        lines.append("Once you have mended the cause, give the command again with --retry-failed.")
    lines.append(_how_to_resume(result.path) if result.status == "stopped" else _how_to_report(result.path))
    return Outcome("\n".join(lines), _EXIT_STATUS[result.status])


def describe_members(members: list[MemberResult]) -> Outcome:
    """Where each member of a sweep stands. To have found that out is a success, whatever has become of them."""
    return Outcome(_members_text(members, listed=members))


def _members_text(members: list[MemberResult], listed: list[MemberResult]) -> str:
    """A table of the `listed` members, if there are any, and a count of all `members` by their status."""
    tally = tally_text(member.status for member in members)
    total = f"The sweep has {count_text(len(members), 'run')}: {tally}."
    if not listed:
        return total
    columns = member_columns([member.parameters for member in members])
    has_slow_time = all(member.parameters.get(name) != 0 for name in ("f", "omega") for member in members)
    rows = []
    for member in listed:
        time = member.tau if has_slow_time else _model_time(member)
        rows.append([*member_cells(member.parameters, columns), member.status, f"{time:.3g}", member.reason])
    return table([*columns, "status", "tau" if has_slow_time else "t", ""], rows) + "\n" + total


# t = 4πτ/ε
def _model_time(member: MemberResult) -> float:
    """That of its last output."""
    return 4 * math.pi * member.tau / float(member.parameters["eps"])


def describe_convergence(result: ConvergenceResult, comm: Comm) -> Outcome:
    """The tables of a finished study, and then what they mean. Its exit status is 0 whatever the verdicts are."""
    if not result.findings:
        return Outcome("Some runs are unfinished. Give the same command again to go on.", _EXIT_STATUS[result.status])
    findings = findings_from(result.findings, result.path / FINDINGS_FILE)
    tables = [*evidence_tables(findings), verdicts_table(findings)]
    sections = [f"{each.title}\n{table(each.header, each.rows)}\n{wrapped(each.note)}".rstrip() for each in tables]
    summary = on_root(comm, lambda: convergence_summary(findings, result.path))
    sections.append(wrapped(" ".join([summary.finding, *summary.further_findings])))
    sections += [_advice_text(summary.how_far_to_trust), _how_to_report(result.path)]
    return Outcome("\n\n".join(sections))


def describe_splits(splits: Sequence["Split"], output: str) -> Outcome:
    """A row for each method and record, and why any failed. With open edges, a failure leaves the status at 0."""
    has_windows = any(split.windows for split in splits)
    header = ["method", "record", "imbalance of u", "imbalance of h", "iterations", "residual", "seconds"]
    if has_windows:
        header += ["off geostrophy", "limited", "windows", "failed"]
    rows = [_split_row(split, has_windows=has_windows) for split in splits]
    has_modes = any(split.imbalance_by_mode for split in splits)
    if has_modes:
        header, rows = _with_vertical_modes(header, rows, splits)
    if any(split.level for split in splits):
        header.append("level")
        rows = _shortened([[*row, split.level] for row, split in zip(rows, splits, strict=True)])
    distinct_failures = list(dict.fromkeys(split.failure for split in splits if split.failure))
    further_remark = ""
    if has_windows:
        further_remark = _WINDOWS_REMARK
    elif has_modes:
        further_remark = _LAYERS_REMARK
    remarks = wrapped(f"{_IMBALANCE_REMARK} {further_remark}")
    lines = [table(header, rows), "", remarks, *distinct_failures[:_MOST_FAILURES_SHOWN], _what_was_written(output)]
    status = "failed" if distinct_failures and not has_windows else "complete"
    return Outcome("\n".join(lines), _EXIT_STATUS[status])


def _with_vertical_modes(
    header: list[str], rows: list[list[str]], splits: Sequence["Split"]
) -> tuple[list[str], list[list[str]]]:
    """The table with a column for each vertical mode. Of many, the last column has all that are left."""
    count = max(len(split.imbalance_by_mode) for split in splits)
    last = min(count, _MOST_MODES_SHOWN)
    headings = [f"mode {number}" for number in range(1, last + 1)]
    if count > last:
        headings[-1] = f"modes {last}-{count}"

    def cells(by_mode: tuple[float, ...]) -> list[str]:
        if not by_mode:
            return last * [""]
        return [f"{share:.2e}" for share in (*by_mode[: last - 1], math.hypot(*by_mode[last - 1 :]))]

    return header + headings, [row + cells(split.imbalance_by_mode) for row, split in zip(rows, splits, strict=True)]


def _split_row(split: "Split", *, has_windows: bool) -> list[str]:
    row = [split.method, str(split.record)]
    if split.failure:
        row += ["failed", "", "", "", ""]
    else:
        row += [
            _number_cell(split.imbalance, ".4e"),
            _number_cell(split.height_imbalance, ".4e"),
            _number_cell(split.iterations),
            _number_cell(split.residual, ".1e"),
            _number_cell(split.seconds, ".2f"),
        ]
    if has_windows:
        row += [
            _number_cell(split.correction, ".1%"),
            _number_cell(split.limited, ".1%"),
            str(split.windows),
            str(split.failed_windows),
        ]
    return row


def _number_cell(value: float, style: str = "") -> str:
    """A number in the format `style`, or a dash for NaN."""
    return "–" if math.isnan(value) else format(value, style)


def describe_currents(tally: "CurrentsTally", output: str) -> Outcome:
    """How fast the flow is, how it was found, and how to look at it."""
    lines = [f"The rms speed is {tally.speed:.3g} m/s, and the flow differs from geostrophy by {tally.correction:.1%}."]
    if tally.noise >= _LEAST_NOISE_SHOWN:
        lines.append(f"The height's noise was taken to be {1e3 * tally.noise:.3g} mm.")
    for flag, meaning in _FLAGS_SHOWN.items():
        if tally.shares[flag]:
            lines.append(f"At {percent_text(tally.shares[flag])} of the points, {meaning}.")
    return Outcome("\n".join([*lines, _what_was_written(output)]))


def describe_report(page: Path, finding: str) -> Outcome:
    """The finding in one sentence, if there is one yet, and where to read on."""
    return Outcome(f"{finding}\nThe report is {page}. Open it in a web browser.".lstrip())


def describe_installation(libraries: Mapping[str, str], ranks: int, *, parallel_hdf5: bool) -> Outcome:
    """The versions of the libraries, once a trial has shown that they fit together."""
    rows = [*libraries.items(), ("ranks", str(ranks)), ("hdf5 writer", "parallel" if parallel_hdf5 else "serial")]
    verdict = (
        "The launcher, MPI, FFTW and HDF5 fit together.\n"
        "Across the ranks, the fused transforms agree with mpi4py-fft's own, and a write came out right."
    )
    return Outcome(f"{table(['glsg-mpi', __version__], rows)}\n{verdict}")
