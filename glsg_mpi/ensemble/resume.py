"""Goes on with a run or a sweep, from what its file or folder holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models.forcing import Forcing
from ..parameters.constants import RESUME_PARAMETERS
from ..parameters.declaration import canonical_keys
from ..runtime.feedback import Progress, Stop, silent
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.attachments import own_forcings
from ..simulation.run import result_of, resume_run, stop_rule
from ..storage.results import read_results
from ..storage.safe.safefile import SafeFile
from ..storage.sweepdir import SweepFolder
from .plan import stored_plan, wall_time_in
from .sweep import SweepResult, carry_out, checked_group_size


def resume(
    path: str | Path,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    comm: Comm | None = None,
    progress: Progress = silent,
    stop: Stop | None = None,
    **parameters: Any,
) -> Any:
    """Finish a run, or extend it to `tau_end` or `t_end`. Also takes `wall_time` and `checkpoint_every`.

    A sweep's folder is finished too, in groups of `ranks_per_run`. The result is that of `run` or of `sweep`.
    """
    comm = communicator(comm)
    path = Path(path)
    is_sweep = on_root(comm, path.is_dir)
    given = canonical_keys(parameters, [*RESUME_PARAMETERS, "ranks_per_run"])
    wall_time = wall_time_in(given)
    if is_sweep:
        if forcing:
            raise InputError("a forcing of your own is for one run, and not for a sweep.")
        return _resume_sweep(path, given, comm, progress, stop)

    if "ranks_per_run" in given:
        raise InputError("ranks_per_run is for a sweep's folder; a run takes all the ranks.")
    stored = on_root(comm, lambda: read_results(path, "run", ()))
    forcings = own_forcings(forcing, stored.config)
    with SafeFile(path, comm) as file:
        resume_run(file, given, stop_rule(stop, wall_time), progress, forcings)
        return result_of(path, comm)


def _resume_sweep(path: Path, given: dict[str, Any], comm: Comm, progress: Progress, stop: Stop | None) -> SweepResult:
    if "tau_end" in given or "t_end" in given:
        raise InputError(f"{path} is a sweep, which keeps its end. Extend its run files one by one.")
    controls = dict(given)
    group_size = checked_group_size(controls.pop("ranks_per_run", 1), comm)
    plan = stored_plan(SweepFolder(path), controls, comm)
    return carry_out(plan, path, comm, group_size, progress=progress, stop=stop)
