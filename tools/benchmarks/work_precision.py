"""Wall time against error, for each of our schemes and for the peers, each over its stable steps.

All start from the paper's random flow, with the same damping rate, on one core. The error is the rms distance from a
converged run, at the end. We damp q, δ and γ, the peers damp h and u, and Dedalus keeps more modes, so the three have
slightly different limits. Each is measured from its own, and the gap between ours and fluidsim's is given too.
"""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bursts import Flow, Program, papers_start, show

N = 256
K0 = 6
TAU_END = 0.1
EPS_VALUES = (2**-3, 2**-5)
_CODES = ("ours", "fluidsim", "Dedalus")
_SLICES = 10  # of each run. All the runs take their slices in turn, so they meet the same machine
_BLOWN_UP = 1e-2  # an error in q that no stable run has

# Our steps are shares of each scheme's own rule. `slow` is `exponential` with longer steps, so the two make one range.
_DT_FACTORS = {"rk4": (1, 1 / 2, 1 / 4), "exponential": (2, 1, 1 / 2, 1 / 4), "slow": (1, 1 / 2, 1 / 4)}
# The peers' steps, in units of ε. Each list begins with a step that is unstable, or longer than any of ours.
_PEERS_STEPS = {
    "sw1l": (1.25, 0.9, 0.45, 0.3, 0.2, 0.1),
    "sw1l.exactlin": (24, 12, 6, 3, 1.5, 0.75, 0.4, 0.2),
    "Dedalus": (24, 12, 6, 3, 1.5, 0.75),
}
_LEAST_PEERS_STEP = 0.007  # in model time. Shorter ones take minutes
_REFERENCE_STEP = 0.1  # in units of ε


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
    """The paper's start at one ε, for all the codes."""

    def __init__(self, eps: float, folder: Path) -> None:
        self.eps = eps
        self.end = 4 * math.pi * TAU_END / eps
        self._shared = {"initial": str(folder / "start.npz"), "eps": eps}
        papers_start(N, eps, folder / "start.npz")

    def start_ours(self, program: Program, **options: Any) -> Flow:
        return program.start(name="sw", end=self.end, **self._shared, **options)

    def start_peer(self, program: Program, solver: str, step_over_eps: float, **options: Any) -> Flow:
        steps = math.ceil(self.end / (step_over_eps * self.eps))
        which = {} if solver == "Dedalus" else {"solver": solver}
        return program.start(dt=self.end / steps, **self._shared, **which, **options)

    def limit(self, code: str) -> np.ndarray:
        """The q and δ to which this code converges. Dedalus would take hours, so fluidsim finds its limit for it."""
        with Program("ours" if code == "ours" else "fluidsim") as program:
            if code == "ours":
                dt_factor = _REFERENCE_STEP / 1.2  # its rule is 1.2ε at most
                flow = self.start_ours(program, scheme="exponential", dt_factor=dt_factor, tolerance=1e-11)
            else:
                flow = self.start_peer(program, "sw1l.exactlin", _REFERENCE_STEP, as_dedalus=code == "Dedalus")
            flow.ask("advance", self.end)
            return _q_and_delta(flow.fields(), self.eps)

    def start_all(self, programs: dict[str, Program]) -> dict[tuple[str, str], Flow]:
        """Every run, by its curve and its step."""
        flows = {}
        for scheme, factors in _DT_FACTORS.items():
            for precision in ("double", "mixed"):
                for factor in factors:
                    options = {"scheme": scheme, "precision": precision, "dt_factor": factor}
                    flows[f"{scheme}, {precision}", f"× {factor:g}"] = self.start_ours(programs["ours"], **options)
        for solver, steps in _PEERS_STEPS.items():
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


def measure(eps: float, folder: Path) -> dict[str, Any]:
    """The `points` at this ε, and the `gap` in q and in δ between our limit and fluidsim's."""
    problem = _Problem(eps, folder)
    with ThreadPoolExecutor() as pool:
        limits = dict(zip(_CODES, pool.map(problem.limit, _CODES), strict=True))
    points = []
    with ExitStack() as stack:
        programs = {code: stack.enter_context(Program(code)) for code in _CODES}
        flows = problem.start_all(programs)
        seconds = _time_in_slices(flows, problem.end)
        for key, flow in flows.items():
            limit = limits[flow.program.code]
            with np.errstate(all="ignore"):
                errors = _distances(_q_and_delta(flow.fields(), eps), limit) if key in seconds else [math.inf]
            points.append(
                Point(*key, seconds[key], *errors) if errors[0] < _BLOWN_UP else Point(*key, None, None, None)
            )
    return {"eps": eps, "gap": _distances(limits["ours"], limits["fluidsim"]), "points": points}


def show_work_and_precision(folder: Path, output: Path) -> None:
    """Print the numbers, and write them and the figure to the folder `output`."""
    from work_precision_figure import draw  # only now, since it loads matplotlib

    results = []
    for eps in EPS_VALUES:
        results.append(measure(eps, folder))
        gap_q, gap_delta = results[-1]["gap"]
        print(f"\nAt ε = {eps:g}, our limit and fluidsim's differ by {gap_q:.1e} in q and {gap_delta:.1e} in δ.\n")
        show(["Scheme", "Step", "Seconds", "Error in q", "Error in δ"], header=True)
        for curve, step, *numbers in results[-1]["points"]:
            show([curve, step, *("unstable" if number is None else f"{number:.3g}" for number in numbers)])
    (output / "work-precision.json").write_text(json.dumps(results))
    draw(results, output / "work-precision.png")
