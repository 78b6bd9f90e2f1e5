"""Finds the flow of each map. The ranks share its windows, and each rank blends the answers for its own rows."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...intake.domains.height_maps import HeightMaps
from ...intake.domains.region import LEAST_CELLS
from ...intake.grids.mosaic import MapKey, Span
from ...intake.source import Source
from ...intake.speeds import SEA, SpeedWatch, sky_of
from ...parameters import earth
from ...parameters.currents import CurrentsOptions
from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...simulation.provenance import provenance
from ...simulation.room import check_memory
from ...spectral.layout import slab
from ...variables.currents_file import CURRENT_FLAGS, CURRENTS, FLOWS, WITHOUT_AN_ANSWER
from ...variables.variable import Variable
from ..answer import judge_lack_of_slopes
from ..windows.blending import Blend, Patch, shared_out
from ..windows.tiling import Window, windows_of_any_grid
from .on_window import Method, flow_on_window
from .second_order import COARSEST_CELL, FINEST_CELL, WAVE_SPEED

_EQUATORIAL_BAND = 5.0  # degrees on each side, in which there is no answer
_ROUND_OFF = 1e-6  # degrees, so that a row on the rim of that band has an answer
_EDGE_CELLS = 4  # how near to an open edge a point is flagged

# How far a point feels its surroundings, in metres. Windows overlap by this much.
_REACH_AT_SEA = 130e3
_REACH_IN_AIR = 1500e3
_LEAST_OVERLAP = 16  # cells

_BYTES_A_CELL_OF_A_BLEND = 250
_BYTES_A_CELL_OF_A_WINDOW = 1500
_NOISE_BY_NAME = {"auto": None, "none": 0.0}


class CurrentsTally:
    """A few numbers that sum up all the answers. Each rank adds its own part, and `finish` then sets them on all.

    Attributes
    ----------
    points : how many have an answer.
    without_slope : how many have a height, but no slope to take.
    speed : the rms, in m/s.
    correction : rms(u − u_g)/rms(u_g).
    noise : the rms noise that was filtered out, in metres.
    shares : for each flag's name, the share of the points with an answer that have it.
    """

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._sums = dict.fromkeys(
            ["points", "flow", "geostrophic", "correction", "noise", "noisy", "without_slope", *CURRENT_FLAGS], 0.0
        )
        self.points = 0
        self.without_slope = 0
        self.speed = math.nan
        self.correction = math.nan
        self.noise = math.nan
        self.shares: dict[str, float] = {}

    def add(self, fields: dict[Variable, Array]) -> None:
        """Add this rank's rows of one map."""
        has_answer = np.isfinite(fields[CURRENTS["u"]])
        values = {variable.name: rows[has_answer] for variable, rows in fields.items()}
        flow = values["u"] + 1j * values["v"]
        geostrophic = values["geostrophic_u"] + 1j * values["geostrophic_v"]
        self._sums["points"] += flow.size
        self._sums["without_slope"] += np.count_nonzero(fields[CURRENTS["flags"]] & CURRENT_FLAGS["no_slope"])
        for name, velocity in {"flow": flow, "geostrophic": geostrophic, "correction": flow - geostrophic}.items():
            self._sums[name] += (abs(velocity) ** 2).sum()
        for name, bit in CURRENT_FLAGS.items():
            self._sums[name] += np.count_nonzero(values["flags"] & bit)

    def add_noise(self, noise: float, points: int) -> None:
        """Add the noise of a window that has so many `points` at sea."""
        self._sums["noise"] += points * noise**2
        self._sums["noisy"] += points

    def finish(self) -> None:
        """It is collective."""
        sums = dict(zip(self._sums, self._comm.allreduce(np.array(list(self._sums.values()))), strict=True))
        self.points = int(sums["points"])
        self.without_slope = int(sums["without_slope"])
        if self.points:
            self.speed = math.sqrt(sums["flow"] / self.points)
            self.correction = math.sqrt(sums["correction"] / sums["geostrophic"]) if sums["geostrophic"] else 0.0
            self.noise = math.sqrt(sums["noise"] / sums["noisy"])
            self.shares = {name: sums[name] / self.points for name in CURRENT_FLAGS}


