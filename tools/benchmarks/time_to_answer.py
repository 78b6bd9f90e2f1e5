"""The wall time that each of several methods needs to reach an error of 1e-3 in a flow's vorticity, on one core.

All have the same start, grid and damping, so they converge to one flow. The time is the number of steps that the error
needs, times the seconds of a step. The first does not depend on the machine, so its runs are kept in a cache. The
second is measured in alternating bursts.
"""

import hashlib
import math
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bursts import ROOT, Flow, Program, alternate_bursts, milliseconds, ratio, show
from step_search import Run, cheapest, search

TARGET = 1e-3

_BLOWN_UP = 1e-2  # a vorticity in 1/s, a hundred times the jet's
_LOOKS_A_DAY = 4  # for a blow-up, so that an unstable run ends early
_ENDLESS_DAYS = 1000  # the end of our timed flows, which no number of rounds reaches


class Method(NamedTuple):
    code: str
    scheme: str  # for ours on the sphere, the precision

    def __str__(self) -> str:
        return f"{self.code}, {self.scheme}"

    def step_text(self, step: float) -> str:
        """A peer's step is in seconds, and ours is a `dt_factor`."""
        return f"× {step:.3g}" if self.code == "ours" else f"{step:.3g} s"


class Plan(NamedTuple):
    first_step: float  # where the search begins
    burst: int  # the steps that are timed at once


@dataclass(frozen=True)
class Problem:
    """A flow, and what its errors are measured from."""

    name: str  # which begins the names of its files in the cache
    setting: str  # that of its programs
    options: dict[str, Any]  # what they start it with, besides the scheme and the step
    days: int
    relative_error: Callable[[np.ndarray, np.ndarray], float]  # of a vorticity, from the reference's
    reference: Method
    reference_step: float

    def start(self, program: Program, method: Method, step: float, **options: Any) -> Flow:
        return program.start(scheme=method.scheme, step=step, **self.options, **options)


def _our_version() -> str:
    """A digest of the package, so that a change to it makes our runs anew."""
    sources = sorted((ROOT / "glsg_mpi").rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def _to_last_day(flow: Flow, days: int) -> dict[str, Any]:
    """The `steps` that it took, and its `vorticity` then, which is NaN if it blew up."""
    steps = 0
    for look in range(1, days * _LOOKS_A_DAY + 1):
        tally = flow.ask("advance", look / _LOOKS_A_DAY)
        vorticity = flow.fields()["vorticity"] if tally else math.nan
        if not np.all(np.abs(vorticity) < _BLOWN_UP):
            return {"steps": math.nan, "vorticity": math.nan}
        steps += tally[1]
    return {"steps": steps, "vorticity": vorticity}


class _Runs:
    """The runs of one problem to its last day."""

    def __init__(self, problem: Problem, cache: Path) -> None:
        self._problem = problem
        self._cache = cache
        self._reference = self._outcome(problem.reference, problem.reference_step)["vorticity"]

    def _outcome(self, method: Method, step: float) -> dict[str, np.ndarray]:
        """That of `_to_last_day`, from the cache if it is there."""
        problem = self._problem
        code = f"ours-{_our_version()}" if method.code == "ours" else method.code
        path = self._cache / f"{problem.name}-{code}-{method.scheme}-{step:g}.npz"
        if not path.exists():
            print(f"running {path.stem}", file=sys.stderr)
            with Program(method.code, setting=problem.setting) as program:
                outcome = _to_last_day(problem.start(program, method, step), problem.days)
            np.savez(path, **outcome)
        return dict(np.load(path))

    def run(self, method: Method, step: float) -> Run:
        outcome = self._outcome(method, step)
        error = self._problem.relative_error(outcome["vorticity"], self._reference)
        return Run(step, float(outcome["steps"]), math.inf if math.isnan(error) else error)

    def scan(self, method: Method, first_step: float) -> list[Run]:
        return search(partial(self.run, method), first_step, TARGET)


def _time_steps(
    problem: Problem, plans: dict[Method, Plan], chosen: dict[Method, Run], rounds: int
) -> dict[Method, np.ndarray]:
    """The seconds of a step of each method, in each round."""
    with ExitStack() as stack:
        flows = {}
        for method, run in chosen.items():
            program = stack.enter_context(Program(method.code, setting=problem.setting))
            options = {"days": _ENDLESS_DAYS} if method.code == "ours" else {}
            flows[method] = problem.start(program, method, run.step, **options)
            flows[method].warm_up()
        return alternate_bursts(flows, {method: plans[method].burst for method in flows}, rounds)


def _cells(method: Method, run: Run) -> list[str]:
    """Its name, step, steps and error."""
    step = method.step_text(run.step)
    if math.isinf(run.error):
        return [str(method), step, "", "unstable"]
    return [str(method), step, f"{run.steps:.0f}", f"{run.error:.2e}"]


def _show_errors(problem: Problem, runs: _Runs, scans: dict[Method, list[Run]]) -> None:
    """Each method's first row is its best run. Its small error shows that it solves the reference's problem."""
    reference, step = problem.reference, problem.reference_step
    doubt = runs.run(reference, 2 * step).error
    print(f"\n{problem.name}. The reference is {reference} at {reference.step_text(step)}.", end=" ")
    print(f"Twice that step changes it by {doubt:.1e}.")
    show(["Code", "Step", "Steps", "Difference from the reference"], header=True)
    for method, scan in scans.items():
        for run in scan:
            show(_cells(method, run))


def _show_times(chosen: dict[Method, Run], step_seconds: dict[Method, np.ndarray]) -> None:
    totals = {method: run.steps * step_seconds[method] for method, run in chosen.items()}
    ours = [method for method in chosen if method.code == "ours"]
    headings = ["Code", "Step", "Steps", "Error", "ms a step", f"Seconds to {TARGET:g}"]
    show([*headings, *(f"Ours in {our.scheme} over it" for our in ours)], header=True)
    for method, run in chosen.items():
        times = [milliseconds(step_seconds[method]), f"{np.median(totals[method]):.3g}"]
        show([*_cells(method, run), *times, *(ratio(totals[our], totals[method], ".3g") for our in ours)])


def _confine_programs() -> None:
    """Give every program the same single core, and the same allocator. They inherit both from this process."""
    # JAX starts a thread for each core that it may use, whatever OMP_NUM_THREADS says
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    # Otherwise glibc returns large temporary arrays to the system, and the peers pay for fresh pages at every step
    os.environ["MALLOC_MMAP_THRESHOLD_"] = os.environ["MALLOC_TRIM_THRESHOLD_"] = str(2**30)


def show_time_to_answer(problem: Problem, plans: dict[Method, Plan], rounds: int, cache: Path) -> None:
    """With no `rounds`, it finds only the errors."""
    _confine_programs()
    cache.mkdir(parents=True, exist_ok=True)
    runs = _Runs(problem, cache)
    scans = {method: runs.scan(method, plan.first_step) for method, plan in plans.items()}
    _show_errors(problem, runs, scans)
    chosen = {}
    for method, scan in scans.items():
        if run := cheapest(scan, TARGET):
            chosen[method] = run
        else:
            print(f"\n{method} never reached {TARGET:g}.")
    if rounds:
        _show_times(chosen, _time_steps(problem, plans, chosen, rounds))
