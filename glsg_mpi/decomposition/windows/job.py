"""Balances a map with open edges. The ranks share its windows, and each rank joins the answers for its own rows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from ...balancing import bytes_a_point
from ...diagnostics import Measurement
from ...errors import ComputationError, InputError
from ...intake.domains.domain import Domain
from ...intake.domains.region import LEAST_CELLS
from ...intake.domains.whole_globe import covers_the_globe
from ...intake.meaning.quantities import is_anomaly
from ...intake.unused import warn_of_ignored
from ...intake.user_data import UserData
from ...parameters import earth
from ...parameters.balancing import FileBalancing
from ...runtime.feedback import Progress, notice, warn
from ...runtime.kernels import Array
from ...simulation.room import check_memory
from ...variables.balance_file import BALANCE, BALANCED, FLAGS
from ...variables.flow import FLOW, VELOCITY, H
from ..answer import (
    Answer,
    Effort,
    Fields,
    Imbalance,
    Split,
    converged,
    correction_to_geostrophy,
    imbalance_of,
    imbalanced_part,
    judge_lack_of_slopes,
    limited_share,
    usual_measurements,
)
from ..job import Job
from .blending import WINDOWS_A_ROUND, BalanceBlend, Patch, shared_out
from .geometry import LEAST_GAP
from .layer import Layer
from .work import OnOwnGrid, Resampled, Tally, WindowKind, WindowWorker

_IF_TOO_STRONG = "If the flow should not be so strong, check the units, g and f."
_WAY_OUT = "glsg currents gives the flow of any height, by keeping to the scales at which balance holds."
# In a window of fewer deformation radii, over 6 % of a long wave passes for balanced flow.
_LEAST_WIDTH = 6.0
_PLANETARY_RADIUS = earth.RADIUS / 10  # over a deformation radius of this size, f changes much
# These estimate the memory.
_FINE_POINTS_A_CELL = 5
_BYTES_A_CELL_OF_A_PATCH = 200
_BYTES_A_CELL_OF_A_BLEND = 250

_USUAL_TOLERANCE = 1e-5


class OpenEdgesJob(Job[Domain]):
    """The job for a window of a plane, for a sea with land in it, and for longitude and latitude."""

    fields_an_answer = 11

    def __init__(self, data: UserData, options: FileBalancing, *, tolerance_was_given: bool) -> None:
        options = for_open_edges(options, data, tolerance_was_given=tolerance_was_given)
        kind: WindowKind = Resampled(data, options) if data.positions else OnOwnGrid(data, options)
        self._region = kind.region
        super().__init__(self._region, options)
        self._tell_of_the_whole_sphere()
        layer = Layer(self._region)
        self._depth = layer.typical_depth()
        self._windows = kind.windows(self._depth)
        if not self._windows:
            raise InputError(
                f"{data.name}: no balance holds near the equator. The region needs {LEAST_CELLS} rows or more "
                f"between {earth.LOWEST_LATITUDE:g} and {earth.HIGHEST_LATITUDE:g} degrees of latitude, north or south."
            )
        layer.check(self._windows)
        check_memory(self._bytes_needed(), data.comm)
        self._worker = WindowWorker(kind, layer, options)
        self._points_with_answer = 0  # of this rank, in the answers so far
        self._points_without_slope = 0
        self._announce()

    def _tell_of_the_whole_sphere(self) -> None:
        """Windows leave out the equator and the poles, which a fluid that covers the globe has no need to."""
        data = self._region.data
        if self.options.region or not (data.is_geographic and covers_the_globe(data)):
            return
        has_land = np.isnan(self._region.read_own_rows("h", data.records[0])).any()
        if data.comm.allreduce(bool(has_land), op=MPI.LOR):
            return
        needs = "" if data.has_velocity else "add its winds and "
        warn(
            data.comm,
            f"{data.name} covers the globe and has no land, but is split in windows, which leave out the equator and "
            f"the poles. To split all of it at once, {needs}say --geometry sphere.",
        )

    def _bytes_needed(self) -> int:
        """Over all the ranks."""
        methods = self.options.method
        most_rows = max(len(window.y.cells) for window in self._windows)
        most_columns = max(len(window.x.cells) for window in self._windows)
        box_cells = (most_rows + LEAST_GAP) * (most_columns + LEAST_GAP)
        to_balance = _FINE_POINTS_A_CELL * box_cells * max(bytes_a_point(method, self.options) for method in methods)
        to_exchange = _BYTES_A_CELL_OF_A_PATCH * WINDOWS_A_ROUND * box_cells
        to_blend = _BYTES_A_CELL_OF_A_BLEND * len(methods) * math.prod(self._region.shape)
        return self._region.comm.size * (to_balance + to_exchange) + to_blend

    def _announce(self) -> None:
        """Tell the user what the data was taken to be, and what may be wrong with that."""
        region = self._region
        data = region.data
        where = "on the sphere" if region.on_sphere else "with open edges"
        how = "resampled in" if data.positions else "in"
        count = "1 window" if len(self._windows) == 1 else f"{len(self._windows)} windows"
        data.announce([f"{region.x.size}x{region.y.size} points", *region.details], f"{where}, {how} {count}")

        height = data.variable("h")
        warn_of_ignored(data.source, height, self.options, earth.Planet(g=region.g) if region.on_sphere else None)
        if is_anomaly(height):
            advice = "Use adt, or add a mean topography"
            warn(data.comm, f"{height.name} lacks the mean current, and balance is nonlinear. {advice}.")
        if self.options.keep != "h" and "geostrophic" in data.variable("u").text("standard_name"):
            advice = "For the flow that belongs to the sea level, say --keep h"
            notice(data.comm, f"These velocities are geostrophic. {advice}.")

    def _settings(self) -> dict[str, Any]:
        settings = {**self.options.recorded(), "format_version": 2}
        if self._region.has_centred_velocities:
            settings.pop("c_grid", None)
        return settings

    def conclude(self) -> dict[str, Any]:
        of_narrow_windows = self._warn_of_narrow_windows()
        try:
            attrs = super().conclude()
        except ComputationError as error:
            raise ComputationError(f"{error} {_IF_TOO_STRONG} {_WAY_OUT}") from error
        data = self._region.data
        lacking = data.comm.allreduce(self._points_without_slope)
        answered = data.comm.allreduce(self._points_with_answer)
        judge_lack_of_slopes(data.source, data.variable("h").name, lacking=lacking, answered=answered)
        failed = sum(outcome.failed_windows for outcome in self.outcomes)
        total = sum(outcome.windows for outcome in self.outcomes)
        if failed:
            warn(
                self._region.comm,
                f"{failed} of {total} windows did not converge. Their points are NaN, and are marked in the variable "
                f"flags. A lower order, such as --method geostrophic, may have an answer there. {_IF_TOO_STRONG}",
            )
        return {**attrs, **of_narrow_windows}

    def _warn_of_narrow_windows(self) -> dict[str, float]:
        """Warn if a window is too small for the deformation radius, and give the attribute that says so."""
        region = self._region
        width = region.comm.allreduce(float(self._worker.least_width), op=MPI.MIN)
        radius = math.sqrt(region.g * self._depth) / earth.coriolis_parameter(math.radians(45))
        # The flow of a height depends only on what is close by, unless f changes much within a deformation radius.
        is_local = self.options.keep == "h" and not (region.on_sphere and radius > _PLANETARY_RADIUS)
        if width >= _LEAST_WIDTH or is_local:
            return {}
        warn(
            region.comm,
            f"the narrowest window is {width:.2g} deformation radii wide, and balance needs {_LEAST_WIDTH:g} or more. "
            "So its edges spoil all of it: a balanced flow may count as waves, and waves as balanced. Take a larger "
            "region, or check --depth, which for a sea's eddies is a metre or two. A deep layer over the whole "
            "planet cannot be split in windows; glsg currents gives the flow of its height.",
        )
        return {"narrowest_window": width}

    def _answers(self, progress: Progress) -> Iterator[Answer]:
        record_count = len(self._region.data.records)
        # With fewer windows than ranks, several records at a time keep all the ranks busy.
        batch_size = max(1, self._region.comm.size // len(self._windows))
        for first in range(0, record_count, batch_size):
            yield from self._answers_for(range(first, min(first + batch_size, record_count)), progress)

    def _answers_for(self, places: range, progress: Progress) -> Iterator[Answer]:
        """The answers for the records at these `places` among those that were asked for."""
        region = self._region
        comm = region.comm
        records = region.data.records
        methods = self.options.method
        own_shape = (region.own_rows.stop - region.own_rows.start, region.x.size)
        blends = {(records[place], method): BalanceBlend(own_shape) for place in places for method in methods}
        tallies = {records[place]: {method: Tally() for method in methods} for place in places}

        window_count = len(self._windows)

        def work(task: tuple[int, int]) -> list[Patch]:
            place, number = task
            label = f"record {place + 1} of {len(records)}, window {number + 1} of {window_count}"
            progress(label, (place + number / window_count) / len(records))
            return self._worker.patches(records[place], self._windows[number], tallies[records[place]])

        tasks = [(place, number) for place in places for number in range(window_count)]
        for patch in shared_out(tasks, work, region.own_rows, comm):
            blends[patch.key].add(patch)
        for (record, method), blend in blends.items():
            yield self._answer(record, method, blend, tallies[record][method])

    def _answer(self, record: int, method: str, blend: BalanceBlend, own_tally: Tally) -> Answer:
        """Finish one method on one record, once all its windows are in the `blend`."""
        region = self._region
        comm = region.comm
        to_si = region.to_si
        given = {FLOW[role]: region.read_own_rows(role, record) for role in region.data.roles}
        fields = {variable: to_si.to_user(variable, values) for variable, values in blend.fields().items()}
        fields.update(imbalanced_part(given, fields))
        flags = blend.flags()
        fields[BALANCE["flags"]] = flags | np.where(np.isnan(given[H]), FLAGS["land"], 0)
        self._points_with_answer += int(np.isfinite(fields[BALANCED[H]]).sum())
        self._points_without_slope += int(np.count_nonzero(flags & FLAGS["no_slope"]))
        self._warn_if_too_fast(given, fields)

        outcome = _outcome(method, record, imbalance_of(given, fields, to_si, comm), comm.allgather(own_tally))
        correction = correction_to_geostrophy(fields, to_si, comm)
        outcome = replace(outcome, correction=correction, limited=limited_share(fields, flags, comm))
        measurements = [
            *usual_measurements(outcome),
            Measurement(BALANCE["correction"], outcome.correction),
            Measurement(BALANCE["seam"], self._seam(blend, where=np.ones(flags.shape, bool))),
            Measurement(BALANCE["unflagged_seam"], self._seam(blend, where=flags == 0)),
            Measurement(BALANCE["windows"], float(outcome.windows)),
            Measurement(BALANCE["failed_windows"], float(outcome.failed_windows)),
        ]
        return Answer(outcome, fields, measurements)

    def _warn_if_too_fast(self, given: Fields, fields: Fields) -> None:
        """Judge the balanced velocity, and the user's own if there is one."""
        to_si = self._region.to_si
        speed = np.hypot(*(to_si.to_model(component, fields[BALANCED[component]]) for component in VELOCITY))
        if self._region.data.has_velocity:
            speed = np.fmax(speed, np.hypot(*(to_si.to_model(component, given[component]) for component in VELOCITY)))
        at_sea = np.isfinite(given[H])
        self._region.warn_if_too_fast(speed[at_sea], to_si.to_model(H, given[H]))

    def _seam(self, blend: BalanceBlend, where: Array) -> float:
        return blend.seam(where, self._region.comm) if len(self._windows) > 1 else 0.0


