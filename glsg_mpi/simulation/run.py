"""Starts one run in its file, or resumes it from there."""

import math
import shlex
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..diagnostics.own import Diagnostics
from ..errors import InputError
from ..models import stated_origin
from ..models.forcing import Forcing
from ..models.initial import NAMED_STARTS
from ..parameters.config import Config
from ..parameters.constants import COMPARED, MAX_OUTPUTS
from ..parameters.declaration import overridden
from ..parameters.parsing import InMemory, named_files
from ..runtime.feedback import Progress, Stop, warn, warn_of_idle
from ..runtime.kernels import Array
from ..runtime.notebook import Summarised
from ..runtime.parallel import Comm, communicator, on_root
from ..storage.frames import frame_entries, stored_frame
from ..storage.results import Results, read_results
from ..storage.runs import runfile
from ..storage.runs.checkpoint import ROUNDING, check_resumable, checkpoint_axes, restore, time_reached
from ..storage.safe.safefile import SafeFile
from ..variables.axes import INPUT_AXES
from ..variables.frame import Frame
from ..variables.own import own_names
from ..variables.run_file import MODEL_SIDES, main_side
from ..variables.variable import CLOCKS
from . import benchmark, resources, room
from .fixed_fields import fields_fingerprint
from .idle import idle_on_resuming, idle_parameters
from .loop import run_to_the_end
from .own_code import OwnCode, names_of
from .parameter_units import scaled
from .preparation import equip, prepare
from .recorder import Recorder
from .settings import checked, run_parameters
from .start import HOLDS_ATTR, make_grid, what_was_made_up

_INPUT_AXES = [axis.name for axis in INPUT_AXES.values()]
# All that `result_of` reads of a run's file.
VARIABLES_OF_THE_RESULT = (
    "time",
    "tau",
    *(f"error_{name}" for name in COMPARED),
    *(f"{side}_{kind}_number" for side in MODEL_SIDES for kind in ("rossby", "froude")),
)


@dataclass(frozen=True, repr=False)
class RunResult(Summarised):
    """What `run` returns.

    Attributes
    ----------
    path : Path
        The run file.
    status : str
        "complete", or "stopped" if `resume` can finish the run.
    time, tau : numpy.ndarray
        The model time t and the slow time τ of each output.
    errors : dict of numpy.ndarray
        The rms error of the balance model at each output, in "q", "delta" and "gamma". It is empty unless both models
        ran.
    rossby_number, froude_number : numpy.ndarray
        The flow's rms ζ/f and rms ``|u|/c`` at each output. They are empty for a file that does not store them.
    warnings : tuple of str
        What is not reliable and why, in sentences, and then how to mend it. It is empty if the run passes its checks.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> sorted(result.errors), len(result.errors["q"])
    (['delta', 'gamma', 'q'], 3)
    """

    path: Path
    status: str
    time: Array
    tau: Array
    errors: dict[str, Array]
    rossby_number: Array = field(default_factory=lambda: np.empty(0))
    froude_number: Array = field(default_factory=lambda: np.empty(0))
    warnings: tuple[str, ...] = ()
    _attrs: dict[str, Any] = field(default_factory=dict, compare=False)  # its file's, for the command's closing lines

    def _summary(self) -> dict[str, str]:
        outputs = f"{len(self.time)}, up to t = {self.time[-1]:.6g} (τ = {self.tau[-1]:.4g})"
        summary = {"path": str(self.path), "status": self.status, "outputs": outputs}
        if self.errors:
            summary["last errors"] = ", ".join(f"{values[-1]:.3g} in {name}" for name, values in self.errors.items())
        if self.rossby_number.size and self.froude_number.size:
            summary["last Rossby number"] = f"{self.rossby_number[-1]:.2g}, as rms ζ/f"
            summary["last Froude number"] = f"{self.froude_number[-1]:.2g}, as rms |u|/c"
        if self.warnings:
            summary["warnings"] = " ".join(self.warnings)
        return summary


