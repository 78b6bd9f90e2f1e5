"""Splits the states in a user's file into balanced flow and imbalance."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..balancing import apply_method, bytes_a_point, check_flow, check_method, objection
from ..diagnostics import Quantity
from ..diagnostics.spectra import spectrum
from ..equations.flow import Flow, flow_under
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..intake.fields import take_in
from ..intake.frames import file_frame
from ..intake.snapshot import Snapshot, take_snapshot
from ..intake.userfile import UserFile
from ..parameters.config import METHODS, FileBalancing, canonical_keys
from ..parameters.parsing import items, named_files, text
from ..parameters.shapes import file_and_variable, is_shape
from ..runtime.feedback import Progress, notice, silent, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, communicator, on_root
from ..spectral.grid import Grid
from ..storage.balancefile import BalanceLayout
from ..storage.safefile import SafeFile
from .fixed_fields import FixedFields
from .resources import check_disk, check_memory
from .stack import provenance

CORRECTION = "rms(balanced velocity - geostrophic velocity)/rms(geostrophic velocity)"


@dataclass(frozen=True)
class Split:
    """One method on one record. The imbalances are rms(Δu)/rms(u) and rms(Δh)/rms(h − mean h).

    `failure` is empty if the method converged. If not, the numbers are NaN. `advice` is empty unless a lower order
    would do as well.
    """

    method: str
    record: int
    imbalance: float = math.nan
    height_imbalance: float = math.nan
    iterations: float = math.nan
    residual: float = math.nan
    seconds: float = math.nan
    failure: str = ""
    advice: str = ""


@dataclass(frozen=True)
class Part:
    """One method on one record: this rank's rows of each field, such as balanced_u, and what was measured."""

    outcome: Split
    fields: dict[str, Array]
    quantities: list[Quantity]


class _State:
    """One record, on the file's full grid and on the dealiased one. A height alone is given its geostrophic flow."""

    def __init__(
        self, snapshot: Snapshot, full: Grid, grid: Grid, terrain: Terrain | None, options: FileBalancing
    ) -> None:
        self.snapshot, self.full, self.options = snapshot, full, options
        self.fields, kept = take_in(snapshot, full, grid, "is split by geostrophic balance")
        self._has_velocity = len(kept) == 3
        if not self._has_velocity:
            self.fields = self._geostrophic(np.concatenate([self.fields, full.zeros(2)]), "h")
            self.fields[0] = full.plus(self.fields[0], 1)
            kept = np.stack([grid.resample(field, full) for field in self.fields])
        self.flow = flow_under(kept, grid, snapshot.eps, terrain)
        check_flow(self.flow, options.method)
        # Modes past n/3 cannot enter dealiased products. Left out, all of them would count as imbalance.
        rest = self.fields - np.stack([full.resample(field, grid) for field in kept])
        self._fine = self._geostrophic(rest, options.keep if options.keep != "q" else None)

    def _geostrophic(self, fields: Array, keep: str | None) -> Array:
        flow = Flow(self.full, self.snapshot.eps, fields[0], fields[1:])
        flow = apply_method(flow, "geostrophic", replace(self.options, keep=keep)).flow
        return np.stack([flow.h * (self.full.K2 > 0), *flow.u])

    def _ratio(self, part: Array, whole: Array) -> float:
        top, bottom = self.full.sums([(part**2).sum(), (whole**2).sum()])
        return math.sqrt(top / bottom) if bottom else math.inf if top else 0.0

    def _balance(self, method: str, progress: Progress) -> tuple[Split, Array, Array]:
        """The outcome, and the balanced part as fields of the full grid and as the user's values."""
        began, snapshot, record = time.perf_counter(), self.snapshot, self.snapshot.record
        try:
            found = apply_method(
                self.flow, method, self.options, lambda text, done: progress(f"{method}: {text}", done)
            )
        except ComputationError as error:
            blank = np.full((3, *snapshot.raw.shape[1:]), np.nan)
            return Split(method, record, failure=str(error)), self.fields * np.nan, blank
        fields = self._fine + [self.full.resample(a, found.flow.grid) for a in (found.flow.surface, *found.flow.u)]
        values, count = snapshot.from_model(self.full, fields), len(snapshot.raw)
        whole, rest = snapshot.scaled(snapshot.raw), (snapshot.raw - values[:count]) / snapshot.unit[:count]
        ratios = self._ratio(rest[1:], whole[1:]) if count > 1 else math.nan, self._ratio(rest[0], whole[0] - 1)
        seconds = float(self.full.maxima(time.perf_counter() - began)[0])
        return (
            Split(method, record, *ratios, found.iterations, found.residual, seconds, "", found.advice),
            fields,
            values,
        )

    def part(self, method: str, progress: Progress) -> Part:
        outcome, balanced, values = self._balance(method, progress)
        fields = {f"balanced_{role}": a for role, a in zip("huv", values, strict=True)}
        fields |= {f"imbalance_{role}": a - b for role, a, b in zip("huv", self.snapshot.raw, values, strict=False)}
        found, unit = measures(outcome), self.snapshot.unit.ravel()
        if not self._has_velocity:
            fields["geostrophic_u"], fields["geostrophic_v"] = self.snapshot.from_model(self.full, self.fields)[1:]
            share = self.full.rms((balanced - self.fields)[1:]) / (self.full.rms(self.fields[1:]) or 1)
            found.append(Quantity("correction", CORRECTION, share))
        for part, spectral in (("balanced", balanced), ("imbalance", self.fields - balanced)):
            anomaly = unit[0] * spectral[0] * (self.full.K2 > 0)
            for name, what, a in (("h", "height anomaly", anomaly), ("u", "velocity", unit[1] * spectral[1:])):
                if f"{part}_{name}" in fields:
                    power = spectrum(self.full, a)
                    found.append(Quantity(f"spectrum_{part}_{name}", f"spectrum of the {part} {what}", power))
        return Part(outcome, fields, found)


