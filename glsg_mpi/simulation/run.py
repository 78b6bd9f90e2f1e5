"""One benchmark: advance the models from output to output, and keep the run file whole and resumable."""

import math
import shlex
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..diagnostics.probes import Probes
from ..errors import ComputationError, InputError
from ..models import origin_of, stated_origin
from ..models.forcing import Forcing
from ..parameters.config import COMPARED, MAX_OUTPUTS, Config, overridden
from ..parameters.parsing import named_files
from ..parameters.shapes import file_and_variable
from ..runtime.feedback import Progress, silent, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, any_rank, communicator, errors_on_all_ranks, on_root
from ..spectral.grid import Grid
from ..storage import format_of, runfile
from ..storage.results import Results, as_damage, read_results
from ..storage.safe.hdf5 import Entry
from ..storage.safe.safefile import SafeFile
from . import benchmark, resources
from .attachments import equip, names_of, own_forcings
from .fixed_fields import files_digest
from .provenance import provenance
from .start import checked, gather_parameters, make_grid, prepare

Stop = Callable[[], bool]


@dataclass(frozen=True)
class RunResult:
    """`status` is "complete", or "stopped" if the run can be resumed. `errors` is by q, delta and gamma."""

    path: Path
    status: str
    time: Array
    tau: Array
    errors: dict[str, Array]


def stop_rule(stop: Stop | None, wall_time: float | None) -> Stop:
    deadline = time.monotonic() + (wall_time or math.inf)
    return lambda: time.monotonic() > deadline or bool(stop and stop())


