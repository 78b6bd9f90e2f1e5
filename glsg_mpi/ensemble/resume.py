"""Goes on with a run or a sweep, from what its file or folder holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models.forcing import Forcing
from ..parameters.config import RESUME_PARAMETERS, Config, canonical_keys
from ..runtime.feedback import Progress, silent
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.attachments import own_forcings
from ..simulation.run import Stop, result_of, resume_run, stop_rule
from ..storage.results import read_results
from ..storage.safe.safefile import SafeFile
from ..storage.sweepdir import SweepFolder
from .cases import stored_plan
from .sweep import carry_out, group_size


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
    comm, path = communicator(comm), Path(path)
    is_sweep = on_root(comm, path.is_dir)
    given = canonical_keys(parameters, [*RESUME_PARAMETERS, "ranks_per_run"])
    wall_time = Config.parse("wall_time", given["wall_time"]) if "wall_time" in given else None
    if is_sweep:
        if forcing:
            raise InputError("a forcing of your own is for one run, and not for a sweep.")
        if given.keys() & {"tau_end", "t_end"}:
            raise InputError(f"{path} is a sweep, which keeps its end. Extend its run files one by one.")
        size = group_size(given.pop("ranks_per_run", 1), comm)
        plan = replace(stored_plan(SweepFolder(path), given, comm), wall_time=wall_time)
        return carry_out(plan, path, comm, size, False, progress, stop)
    if "ranks_per_run" in given:
        raise InputError("ranks_per_run is for a sweep's folder; a run takes all the ranks.")
    own = own_forcings(forcing, on_root(comm, lambda: read_results(path, "run", ())).config)
    with SafeFile(path, comm) as file:
        resume_run(file, given, stop_rule(stop, wall_time), progress, own)
        return result_of(path, comm)
