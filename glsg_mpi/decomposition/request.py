"""From a user's parameters and data to the job that balances it, and on to a balance file or a Dataset."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ..balancing import Setting, check_method, idle_options, objection
from ..errors import InputError
from ..intake.domains.domain import Domain
from ..intake.domains.whole_globe import WholeGlobe
from ..intake.source import Source, input_paths
from ..intake.stated import check_run_has_a_flow, stated_constants, with_own_parameters, with_stated_constants
from ..intake.user_data import UserData, uneven_positions
from ..parameters.balancing import FileBalancing
from ..parameters.constants import METHODS
from ..parameters.declaration import canonical_keys
from ..runtime.feedback import Progress, notice, warn, warn_of_idle
from ..runtime.parallel import Comm, communicator
from ..simulation.geometries import check_on_the_plane, refuse_what_the_sphere_lacks
from ..simulation.given_data import DataLabels
from ..simulation.global_data import with_planet_of
from ..simulation.layered import check_layer_lists
from ..storage.safe.safefile import SafeFile
from .answer import Split
from .job import Job
from .output import BalancedDataset, BalanceFile
from .periodic.job import PeriodicJob
from .sphere.job import SphereJob
from .sphere.output import SphereDataset, SphereOutput
from .writer import gather, write_file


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
    given = _checked_parameters(parameters, comm)
    if hasattr(path, "data_vars"):
        raise InputError("balance_file takes the names of files. For a Dataset, use glsg_mpi.balance_dataset.")
    paths = input_paths(path, comm)

    with Source(paths, comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=[*paths, *FileBalancing.build(given).field_paths()])
        job = _make_job(source, given)
        write_file(SphereOutput(job) if isinstance(job, SphereJob) else BalanceFile(job), file, progress)
    layer_axes = job.domain.data.layer_axes
    if layer_axes and not all(map(layer_axes.is_from_the_top, job.domain.data.roles)):
        warn(comm, f"{output} has its layers from the top, and the input from the bottom. Reverse one to compare them.")
    if job.carried_over.frame:
        notice(
            comm,
            f"{output} is in model units, as the run is. For SI units, open it with open_results(path, "
            "physical='all').",
        )
    return job.outcomes


def split_dataset(ds: xr.Dataset, parameters: dict[str, Any], *, comm: Comm | None, progress: Progress) -> xr.Dataset:
    """Do the work of `glsg_mpi.balance_dataset`, which describes the arguments."""
    from ..storage.datasets import exportable  # only now, since it loads the readers of all our files

    comm = communicator(comm)
    given = _checked_parameters(parameters, comm)
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"balance_dataset takes an xarray.Dataset, not a {type(ds).__name__}.")
    if "time" not in given and "time_index" not in given:
        given["time_index"] = "all"

    with Source(ds, comm) as source:
        job = _make_job(source, given)
        output = SphereDataset(job, ds) if isinstance(job, SphereJob) else BalancedDataset(job, ds)
        variables = gather(output, comm, progress)
        attrs = output.attrs()
    return exportable(output.with_coordinates(variables).assign_attrs(attrs))


def _checked_parameters(parameters: dict[str, Any], comm: Comm) -> dict[str, Any]:
    """The parameters under their declared names, checked as far as they can be without the data."""
    given = FileBalancing.switched_on(canonical_keys(parameters, FileBalancing.names()))
    given = DataLabels(comm).label_all(given)
    _options_of(given)
    return given


def _options_of(given: dict[str, Any]) -> FileBalancing:
    """The options, checked. The method "all" becomes those methods that the other parameters allow."""
    options = FileBalancing.build(given)
    if options.is_on_sphere:
        refuse_what_the_sphere_lacks(options)
    methods = list(options.method)
    asks_for_all = options.method[: len(METHODS)] == METHODS
    if asks_for_all:
        possible = [method for method in methods if not objection(method, options, Setting.of(options))]
        methods = possible or methods  # if none is possible, the first one's objection is raised below
    for method in methods:
        check_method(method, options, Setting.of(options))
    return replace(options, method=tuple(methods))


def _make_job(source: Source, given: dict[str, Any]) -> Job[Domain] | SphereJob:
    """Look at the data, and choose between the whole sphere, a periodic box and open edges."""
    typed_names = list(given)
    given = with_own_parameters(source, given, FileBalancing)
    options = _options_of(given)
    check_layer_lists(options, depths_may_follow=True)
    names_the_flow = options.h_var or (options.u_var and not options.needs_height)
    if not names_the_flow and options.keep != "h":
        check_run_has_a_flow(source)
    if options.is_on_sphere:
        return _make_sphere_job(source, given, typed_names)
    check_on_the_plane(options)
    if options.n:
        raise InputError("n is for the sphere. A box or a window has the data's own grid, so leave out --n.")

    stated = stated_constants(source, given)
    has_f = bool(options.f or options.eps or (stated.get("f") and (options.g or stated.get("g"))))
    data = UserData(source, options, None if options.gravities else uneven_positions(source, options, has_f=has_f))
    has_open_edges = data.is_geographic or options.region or options.edges == "open"
    if options.gravities and has_open_edges:
        raise InputError(
            f"{data.name}: a region with open edges is split in one layer. Layers need a periodic box, or the whole "
            "globe with --geometry sphere. To take one alone, give --select and --g, and no --gravities."
        )

    if not data.is_geographic:
        options = _options_of(with_stated_constants(source, given, stated))
        if not (options.f or options.g or options.eps):
            raise InputError(_lack_of_constants(data, stated))
    if not data.has_velocity and options.keep != "h":
        raise InputError(
            f"{data.name} has no velocities that were recognised; name them with --u-var and --v-var. "
            "For the flow that belongs to the height alone, say --keep h, or use glsg currents."
        )

    idle = idle_options(options.method, options)
    if not data.has_velocity:
        idle["c_grid"] = "the data has no velocities"
    if options.sponge and not options.beta:
        idle["sponge"] = "here it is only the rim of a beta-plane"
    warn_of_idle(source.comm, typed_names, idle)

    if has_open_edges:
        from .windows.job import OpenEdgesJob  # only now, since it loads more of scipy

        return OpenEdgesJob(data, options, tolerance_was_given="tolerance" in given)
    return PeriodicJob(data, options, numerics_was_given="numerics" in given)


def _make_sphere_job(source: Source, given: dict[str, Any], typed_names: list[str]) -> SphereJob:
    """There the default is every record."""
    if not given.keys() & {"time", "time_index"}:
        given = {**given, "time_index": "all"}
    options = _options_of(given)
    data = UserData(source, options)
    if not data.has_velocity:
        raise InputError(
            f"{data.name} has no velocities that were recognised; name them with --u-var and --v-var. On the whole "
            "sphere a height alone tells no wind at the equator. glsg currents gives its wind everywhere else."
        )
    warn_of_idle(source.comm, typed_names, idle_options(options.method, options))
    globe = WholeGlobe(data)
    return SphereJob(globe, _options_of(with_planet_of(globe, given, FileBalancing)))


def _lack_of_constants(data: UserData, stated: dict[str, float | None]) -> str:
    """The message for a plane of which neither f and g nor ε is known."""
    if data.layer_axes:
        return "give --f for layers in physical units, as in --f 1e-4; or for model units --eps, as in --eps 1/8."
    if stated.get("f"):
        return f"{data.name} states f = {stated['f']:g}, and not g. Give --g, which is 9.81 for a free surface."
    return (
        "give eps (and k0) for a file in model units, as in --eps 1/8; or f and g for one in physical units, as in "
        "--f 1e-4 --g 9.81, with --depth if its height is a displacement. If it is a map projection, name a file "
        "with its longitudes and latitudes too."
    )