def start_or_resume(
    output: str | Path,
    config: str | Path | None,
    parameters: dict[str, Any],
    *,
    overwrite: bool,
    resume: bool,
    forcing: Forcing | Sequence[Forcing] | None,
    diagnostics: Diagnostics | None,
    comm: Comm | None,
    progress: Progress,
    stop: Stop | None,
) -> Path:
    """Do the work of `glsg_mpi.run`, which describes the arguments, and give the run's file."""
    comm = communicator(comm)
    path = Path(output)
    given = run_parameters(config, parameters, comm)
    settings = checked(given)
    own = OwnCode.checked(forcing, diagnostics, settings)
    with SafeFile(path, comm) as file:
        stop = stop_rule(stop, settings.wall_time)
        if resume and on_root(comm, path.exists):
            controls = {name: given[name] for name in Config.controls() if name in given}
            _warn_of_other_parameters(path, given, comm)
            resume_run(file, controls, stop, progress, own)
        else:
            if not overwrite:
                on_root(comm, lambda: _refuse_if_unfinished(path))
            file.start(overwrite, inputs=[config, *on_root(comm, lambda: input_files(settings))])
            start_run(file, given, stop, progress, own, typed_names=list(given))
    return path


def stop_rule(stop: Stop | None, wall_time: float | None) -> Stop:
    """A function that is true once the user's `stop()` is, or `wall_time` seconds from now."""
    deadline = time.monotonic() + (wall_time or math.inf)
    return lambda: time.monotonic() > deadline or bool(stop and stop())


def start_run(
    file: SafeFile,
    given: dict[str, Any],
    stop: Stop,
    progress: Progress,
    own: OwnCode,
    typed_names: Sequence[str] = (),
) -> None:
    """Make the run that the parameters `given` describe, from t = 0.

    Those of the `typed_names` that have no effect get a warning, and so does what is made up for the start. A sweep
    gives none, since it has said all that once for all its runs.
    """
    prepared = prepare(given, file.comm)
    config = prepared.config
    warn_of_idle(file.comm, typed_names, idle_parameters(config, prepared.initial.holds))
    made_up = what_was_made_up(config, prepared.initial.holds)
    if made_up and typed_names:
        warn(file.comm, made_up)
    grid = prepared.grid
    resources.check_steps(config)
    file_size = resources.run_disk(config)
    room.check_disk(2 * file_size, file.path, file.comm, file_size)

    start = prepared.start(progress)
    input_attrs = {**prepared.attrs, HOLDS_ATTR: prepared.initial.holds, **fields_fingerprint(config, file.comm)}
    models = benchmark.make_models(grid, config, prepared.terrain)
    tracked_models = benchmark.begin(models, start)
    equip(models, own.forcings, prepared.fixed, start, run=str(file.path))
    resources.check_steps(config, resources.Survey(resources.steps_from_start(models, config)), own.forcings)

    recorder = Recorder(file, grid, config, tracked_models, own, earlier=None)
    fixed_entries = [*runfile.axes(grid), *checkpoint_axes(grid), *runfile.terrain_entries(prepared.terrain)]
    fixed_entries += runfile.stratification_entries(grid, config.eps, prepared.terrain)
    fixed_entries += frame_entries(prepared.fixed.frame)
    del start, prepared  # which hold whole fields that the run no longer needs
    recorder.save_output(0.0, fixed_entries, {**recorder.description(), **input_attrs})
    run_to_the_end(recorder, stop, progress)


def resume_run(file: SafeFile, given: dict[str, Any], stop: Stop, progress: Progress, own: OwnCode) -> None:
    """Carry on the run in `file` from its checkpoint. `given` may hold a new end and new controls."""
    comm = file.comm
    stored = on_root(comm, lambda: read_results(file.path, "run", only=[*CLOCKS, *_INPUT_AXES]))
    config = _with_new_end(stored, given, comm)
    if stored.series["time"][-1] >= config.end and stored.attrs["status"] == "complete":
        if own.diagnostics.keys() - own_names(stored.attrs):
            warn(comm, f"{file.path} is complete, so it gets no new diagnostics. They need a later end, or a new run.")
        return
    _check_same_forcings(stored, own.forcings)
    resources.check_steps(config)
    file_size = resources.run_disk(config)
    size_so_far = on_root(comm, lambda: file.path.stat().st_size)
    room.check_disk(2 * file_size - size_so_far, file.path, comm, file_size)

    grid = make_grid(config, comm, _frame_of(stored))
    on_root(comm, lambda: check_resumable(stored, grid))
    file.carry_on()
    models = benchmark.make_models(grid, config, runfile.read_terrain(stored, grid), stated_origin(stored.attrs))
    equip(models, own.forcings, fixed=None, start=None, run=str(file.path))
    tracked_models = {side: restore(stored, side, model) for side, model in models.items()}
    steps_left = {side: float(model.steps_until(config.end)) for side, model in models.items()}
    resources.check_steps(config, resources.Survey(steps_left), own.forcings)

    recorder = Recorder(file, grid, config, tracked_models, own, earlier=stored)
    status = "running" if recorder.last_output < config.end else "complete"
    recorder.save_status(status, recorder.description())
    run_to_the_end(recorder, stop, progress)


