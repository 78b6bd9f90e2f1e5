"""The wall time to an error of 1e-3 in the vorticity of Galewsky's jet at day 6, for us and the peers, on one core.

All have the same start, truncation and damping, so they converge to one flow. The time is the number of steps that the
error needs, times the seconds of a step. The first does not depend on the machine, so its runs are kept in a cache.
The second is measured in alternating bursts.
"""

import hashlib
import math
import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import galewsky
import numpy as np
from bursts import ROOT, Flow, Program, milliseconds, ratio, show
from step_search import Run, cheapest, search

TARGET = 1e-3
TRUNCATIONS = (85, 170)
CODES = ("ours", "SHTns", "dinosaur", "Dedalus")

_BLOWN_UP = 1e-2  # a vorticity in 1/s, a hundred times the jet's
_LOOKS_A_DAY = 4  # for a blow-up, so that an unstable run ends early
_REFERENCE_STEPS = {85: 60, 170: 30}  # in seconds
_ENDLESS_DAYS = 1000  # the end of our timed flows, which no number of rounds reaches


class Method(NamedTuple):
    code: str
    scheme: str  # for ours, the precision

    def __str__(self) -> str:
        return f"{self.code}, {self.scheme}"


class Plan(NamedTuple):
    first_steps: dict[int, float]  # where the search begins, by truncation: seconds, or for ours a `dt_factor`
    burst: int  # the steps that are timed at once


_REFERENCE = Method("SHTns", "RK4")
# Each peer has its soonest scheme of those tried. Our bursts are of 32 steps, since we check the flow that often.
_PLANS = {
    Method("ours", "double"): Plan({85: 0.8, 170: 0.8}, burst=32),
    Method("ours", "mixed"): Plan({85: 0.8, 170: 0.8}, burst=32),
    Method("SHTns", "AB3"): Plan({85: 150, 170: 75}, burst=128),
    Method("dinosaur", "CN-RK3"): Plan({85: 400, 170: 300}, burst=16),
    Method("Dedalus", "CNAB2"): Plan({85: 120}, burst=16),
    Method("Dedalus", "RK443"): Plan({170: 340}, burst=4),  # CNAB2 is unstable there even at 80 s
}


