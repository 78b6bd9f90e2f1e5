"""Runs each command, as a call of the Python interface. The words for its result are in outcomes.py."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..api.ensembles import converge, resume, sweep
from ..api.runs import run
from ..diagnostics.own import load_diagnostics
from ..ensemble.sweep import SweepResult, member_results
from ..errors import InputError
from ..models import load_model_file
from ..parameters.parsing import is_none
from ..runtime.feedback import Progress, Stop, log, warn
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks, on_root
from ..simulation.provenance import libraries
from ..simulation.self_check import try_out
from ..storage.safe.hdf5 import is_parallel
from ..storage.sweeps.folder import SweepFolder
from . import dry_runs, outcomes
from .arguments import Arguments
from .display import Display
from .outcomes import Outcome

_SERIAL = "h5py is serial, so rank 0 writes for all. The files are the same; tools/setup builds a parallel h5py."


@dataclass(frozen=True)
class Context:
    """What every command has besides its arguments: the ranks, where to show progress, and when to stop early."""

    comm: Comm
    progress: Progress
    stop: Stop


def _run(arguments: Arguments, context: Context) -> Outcome:
    if arguments.pop("dry_run"):
        return dry_runs.estimate_run(arguments, context.comm)
    if "output" not in arguments:
        raise InputError("name the run's file with -o, as in: -o run.h5")
    result = run(**arguments, progress=context.progress, stop=context.stop)
    return outcomes.describe_run(result)


def _resume(arguments: Arguments, context: Context) -> Outcome:
    result = resume(**arguments, progress=context.progress, stop=context.stop)
    if isinstance(result, SweepResult):
        return outcomes.describe_sweep(result)
    return outcomes.describe_run(result)


def _sweep(arguments: Arguments, context: Context) -> Outcome:
    if arguments.pop("dry_run"):
        return dry_runs.estimate_sweep(arguments, context.comm)
    path = arguments.get("output", arguments.get("config"))  # with --status, the folder needs no -o
    if arguments.pop("status") and path:
        folder = SweepFolder(Path(path))
        members = on_root(context.comm, lambda: member_results(folder, folder.members()))
        return outcomes.describe_members(members)
    if "output" not in arguments:
        raise InputError("name the sweep's folder with -o, as in: -o study")
    result = sweep(**arguments, progress=context.progress, stop=context.stop)
    return outcomes.describe_sweep(result)


def _converge(arguments: Arguments, context: Context) -> Outcome:
    result = converge(**arguments, progress=context.progress, stop=context.stop)
    return outcomes.describe_convergence(result, context.comm)


def _scaling(arguments: Arguments, context: Context) -> Outcome:
    from .scaling import measure_scaling  # only now, since no other command needs any of it

    return measure_scaling(arguments, context.comm, context.progress)


def _balance(arguments: Arguments, context: Context) -> Outcome:
    from ..api.splits import balance_file  # only now, since it loads xarray

    splits = balance_file(**arguments, progress=context.progress)
    return outcomes.describe_splits(splits, arguments["output"])


def _currents(arguments: Arguments, context: Context) -> Outcome:
    from ..api.currents import currents_file  # only now, since it loads xarray

    tally = currents_file(**arguments, progress=context.progress)
    return outcomes.describe_currents(tally, arguments["output"])


def _report(arguments: Arguments, context: Context) -> Outcome:
    from ..reporting.report import write_report  # only now, since it loads matplotlib

    page, finding = write_report(**arguments, comm=context.comm)
    return outcomes.describe_report(page, finding)


def _info(arguments: Arguments, context: Context) -> Outcome:
    try_out(context.comm)
    return outcomes.describe_installation(libraries(), context.comm.size, parallel_hdf5=is_parallel())


_COMMANDS: dict[str, Callable[[Arguments, Context], Outcome]] = {
    "run": _run,
    "resume": _resume,
    "sweep": _sweep,
    "converge": _converge,
    "scaling": _scaling,
    "balance": _balance,
    "currents": _currents,
    "report": _report,
    "info": _info,
}


@contextmanager
def _display(comm: Comm) -> Iterator[Display]:
    """A display that prints the library's notices while the block lasts, and leaves no bar behind."""
    display = Display(shows_progress=comm.rank == 0)
    level_before = log.level
    log.addHandler(display)
    log.setLevel(logging.INFO)
    try:
        yield display
    finally:
        display.end_bar()
        log.removeHandler(display)
        log.setLevel(level_before)


def execute(command: str, arguments: Arguments, stop: Stop) -> int:
    """Run a command on all ranks, print its outcome on rank 0, and return its exit status."""
    comm = communicator(None)
    with _display(comm) as display:
        with errors_on_all_ranks(comm):
            for path in arguments.pop("model_file", ()):
                load_model_file(Path(path))
            diagnostics_file = arguments.pop("diagnostics_file", "none")
            if not is_none(diagnostics_file):
                arguments["diagnostics"] = load_diagnostics(Path(diagnostics_file))
        outcome = _COMMANDS[command](arguments, Context(comm, display.progress, stop))
        if comm.size > 1 and not is_parallel() and command not in ("report", "scaling"):
            warn(comm, _SERIAL)
    if comm.rank == 0:
        print(outcome.text)
    return outcome.exit_status
