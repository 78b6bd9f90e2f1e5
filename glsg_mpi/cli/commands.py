"""Each command: a call of the Python interface, and the words for its result."""

import logging
import shlex
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import __version__
from ..analysis.tables import convergence_tables
from ..ensemble.cases import make_plan, sweep_parameters
from ..ensemble.converge import converge
from ..ensemble.resume import resume
from ..ensemble.sweep import RANKS, MemberResult, SweepResult, standings, sweep
from ..errors import InputError
from ..models import load_model_file
from ..parameters.config import COMPARED, DEFAULT_N, SWEEP_AXES, Config
from ..parameters.parsing import named
from ..runtime.feedback import log, warn
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks, on_root
from ..simulation import resources
from ..simulation.fixed_fields import files_digest
from ..simulation.provenance import libraries, try_out
from ..simulation.run import RunResult, Stop, run
from ..simulation.start import checked, gather_parameters, is_named, prepare
from ..spectral.grid import check_ranks
from ..storage.results import read_results
from ..storage.safe.hdf5 import is_parallel
from ..storage.sweep_manifest import Manifest
from ..storage.sweep_summary import member_cells, member_columns
from ..storage.sweepdir import SweepFolder
from .display import Display, duration, table

Outcome = tuple[str, int]
_EXIT = {"complete": 0, "running": 0, "failed": 1, "stopped": 75}
_ESTIMATES = "Times are for this core as it is loaded now. Each rank needs about 200 MB more, for its libraries."
_SERIAL = "h5py is serial, so rank 0 writes for all. The files are the same; tools/setup builds a parallel h5py."


def _describe_run(result: RunResult, comm: Comm) -> Outcome:
    attrs = on_root(comm, lambda: read_results(result.path, "run", ()).attrs)
    rows = [
        [f"{result.tau[i]:.4g}", f"{result.time[i]:.6g}", *(f"{e[i]:.4e}" for e in result.errors.values())]
        for i in range(len(result.tau))
    ]
    rows = rows if len(rows) <= 41 else [*rows[:20], ["..."] * len(rows[0]), *rows[-20:]]
    lines = [table(["tau", "t", *(f"E_{name}" for name in COMPARED if result.errors)], rows)]
    parts = ("transforms", "communication", "pointwise", "output")
    lines += ["time: " + ", ".join(f"{name} {duration(attrs.get(f'seconds_{name}', 0))}" for name in parts)]
    for side in ("sw", "balance"):
        if steps := attrs.get(f"{side}_steps"):
            cost, iterations = (
                1e3 * attrs.get(f"seconds_{side}", 0) / steps,
                attrs.get(f"count_{side}_iterations", 0) / steps,
            )
            lines += [f"{side}: {steps} steps, each {cost:.3g} ms and {iterations:.1f} solver iterations"]
    if result.status == "stopped":
        lines += [f"stopped early; go on with: glsg resume {shlex.quote(str(result.path))}"]
    else:
        lines += [f"{result.path} is complete"]
    return "\n".join(lines), _EXIT[result.status]


def _describe_members(members: list[MemberResult], shown: list[MemberResult]) -> str:
    counts = ", ".join(f"{count} {status}" for status, count in Counter(m.status for m in members).items())
    columns = member_columns([member.parameters for member in members])
    rows = [[*member_cells(m.parameters, columns), m.status, f"{m.tau:.3g}", m.reason] for m in shown]
    return (table([*columns, "status", "tau", ""], rows) + "\n" if rows else "") + f"{len(members)} runs: {counts}"


def _needs(config: Config, ranks: int) -> tuple[float, list[str]]:
    """Seconds; and time, memory and disk as text."""
    check_ranks(config.n or DEFAULT_N, ranks)
    seconds = resources.run_seconds(config, resources.measured_pace, ranks)
    sizes = resources.run_memory(config), resources.run_disk(config)
    return seconds, [duration(seconds), *map(resources.size_text, sizes)]