def _our_version() -> str:
    """A digest of the package, so that a change to it makes our runs anew."""
    sources = sorted((ROOT / "glsg_mpi").rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def _to_last_day(flow: Flow) -> dict[str, Any]:
    """The `steps` that it took, and its `vorticity` then, which is NaN if it blew up."""
    steps = 0
    for look in range(1, galewsky.DAYS * _LOOKS_A_DAY + 1):
        tally = flow.ask("advance", look / _LOOKS_A_DAY)
        vorticity = flow.fields()["vorticity"] if tally else math.nan
        if not np.all(np.abs(vorticity) < _BLOWN_UP):
            return {"steps": math.nan, "vorticity": math.nan}
        steps += tally[1]
    return {"steps": steps, "vorticity": vorticity}


class _Problem:
    """One truncation, for all the codes."""

    def __init__(self, truncation: int, cache: Path) -> None:
        self.truncation = truncation
        self.reference_step = _REFERENCE_STEPS[truncation]
        self._cache = cache
        self._reference = self._outcome(_REFERENCE, self.reference_step)["vorticity"]

    def start(self, program: Program, method: Method, step: float, **options: Any) -> Flow:
        return program.start(truncation=self.truncation, scheme=method.scheme, step=step, **options)

    def _outcome(self, method: Method, step: float) -> dict[str, np.ndarray]:
        """That of `_to_last_day`, from the cache if it is there."""
        code = f"ours-{_our_version()}" if method.code == "ours" else method.code
        path = self._cache / f"T{self.truncation}-{code}-{method.scheme}-{step:g}.npz"
        if not path.exists():
            print(f"running {path.stem}", file=sys.stderr)
            with Program(method.code, geometry="sphere") as program:
                outcome = _to_last_day(self.start(program, method, step))
            np.savez(path, **outcome)
        return dict(np.load(path))

    def run(self, method: Method, step: float) -> Run:
        outcome = self._outcome(method, step)
        error = galewsky.relative_error(outcome["vorticity"], self._reference)
        return Run(step, float(outcome["steps"]), math.inf if math.isnan(error) else error)

    def scan(self, method: Method) -> list[Run]:
        return search(partial(self.run, method), _PLANS[method].first_steps[self.truncation], TARGET)


def _time_steps(problem: _Problem, chosen: dict[Method, Run], rounds: int) -> dict[Method, np.ndarray]:
    """The seconds of a step of each method, in each round."""
    with ExitStack() as stack:
        flows = {}
        for method, run in chosen.items():
            program = stack.enter_context(Program(method.code, geometry="sphere"))
            options = {"days": _ENDLESS_DAYS} if method.code == "ours" else {}
            flows[method] = problem.start(program, method, run.step, **options)
            flows[method].warm_up()
        seconds = [[flow.ask("burst", _PLANS[method].burst) for method, flow in flows.items()] for _ in range(rounds)]
    return dict(zip(flows, np.transpose(seconds), strict=True))


def _cells(method: Method, run: Run) -> list[str]:
    """Its name, step, steps and error."""
    step = f"× {run.step:.3g}" if method.code == "ours" else f"{run.step:.3g} s"
    if math.isinf(run.error):
        return [str(method), step, "", "unstable"]
    return [str(method), step, f"{run.steps:.0f}", f"{run.error:.2e}"]


def _show_errors(problem: _Problem, scans: dict[Method, list[Run]]) -> None:
    """Each method's first row is its best run. Its small error shows that it solves the reference's problem."""
    doubt = problem.run(_REFERENCE, 2 * problem.reference_step).error
    print(f"\nT{problem.truncation}. The reference is {_REFERENCE} at {problem.reference_step} s.", end=" ")
    print(f"Twice that step changes it by {doubt:.1e}.")
    show(["Code", "Step", "Steps", "Difference from the reference"], header=True)
    for method, runs in scans.items():
        for run in runs:
            show(_cells(method, run))


def _show_times(chosen: dict[Method, Run], step_seconds: dict[Method, np.ndarray]) -> None:
    totals = {method: run.steps * step_seconds[method] for method, run in chosen.items()}
    ours = [method for method in chosen if method.code == "ours"]
    headings = ["Code", "Step", "Steps", "Error", "ms a step", f"Seconds to {TARGET:g}"]
    show([*headings, *(f"Ours in {our.scheme} over it" for our in ours)], header=True)
    for method, run in chosen.items():
        times = [milliseconds(step_seconds[method]), f"{np.median(totals[method]):.3g}"]
        show([*_cells(method, run), *times, *(ratio(totals[our], totals[method]) for our in ours)])


def _confine_programs() -> None:
    """Give every program the same single core, and the same allocator. They inherit both from this process."""
    # JAX starts a thread for each core that it may use, whatever OMP_NUM_THREADS says
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    # Otherwise glibc returns large temporary arrays to the system, and the peers pay for fresh pages at every step
    os.environ["MALLOC_MMAP_THRESHOLD_"] = os.environ["MALLOC_TRIM_THRESHOLD_"] = str(2**30)


def show_sphere(truncations: list[int], codes: list[str], rounds: int, cache: Path) -> None:
    """With no `rounds`, it finds only the errors."""
    _confine_programs()
    cache.mkdir(parents=True, exist_ok=True)
    for truncation in truncations:
        problem = _Problem(truncation, cache)
        methods = [method for method, plan in _PLANS.items() if truncation in plan.first_steps]
        scans = {method: problem.scan(method) for method in methods if method.code in codes}
        _show_errors(problem, scans)
        chosen = {}
        for method, runs in scans.items():
            if run := cheapest(runs, TARGET):
                chosen[method] = run
            else:
                print(f"\n{method} never reached {TARGET:g}.")
        if rounds:
            _show_times(chosen, _time_steps(problem, chosen, rounds))