def measures(outcome: Split) -> list[Quantity]:
    return [
        Quantity("imbalance", "rms(imbalanced velocity)/rms(velocity)", outcome.imbalance),
        Quantity("height_imbalance", "rms(imbalanced height)/rms(height anomaly)", outcome.height_imbalance),
        Quantity("iterations", "iterations of the method", float(outcome.iterations)),
        Quantity("residual", "last correction, relative to the flow", outcome.residual),
        Quantity("seconds", "wall time of the method, in seconds", outcome.seconds),
    ]


def asked_for(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, checked as far as they can be without the data."""
    given = canonical_keys(parameters, FileBalancing.names())
    asked = FileBalancing.build(given)
    if asked.method[: len(METHODS)] == METHODS:  # all that can
        given["method"] = [
            method for method in asked.method if not objection(method, asked, asked.has_terrain)
        ] or asked.method
    for method in FileBalancing.build(given).method:
        check_method(method, asked, asked.has_terrain)
    return given


class Job:
    """The balancing of one input, whatever becomes of the answers."""

    def __init__(self, source: UserFile, given: dict[str, Any]) -> None:
        options = FileBalancing.build(asked_for(source.constants(source.completed(given, FileBalancing))))
        if not (options.f or options.g or options.eps):
            raise InputError("give eps (and k0) for a file in model units, or f and g for one in physical units.")
        if options.f and options.eps and options.k0:
            raise InputError("in physical units eps and k0 only choose the inner units; give one at most.")
        if options.f and options.slow_ramp and not options.eps:
            raise InputError("slow_ramp needs the flow's Rossby number: give eps too, or use ramp_time.")
        if not options.h_var and options.keep != "h":
            source.check_stored("huv")
        source.inspect(options, options.aspect)
        if len(source.layout.fields) < 3 and options.keep != "h":
            raise InputError(
                f"{source.name} has no velocities that were recognised; name them with --u-var and --v-var. "
                "For the flow that belongs to the height alone, say --keep h."
            )
        check_memory(max(bytes_a_point(m, options) for m in options.method) * math.prod(source.n), source.comm)
        self.source, self.outcomes, self.attrs = source, list[Split](), dict[str, Any]()
        self.options = replace(options, aspect=source.aspect, c_grid=source.layout.staggering)
        self.fixed: dict[str, tuple[Array, dict[str, str]]] = {}  # this rank's rows of b and f, and their attributes
        self._numerics_given = "numerics" in given

    def _hint(self) -> None:
        source, spectral = self.source, self.options.numerics == "spectral"
        if source.layout.staggering and spectral and not self._numerics_given:
            notice(
                source.comm,
                "If a C-grid model made this, add --numerics c-grid: otherwise its truncation error counts as waves.",
            )
        if not (source.layout.staggering or spectral) and len(source.layout.fields) > 1:
            warn(
                source.comm, f"numerics = c-grid is for velocities on their faces, and those of {source.name} are not."
            )

    def _keep_terrain(self, snapshot: Snapshot, full: Grid, terrain: Terrain | None, b: Array | None) -> None:
        f = self.options.f
        if b is not None:
            rows = snapshot.unit[0] * full.to_grid(b)[:, :: snapshot.sign]
            self.fixed["topography"] = rows, {"long_name": "height of the ground", "units": self.source.units_of("h")}
        if terrain and "coriolis" in terrain.given:
            rows = (f or 1) * terrain.grid.to_grid(terrain.f)[:, :: snapshot.sign]
            self.fixed["coriolis"] = rows, {"long_name": "Coriolis parameter", "units": "s-1" if f else "1"}

    def parts(self, progress: Progress) -> Iterator[Part]:
        """Record by record, and within each method by method."""
        source, grids = self.source, None
        for place, record in enumerate(source.records):
            snapshot = take_snapshot(source, record, self.options.eps, self.options.k0)
            if grids is None:
                self.options = replace(self.options, k0=snapshot.k0)
                self.attrs = {**self.options.values(), "eps": snapshot.eps, **snapshot.scales, "source": source.name}
                grids = source.full_grid(snapshot.k0), Grid(source.n, snapshot.k0, source.aspect, source.comm)
                fixed = FixedFields(self.options, grids[1], source.data, snapshot.scales)
                terrain = fixed.terrain(ground := fixed.ground())
                b = ground(grids[0]) if ground else None
                self._keep_terrain(snapshot, grids[0], terrain, b)
                self._hint()
            state = _State(snapshot if b is None else snapshot.over(grids[0], b), *grids, terrain, self.options)

            def among_records(label: str, done: float, place: int = place) -> None:
                count = len(source.records)
                progress(f"record {place + 1} of {count}, " * (count > 1) + label, (place + done) / count)

            for method in self.options.method:
                part = state.part(method, among_records)
                self.outcomes.append(part.outcome)
                yield part

    def verdict(self) -> dict[str, Any]:
        """The last attributes. If every method failed, there is no answer."""
        failures = [outcome.failure for outcome in self.outcomes if outcome.failure]
        if len(failures) == len(self.outcomes):
            raise ComputationError(" ".join(dict.fromkeys(failures[:6])))
        status = {"status": "failed" if failures else "complete", "failure": " ".join(failures[:6])}
        if advice := [f"{outcome.method}: {outcome.advice}" for outcome in self.outcomes if outcome.advice]:
            status["advice"] = " ".join(advice[:6])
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
        others = [str(given[key]) for key in ("topography", "coriolis") if not is_shape(str(given.get(key, "input")))]
        file.start(overwrite, inputs=[*paths, *(path for text in others for path in file_and_variable(text)[0])])
        job = Job(source, given)
        methods = job.options.method
        size = 6 * 8 * math.prod(axis.size for axis in source.layout.axes.values())
        total = size * len(source.records) * len(methods)
        check_disk(total, file.path, comm, total)
        file.usual_size = size
        layout = BalanceLayout(file_frame(source), methods)
        for count, part in enumerate(job.parts(progress)):
            entries = layout.entries(count // len(methods), part.outcome.method, part.fields, part.quantities)
            axes = [*layout.axes(np.size(part.quantities[-1].value)), *layout.fixed(job.fixed)] if not count else []
            file.add([*axes, *entries], {}, size if count else total)
        file.add([], {**job.attrs, **job.verdict()}, 0)
        file.publish()
    return job.outcomes
