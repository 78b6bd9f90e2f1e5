"""--dry-run: checks a run or a sweep, and estimates its time, memory and disk. Nothing is written."""

from dataclasses import dataclass
from pathlib import Path

from ..ensemble.cases import read_cases
from ..ensemble.plan import Plan, make_plan
from ..ensemble.sweep import parse_ranks_per_run
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_N, SWEEP_AXES
from ..reporting.notation import count_text
from ..runtime.feedback import warn_of_idle
from ..runtime.parallel import Comm, on_root
from ..simulation import resources, room
from ..simulation.fixed_fields import fields_fingerprint
from ..simulation.idle import idle_parameters
from ..simulation.preparation import prepare
from ..simulation.settings import checked, is_named, run_parameters
from ..spectral.grid import check_ranks
from ..storage.sweep_summary import member_cells, member_columns
from ..storage.sweepdir import SweepFolder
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


def _needs_of(config: Config, ranks: int) -> _Needs:
    check_ranks(config.n or DEFAULT_N, ranks)
    return _Needs(
        seconds=resources.run_seconds(config, resources.measured_pace, ranks),
        memory=resources.run_memory(config),
        disk=resources.run_disk(config),
    )


def estimate_run(arguments: Arguments, comm: Comm) -> Outcome:
    """Check a run's parameters and input files, and give its steps and its needs on all the ranks."""
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    given = run_parameters(arguments.get("config"), flags, comm)
    if is_named(given):
        config = checked(given)
        holds = "height"
    else:
        prepared = prepare(given, comm)
        config = prepared.config
        holds = prepared.initial.holds
    warn_of_idle(comm, given, idle_parameters(config, holds))
    resources.check_steps(config)
    fields_fingerprint(config, comm)  # for its check that the files can be read
    steps = ", ".join(f"{count:.0f} {side}" for side, count in resources.run_steps(config).items())
    header = [*SWEEP_AXES, "steps", *_NEEDS_HEADER]
    row = [*member_cells(config.values(), SWEEP_AXES), steps, *_needs_of(config, comm.size).cells()]
    return Outcome(f"{table(header, [row])}\n{_FOOTNOTE}")


def estimate_sweep(arguments: Arguments, comm: Comm) -> Outcome:
    """List a sweep's members with their needs and their status, and add up what is left to do."""
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    ranks = parse_ranks_per_run(arguments.get("ranks_per_run", 1))
    output = Path(arguments["output"]) if arguments.get("output") else None
    plan = make_plan(read_cases(arguments.get("config"), flags, comm), comm, output)
    statuses = on_root(comm, lambda: _statuses(plan, output))

    columns = member_columns([member.values for member in plan.members])
    rows = []
    core_seconds = 0.0
    disk = 0
    for member in plan.members:
        needs = _needs_of(member.config, ranks)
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


def _statuses(plan: Plan, output: Path | None) -> dict[str, str]:
    """Each member's status in the folder `output`, by its name. A plan that the folder would refuse is refused."""
    if output is None:
        return {member.name: "pending" for member in plan.members}
    folder = SweepFolder(output)
    folder.check_may_join(plan.manifest())
    return {member.name: folder.standing(member.name, probe=True).status for member in plan.members}