def _outcome(method: str, record: int, imbalance: Imbalance, tallies: list[Tally]) -> Split:
    """How a method fared on a record, from the tallies of all the ranks. It has failed only if every window has."""
    window_count = sum(tally.windows for tally in tallies)
    failures = [failure for tally in tallies for failure in tally.failures]
    if window_count == 0:
        outcome = Split(
            method,
            record,
            failure=f"record {record} has no values at a latitude that can be balanced. Choose another record.",
        )
    elif len(failures) == window_count:
        outcome = Split(method, record, failure=failures[0])
    else:
        outcome = converged(method, record, imbalance, Effort.worst_of(tally.effort for tally in tallies))
    return replace(outcome, windows=window_count, failed_windows=len(failures))


def for_open_edges(options: FileBalancing, data: UserData, *, tolerance_was_given: bool) -> FileBalancing:
    """`options` with the defaults of open edges. Those that open edges cannot take are refused."""
    objection = _objection(options, on_sphere=data.is_geographic, is_resampled=bool(data.positions))
    if objection:
        raise InputError(f"{data.name}: {objection}.")
    options = replace(options, edges="open")
    if not tolerance_was_given:
        options = replace(options, tolerance=_USUAL_TOLERANCE)
    if data.is_geographic or data.positions:
        methods = tuple(method for method in options.method if not method.startswith("glsg"))  # as "all" has them
        options = replace(options, method=methods, g=options.g or earth.GRAVITY)
    return options


