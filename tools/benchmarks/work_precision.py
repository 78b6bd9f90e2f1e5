"""Wall time against error, for each of our schemes and for the peers, each over its stable steps.

All start from the random flow, with the same damping rate, on one core. The error is the rms distance from a converged
run, at the end. The paper's form damps q, δ and γ, our momentum form and the peers damp h and u, and Dedalus keeps more
modes. So there are three slightly different limits. Each code is measured from its own, and the momentum form from
fluidsim's. The gap between the paper's form and fluidsim is given too.
"""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bursts import Flow, Program, papers_start, show

N = 256
K0 = 6
_SLICES = 10  # of each run. All the runs take their slices in turn, so they meet the same machine
_BLOWN_UP = 1e-2  # an error in q that no stable run has

# Our steps are shares of each scheme's own rule. `slow` is `exponential` with longer steps, so the two make one range.
_DT_FACTORS = {"rk4": (1, 1 / 2, 1 / 4), "exponential": (2, 1, 1 / 2, 1 / 4), "slow": (1, 1 / 2, 1 / 4)}
_LEAST_PEERS_STEP = 0.007  # in model time. Shorter ones take minutes


class Case(NamedTuple):
    """One flow. All steps are in units of ε, and each peer's begin with one that is unstable, or longer than ours."""

    title: str
    eps: float
    end: float
    start: dict[str, Any]  # the parameters of our named start
    forms: tuple[str, ...]  # those of ours that can run it
    peers_steps: dict[str, tuple[float, ...]]
    reference_step: float


def _papers_flow(power: int) -> Case:
    """At ε = 2^−power, up to τ = 0.1."""
    eps = 2.0**-power
    peers_steps = {
        "sw1l": (1.25, 0.9, 0.45, 0.3, 0.2, 0.1),
        "sw1l.exactlin": (24, 12, 6, 3, 1.5, 0.75, 0.4, 0.2),
        "Dedalus": (24, 12, 6, 3, 1.5, 0.75),
    }
    title = f"the paper's flow, $\\varepsilon = 2^{{-{power}}}$"
    return Case(title, eps, 0.4 * math.pi / eps, {}, ("pv", "momentum"), peers_steps, reference_step=0.1)


_STRONG_FLOW = Case(
    title="Froude number 0.2, $\\varepsilon = 1$",
    eps=1.0,
    end=5.0,
    start={"froude": 0.2, "form": "momentum"},
    forms=("momentum",),
    peers_steps={
        "sw1l": (0.16, 0.125, 0.08, 0.04, 0.02),
        "sw1l.exactlin": (0.5, 0.32, 0.2, 0.125, 0.08, 0.04, 0.02),
        "Dedalus": (0.5, 0.32, 0.2, 0.125, 0.06),
    },
    reference_step=0.004,
)
CASES = (_papers_flow(3), _papers_flow(5), _STRONG_FLOW)


class Point(NamedTuple):
    """One run. It has no seconds and no errors if it blew up."""

    curve: str
    step: str
    seconds: float | None
    error_q: float | None
    error_delta: float | None


# q = (1 + εζ)/h and δ = ∇·u
def _q_and_delta(fields: dict[str, np.ndarray], eps: float) -> np.ndarray:
    k = np.fft.fftfreq(N, 1 / N)
    kx = k[None, :] / K0
    ky = k[:, None] / K0
    u = np.fft.fft2(fields["u"])
    v = np.fft.fft2(fields["v"])
    zeta = np.fft.ifft2(1j * (kx * v - ky * u)).real
    delta = np.fft.ifft2(1j * (kx * u + ky * v)).real
    return np.stack([(1 + eps * zeta) / fields["h"], delta])


def _distances(a: np.ndarray, b: np.ndarray) -> list[float]:
    return np.sqrt(((a - b) ** 2).mean(axis=(1, 2))).tolist()