class _Run:
    def __init__(
        self,
        file: SafeFile,
        grid: Grid,
        config: Config,
        tracks: dict[str, runfile.TrackedModel],
        earlier: Results | None,
        own: Sequence[Forcing],
    ) -> None:
        self._own = {"own_forcing": names_of(own)} if own else {}
        self.file, self.grid, self.config, self.tracks = file, grid, config, tracks
        self.accounts = benchmark.Accounts(grid, earlier.attrs if earlier else {})
        self._known = earlier.names if earlier else None
        self.records = len(earlier.series["time"]) if earlier else 0
        self.last_output = float(earlier.series["time"][-1]) if earlier else 0.0
        self.interval = earlier.attrs["output_interval"] if earlier else config.end / config.outputs
        self._saved = time.monotonic()
        for side, track in tracks.items() if config.probes else ():
            stored = len(earlier.series[f"probe_{side}_time"]) if earlier else 0
            track.probes = Probes(grid, config.probes or (), stored)
            if not earlier:
                track.probes.record(track.model)
        file.usual_size = resources.checkpoint_size(config) + resources.output_size(config)

    def describe(self) -> dict[str, Any]:
        config = self.config
        ends = {"t_end": config.end, "tau_end": config.tau_end or config.tau(config.end)}
        about = {"output_interval": self.interval, "failure": "", **self._own, **provenance("run", self.grid.comm)}
        if balance := self.tracks.get("balance"):
            about["balance_model_origin"] = origin_of(type(balance.model))
        about["format_version"] = format_of({**config.values(), **about})
        return {**config.values(), "checkpoint_every": config.checkpoint_every, **ends, **about}

    def save(self, status: str, entries: list[Entry], attrs: dict[str, Any], *, checkpoint: bool = True) -> None:
        size = resources.checkpoint_size(self.config) + resources.output_size(self.config) * bool(entries)
        entries, attrs = list(entries), {**attrs, **self.accounts.attributes(), "status": status}
        for side, track in self.tracks.items():
            entries += runfile.health(side, track)
            if checkpoint:
                state, clock = runfile.checkpoint(side, track)
                entries += state
                attrs.update(clock)
        with self.accounts.output():
            self.file.commit(entries, attrs, size)
        self._saved = time.monotonic()

    def write_output(self, t: float, others: Sequence[Entry], attrs: dict[str, Any]) -> None:
        config = self.config
        try:
            with self.accounts.output():
                flows, quantities = benchmark.measure(self.tracks)
        except ComputationError as error:
            raise ComputationError(f"the output at t = {t:.6g} failed: {error}. Try a smaller dt_factor.") from None
        # A file of an earlier release goes on as it began, so that none of its variables has a gap.
        quantities = [item for item in quantities if self._known is None or item.name in self._known]
        entries = [*others, *runfile.output(self.records, t, config.tau(t), quantities, flows, config.fields)]
        for side, track in self.tracks.items() if config.fields else ():
            entries += runfile.tracer_entries(self.records, side, track)
        self.save("complete" if t == config.end else "running", entries, attrs)
        self.records, self.last_output = self.records + 1, t
        cutoff = next((item.value for item in quantities if item.name == "wave_cutoff"), 0)
        if config.scheme == "slow" and self.records == 2 and cutoff:
            which = f"with k < {cutoff:g}" if cutoff < math.inf else "of every wavenumber"
            problem = f"the step of the slow scheme is so short that free waves {which} survive"
            warn(self.grid.comm, f"{self.file.path}: {problem}.")

    def _next_output(self) -> float:
        t = (math.floor(self.last_output / self.interval + 1e-6) + 1) * self.interval
        return t if t < self.config.end - 1e-6 * self.interval else self.config.end

    def _advance(self, target: float, stop: Stop, progress: Progress) -> bool:
        """Bring every model to `target`, unless asked to stop first."""
        config, begin = self.config, self.last_output
        shares = {side: track.model.steps_until(config.end) for side, track in self.tracks.items()}
        for side, track in self.tracks.items():
            model = track.model
            while model.t < target:
                iterations = model.iterations()
                with self.accounts.stepping(side, model):
                    model.step(target)
                if track.probes:
                    track.probes.record(model)
                if config.monitor_every and model.steps % config.monitor_every == 0:
                    cfl, solves = model.extremes.speed * model.dt / self.grid.spacing, model.iterations() - iterations
                    track.health.append((model.t, model.dt, cfl, model.extremes.least_h, float(solves)))
                t = sum(shares[name] * max(other.model.t, begin) for name, other in self.tracks.items())
                t /= sum(shares.values())
                with errors_on_all_ranks(self.grid.comm):
                    progress(f"tau = {config.tau(t):.3f}", t / config.end)
                    wishes = [stop(), time.monotonic() - self._saved > config.checkpoint_every]
                stopping, due = self.grid.maxima(wishes)
                arrived = all(other.model.t >= target for other in self.tracks.values())
                if not arrived and (stopping or due):
                    self.save("stopped" if stopping else "running", [], {})
                    if stopping:
                        return False
        return True

    def finish(self, stop: Stop, progress: Progress) -> None:
        try:
            while self.last_output < self.config.end:
                target = self._next_output()
                if not self._advance(target, stop, progress):
                    return
                self.write_output(target, [], {})
                if target < self.config.end and any_rank(self.grid.comm, stop):
                    self.save("stopped", [], {}, checkpoint=False)
                    return
        except ComputationError as error:
            self.save("failed", [], {"failure": str(error)}, checkpoint=False)
            raise


def start_run(
    file: SafeFile, given: dict[str, Any], stop: Stop, progress: Progress, own: Sequence[Forcing] = ()
) -> None:
    prepared = prepare(given, file.comm)
    config, grid = prepared.config, prepared.grid
    resources.check_steps(config)
    resources.check_disk(2 * resources.run_disk(config), file.path, file.comm, resources.run_disk(config))
    start, attrs = prepared.start(progress), prepared.attrs | files_digest(config, file.comm)
    tracks = benchmark.begin(models := benchmark.make_models(grid, config, prepared.terrain), start)
    equip(models, own, prepared.fixed, start)
    job = _Run(file, grid, config, tracks, None, own)
    entries = runfile.axes(grid) + runfile.terrain_entries(prepared.terrain)
    del start, prepared
    job.write_output(0.0, entries, {**job.describe(), **attrs})
    job.finish(stop, progress)


