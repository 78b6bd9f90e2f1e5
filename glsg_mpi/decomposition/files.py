"""Splits the states in a user's files into balanced flow and imbalance, and writes both to a balance file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..intake.source import Source
from ..parameters.shapes import file_and_variable, is_shape
from ..runtime.feedback import Progress, notice
from ..runtime.parallel import Comm, communicator
from ..simulation.room import check_disk
from ..storage.frames import frame_entries
from ..storage.safe.safefile import SafeFile
from ..variables.flow import TERRAIN
from ..variables.frame import Frame
from .answer import Split
from .file_layout import FileLayout
from .job import Job
from .request import checked_parameters, input_paths, make_job


def split_files(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    parameters: dict[str, Any],
    *,
    overwrite: bool,
    comm: Comm | None,
    progress: Progress,
) -> list[Split]:
    """Do the work of `glsg_mpi.balance_file`, which describes the arguments."""
    comm = communicator(comm)
    given = checked_parameters(parameters)
    if hasattr(path, "data_vars"):
        raise InputError("balance_file takes the names of files. For a Dataset, use glsg_mpi.balance_dataset.")
    paths = input_paths(path, comm)

    with Source(paths, comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=[*paths, *_terrain_files(given)])
        job = make_job(source, given)
        _write(job, file, progress)
    if job.heritage.frame:
        notice(
            comm,
            f"{output} is in model units, as the run is. For SI units, open it with open_results(path, "
            "physical='all').",
        )
    return job.outcomes


def _terrain_files(given: dict[str, Any]) -> list[Path]:
    """The files that the parameters topography and coriolis name, if they name any."""
    paths = []
    for variable in TERRAIN:
        if variable.name in given and not is_shape(str(given[variable.name])):
            files, _variable = file_and_variable(str(given[variable.name]))
            paths += files
    return paths


def _write(job: Job, file: SafeFile, progress: Progress) -> None:
    """Do the job, and write each answer as it comes. Nobody sees the file until all are in it."""
    methods = job.options.method
    layout = FileLayout(job.domain, methods)
    answer_bytes = 8 * job.fields_an_answer * layout.points
    file_bytes = answer_bytes * len(job.domain.data.records) * len(methods)
    check_disk(file_bytes, file.path, file.comm, file_bytes)
    file.usual_size = answer_bytes

    for count, answer in enumerate(job.answers(progress)):
        entries = list(layout.entries(count // len(methods), answer))
        if count == 0:  # which makes room for all the answers
            file.add([*layout.axes(answer), *layout.timeless_entries(job.terrain_fields), *entries], {}, file_bytes)
        else:
            file.add(entries, {}, answer_bytes)
    file.add(frame_entries(job.heritage.frame or Frame()), job.conclude(), 0)
    file.publish()
