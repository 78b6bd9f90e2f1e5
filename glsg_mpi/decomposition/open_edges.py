"""Balances a chart: its windows are shared among the ranks, and each rank joins the answers for its own rows."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from ..balancing import bytes_a_point
from ..errors import ComputationError, InputError
from ..intake.frames import chart_frame, region_like
from ..intake.open_region import GRAVITY, LEAST_CELLS, OpenRegion, is_geographic
from ..intake.user_data import UserData
from ..parameters.config import FileBalancing
from ..runtime.feedback import Progress, notice, warn
from ..runtime.kernels import Array
from ..runtime.parallel import errors_on_all_ranks
from ..simulation.room import check_memory
from ..spectral.grid import slab
from ..storage.balancefile import FLAGS, Frame, Quantity
from .job import CORRECTION, Answer, Job, Split, measures
from .tiling import EQUATOR, POLE, Window, windows
from .window import FIELDS, ExtendedWindow

_COAST, _EDGE = 4, 8  # cells that are flagged
_ROUND = 16  # windows that a rank does between two exchanges
_SEAM = "rms difference of the velocity between overlapping windows, over the rms speed there"


@dataclass(frozen=True)
class _Piece:
    """One method's work on a window, or on some of its rows. Without `fields`, it is all land or has failed."""

    job: tuple[int, str]  # the record and the method
    rows: Array
    columns: Array
    weight: Array
    flags: Array
    fields: Array | None

    def within(self, rows: slice) -> "_Piece":
        own = (rows.start <= self.rows) & (self.rows < rows.stop)
        fields = None if self.fields is None else self.fields[:, own]
        return _Piece(self.job, self.rows[own] - rows.start, self.columns, self.weight[own], self.flags[own], fields)