def _extended(stored: Results, given: dict[str, Any]) -> Config:
    """The run's own config, with the new end and controls. The interval between outputs stays."""
    old = stored.config
    config = Config.build(overridden({**old.values(), "checkpoint_every": old.checkpoint_every}, given))
    if math.isclose(config.end, old.end, rel_tol=1e-9):
        return replace(config, t_end=old.t_end, tau_end=old.tau_end)
    reached = max(value for name, value in stored.attrs.items() if name.startswith("restart_") and "time" in name)
    if math.isclose(config.end, reached, rel_tol=1e-9):
        config = replace(config, t_end=reached, tau_end=None)
    if config.end < reached:
        raise InputError(
            f"{stored.path} is already at t = {reached:.6g} (tau = {config.tau(reached):.6g}), past that end."
        )
    interval, times = stored.attrs["output_interval"], stored.series["time"]
    more = math.ceil(config.end / interval - 1e-6) - math.floor(times[-1] / interval + 1e-6)
    return replace(config, outputs=Config.parse("outputs", min(len(times) - 1 + more, MAX_OUTPUTS + 1)))


def resume_run(
    file: SafeFile, given: dict[str, Any], stop: Stop, progress: Progress, own: Sequence[Forcing] = ()
) -> None:
    comm = file.comm
    wanted = ("time", "sw_monitor_time", "balance_monitor_time", "probe_sw_time", "probe_balance_time")
    stored = on_root(comm, lambda: read_results(file.path, "run", wanted))
    config = _extended(stored, given)
    if stored.series["time"][-1] >= config.end and stored.attrs["status"] == "complete":
        return
    if (needed := stored.attrs.get("own_forcing", "")) != names_of(own):
        had = f"a user's own forcing, {needed}. Resume it from Python, with forcing=" if needed else "no such forcing"
        raise InputError(f"{file.path} was made with {had}.")
    file.carry_on()
    resources.check_steps(config)
    size = resources.run_disk(config)
    resources.check_disk(2 * size - on_root(comm, lambda: file.path.stat().st_size), file.path, comm, size)
    grid = make_grid(config, comm)
    models = benchmark.make_models(grid, config, runfile.read_terrain(stored, grid), stated_origin(stored.attrs))
    equip(models, own, None, None)
    tracks = {side: runfile.restore(file.path, stored, side, model) for side, model in models.items()}
    with as_damage(file.path):
        job = _Run(file, grid, config, tracks, stored, own)
    job.save("running" if job.last_output < config.end else "complete", [], job.describe(), checkpoint=False)
    job.finish(stop, progress)


def result_of(path: Path, comm: Comm) -> RunResult:
    names = [f"error_{name}" for name in COMPARED]
    stored = on_root(comm, lambda: read_results(path, "run", ["time", "tau", *names]))
    errors = {name.removeprefix("error_"): stored.series[name] for name in names if name in stored.series}
    return RunResult(path, stored.attrs["status"], stored.series["time"], stored.series["tau"], errors)


def _refuse_to_repeat(path: Path) -> None:
    try:
        attrs = read_results(path, "run", ()).attrs
    except InputError:
        return
    if attrs["status"] in ("running", "stopped"):
        raise InputError(f"{path} holds an unfinished run. Go on with: glsg resume {shlex.quote(str(path))}")


def _inputs(config: Config) -> list[Path]:
    return [
        *named_files(config.initial),
        *(path for text in config.field_files() for path in file_and_variable(text)[0]),
    ]


def run(
    output: str | Path,
    config: str | Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    forcing: Forcing | Sequence[Forcing] | None = None,
    comm: Comm | None = None,
    progress: Progress = silent,
    stop: Stop | None = None,
    **parameters: Any,
) -> RunResult:
    """Run one benchmark into the file `output`. The `parameters` override the TOML file `config`.

    When `stop()` is true on any rank, the run ends in a checkpoint. With `resume`, an `output` that exists is finished
    with the parameters that it holds, and only `wall_time` and `checkpoint_every` are taken from those given.
    """
    comm, path = communicator(comm), Path(output)
    given = gather_parameters(config, parameters, Config.names(), comm)
    settings = checked(given)
    own = own_forcings(forcing, settings)
    with SafeFile(path, comm) as file:
        stop = stop_rule(stop, settings.wall_time)
        if resume and on_root(comm, path.exists):
            resume_run(file, {key: given[key] for key in ("checkpoint_every",) if key in given}, stop, progress, own)
        else:
            if not overwrite:
                on_root(comm, lambda: _refuse_to_repeat(path))
            file.start(overwrite, inputs=[config, *on_root(comm, lambda: _inputs(settings))])
            start_run(file, given, stop, progress, own)
        return result_of(path, comm)
