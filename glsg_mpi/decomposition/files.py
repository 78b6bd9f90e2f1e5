"""Splits the states in a user's file into balanced flow and imbalance."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..balancing import check_method, objection
from ..errors import InputError
from ..intake.open_region import is_geographic
from ..intake.user_data import UserData
from ..parameters.config import METHODS, FileBalancing, canonical_keys
from ..parameters.parsing import items, named_files, text
from ..parameters.shapes import file_and_variable, is_shape
from ..runtime.feedback import Progress, silent
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.room import check_disk
from ..storage.balancefile import BalanceLayout
from ..storage.safe.safefile import SafeFile
from .job import Job, Split
from .periodic import PeriodicJob


def asked_for(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, checked as far as they can be without the data."""
    given = canonical_keys(parameters, FileBalancing.names())
    asked = FileBalancing.build(given)
    if asked.method[: len(METHODS)] == METHODS:  # all that can
        given["method"] = [
            method for method in asked.method if not objection(method, asked, asked.has_terrain)
        ] or asked.method
    for method in FileBalancing.build(given).method:
        check_method(method, asked, asked.has_terrain)
    return given


def make_job(source: UserData, given: dict[str, Any]) -> Job:
    options = FileBalancing.build(asked_for(given := source.completed(given, FileBalancing)))
    if not options.h_var and options.keep != "h":
        source.check_stored("huv")
    source.survey(options)
    if not (on_sphere := is_geographic(source)):
        options = FileBalancing.build(asked_for(source.constants(given)))
        if not (options.f or options.g or options.eps):
            raise InputError("give eps (and k0) for a file in model units, or f and g for one in physical units.")
    if len(source.layout.fields) < 3 and options.keep != "h":
        raise InputError(
            f"{source.name} has no velocities that were recognised; name them with --u-var and --v-var. "
            "For the flow that belongs to the height alone, say --keep h."
        )
    if not (on_sphere or options.region or options.edges == "open"):
        return PeriodicJob(source, options, given)
    from .open_edges import OpenEdgesJob  # only now, since it loads more of scipy

    return OpenEdgesJob(source, options, given)


def balance_file(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Split]:
    """Balance the file `path`, or the files, by each `method`, and write both parts to `output`.

    A method that fails gives NaN and a `failure`. If all fail, nothing is written and ComputationError is raised.
    """
    comm, given = communicator(comm), asked_for(parameters)
    if hasattr(path, "data_vars"):
        raise InputError("balance_file takes the names of files. For a Dataset, use glsg_mpi.balance_dataset.")
    names = [text(name) for name in ([path] if isinstance(path, str) else items(path))]
    paths = on_root(comm, lambda: [found for name in names for found in named_files(name)])
    with UserData(paths, comm) as source, SafeFile(Path(output), comm) as file:
        others = [str(given[key]) for key in ("topography", "coriolis") if not is_shape(str(given.get(key, "input")))]
        file.start(overwrite, inputs=[*paths, *(path for text in others for path in file_and_variable(text)[0])])
        job = make_job(source, given)
        methods = job.options.method
        frame = job.frame()
        size = (
            8
            * (11 if job.options.edges == "open" else 6)
            * math.prod(len(axis.values) for axis in frame.coordinates[:2])
        )
        total = size * len(source.records) * len(methods)
        check_disk(total, file.path, comm, total)
        file.usual_size = size
        layout = BalanceLayout(frame, methods)
        for count, part in enumerate(job.parts(progress)):
            entries = layout.entries(count // len(methods), part.outcome.method, part.fields, part.quantities)
            axes = [*layout.axes(part.quantities), *layout.fixed(job.fixed)] if not count else []
            file.add([*axes, *entries], {}, size if count else total)
        file.add([], job.verdict(), 0)
        file.publish()
    return job.outcomes
