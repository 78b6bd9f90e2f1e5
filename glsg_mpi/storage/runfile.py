"""The run file's variables: outputs, health records and the checkpoint. docs/file-format.md describes them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..diagnostics import MEANINGS, SIDES, Quantity
from ..diagnostics.probes import Probes
from ..equations.flow import Flow
from ..equations.terrain import Terrain
from ..errors import InputError
from ..models.model import Model
from ..models.tracers import Tracers
from ..runtime.kernels import Array
from ..runtime.parallel import errors_on_all_ranks
from ..spectral.grid import Grid
from .results import Results
from .safe.hdf5 import Entry, Pieces, open_to_read

_HEALTH = {
    "time": "model time, in L/U",
    "dt": "time step, in L/U",
    "cfl": "CFL number, max|u| dt/dx",
    "min_h": "least height",
    "iterations": "solver iterations in the step",
}
_TERRAIN = {"topography": "height of the ground, in mean depths", "coriolis": "Coriolis parameter, over its mean"}
_RESTART_DIMS = ("restart_kx", "restart_ky", "restart_part")


@dataclass
class TrackedModel:
    """A model, and what the run file keeps about it."""

    model: Model
    first_q: Array
    health: list[tuple[float, ...]]  # rows in the order of _HEALTH, not yet stored
    health_stored: int = 0
    probes: Probes | None = None

    @property
    def tracers(self) -> dict[str, Array]:
        return {
            name: c
            for attachment in self.model.attachments
            if isinstance(attachment, Tracers)
            for name, c in attachment.fields.items()
        }


def axes(grid: Grid) -> list[Entry]:
    derivative = {"comment": "The model's derivative is (1/k0) d/dx.", "k0": grid.k0}
    shells = np.arange(grid.shell_sums(np.zeros(grid.shape)).size)
    return [
        Entry("x", ("x",), "x, in a box 2 pi wide", grid.x, attrs={"axis": "X", **derivative}),
        Entry("y", ("y",), "y, in the unit of x", grid.y, attrs={"axis": "Y", **derivative}),
        Entry("k", ("k",), "shell wavenumber, in waves across the box", shells),
        Entry("restart_kx", ("restart_kx",), "x mode number", np.arange(grid.global_shape[0])),
        Entry("restart_ky", ("restart_ky",), "y mode number, modulo ny", grid.mode_y[0] % grid.ny),
        Entry("restart_part", ("restart_part",), "0 real, 1 imaginary", np.arange(2)),
    ]


def _rows(grid: Grid, a: Array, *leading: int) -> Callable[[], Pieces]:
    return lambda: [((*leading, grid.rows), grid.to_grid(a))]


def terrain_entries(terrain: Terrain | None) -> list[Entry]:
    given = terrain.given.items() if terrain else ()
    return [Entry(name, ("y", "x"), _TERRAIN[name], _rows(terrain.grid, a)) for name, a in given if terrain]


def read_terrain(stored: Results, grid: Grid) -> Terrain | None:
    if not stored.config.has_terrain:
        return None
    with errors_on_all_ranks(grid.comm):
        rows = [stored.field(name, grid.rows) if name in stored.attrs else None for name in _TERRAIN]
    b, f = (None if values is None else grid.to_spectral(values) for values in rows)
    return Terrain(grid, b, f)


def tracer_entries(record: int, side: str, track: TrackedModel) -> Iterator[Entry]:
    for (name, c), origin in zip(track.tracers.items(), track.model.config.tracers or (), strict=True):
        long_name, rows = f"{SIDES[side]} tracer, from {origin}", _rows(track.model.grid, c, record)
        yield Entry(f"{side}_{name}", ("time", "y", "x"), long_name, rows, attrs={"coordinates": "tau"})


def output(
    record: int, t: float, tau: float, quantities: Iterable[Quantity], flows: dict[str, Flow], fields: Iterable[str]
) -> Iterator[Entry]:
    def slab(flow: Flow, name: str) -> Callable[[], Pieces]:
        return lambda: [((record, flow.grid.rows), flow.grid.to_grid(flow.field(name)))]

    with_tau = {"coordinates": "tau"}
    yield Entry("time", ("time",), "model time, in L/U", t, (record,))  # CF allows axis = T only with a date
    yield Entry("tau", ("time",), "slow time, eps t/(4 pi)", tau, (record,))
    for item in quantities:
        dims = ("time", "k") if np.ndim(item.value) else ("time",)
        yield Entry(item.name, dims, item.long_name, item.value, (record,), with_tau)
    for full_name in fields:
        side, name = full_name.split("_")
        if side in flows:
            long_name = f"{SIDES[side]} {MEANINGS[name]}"
            yield Entry(full_name, ("time", "y", "x"), long_name, slab(flows[side], name), attrs=with_tau)


def health(side: str, track: TrackedModel) -> Iterator[Entry]:
    """The rows that are not yet stored, which then count as stored."""
    rows, place = np.array(track.health), slice(track.health_stored, track.health_stored + len(track.health))
    track.health, track.health_stored = [], place.stop
    for (name, meaning), column in zip(_HEALTH.items(), rows.T, strict=False):
        yield Entry(f"{side}_monitor_{name}", (f"{side}_monitor_time",), meaning, column, (place,))


def _probe_rows(side: str, probes: Probes) -> Iterator[Entry]:
    place, times, rows = probes.take()
    if not times.size:
        return
    if not place.start:
        yield Entry("probe", ("probe",), "number of the probe", np.arange(len(probes.points)))
        for name, values in zip("xy", probes.points.T, strict=True):
            yield Entry(f"probe_{name}", ("probe",), f"{name} of the probe", values)
    yield Entry(clock := f"probe_{side}_time", (clock,), _HEALTH["time"], times, (place,))
    for i, name in enumerate(("h", "delta")):
        yield Entry(f"probe_{side}_{name}", (clock, "probe"), f"{SIDES[side]} {MEANINGS[name]}", rows[:, i], (place,))


def _spectral_fields(side: str, track: TrackedModel) -> dict[str, Array]:
    state = {f"restart_{side}_{row}": field for row, field in enumerate(track.model.state)}
    state |= {
        f"restart_{side}_{name}": a for attachment in track.model.attachments for name, a in attachment.fields.items()
    }
    return {**state, f"restart_{side}_first_q": track.first_q}


def checkpoint(side: str, track: TrackedModel) -> tuple[list[Entry], dict[str, Any]]:
    model = track.model

    def slab(a: Array) -> Callable[[], Pieces]:
        return lambda: [((model.grid.columns,), a.view(float).reshape(*a.shape, 2))]

    entries = [
        Entry(name, _RESTART_DIMS, "checkpoint: Fourier coefficients", slab(a))
        for name, a in _spectral_fields(side, track).items()
    ]
    entries += [
        Entry(f"restart_{side}_{name}", ("k",), f"checkpoint: {name}", values.copy())
        for name, values in model.memory().items()
    ]
    # Only here, so that the rows end where a resumed run goes on.
    entries += _probe_rows(side, track.probes) if track.probes else ()
    totals = {
        f"restart_{side}_{name}": total for attachment in model.attachments for name, total in attachment.totals.items()
    }
    return entries, {f"restart_{side}_time": model.t, f"{side}_steps": model.steps, **totals}


def restore(path: Path, stored: Results, side: str, model: Model) -> TrackedModel:
    """Put `model` where the file's checkpoint has it, on any number of ranks."""
    grid = model.grid
    track = TrackedModel(model, grid.zeros(), [], len(stored.series.get(f"{side}_monitor_time", ())))
    with errors_on_all_ranks(grid.comm), open_to_read(path) as file:
        try:
            for name, a in _spectral_fields(side, track).items():
                a[:] = file[name][grid.columns].view(complex)[..., 0].reshape(a.shape)
                if not np.isfinite(a).all():
                    raise ValueError(f"{name} is not finite")
            for name, values in model.memory().items():
                values[:] = file[f"restart_{side}_{name}"][:]
            for attachment in model.attachments:
                attachment.totals = {name: stored.attrs[f"restart_{side}_{name}"] for name in attachment.totals}
            model.restore(model.state, stored.attrs[f"restart_{side}_time"], stored.attrs[f"{side}_steps"])
        except (KeyError, ValueError, TypeError, OSError, RuntimeError) as error:
            raise InputError(f"the checkpoint in {path} is missing or damaged: {error}") from None
    return track