class _Problem:
    """One case, for all the codes."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case = case
        self.eps = case.eps
        self.end = case.end
        self._shared = {"initial": str(folder / "start.npz"), "eps": case.eps}
        papers_start(N, case.eps, folder / "start.npz", **case.start)

    def start_ours(self, program: Program, **options: Any) -> Flow:
        return program.start(name="sw", end=self.end, hyperviscosity=10, **self._shared, **options)

    def start_peer(self, program: Program, solver: str, step_over_eps: float, **options: Any) -> Flow:
        steps = math.ceil(self.end / (step_over_eps * self.eps))
        which = {} if solver == "Dedalus" else {"solver": solver}
        return program.start(dt=self.end / steps, **self._shared, **which, **options)

    def limit(self, code: str) -> np.ndarray:
        """The q and δ to which this code converges. Dedalus would take hours, so fluidsim finds its limit for it."""
        with Program("ours" if code == "pv" else "fluidsim") as program:
            step = self.case.reference_step
            if code == "pv":
                dt_factor = step / 1.2  # its rule is 1.2ε at most
                flow = self.start_ours(program, scheme="exponential", dt_factor=dt_factor, tolerance=1e-11)
            else:
                flow = self.start_peer(program, "sw1l.exactlin", step, as_dedalus=code == "Dedalus")
            flow.ask("advance", self.end)
            return _q_and_delta(flow.fields(), self.eps)

    def start_all(self, programs: dict[str, Program]) -> dict[tuple[str, str], Flow]:
        """Every run, by its curve and its step."""
        flows = {}
        for form, scheme, precision in product(self.case.forms, _DT_FACTORS, ("double", "mixed")):
            for factor in _DT_FACTORS[scheme]:
                options = {"form": form, "scheme": scheme, "precision": precision, "dt_factor": factor}
                flows[f"{form}, {scheme}, {precision}", f"× {factor:g}"] = self.start_ours(programs["ours"], **options)
        for solver, steps in self.case.peers_steps.items():
            program = programs["Dedalus" if solver == "Dedalus" else "fluidsim"]
            for step in steps:
                if step * self.eps >= _LEAST_PEERS_STEP:
                    flows[solver, f"{step:g} ε"] = self.start_peer(program, solver, step)
        return flows


def _time_in_slices(flows: dict[tuple[str, str], Flow], end: float) -> dict[tuple[str, str], float]:
    """The seconds of each run that reaches the `end`.

    The first step also plans transforms and factorises matrices, so it counts as a mean one.
    """
    tallies = {key: [] for key, flow in flows.items() if flow.ask("advance", end * 1e-6)}
    for done in range(1, _SLICES + 1):
        for key in list(tallies):
            tallies[key].append(flows[key].ask("advance", end * done / _SLICES))
            if tallies[key][-1] is None:
                del tallies[key]
    totals = {key: np.sum(tally, axis=0) for key, tally in tallies.items()}
    return {key: float(seconds * (steps + 1) / steps) for key, (seconds, steps) in totals.items()}


def measure(case: Case, folder: Path) -> dict[str, Any]:
    """The `points` of this case, and any `gap` in q and in δ between the limits of the paper's form and of fluidsim."""
    problem = _Problem(case, folder)
    eps = case.eps
    kinds = ["fluidsim", "Dedalus", *(["pv"] if "pv" in case.forms else [])]
    with ThreadPoolExecutor() as pool:
        limits = dict(zip(kinds, pool.map(problem.limit, kinds), strict=True))
    points = []
    with ExitStack() as stack:
        programs = {code: stack.enter_context(Program(code)) for code in ("ours", "fluidsim", "Dedalus")}
        flows = problem.start_all(programs)
        seconds = _time_in_slices(flows, problem.end)
        for key, flow in flows.items():
            curve, _ = key
            form_or_peer, _, _ = curve.partition(",")
            limit = limits.get(form_or_peer, limits["fluidsim"])
            with np.errstate(all="ignore"):
                errors = _distances(_q_and_delta(flow.fields(), eps), limit) if key in seconds else [math.inf]
            points.append(
                Point(*key, seconds[key], *errors) if errors[0] < _BLOWN_UP else Point(*key, None, None, None)
            )
    gap = _distances(limits["pv"], limits["fluidsim"]) if "pv" in limits else None
    return {"title": case.title, "gap": gap, "points": points}


def show_work_and_precision(folder: Path, output: Path) -> None:
    """Print the numbers, and write them and the figure to the folder `output`."""
    from work_precision_figure import draw  # only now, since it loads matplotlib

    results = []
    for case in CASES:
        results.append(measure(case, folder))
        print(f"\n{case.title}. The gap in q and in δ is {results[-1]['gap']}.\n")
        show(["Scheme", "Step", "Seconds", "Error in q", "Error in δ"], header=True)
        for curve, step, *numbers in results[-1]["points"]:
            show([curve, step, *("unstable" if number is None else f"{number:.3g}" for number in numbers)])
        (output / "work-precision.json").write_text(json.dumps(results))
    draw(results, output / "work-precision.png")