def _objection(options: FileBalancing, *, on_sphere: bool, is_resampled: bool) -> str | None:
    if options.edges == "periodic":
        return "longitude and latitude, or a region, have open edges; leave out --edges periodic"
    if on_sphere and (options.f or options.eps):
        return (
            "on longitude and latitude f comes from the latitude. Leave out --f and --eps, or give --length if the "
            "model ran on a plane"
        )
    f_may_be_a_field = is_resampled and options.g
    if not on_sphere and (options.f is None) != (options.g is None) and not f_may_be_a_field:
        return "a file in physical units needs both f and g. Give --f in 1/s, and --g in m/s^2"
    if options.beta:
        return "beta is for a periodic box. With open edges, f varies on longitude and latitude alone. Leave out --beta"
    if options.has_terrain:
        return "open edges cannot take topography or coriolis. Leave out --topography and --coriolis"
    if options.numerics != "spectral":
        return "open edges take spectral numerics only. Leave out --numerics"
    if options.keep == "vorticity":
        return "a window's vorticity does not fix its flow. Say --keep q or --keep h"
    if options.slow_ramp:
        return "slow_ramp needs one Rossby number; with open edges use ramp_time"
    if (on_sphere or is_resampled) and options.method[0].startswith("glsg"):
        return "the glsg methods have no form on the sphere, or on a grid that is not even; use delta-gamma-2"
    return None