class _Sheet:
    """One method on one record: the weighted sums on this rank's rows, and the tally of this rank's windows."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.sums, self.flags = np.zeros((len(FIELDS) + 4, *shape)), np.zeros(shape, int)
        self.windows, self.failures, self.advice = 0, list[str](), ""
        self.iterations, self.residual, self.seconds = 0, 0.0, 0.0

    def add(self, piece: _Piece) -> None:
        place, weight = np.ix_(piece.rows, piece.columns), piece.weight
        self.flags[place] |= piece.flags * (weight > 0.01)
        self.sums[-1][place] += weight
        if piece.fields is not None:
            more = [(piece.fields[1:3] ** 2).sum(axis=0), weight, np.ones_like(weight)]
            self.sums[:-1, place[0], place[1]] += weight * np.concatenate([piece.fields, more])

    def joined(self) -> tuple[Array, Array, Array]:
        """FIELDS; the flags; and sums of the seams' square and the speed's, at all points and at unflagged ones."""
        squares, self_weight, weight, covered = self.sums[-4:]
        land = self.flags & FLAGS["land"] > 0
        good = (weight >= 0.5) & ~land
        flags = self.flags | FLAGS["near_edge"] * (good & (weight < 0.99))  # a neighbour has failed
        flags |= FLAGS["not_converged"] * ((covered > 0) & ~good & ~land) | FLAGS["near_equator_or_pole"] * (
            covered == 0
        )
        scale = np.divide(1, weight, out=np.full_like(weight, np.nan), where=good)
        fields = self.sums[:-4] * scale
        speed2 = (fields[1:3] ** 2).sum(axis=0)
        # Two windows of weights w₁ and w₂ that differ by d have the variance w₁w₂d².
        seams = np.stack([squares * scale - speed2, speed2 * (1 - self_weight * scale**2) / 2])
        return fields, flags, np.stack([np.nansum(seams, axis=(1, 2)), np.nansum(seams * (flags == 0), axis=(1, 2))])


def _completed(source: UserData, options: FileBalancing, given: dict[str, Any]) -> FileBalancing:
    on_sphere = is_geographic(source)
    refusals = {
        "longitude and latitude, or a region, have open edges; leave out --edges periodic": options.edges == "periodic",
        "on longitude and latitude f comes from the latitude. Leave out --f and --eps, or give --length if the model "
        "ran on a plane": on_sphere and (options.f or options.eps),
        "a file in physical units needs both f and g": not on_sphere and bool(options.f) != bool(options.g),
        "open edges cannot take topography or coriolis": options.has_terrain,
        "open edges take spectral numerics only": options.numerics != "spectral",
        "a window's vorticity does not fix its flow; keep q or h": options.keep == "vorticity",
        "slow_ramp needs one Rossby number; with open edges use ramp_time": options.slow_ramp,
        "the glsg methods have no form on the sphere; use delta-gamma-2": on_sphere
        and options.method[0].startswith("glsg"),
    }
    if reasons := [reason for reason, holds in refusals.items() if holds]:
        raise InputError(f"{source.name}: {reasons[0]}.")
    methods = tuple(method for method in options.method if not (on_sphere and method.startswith("glsg")))
    tolerance, g = options.tolerance if "tolerance" in given else 1e-5, options.g or (GRAVITY if on_sphere else None)
    return replace(options, edges="open", method=methods, tolerance=tolerance, g=g)


class OpenEdgesJob(Job):
    def __init__(self, source: UserData, options: FileBalancing, given: dict[str, Any]) -> None:
        super().__init__(source, options := _completed(source, options, given))
        source.options, comm, height = options, source.comm, source.layout.fields["h"].item
        with source.locally():
            self.chart = chart = OpenRegion(source, options)
        self.shape, self._rows = (len(chart.y.cells), len(chart.x.cells)), slab(len(chart.y.cells), comm)
        self._depth = options.depth or (1.0 if chart.is_displacement and not chart.physical else None)
        self._windows = windows(chart, self._depth or self._rough_depth())
        if not self._windows:
            raise InputError(
                f"{source.name}: no balance holds near the equator. The region needs {LEAST_CELLS} rows or more "
                f"between {EQUATOR:g} and {POLE:g} degrees of latitude, north or south."
            )
        self._check_depth()
        cells = max(w.x.weight.size + 32 for w in self._windows) * max(w.y.weight.size + 32 for w in self._windows)
        work = 5 * cells * max(bytes_a_point(method, options) for method in options.method) + 200 * _ROUND * cells
        check_memory(comm.size * work + 250 * len(options.method) * math.prod(self.shape), comm)
        where = "on the sphere" if chart.on_sphere else "with open edges"
        count = f"{len(self._windows)} window{'s' * (len(self._windows) > 1)}"
        source.announce(f"{where}, in {count}", f"{self.shape[1]}x{self.shape[0]} points")
        if height.short_name.lower() == "sla" or height.text("standard_name").endswith("above_sea_level"):
            warn(
                comm,
                f"{height.name} lacks the mean current, and balance is nonlinear. Use adt, or add a mean topography.",
            )
        if options.keep != "h" and "geostrophic" in source.layout.fields["u"].item.text("standard_name"):
            notice(comm, "These velocities are geostrophic. For the flow that belongs to the sea level, say --keep h.")
        self.attrs = {**options.values(), "source": source.name, "format_version": 2}

    def _height(self, record: int, window: Window) -> tuple[Array, float]:
        """And the depth of the layer where it has its mean, which is NaN if all is land."""
        height = self.chart.read("h", record, window.y.span, window.x.span)
        return height, math.nan if np.isnan(height).all() else self._depth or float(np.nanmean(height))

    def _rough_depth(self) -> float:
        """Enough to size the windows by."""
        with self.source.locally():
            rows = self.chart.read("h", self.source.records[0], (self._rows.start, self._rows.stop))
        total, count = self.source.comm.allreduce(np.array([rows[rows > 0].sum(), (rows > 0).sum()]))
        return float(total / count) if count else 1.0

    def _check_depth(self) -> None:
        source, found = self.source, [(-1.0, -math.inf)]
        with source.locally():
            tasks = [(record, window) for record in source.records for window in self._windows]
            for height, depth in (self._height(*task) for task in tasks[slab(len(tasks), source.comm)]):
                found += [] if math.isnan(depth) else [(np.nanmean(height) - np.nanmin(height), -np.nanmin(height))]
        fall, lowest = np.max(source.comm.allgather(np.max(found, axis=0)), axis=0).tolist()
        if fall < 0:
            cause = "the region is all land, or has no values. Choose another --region"
            if source.layout.records.count > len(source.records):
                cause += f", or with --time-index another record than {source.records[0]}"
        elif lowest >= 999 and fall >= 0.95 * (self._depth or 0):
            cause = f"the height falls to {-lowest:g}, which looks like a fill value. Declare it as _FillValue"
        elif not self._depth and (self.chart.is_displacement or lowest > 0):
            cause = "the height is a displacement, so give --depth. For sea level, 2 m suits the eddies of most seas"
        elif self._depth and fall >= 0.95 * self._depth:
            cause = f"the surface falls {fall:.3g} below its mean, so a layer of depth {self._depth:g} would run dry. "
            cause += f"--depth {float(f'{2 * fall:.2g}'):g} would do"
        else:
            return
        raise InputError(f"{source.name}: {cause}.")

    def _work(self, record: int, window: Window, sheets: dict[tuple[int, str], _Sheet]) -> Iterator[_Piece]:
        chart, options, began = self.chart, self.options, time.perf_counter()
        height, depth = self._height(record, window)
        roles = "uv" if options.keep != "h" else ""
        u = np.array([chart.read(role, record, window.y.span, window.x.span) for role in roles])
        land = np.isnan(height)
        gaps = land | np.isnan(u).any(axis=0) if roles else land
        flags = FLAGS["land"] * land | FLAGS["near_coast"] * (ndimage.maximum_filter(gaps, 2 * _COAST + 1) & ~land)
        rows, columns = np.arange(*window.y.span), np.arange(*window.x.span) % self.shape[1]
        box = None if land.all() else ExtendedWindow(chart, window, height, depth)
        if box:
            reach = [max(_EDGE, (1.5 if options.keep == "h" else 5) * cells) for cells in box.radius]
            flags |= FLAGS["near_edge"] * (((window.y.edge < reach[0])[:, None] | (window.x.edge < reach[1])) & ~land)
            if roles:
                box.take_velocity(np.where(land, np.nan, u))
        for method in options.method:
            sheet, fields, own = sheets[record, method], None, flags
            try:
                if box:
                    sheet.windows += 1
                    found = box.balance(method, options)
                    fields, own = found.fields, flags | FLAGS["limiter"] * (found.limited & ~land)
                    sheet.iterations, sheet.residual = (
                        max(sheet.iterations, found.iterations),
                        max(sheet.residual, found.residual),
                    )
                    sheet.advice = sheet.advice or found.advice
            except ComputationError as error:
                sheet.failures.append(str(error))
            sheet.seconds, began = sheet.seconds + time.perf_counter() - began, time.perf_counter()
            yield _Piece((record, method), rows, columns, np.outer(window.y.weight, window.x.weight), own, fields)

    def _ratio(self, part: Array, whole: Array) -> float:
        valid = np.isfinite(part)
        top, bottom = self.source.comm.allreduce(np.array([(a[valid] ** 2).sum() for a in (part, whole)]))
        return math.sqrt(top / bottom) if bottom else math.nan

    def _part(self, record: int, method: str, sheet: _Sheet) -> Answer:
        chart, comm, (values, flags, seams) = self.chart, self.source.comm, sheet.joined()
        with self.source.locally():
            given = np.stack([chart.read(role, record, (self._rows.start, self._rows.stop)) for role in chart.factors])
        flags |= FLAGS["land"] * np.isnan(given[0])
        rest, valid = given - values[: len(given)], np.isfinite(values[0])
        total, count = comm.allreduce(np.array([given[0][valid].sum(), valid.sum()]))
        shares = self._ratio(rest[1:], given[1:]), self._ratio(rest[0], given[0] - total / max(count, 1))
        tallies = comm.allgather(
            (sheet.windows, sheet.failures, sheet.advice, sheet.iterations, sheet.residual, sheet.seconds)
        )
        counts, failures, advice, *worst = zip(*tallies, strict=True)
        failed = [failure for each in failures for failure in each]
        outcome = Split(method, record, *shares, *map(max, worst), "", max(advice))  # type: ignore[call-arg, arg-type]
        if len(failed) == sum(counts):
            outcome = Split(method, record, failure=failed[0] if failed else f"record {record} has no values.")
        fields = dict(zip(FIELDS, values, strict=True)) | {
            f"imbalance_{r}": a for r, a in zip("huv", rest, strict=False)
        }
        fields = {name: a / chart.factors.get(name[-1], 1) ** (name[-2] == "_") for name, a in fields.items()}
        seam, clear = (
            math.sqrt(max(a, 0) / b) if len(self._windows) > 1 and b > 0 else 0.0 for a, b in comm.allreduce(seams)
        )
        outcome = replace(outcome, windows=sum(counts), failed_windows=len(failed))
        outcome = replace(outcome, correction=self._ratio(values[1:3] - values[3:5], values[3:5]))
        more = [
            Quantity("correction", CORRECTION, outcome.correction),
            Quantity("seam", _SEAM, seam),
            Quantity("unflagged_seam", f"{_SEAM}, at points with no flag", clear),
            Quantity("windows", "windows with sea in them", float(outcome.windows)),
            Quantity("failed_windows", "windows that did not converge", float(len(failed))),
        ]
        return Answer(outcome, {**fields, "flags": flags}, [*measures(outcome), *more])

    def _parts(self, progress: Progress) -> Iterator[Answer]:
        comm, records, count = self.source.comm, self.source.records, len(self._windows)
        slabs = [slice(*edges) for edges in comm.allgather((self._rows.start, self._rows.stop))]
        together_with = max(1, comm.size // count)  # records, so that few windows still keep all ranks busy
        for first in range(0, len(records), together_with):
            batch, shape = records[first : first + together_with], (self._rows.stop - self._rows.start, self.shape[1])
            sheets = {(record, method): _Sheet(shape) for record in batch for method in self.options.method}
            tasks = [(record, window) for record in batch for window in self._windows]
            for start in range(0, len(tasks), _ROUND * comm.size):
                pieces = list[_Piece]()
                with errors_on_all_ranks(comm):
                    for i in range(start + comm.rank, min(start + _ROUND * comm.size, len(tasks)), comm.size):
                        label = f"record {first + i // count + 1} of {len(records)}, window {i % count + 1} of {count}"
                        progress(label, (first + i / count) / len(records))
                        pieces += self._work(*tasks[i], sheets)
                for arrived in comm.alltoall([[piece.within(rows) for piece in pieces] for rows in slabs]):
                    for piece in arrived:
                        sheets[piece.job].add(piece)
            yield from (self._part(*job, sheet) for job, sheet in sheets.items())

    def verdict(self) -> dict[str, Any]:
        attrs = super().verdict()
        failed, total = (sum(getattr(each, name) for each in self.outcomes) for name in ("failed_windows", "windows"))
        if failed:
            warn(self.source.comm, f"{failed} of {total} windows did not converge. They are masked and flagged.")
        return attrs

    def frame(self) -> Frame:
        return chart_frame(self.chart)

    def like_input(self, data: xr.Dataset, role: str, values: Array) -> xr.DataArray:
        return region_like(self.chart, data, role, values)
