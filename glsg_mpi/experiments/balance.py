"""Splits the states in a user's file into balanced flow and imbalance."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..balancing import apply_method, check_method
from ..diagnostics import Quantity
from ..diagnostics.spectra import spectrum
from ..equations.flow import Flow
from ..errors import ComputationError, InputError
from ..intake.fields import take_in
from ..intake.userfile import Snapshot, UserFile
from ..parameters.config import Balancing, FileBalancing, canonical_keys
from ..runtime.feedback import Progress, silent
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, communicator
from ..spectral.grid import Grid
from ..storage.balancefile import BalanceLayout
from ..storage.safefile import SafeFile
from .resources import check_disk, check_memory
from .stack import provenance

_BYTES_A_POINT = 650


@dataclass(frozen=True)
class Split:
    """One method on one record. The imbalances are rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h).

    `failure` is empty if the method converged. If not, the numbers are NaN.
    """

    method: str
    record: int
    imbalance: float = math.nan
    height_imbalance: float = math.nan
    iterations: float = math.nan
    residual: float = math.nan
    seconds: float = math.nan
    failure: str = ""


class _State:
    """One record, on the file's full grid and on the dealiased one."""

    def __init__(self, source: UserFile, snapshot: Snapshot, full: Grid, grid: Grid) -> None:
        self.source, self.snapshot, self.full = source, snapshot, full
        self.fields, kept = take_in(source, snapshot, full, grid, "is split by geostrophic balance")
        self.flow = Flow(grid, snapshot.eps, kept[0], kept[1:])
        self.flow.check()
        # Modes past n/3 cannot enter dealiased products. Left out, all of them would count as imbalance.
        rest = self.fields - np.stack([full.resample(field, grid) for field in kept])
        fine = apply_method(Flow(full, snapshot.eps, rest[0], rest[1:]), "geostrophic", Balancing()).flow
        self._fine = np.stack([fine.h * (full.K2 > 0), *fine.u])

    def _ratio(self, part: Array, whole: Array) -> float:
        top, bottom = self.full.sums([(part**2).sum(), (whole**2).sum()])
        return math.sqrt(top / bottom) if bottom else math.inf if top else 0.0

    def split(self, method: str, record: int, options: FileBalancing, progress: Progress) -> tuple[Split, Array, Array]:
        """The outcome, and the balanced part as fields of the full grid and as the user's values."""
        began, snapshot = time.perf_counter(), self.snapshot
        try:
            found = apply_method(self.flow, method, options, lambda text, done: progress(f"{method}: {text}", done))
        except ComputationError as error:
            return Split(method, record, failure=str(error)), self.fields * np.nan, snapshot.raw * np.nan
        fields = self._fine + [self.full.resample(a, found.flow.grid) for a in (found.flow.h, *found.flow.u)]
        values = self.source.from_model(snapshot, self.full, fields)
        whole, rest = (snapshot.raw - snapshot.zero) / snapshot.unit, (snapshot.raw - values) / snapshot.unit
        ratios = self._ratio(rest[1:], whole[1:]), self._ratio(rest[0], whole[0] - 1)
        seconds = float(self.full.maxima(time.perf_counter() - began)[0])
        return Split(method, record, *ratios, found.iterations, found.residual, seconds), fields, values

    def quantities(self, outcome: Split, balanced: Array) -> list[Quantity]:
        found = [
            Quantity("imbalance", "rms(imbalanced velocity)/rms(velocity)", outcome.imbalance),
            Quantity("height_imbalance", "rms(imbalanced height)/rms(height anomaly)", outcome.height_imbalance),
            Quantity("iterations", "iterations of the method", float(outcome.iterations)),
            Quantity("residual", "last correction, relative to the flow", outcome.residual),
            Quantity("seconds", "wall time of the method, in seconds", outcome.seconds),
        ]
        unit = self.snapshot.unit.ravel()
        for part, fields in (("balanced", balanced), ("imbalance", self.fields - balanced)):
            anomaly = unit[0] * fields[0] * (self.full.K2 > 0)
            for name, what, a in (("h", "height anomaly", anomaly), ("u", "velocity", unit[1] * fields[1:])):
                power = spectrum(self.full, a)
                found.append(Quantity(f"spectrum_{part}_{name}", f"spectrum of the {part} {what}", power))
        return found


def _inspect(source: UserFile, given: dict[str, Any]) -> FileBalancing:
    options = FileBalancing.build(source.completed(given))
    if not (options.f or options.g or options.eps):
        raise InputError("give eps (and k0) for a file in model units, or f and g for one in physical units.")
    if options.f and options.eps and options.k0:
        raise InputError("in physical units eps and k0 only choose the inner units; give one at most.")
    source.inspect(options, options.aspect)
    if len(source.layout.variables) < 3:
        raise InputError(f"{source.path} has no velocities that were recognised; name them with --u-var and --v-var.")
    return replace(options, aspect=source.aspect, c_grid=source.layout.staggering)


def balance_file(
    path: str | Path,
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Split]:
    """Balance the file `path` by each `method`, and write both parts to `output`.

    A method that fails gives NaN and a `failure`. If all fail, nothing is written and ComputationError is raised.
    """
    comm = communicator(comm)
    given = canonical_keys(parameters, FileBalancing.names())
    asked = FileBalancing.build(given)
    for method in asked.method:
        check_method(method, asked.lam)
    with UserFile(Path(path), comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=[path])
        options = _inspect(source, given)
        size = 6 * 8 * math.prod(source.n)
        total = size * len(source.records) * len(options.method)
        check_memory(_BYTES_A_POINT * math.prod(source.n), comm)
        check_disk(total, file.path, comm, total)

        layout, outcomes, grids = BalanceLayout(source.frame(), options.method), list[Split](), None
        for place, record in enumerate(source.records):
            snapshot = source.snapshot(record, options.eps, options.k0)
            if grids is None:
                options = replace(options, k0=snapshot.k0)
                grids = source.full_grid(snapshot.k0), Grid(source.n, snapshot.k0, source.aspect, comm)
                attrs = {**options.values(), "eps": snapshot.eps, **snapshot.scales, "source": str(path)}
                file.add(list(layout.axes(spectrum(grids[0], grids[0].zeros()).size)), attrs, 0)
            state = _State(source, snapshot, *grids)
            for method in options.method:
                outcome, fields, values = state.split(method, record, options, progress)
                entries = layout.entries(place, method, snapshot.raw, values, state.quantities(outcome, fields))
                file.add(list(entries), {}, total if not outcomes else size)
                outcomes.append(outcome)

        failures = [outcome.failure for outcome in outcomes if outcome.failure]
        if len(failures) == len(outcomes):
            raise ComputationError(" ".join(dict.fromkeys(failures[:6])))
        status = {"status": "failed" if failures else "complete", "failure": " ".join(failures[:6])}
        file.add([], {**status, **provenance("balance", comm)}, 0)
        file.publish()
    return outcomes
