"""Goes on with a run or a sweep, from what its file or folder holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..diagnostics.own import Diagnostics
from ..errors import InputError
from ..models.forcing import Forcing
from ..parameters.config import RESUME_PARAMETERS, Config
from ..parameters.declaration import canonical_keys
from ..runtime.feedback import Progress, Stop
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.own_code import OwnCode
from ..simulation.run import resume_run, stop_rule
from ..storage.results import read_results
from ..storage.safe.safefile import SafeFile
from ..storage.sweeps.folder import SweepFolder
from .plan import stored_plan, wall_time_in
from .sweep import SweepResult, checked_group_size, run_plan


def resume_path(
    path: str | Path,
    parameters: dict[str, Any],
    *,
    forcing: Forcing | Sequence[Forcing] | None,
    diagnostics: Diagnostics | None,
    comm: Comm | None,
    progress: Progress,
    stop: Stop | None,
) -> Path | SweepResult:
    """Do the work of `glsg_mpi.resume`, which describes the arguments. For a run, give its file."""
    comm = communicator(comm)
    path = Path(path)
    is_sweep = on_root(comm, path.is_dir)
    given = Config.switched_on(canonical_keys(parameters, [*RESUME_PARAMETERS, "ranks_per_run"]))
    wall_time = wall_time_in(given)
    if is_sweep:
        if forcing:
            raise InputError("a forcing of your own is for one run, and not for a sweep.")
        return _resume_sweep(path, given, diagnostics, comm, progress, stop)

    if "ranks_per_run" in given:
        raise InputError("ranks_per_run is for a sweep's folder; a run takes all the ranks.")
    stored = on_root(comm, lambda: read_results(path, "run", ()))
    own = OwnCode.checked(forcing, diagnostics, stored.config)
    with SafeFile(path, comm) as file:
        resume_run(file, given, stop_rule(stop, wall_time), progress, own)
    return path


def _resume_sweep(
    path: Path,
    given: dict[str, Any],
    diagnostics: Diagnostics | None,
    comm: Comm,
    progress: Progress,
    stop: Stop | None,
) -> SweepResult:
    if "tau_end" in given or "t_end" in given:
        raise InputError(f"{path} is a sweep, which keeps its end. Extend its run files one by one.")
    controls = dict(given)
    group_size = checked_group_size(controls.pop("ranks_per_run", 1), comm)
    plan = stored_plan(SweepFolder(path), controls, comm)
    return run_plan(plan, path, comm, group_size, diagnostics=diagnostics, progress=progress, stop=stop)
