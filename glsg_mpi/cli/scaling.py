"""`glsg scaling`: has a case timed on several numbers of ranks, and says how many to ask for."""

import time
from collections.abc import Sequence
from pathlib import Path

from ..analysis.speedups import LEAST_EFFICIENCY, Speedup, recommended, speedups
from ..errors import GlsgError
from ..parameters import parsing
from ..parameters.config import Config
from ..reporting.notation import count_text, list_text
from ..runtime.feedback import Progress, notice, warn_of_idle
from ..runtime.parallel import Comm, on_root
from ..simulation.idle import IDLE_IN_A_TIMING
from ..simulation.run import input_files
from ..simulation.settings import checked, run_parameters
from ..simulation.timing import Timings, time_case
from .arguments import TIME_LIMIT, Arguments
from .display import duration, table, wrapped
from .outcomes import Outcome

_HEADER = ("ranks", "nodes", "step", "speed-up", "efficiency", "its spread", "communication", "whole run", "")
_MODEL_NAMES = {"sw": "shallow water", "balance": "the balance model"}
_ROUNDS_TO_TRUST = 3  # the fewest of which a median can leave one out
_OVERRUN = 1.25  # times the limit is no longer about the limit


def measure_scaling(arguments: Arguments, comm: Comm, progress: Progress) -> Outcome:
    """Check the parameters and the output, time the case, and write the files if they are asked for."""
    flags = {name: value for name, value in arguments.items() if name in Config.names()}
    given = run_parameters(arguments.get("config"), flags, comm)
    config = checked(given)
    time_limit = parsing.named("time_limit", parsing.duration, arguments.get("time_limit", TIME_LIMIT))
    warn_of_idle(comm, arguments.keys() & {"diagnostics"}, IDLE_IN_A_TIMING)
    files = None
    if "output" in arguments:
        from ..reporting.scaling import ScalingFiles  # only now, since it loads matplotlib

        inputs = [arguments.get("config"), *on_root(comm, lambda: input_files(config))]
        files = ScalingFiles(Path(arguments["output"]), arguments["overwrite"], inputs)
        on_root(comm, files.check)

    began = time.monotonic()
    timings = time_case(given, comm, time_limit, progress)
    text = describe_scaling(timings, time.monotonic() - began, time_limit)
    if files is None:
        return Outcome(text)
    try:
        on_root(comm, lambda: files.write(speedups(timings)))
    except GlsgError:
        notice(comm, text)  # so that the timing is not lost with the files
        raise
    return Outcome(f"{text}\nThe table is in {files.table}, and its figure in {files.figure}.")


def describe_scaling(timings: Timings, seconds_taken: float, time_limit: float) -> str:
    """The table, how to read it, what limits it, and the number of ranks to ask for."""
    found = speedups(timings)
    rounds = len(timings.bursts[found[0].ranks])
    limits = [*_what_was_skipped(timings), *_doubts(found, rounds, seconds_taken, time_limit)]
    paragraphs = [
        table(_HEADER, [_row(each) for each in found]),
        wrapped(_how_to_read(timings, found[0], rounds)),
        "\n".join(wrapped(sentences) for sentences in limits),
        wrapped(_advice(found, most_ranks=max(timings.placements))),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _row(speedup: Speedup) -> list[str]:
    return [
        str(speedup.ranks),
        str(speedup.nodes),
        _step_text(speedup.step_seconds),
        f"{speedup.speedup:.2f}",
        f"{speedup.efficiency_percent:.0f} %",
        f"{speedup.efficiency_low:.0f} to {speedup.efficiency_high:.0f} %",
        f"{speedup.communication_percent:.0f} %",
        duration(speedup.run_seconds),
        "shares cores" if speedup.shares_cores else "",
    ]


def _step_text(seconds: float) -> str:
    milliseconds = round(1e3 * seconds)
    return f"{1e3 * seconds:.3g} ms" if milliseconds < 1000 else f"{seconds:.3g} s"


def _how_to_read(timings: Timings, least: Speedup, rounds: int) -> str:
    steps = [f"{count_text(round(count), 'step')} of {_MODEL_NAMES[side]}" for side, count in timings.steps.items()]
    return (
        f"The whole run is about {list_text(steps)}, without its start and its outputs, and a step is their mean. "
        f"The speed-up and the efficiency are against {count_text(least.ranks, 'rank')}. They are medians of "
        f"{count_text(rounds, 'round')}, and the spread is that of the middle half. Communication includes the waiting "
        "for other ranks."
    )


def _what_was_skipped(timings: Timings) -> list[str]:
    """One sentence for each reason, with all the numbers of ranks that it holds for."""
    counts_by_reason: dict[str, list[str]] = {}
    for ranks, reason in sorted(timings.skipped.items()):
        counts_by_reason.setdefault(reason, []).append(str(ranks))
    return [
        f"Not timed on {list_text(counts, 'or')} {'rank' if counts == ['1'] else 'ranks'}: {reason}"
        for reason, counts in counts_by_reason.items()
    ]


def _doubts(found: Sequence[Speedup], rounds: int, seconds_taken: float, time_limit: float) -> list[str]:
    doubts = []
    if any(each.shares_cores for each in found):
        doubts.append("Where ranks share cores, the time says nothing of a job that has a core for each.")
    if seconds_taken > _OVERRUN * time_limit:
        doubts.append(
            f"This took {duration(seconds_taken)}, since the case could not be started and timed within the limit of "
            f"{duration(time_limit)}."
        )
    if rounds < _ROUNDS_TO_TRUST:
        doubts.append(f"Only {count_text(rounds, 'round')} could be done. For surer figures, raise --time-limit.")
    return doubts


def _advice(found: Sequence[Speedup], most_ranks: int) -> str:
    """`most_ranks` is the size of the whole job."""
    best = recommended(found)
    ranks = f"{count_text(best.ranks, 'rank')} on {count_text(best.nodes, 'node')}"
    whole_run = f"The run's steps would then take about {duration(best.run_seconds)}."
    if most_ranks == 1:
        return "One rank has nothing to be compared with. Start this on more, as in: mpirun -n 8 glsg scaling"
    if len(found) == 1:
        return f"Ask for {ranks}, which is the only number that could be timed. {whole_run}"
    if best.shares_cores:
        return "Every number that was timed shares cores, so none can be advised. Start this with a core for each rank."
    advice = f"Ask for {ranks}: that is the fastest whose efficiency is at least {LEAST_EFFICIENCY} %"
    if any(each.shares_cores for each in found):
        advice += ", with a core for each rank"
    advice += f". {whole_run}"
    if best.ranks == most_ranks:
        advice += " More ranks may pay too. To find out, start this on more."
    return advice
