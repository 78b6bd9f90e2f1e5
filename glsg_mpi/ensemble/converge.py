"""A convergence study, with the effects of grid, step and hyperviscosity kept apart.

The reference is the run on the finest grid. Each series changes one thing from it:
  grid            the coarser grids, with the reference's step and its damping rate ν(k)
  step            shorter steps, on the second-finest grid of that series, where they cost less
  hyperviscosity  twice the damping, on the finest grid
The plain runs at each n, in which all three move together, are reported too.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ComputationError, InputError
from ..parameters.config import COMPARED, Config
from ..parameters.parsing import named, within
from ..runtime.feedback import Progress, silent
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks, on_root
from ..simulation.run import Stop
from ..spectral.grid import Grid
from ..storage.jsonfile import write_json
from ..storage.results import Results, as_damage, read_results
from ..storage.safe.lock import turn
from .cases import Member, axis_values, make_plan, sweep_parameters
from .sweep import carry_out, group_size

_FIELDS = ("sw_q", "sw_delta", "sw_gamma", "balance_q")
_ROUND_OFF = 1e-13  # errors and changes under this say nothing
EFFECTS = ("grid", "step", "hyperviscosity")


@dataclass(frozen=True)
class ConvergenceResult:
    """`status` is "complete", or a sweep's if runs are unfinished. `findings` is what convergence.json holds."""

    path: Path
    status: str
    findings: dict[str, Any]


