"""--dry-run: checks a run or a sweep, and estimates its time, memory and disk. Nothing is written."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from mpi4py import MPI

from ..diagnostics.own import Diagnostics, evaluate
from ..ensemble.cases import read_cases
from ..ensemble.plan import Plan, make_plan
from ..ensemble.sweep import parse_ranks_per_run
from ..equations.lending import taken_back
from ..errors import ComputationError, NoRoomError
from ..models.initial import STARTS, named_start_holds
from ..parameters.config import Config
from ..parameters.constants import SWEEP_AXES
from ..reporting.notation import count_text
from ..runtime.feedback import silent, warn_of_idle
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation import benchmark, resources, room
from ..simulation.fixed_fields import fields_fingerprint
from ..simulation.idle import idle_parameters
from ..simulation.preparation import equip, prepare
from ..simulation.resources import Survey
from ..simulation.settings import checked, is_named, run_parameters
from ..simulation.start import Prepared
from ..spectral.factory import geometry_of
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.summary import member_cells, member_columns
from .arguments import Arguments
from .display import duration, table
from .outcomes import Outcome

_NEEDS_HEADER = ("time", "memory", "disk")
_FOOTNOTE = (
    "The times are estimates, for this core as it is loaded now. Each rank needs about 200 MB more, for its libraries."
)


@dataclass(frozen=True)
class _Needs:
    """What one run is estimated to take: wall time in seconds, and memory and disk in bytes."""

    seconds: float
    memory: float
    disk: int

    def cells(self) -> list[str]:
        """The estimates as text, in the order of _NEEDS_HEADER."""
        return [duration(self.seconds), room.size_text(self.memory), room.size_text(self.disk)]


def _needs_of(config: Config, ranks: int, survey: Survey) -> _Needs:
    geometry_of(config).check_ranks(ranks)
    return _Needs(
        seconds=resources.run_seconds(config, resources.measured_pace, ranks, survey),
        memory=resources.run_memory(config, survey),
        disk=resources.run_disk(config, survey),
    )


def _needs_a_survey(config: Config, diagnostics: Diagnostics) -> bool:
    """Whether the run has anything of the user's own, whose cost its parameters do not tell."""
    has_unusual_steps = config.has_terrain or config.form == "momentum" or config.froude is not None
    return bool(diagnostics) or config.initial not in STARTS or has_unusual_steps


def _survey(prepare_it: Callable[[], Prepared], diagnostics: Diagnostics) -> Survey:
    """Make a run's start, and ask its models for their steps and the `diagnostics` for their first values.

    A diagnostic counts as a field unless it gives a number.
    """
    try:
        prepared = prepare_it()
        config = replace(prepared.config, initial_balance=None, tracers=None)  # which take time, and change no step
        start = replace(prepared, config=config).start(silent)
        models = benchmark.make_models(prepared.grid, config, prepared.terrain)
        benchmark.begin(models, start)
    except (NoRoomError, ComputationError):  # the job's nodes may have more memory, and a balanced start may work
        return Survey(own_fields=len(diagnostics))
    equip(models, (), prepared.fixed, start)
    flow = taken_back((models.get("sw") or models["balance"]).flow())
    values = [evaluate(function, flow, 0.0).result for function in diagnostics.values()]
    own_fields = sum(not isinstance(value, float) for value in values)
    return Survey(resources.steps_from_start(models, config), own_fields)


def estimate_run(arguments: Arguments, comm: Comm) -> Outcome:
    """Check a run's parameters and input files, and give its steps and its needs on all the ranks."""
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    given = run_parameters(arguments.get("config"), flags, comm)
    diagnostics = arguments.get("diagnostics", {})
    prepared = functools.cache(lambda: prepare(given, comm))
    config = checked(given) if is_named(given) else prepared().config
    holds = named_start_holds(config.initial) if is_named(given) else prepared().initial.holds
    warn_of_idle(comm, given, idle_parameters(config, holds))
    resources.check_steps(config)
    fields_fingerprint(config, comm)  # for its check that the files can be read
    survey = _survey(prepared, diagnostics) if _needs_a_survey(config, diagnostics) else Survey()
    resources.check_steps(config, survey)
    steps = ", ".join(f"{count:.0f} {side}" for side, count in resources.run_steps(config, survey).items())
    header = [*SWEEP_AXES, "steps", *_NEEDS_HEADER]
    row = [*member_cells(config.values(), SWEEP_AXES), steps, *_needs_of(config, comm.size, survey).cells()]
    return Outcome(f"{table(header, [row])}\n{_FOOTNOTE}")


def estimate_sweep(arguments: Arguments, comm: Comm) -> Outcome:
    """List a sweep's members with their needs and their status, and add up what is left to do."""
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    ranks = parse_ranks_per_run(arguments.get("ranks_per_run", 1))
    output = Path(arguments["output"]) if arguments.get("output") else None
    plan = make_plan(read_cases(arguments.get("config"), flags, comm), comm, output)
    statuses = on_root(comm, lambda: _statuses(plan, output))
    surveys = on_root(comm, lambda: _surveys(plan, arguments.get("diagnostics", {})))

    columns = member_columns([member.values for member in plan.members])
    rows = []
    core_seconds = 0.0
    disk = 0
    for member in plan.members:
        needs = _needs_of(member.config, ranks, surveys[member.name])
        status = statuses[member.name]
        rows.append([*member_cells(member.values, columns), *needs.cells(), status])
        if status not in ("complete", "failed"):
            core_seconds += needs.seconds * ranks
            disk += needs.disk
    left = f"about {duration(core_seconds)} of one core, and {room.size_text(disk)} of disk"
    lines = [
        table([*columns, *_NEEDS_HEADER, "status"], rows),
        f"The sweep has {count_text(len(rows), 'run')}. What is left to do takes {left}.",
        _FOOTNOTE,
    ]
    return Outcome("\n".join(lines))


def _surveys(plan: Plan, diagnostics: Diagnostics) -> dict[str, Survey]:
    """Each member's survey, by its name, on this rank alone. Members that differ only in λ or the seed share one."""
    by_settings: dict[str, Survey] = {}
    surveys = {}
    for member in plan.members:
        settings = str({name: value for name, value in member.values.items() if name not in ("lam", "seed")})
        if settings not in by_settings and _needs_a_survey(member.config, diagnostics):
            prepare_it = functools.partial(prepare, member.given, communicator(MPI.COMM_SELF))
            by_settings[settings] = _survey(prepare_it, diagnostics)
            resources.check_steps(member.config, by_settings[settings])
        surveys[member.name] = by_settings.get(settings, Survey())
    return surveys


def _statuses(plan: Plan, output: Path | None) -> dict[str, str]:
    """Each member's status in the folder `output`, by its name. A plan that the folder would refuse is refused."""
    if output is None:
        return {member.name: "pending" for member in plan.members}
    folder = SweepFolder(output)
    folder.check_may_join(plan.manifest())
    return {member.name: folder.status_of(member.name, probe=True).state for member in plan.members}