def result_of(stored: Results, warnings: Sequence[str]) -> RunResult:
    """How the `stored` run stands."""
    series = stored.series
    rossby_number, froude_number = strength_of(stored)
    return RunResult(
        path=stored.path,
        status=stored.attrs["status"],
        time=series["time"],
        tau=series["tau"],
        errors={name: series[f"error_{name}"] for name in COMPARED if f"error_{name}" in series},
        rossby_number=rossby_number,
        froude_number=froude_number,
        warnings=tuple(warnings),
        _attrs=dict(stored.attrs),
    )


def strength_of(run: Results) -> tuple[Array, Array]:
    """The Rossby and the Froude number of the run's flow at each output. Each is empty if the file lacks it."""
    series = run.our_series
    side = main_side(run.attrs["model"])
    return series.get(f"{side}_rossby_number", np.empty(0)), series.get(f"{side}_froude_number", np.empty(0))


def _frame_of(stored: Results) -> Frame:
    return stored_frame(stored.attrs, stored.series) or Frame()


def _with_new_end(stored: Results, given: dict[str, Any], comm: Comm) -> Config:
    """The run's own config, with the end and the controls in `given`. The interval between outputs stays."""
    old = stored.config
    if "t_end" in given:
        new_end = scaled(Config.build({"t_end": given["t_end"]}), _frame_of(stored), comm)
        given = {**given, "t_end": new_end.t_end}
    config = Config.build(overridden({**old.values(), **old.kept_controls()}, given))
    config = replace(config, stirring_generation=old.stirring_generation)
    if "tau_end" in given and not config.has_slow_time:
        raise InputError(
            f"{stored.path} has {config.lack_of_rotation}, so the slow time tau has no meaning. Give the new end as "
            "--t-end."
        )
    if math.isclose(config.end, old.end, rel_tol=1e-9):
        return replace(config, t_end=old.t_end, tau_end=old.tau_end)

    reached = time_reached(stored)
    if math.isclose(config.end, reached, rel_tol=1e-9):
        config = replace(config, t_end=reached, tau_end=None)
    if config.end < reached:
        raise InputError(
            f"{stored.path} is already at t = {reached:.6g} (tau = {config.tau(reached):.6g}), past that end. Give a "
            "later end, or start a new run."
        )

    interval = stored.attrs["output_interval"]
    times = stored.series["time"]
    outputs_so_far = len(times) - 1
    outputs_to_come = math.ceil(config.end / interval - ROUNDING) - math.floor(times[-1] / interval + ROUNDING)
    outputs = min(outputs_so_far + outputs_to_come, MAX_OUTPUTS + 1)  # one too many is enough to be refused
    return replace(config, outputs=Config.parse("outputs", outputs))


def _warn_of_other_parameters(path: Path, given: dict[str, Any], comm: Comm) -> None:
    """With `resume`, the same command starts a run and finishes it. One that was changed in between is not heeded."""
    stored = on_root(comm, lambda: read_results(path, "run", only=_INPUT_AXES))
    warn_of_idle(comm, given, idle_on_resuming(given, stored.config, _frame_of(stored), str(path)))


def _check_same_forcings(stored: Results, forcings: Sequence[Forcing]) -> None:
    """A file cannot hold a user's own forcing, so the user must give it again."""
    needed = stored.attrs.get("own_forcing", "")
    if needed == names_of(forcings):
        return
    if needed:
        raise InputError(
            f"{stored.path} was made with a user's own forcing, {needed}. Resume it from Python, with forcing=."
        )
    raise InputError(f"{stored.path} was made with no such forcing. Resume it without forcing=.")


def _refuse_if_unfinished(path: Path) -> None:
    """Who starts a run again that was stopped or killed most likely wants to resume it."""
    try:
        status = read_results(path, "run", only=()).attrs["status"]
    except InputError:  # it is no run file, or is not there
        return
    if status in ("running", "stopped"):
        raise InputError(f"{path} holds an unfinished run. Go on with: glsg resume {shlex.quote(str(path))}")


def input_files(config: Config) -> list[Path]:
    """All the files that the run reads, none of which its output may replace."""
    starts_from_files = not isinstance(config.initial, InMemory) and config.initial not in NAMED_STARTS
    paths = named_files(config.initial) if starts_from_files else []
    return [*paths, *config.field_paths()]