def _series(shared: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The changes to `shared` in each series, from the roughest run to the best."""
    grids = sorted(axis_values({"n": "128,256,512", **shared}, "n"))
    if len(grids) < 2 or len({n[0] / n[1] for n in grids}) > 1:
        raise InputError("n: a convergence study needs two or more grids of one shape, as in 128,256,512.")
    factors = sorted(axis_values({"dt_factor": 1, **shared}, "dt_factor"), reverse=True)
    factors = factors if len(factors) > 1 else [factors[0] / 2**i for i in range(3)]
    for name in ("eps", "lam", "seed", "balance_model"):
        if name in shared and len(axis_values(shared, name)) > 1:
            raise InputError(f"{name}: a convergence study follows one flow, so give one value.")
    if Config.parse("model", shared.get("model", "both")) != "both" or "step_n" in shared:
        raise InputError("a convergence study needs model = both, and sets step_n itself.")
    damping, finest = Config.parse("hyperviscosity", shared.get("hyperviscosity", Config.hyperviscosity)), grids[-1]
    plain = [{"n": [n], "dt_factor": factors[0]} for n in grids]
    matched = [
        {**case, "step_n": finest[0], "hyperviscosity": damping * (n[0] / finest[0]) ** 6}
        for n, case in zip(grids[:-1], plain, strict=False)
    ]
    return {
        "plain": plain,
        "grid": [*matched, plain[-1]],
        "step": [{**matched[-1], "dt_factor": factor} for factor in factors],
        "hyperviscosity": [{**plain[-1], "hyperviscosity": 2 * damping}] * bool(damping) + plain[-1:],
    }


def observed_order(sizes: list[float], values: list[float]) -> float | None:
    """p in value = limit + C·size^p, from the last three, if they approach a limit from one side."""
    if len(values) < 3:
        return None
    (a, b, c), first, second = sizes[-3:], values[-2] - values[-3], values[-1] - values[-2]
    if first * second <= 0 or abs(second) < _ROUND_OFF:
        return None
    orders = np.arange(0.1, 30, 0.01)
    misfit = np.log(((a / c) ** orders - (b / c) ** orders) / ((b / c) ** orders - 1) * second / first)
    return float(orders[np.abs(misfit).argmin()].round(2)) if misfit[0] < 0 < misfit[-1] else None


def _effect(name: str, runs: list[Results], error: str, reference: float) -> dict[str, Any]:
    """`bar` estimates how far this effect puts the `reference` error from its limit, relative to it."""
    values = [float(run.series[error][-1]) for run in runs]
    change = bar = abs(values[-1] - values[-2]) if len(values) > 1 else 0.0
    order = None
    if name in ("grid", "step"):
        sizes = [run.config.dt_factor if name == "step" else 1 / len(run.series["x"]) for run in runs]
        order = observed_order(sizes, values)
        bar /= min(1, (sizes[-2] / sizes[-1]) ** 2 - 1)  # a slight refinement shows only part of what remains
    if name == "step":  # the reference has this series' longest step, but the best grid and damping of theirs
        bar += max(abs(value - values[0]) for value in values)
    scale = max(min(values[-1], reference), _ROUND_OFF)
    change, bar = (value / scale if value > _ROUND_OFF else 0.0 for value in (change, bar))
    return {"values": values, "change": change, "order": order, "bar": bar}


def _verdict(error: str, effects: dict[str, dict[str, Any]], survival: float, accuracy: float) -> dict[str, Any]:
    causes = [
        f"the {name} moves it by {100 * effects[name]['bar']:.3g} %"
        for name in EFFECTS
        if effects[name]["bar"] > accuracy
    ]
    # Halving a step that has wiped out the waves changes nothing, so agreement alone proves nothing.
    if error != "error_q" and survival < 1 - accuracy:
        causes.append(f"the step has damped the gravity waves to {100 * survival:.3g} % of their amplitude")
    verdict = f"not converged: {'; '.join(causes)}" if causes else f"converged to {100 * accuracy:g} %"
    return {"converged": not causes, "verdict": verdict}


def _field_changes(rough: Results, better: Results, comm: Comm) -> dict[str, float]:
    """rms(difference)/rms(anomaly) at the end, on the modes that both runs keep."""
    configs = rough.config, better.config
    coarse, fine = (Grid(c.n, c.k0, c.aspect, comm) for c in configs if c.n and c.k0)
    changes = {}
    for name in _FIELDS:
        with errors_on_all_ranks(comm):
            slabs = rough.field(name, -1, coarse.rows), better.field(name, -1, fine.rows)
        a, b = coarse.to_spectral(slabs[0]), coarse.resample(fine.to_spectral(slabs[1]), fine)
        changes[name] = coarse.rms(a - b) / max(coarse.rms(b * (coarse.K2 > 0)), _ROUND_OFF)
    return changes


def _health(run: Results) -> dict[str, Any]:
    """The tail is the share of the rms anomaly in the top quarter of the kept shells."""
    series, config = run.series, run.config
    tails = {}
    for name in _FIELDS:
        power = series[f"spectrum_{name}"][-1, 1:]
        tails[name] = math.sqrt(power[3 * power.size // 4 :].sum() / max(power.sum(), 1e-300))
    names = [f"{side}_{name}" for side in ("sw", "balance") for name in ("mass", "energy", "enstrophy")]
    return {
        "file": run.path.name,
        "n": config.values()["n"],
        "dt_factor": config.dt_factor,
        "hyperviscosity": config.hyperviscosity,
        "sw_steps": run.attrs["sw_steps"],
        "wave_survival": float(series["wave_survival"][-1]),
        "tails": tails,
        "drifts": {name: float(series[name][-1] / series[name][0] - 1) for name in names},
    }


def _findings(series: dict[str, list[Results]], accuracy: float, comm: Comm) -> dict[str, Any]:
    reference = series["plain"][-1]
    survival, errors = float(reference.series["wave_survival"][-1]), {}
    for error in (f"error_{name}" for name in COMPARED):
        value = float(reference.series[error][-1])
        effects = {name: _effect(name, runs, error, value) for name, runs in series.items()}
        errors[error] = {"value": value, **_verdict(error, effects, survival, accuracy), "effects": effects}
    return {
        "accuracy": accuracy,
        "tau": float(reference.series["tau"][-1]),
        "reference": reference.path.name,
        "errors": errors,
        "runs": {name: [_health(run) for run in runs] for name, runs in series.items()},
        "field_changes": {
            name: [_field_changes(rough, better, comm) for rough, better in pairwise(runs)]
            for name, runs in series.items()
        },
    }


def converge(
    output: str | Path,
    config: str | Path | None = None,
    *,
    accuracy: float = 0.02,
    ranks_per_run: int | None = None,
    comm: Comm | None = None,
    progress: Progress = silent,
    stop: Stop | None = None,
    **parameters: Any,
) -> ConvergenceResult:
    """Judge whether the errors on the finest of the grids `n` are right to the relative `accuracy`."""
    comm, path = communicator(comm), Path(output)
    accuracy = named("accuracy", within(0, 1, above=True), accuracy)
    size = group_size(ranks_per_run or comm.size, comm)
    shared, *cases = sweep_parameters(config, parameters, comm)
    if cases != [shared]:
        raise InputError("a convergence study makes its own cases; leave out [[case]].")
    shared["fields"] = (*_FIELDS, *Config.parse("fields", shared.get("fields", "none")))
    tables = {name: [{**shared, **case} for case in changes] for name, changes in _series(shared).items()}
    plan = make_plan([shared, *(case for cases in tables.values() for case in cases)], comm, path)
    result = carry_out(plan, path, comm, size, False, progress, stop)
    if result.status == "failed":
        failed = next(member for member in result.members if member.status == "failed")
        raise ComputationError(f"nothing has converged, since the run {failed.path.name} failed: {failed.reason}")
    if result.status != "complete":
        return ConvergenceResult(path, result.status, {})

    names, members = iter(plan.listed), {member.name: member for member in plan.members}

    def load(member: Member) -> Results:
        run = on_root(comm, lambda: read_results(path / f"{member.name}.h5", "run"))
        if not math.isclose(run.series["time"][-1], member.config.end):
            raise InputError(f"{run.path} was extended past the study's end; move it away, and run this again.")
        return run

    with as_damage(path):
        findings = _findings(
            {name: [load(members[next(names)]) for _ in cases] for name, cases in tables.items()}, accuracy, comm
        )

    def store() -> None:
        with turn(path / "convergence.json"):
            write_json(path / "convergence.json", findings)

    on_root(comm, store)
    return ConvergenceResult(path, "complete", findings)
