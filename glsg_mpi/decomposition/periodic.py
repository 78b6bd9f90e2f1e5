"""Balances the states of a periodic box, each on all the ranks."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..balancing import apply_method, bytes_a_point, check_flow
from ..diagnostics.spectra import spectrum
from ..equations.flow import Flow, flow_under
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..intake.frames import file_frame, periods_like
from ..intake.plausibility import take_in
from ..intake.snapshot import Snapshot, take_snapshot
from ..intake.user_data import UserData
from ..parameters.config import FileBalancing
from ..runtime.feedback import Progress, notice, warn
from ..runtime.kernels import Array
from ..simulation.fixed_fields import FixedFields
from ..simulation.room import check_memory
from ..spectral.grid import Grid
from ..storage.balancefile import Frame, Quantity
from .job import CORRECTION, Answer, Job, Split, measures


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

    def part(self, method: str, progress: Progress) -> Answer:
        outcome, balanced, values = self._balance(method, progress)
        fields = {f"balanced_{role}": a for role, a in zip("huv", values, strict=True)}
        fields |= {f"imbalance_{role}": a - b for role, a, b in zip("huv", self.snapshot.raw, values, strict=False)}
        found, unit = measures(outcome), self.snapshot.unit.ravel()
        if not self._has_velocity:
            fields["geostrophic_u"], fields["geostrophic_v"] = self.snapshot.from_model(self.full, self.fields)[1:]
            share = self.full.rms((balanced - self.fields)[1:]) / (self.full.rms(self.fields[1:]) or 1)
            found.append(Quantity("correction", CORRECTION, share))
            outcome = replace(outcome, correction=share)
        for part, spectral in (("balanced", balanced), ("imbalance", self.fields - balanced)):
            anomaly = unit[0] * spectral[0] * (self.full.K2 > 0)
            for name, what, a in (("h", "height anomaly", anomaly), ("u", "velocity", unit[1] * spectral[1:])):
                if f"{part}_{name}" in fields:
                    power = spectrum(self.full, a)
                    found.append(Quantity(f"spectrum_{part}_{name}", f"spectrum of the {part} {what}", power))
        return Answer(outcome, fields, found)


class PeriodicJob(Job):
    def __init__(self, source: UserData, options: FileBalancing, given: dict[str, Any]) -> None:
        if options.f and options.eps and options.k0:
            raise InputError("in physical units eps and k0 only choose the inner units; give one at most.")
        if options.f and options.slow_ramp and not options.eps:
            raise InputError("slow_ramp needs the flow's Rossby number: give eps too, or use ramp_time.")
        source.inspect(options, options.aspect)
        check_memory(max(bytes_a_point(m, options) for m in options.method) * math.prod(source.n), source.comm)
        super().__init__(source, replace(options, aspect=source.aspect, c_grid=source.layout.staggering))
        self.shape, self._numerics_given = source.n[::-1], "numerics" in given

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

    def _parts(self, progress: Progress) -> Iterator[Answer]:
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
                yield state.part(method, among_records)

    def frame(self) -> Frame:
        return file_frame(self.source)

    def like_input(self, data: xr.Dataset, role: str, values: Array) -> xr.DataArray:
        return periods_like(self.source, data, role, values)