@dataclass(frozen=True)
class MapFlow:
    """The answer for one map."""

    key: MapKey
    rows: slice  # of the grid's cells, which this rank has
    fields: dict[Variable, Array]


class CurrentsJob:
    """Its methods are collective."""

    def __init__(self, source: Source, options: CurrentsOptions) -> None:
        self.maps = HeightMaps(source, options)
        self.comm = source.comm
        self.options = options
        self.tally = CurrentsTally(self.comm)
        self._speeds = SpeedWatch(source, {"h": self.maps.height.variable})
        self._least_f = self._find_least_f()
        window_cells = max(len(window.y.cells) * len(window.x.cells) for window in self._windows())
        to_blend = _BYTES_A_CELL_OF_A_BLEND * math.prod(self.maps.grid.shape)
        check_memory(to_blend + self.comm.size * _BYTES_A_CELL_OF_A_WINDOW * window_cells, self.comm)

    def _find_least_f(self) -> float:
        """The |f| under which a point counts as near the equator. A plane has an equator only if its f falls off."""
        grid = self.maps.grid
        at_rim_of_band = earth.coriolis_parameter(math.radians(_EQUATORIAL_BAND - _ROUND_OFF))
        own = slab(grid.y.size, self.comm)
        with self.maps.source.on_each_rank():
            size = abs(grid.coriolis((own.start, own.stop)))
        least = self.comm.allreduce(np.nanmin(size, initial=np.inf), op=MPI.MIN)
        greatest = self.comm.allreduce(np.nanmax(size, initial=0), op=MPI.MAX)
        if not grid.is_sphere and least > greatest / 2:
            return float(least)
        if greatest < at_rim_of_band and not self.maps.grid_changes:
            raise InputError(
                f"{self.maps.source.name}: it all lies within {_EQUATORIAL_BAND:g} degrees of the equator, where the "
                "height does not tell the flow. Take a map or a region that reaches further from it."
            )
        return at_rim_of_band

    def _has_second_order(self) -> bool:
        grid = self.maps.grid
        cell = max(spacing.usual for spacing in grid.spacing.values())
        is_wide_enough = min(grid.extent) >= LEAST_CELLS * FINEST_CELL
        return not self.maps.is_air and cell <= COARSEST_CELL and is_wide_enough

    def _windows(self) -> list[Window]:
        reach = _REACH_IN_AIR if self.maps.is_air else _REACH_AT_SEA
        return windows_of_any_grid(
            self.maps.grid, reach, least_overlap=_LEAST_OVERLAP, for_charts=self._has_second_order()
        )

    def answers(self, progress: Progress) -> Iterator[MapFlow]:
        """The answers, map by map."""
        maps = self.maps
        keys = maps.keys()
        done = 0
        # With fewer windows than ranks, several maps at a time keep all the ranks busy.
        batch_size = 1 if maps.grid_changes else max(1, self.comm.size // len(self._windows()))
        while batch := list(itertools.islice(keys, batch_size)):
            for key in batch:
                maps.prepare(key)
            yield from self._answers_for(batch, done, progress)
            done += len(batch)

    def _answers_for(self, keys: list[MapKey], done: int, progress: Progress) -> Iterator[MapFlow]:
        """The answers for these maps, which come after so many that are `done`."""
        grid = self.maps.grid
        own_rows = slab(grid.y.size, self.comm)
        all_windows = self._windows()
        band: dict[tuple[MapKey, Span], Array] = {}  # the latest rows that were read, which several windows share

        def work(task: tuple[int, int]) -> list[Patch]:
            place, number = task
            label = f"map {done + place + 1} of {self.maps.count}, window {number + 1} of {len(all_windows)}"
            progress(label, (done + place + number / len(all_windows)) / self.maps.count)
            key = keys[place]
            window = all_windows[number]
            if (key, window.y.span) not in band:
                band.clear()
                band[key, window.y.span] = self.maps.read(key, window.y.span)
            return [self._patch(key, window, band[key, window.y.span].take(window.x.cells, axis=1, mode="wrap"))]

        blends = {key: Blend((own_rows.stop - own_rows.start, grid.x.size), len(FLOWS.variables)) for key in keys}
        tasks = list(itertools.product(range(len(keys)), range(len(all_windows))))
        for patch in shared_out(tasks, work, own_rows, self.comm):
            blends[patch.key].add(patch)
        for key, blend in blends.items():
            answer = MapFlow(key, own_rows, _finished(blend))
            self.tally.add(answer.fields)
            speed = np.hypot(answer.fields[CURRENTS["u"]], answer.fields[CURRENTS["v"]])
            self._speeds.check(speed, sky_of(self.maps.planet) if self.maps.is_air else SEA)
            yield answer

    def _patch(self, key: MapKey, window: Window, height: Array) -> Patch:
        """The answer on one window, which has this `height`."""
        grid = self.maps.grid
        is_wet = np.isfinite(height)
        flags = np.where(is_wet, 0, CURRENT_FLAGS["land"])
        sheet = grid.sheet(window.y.span, window.x.span) if is_wet.any() else None
        if sheet is None:
            return Patch.of(key, window, grid.shape, flags=np.full(height.shape, CURRENT_FLAGS["land"]))

        found = flow_on_window(sheet, height, self._method(height))
        self.tally.add_noise(found.noise, points=is_wet.sum())
        is_near_edge = np.minimum.outer(window.y.cells_to_edge, window.x.cells_to_edge) < _EDGE_CELLS
        flags[is_wet] |= (found.flags | np.where(is_near_edge, CURRENT_FLAGS["near_edge"], 0))[is_wet]
        flags[is_wet & (abs(sheet.f) < self._least_f)] = CURRENT_FLAGS["near_equator"]
        velocities = self.maps.planet.relative_speed * np.concatenate([found.flow, found.geostrophic_flow])
        fields = np.stack([*velocities, found.rossby_number])
        return Patch.of(key, window, grid.shape, flags=flags, fields=fields)

    # In units of the radius a and of 1/Ω, the equations know the planet only by g/(aΩ)². So another planet's flow is
    # s times the one that the same height has on the Earth under the gravity g/s², where s is its relative speed.
    def _method(self, height: Array) -> Method:
        maps = self.maps
        depth = None
        if self._has_second_order():
            own_depth = float(np.nanmean(height)) if maps.is_thickness and np.nanmin(height) > 0 else None
            depth = self.options.depth or own_depth or WAVE_SPEED**2 / maps.g
        noise = self.options.noise
        rms_noise = _NOISE_BY_NAME[noise] if isinstance(noise, str) else noise
        g_on_earth = maps.g / maps.planet.relative_speed**2
        return Method(
            g=g_on_earth, least_f=self._least_f, noise=rms_noise, depth=depth, transforms=self.options.transforms
        )

    def conclude(self) -> dict[str, Any]:
        """The attributes of the output, once all the answers are in."""
        maps = self.maps
        name = maps.height.variable.name
        self.tally.finish()
        judge_lack_of_slopes(maps.source, name, lacking=self.tally.without_slope, answered=self.tally.points)
        if not self.tally.points:
            raise InputError(
                f"{maps.source.name}: {name} has no value at sea, more than {_EQUATORIAL_BAND:g} degrees from the "
                "equator. Choose another --region, time or variable."
            )
        return {
            **provenance("currents", self.comm),
            **self.options.recorded(),
            "source": maps.source.name,
            "h_var": name,
            "g": maps.g,
            "medium": "air" if maps.is_air else "sea",
            "height_is_anomaly": maps.is_anomaly,
            "noise_rms": self.tally.noise,
        }


def _finished(blend: Blend) -> dict[Variable, Array]:
    """The variables of a currents file, once all the windows are in the `blend`."""
    flags = blend.flags()
    has_no_answer = flags & WITHOUT_AN_ANSWER > 0
    fields = dict(zip(FLOWS.variables, np.where(has_no_answer, np.nan, blend.means()), strict=True))
    flags[abs(fields[CURRENTS["rossby_number"]]) > 1] |= CURRENT_FLAGS["large_rossby_number"]
    return {**fields, CURRENTS["flags"]: flags}
