"""Splits the states in a user's file into balanced flow and imbalance."""

import math
import time
from collections.abc import Iterable, Iterator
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
from ..intake.frames import file_frame
from ..intake.snapshot import Snapshot, take_snapshot
from ..intake.userfile import UserFile
from ..parameters.config import METHODS, FileBalancing, canonical_keys
from ..parameters.parsing import items, named_files, text
from ..runtime.feedback import Progress, notice, silent, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, communicator, on_root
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

    def __init__(self, snapshot: Snapshot, full: Grid, grid: Grid, options: FileBalancing) -> None:
        self.snapshot, self.full, self.options = snapshot, full, options
        self.fields, kept = take_in(snapshot, full, grid, "is split by geostrophic balance")
        self.flow = Flow(grid, snapshot.eps, kept[0], kept[1:])
        self.flow.check()
        # Modes past n/3 cannot enter dealiased products. Left out, all of them would count as imbalance.
        rest = self.fields - np.stack([full.resample(field, grid) for field in kept])
        fine = apply_method(Flow(full, snapshot.eps, rest[0], rest[1:]), "geostrophic", options).flow
        self._fine = np.stack([fine.h * (full.K2 > 0), *fine.u])

    def _ratio(self, part: Array, whole: Array) -> float:
        top, bottom = self.full.sums([(part**2).sum(), (whole**2).sum()])
        return math.sqrt(top / bottom) if bottom else math.inf if top else 0.0

    def split(self, method: str, progress: Progress) -> tuple[Split, Array, Array]:
        """The outcome, and the balanced part as fields of the full grid and as the user's values."""
        began, snapshot, record = time.perf_counter(), self.snapshot, self.snapshot.record
        try:
            found = apply_method(
                self.flow, method, self.options, lambda text, done: progress(f"{method}: {text}", done)
            )
        except ComputationError as error:
            return Split(method, record, failure=str(error)), self.fields * np.nan, snapshot.raw * np.nan
        fields = self._fine + [self.full.resample(a, found.flow.grid) for a in (found.flow.h, *found.flow.u)]
        values = snapshot.from_model(self.full, fields)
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


@dataclass(frozen=True)
class Part:
    """One method on one record: this rank's rows of h, u and v, as given and balanced, and what was measured."""

    outcome: Split
    given: Array
    balanced: Array
    quantities: list[Quantity]


def asked_for(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, checked as far as they can be without the data."""
    given = canonical_keys(parameters, FileBalancing.names())
    asked = FileBalancing.build(given)
    if asked.method == METHODS and asked.numerics != "spectral":  # all that can
        given["method"] = [method for method in METHODS if not method.startswith("glsg")]
    for method in FileBalancing.build(given).method:
        check_method(method, asked.lam, asked.numerics)
    return given


class Job:
    """The balancing of one input, whatever becomes of the answers."""

    def __init__(self, source: UserFile, given: dict[str, Any]) -> None:
        options = FileBalancing.build(source.constants(source.completed(given, FileBalancing)))
        if not (options.f or options.g or options.eps):
            raise InputError("give eps (and k0) for a file in model units, or f and g for one in physical units.")
        if options.f and options.eps and options.k0:
            raise InputError("in physical units eps and k0 only choose the inner units; give one at most.")
        if not options.h_var:
            source.check_stored("huv")
        source.inspect(options, options.aspect)
        if len(source.layout.fields) < 3:
            raise InputError(
                f"{source.name} has no velocities that were recognised; name them with --u-var and --v-var."
            )
        check_memory(_BYTES_A_POINT * math.prod(source.n), source.comm)
        self.source, self.outcomes, self.attrs = source, list[Split](), dict[str, Any]()
        self.options = replace(options, aspect=source.aspect, c_grid=source.layout.staggering)
        self._numerics_given = "numerics" in given

    def _hint(self) -> None:
        source, spectral = self.source, self.options.numerics == "spectral"
        if source.layout.staggering and spectral and not self._numerics_given:
            notice(
                source.comm,
                "If a C-grid model made this, add --numerics c-grid: otherwise its truncation error counts as waves.",
            )
        if not (source.layout.staggering or spectral):
            warn(
                source.comm, f"numerics = c-grid is for velocities on their faces, and those of {source.name} are not."
            )

    def parts(self, progress: Progress) -> Iterator[Part]:
        """Record by record, and within each method by method."""
        source, grids = self.source, None
        for place, record in enumerate(source.records):
            snapshot = take_snapshot(source, record, self.options.eps, self.options.k0)
            if grids is None:
                self.options = replace(self.options, k0=snapshot.k0)
                self.attrs = {**self.options.values(), "eps": snapshot.eps, **snapshot.scales, "source": source.name}
                grids = source.full_grid(snapshot.k0), Grid(source.n, snapshot.k0, source.aspect, source.comm)
                self._hint()
            state = _State(snapshot, *grids, self.options)

            def among_records(label: str, done: float, place: int = place) -> None:
                count = len(source.records)
                progress(f"record {place + 1} of {count}, " * (count > 1) + label, (place + done) / count)

            for method in self.options.method:
                outcome, fields, values = state.split(method, among_records)
                self.outcomes.append(outcome)
                yield Part(outcome, snapshot.raw, values, state.quantities(outcome, fields))

    def verdict(self) -> dict[str, Any]:
        """The last attributes. If every method failed, there is no answer."""
        failures = [outcome.failure for outcome in self.outcomes if outcome.failure]
        if len(failures) == len(self.outcomes):
            raise ComputationError(" ".join(dict.fromkeys(failures[:6])))
        status = {"status": "failed" if failures else "complete", "failure": " ".join(failures[:6])}
        return {**status, **provenance("balance", self.source.comm)}


def balance_file(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Split]:
    """Balance the file `path`, or the files, by each `method`, and write both parts to `output`.

    A method that fails gives NaN and a `failure`. If all fail, nothing is written and ComputationError is raised.
    """
    comm, given = communicator(comm), asked_for(parameters)
    if hasattr(path, "data_vars"):
        raise InputError("balance_file takes the names of files. For a Dataset, use glsg_mpi.balance_dataset.")
    names = [text(name) for name in ([path] if isinstance(path, str) else items(path))]
    paths = on_root(comm, lambda: [found for name in names for found in named_files(name)])
    with UserFile(paths, comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=paths)
        job = Job(source, given)
        methods = job.options.method
        size = 6 * 8 * math.prod(axis.size for axis in source.layout.axes.values())
        total = size * len(source.records) * len(methods)
        check_disk(total, file.path, comm, total)
        file.usual_size = size
        layout = BalanceLayout(file_frame(source), methods)
        for count, part in enumerate(job.parts(progress)):
            entries = layout.entries(
                count // len(methods), part.outcome.method, part.given, part.balanced, part.quantities
            )
            axes = layout.axes(np.size(part.quantities[-1].value)) if not count else []
            file.add([*axes, *entries], {}, size if count else total)
        file.add([], {**job.attrs, **job.verdict()}, 0)
        file.publish()
    return job.outcomes