def _run(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    if not arguments.pop("dry_run"):
        if "output" not in arguments:
            raise InputError("name the run's file with -o.")
        return _describe_run(run(**arguments, **hooks), comm)
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    given = gather_parameters(arguments.get("config"), flags, Config.names(), comm)
    config = checked(given) if is_named(given) else prepare(given, comm).config
    resources.check_steps(config)
    files_digest(config, comm)
    steps = ", ".join(f"{count:.0f} {side}" for side, count in resources.run_steps(config).items())
    row = [*member_cells(config.values(), SWEEP_AXES), steps, *_needs(config, comm.size)[1]]
    return f"{table([*SWEEP_AXES, 'steps', 'time', 'memory', 'disk'], [row])}\n{_ESTIMATES}", 0


def _dry_run(arguments: dict[str, Any], comm: Comm) -> Outcome:
    output, size = arguments.pop("output", None), named("ranks_per_run", RANKS, arguments.pop("ranks_per_run", 1))
    del arguments["retry_failed"]
    plan = make_plan(sweep_parameters(arguments.pop("config", None), arguments, comm), comm, output and Path(output))
    values = {member.name: member.values for member in plan.members}
    status = dict.fromkeys(values, "pending")
    if output:
        folder = SweepFolder(Path(output))
        on_root(comm, lambda: folder.check_may_join(Manifest(plan.shared, values)))
        status = on_root(comm, lambda: {name: folder.standing(name, probe=True).status for name in values})
    rows, seconds, disk, columns = [], 0.0, 0, member_columns(list(values.values()))
    for member in plan.members:
        cost, needs = _needs(member.config, size)
        rows.append([*member_cells(values[member.name], columns), *needs, status[member.name]])
        if status[member.name] not in ("complete", "failed"):
            seconds, disk = seconds + cost * size, disk + resources.run_disk(member.config)
    total = (
        f"{len(rows)} runs. Left to do: about {duration(seconds)} of one core, and {resources.size_text(disk)} of disk."
    )
    return "\n".join([table([*columns, "time", "memory", "disk", "status"], rows), total, _ESTIMATES]), 0


def _sweep(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    dry_run, status = arguments.pop("dry_run"), arguments.pop("status")
    if dry_run:
        return _dry_run(arguments, comm)
    if status and (path := arguments.get("output", arguments.get("config"))):
        folder = SweepFolder(Path(path))
        members = on_root(comm, lambda: standings(folder, folder.members()))
        return _describe_members(members, members), 0
    if "output" not in arguments:
        raise InputError("name the sweep's folder with -o.")
    return _describe_sweep(sweep(**arguments, **hooks))


def _describe_sweep(result: SweepResult) -> Outcome:
    text = _describe_members(result.members, [member for member in result.members if member.status == "failed"])
    ending = f"see {result.path}/summary.csv"
    if result.status == "stopped":
        ending = f"stopped early; go on with: glsg resume {shlex.quote(str(result.path))}"
    return f"{text}; {ending}", _EXIT[result.status]


def _resume(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    result = resume(**arguments, **hooks)
    return _describe_sweep(result) if isinstance(result, SweepResult) else _describe_run(result, comm)


def _converge(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    result = converge(**arguments, **hooks)
    if not result.findings:
        return "some runs are unfinished; the same command goes on", _EXIT[result.status]
    return "\n\n".join(f"{t.title}\n{table(t.header, t.rows)}" for t in convergence_tables(result.findings)), 0


def _balance(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    from ..decomposition.files import balance_file

    splits = balance_file(**arguments, progress=hooks["progress"])
    formats = {"imbalance": ".4e", "height_imbalance": ".4e", "iterations": "", "residual": ".1e", "seconds": ".2f"}
    header = ["method", "record", "imbalance of u", "imbalance of h", "iterations", "residual", "seconds"]
    if is_open := any(split.windows for split in splits):
        formats |= {"correction": ".1%", "windows": "", "failed_windows": ""}
        header += ["off geostrophy", "windows", "failed"]
    rows = [[s.method, str(s.record), *(format(getattr(s, key), how) for key, how in formats.items())] for s in splits]
    rows = [["–" if cell.startswith("nan") else cell for cell in row] for row in rows]
    rows = [
        [*row[:2], "failed", *[""] * 4, *row[7:]] if s.failure else row for s, row in zip(splits, rows, strict=True)
    ]
    failures = list(dict.fromkeys(split.failure for split in splits if split.failure))
    text = "\n".join([table(header, rows), *failures[:20], f"wrote {arguments['output']}"])
    return text, int(bool(failures) and not is_open)


def _report(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    from ..reporting.report import report

    return f"wrote {report(**arguments)}", 0


def _info(arguments: dict[str, Any], comm: Comm, hooks: dict[str, Any]) -> Outcome:
    rows = [*libraries().items(), ("ranks", str(comm.size)), ("hdf5 writer", "parallel" if is_parallel() else "serial")]
    try_out(comm)
    verdict = "The launcher, MPI, FFTW and HDF5 fit together: a transform and a write across the ranks came out right."
    return f"{table(['glsg-mpi', __version__], rows)}\n{verdict}", 0


_COMMANDS: dict[str, Callable[[dict[str, Any], Comm, dict[str, Any]], Outcome]] = {
    "run": _run,
    "resume": _resume,
    "sweep": _sweep,
    "converge": _converge,
    "balance": _balance,
    "report": _report,
    "info": _info,
}


def execute(command: str, arguments: dict[str, Any], stop: Stop) -> int:
    comm = communicator(None)
    display = Display(shows_progress=comm.rank == 0)
    log.addHandler(display)
    log.setLevel(logging.INFO)
    try:
        with errors_on_all_ranks(comm):
            for path in arguments.pop("model_file", ()):
                load_model_file(Path(path))
        text, status = _COMMANDS[command](arguments, comm, {"progress": display.progress, "stop": stop})
        if not is_parallel() and command != "report":
            warn(comm, _SERIAL)
    finally:
        display.end_bar()
        log.removeHandler(display)
    if comm.rank == 0:
        print(text)
    return status
