"""Refuses a job that cannot fit in memory or on disk, before it starts."""

import contextlib
import math
import os
import resource
import shutil
from collections.abc import Iterator
from pathlib import Path

import psutil
from mpi4py import MPI

from ..errors import NoRoomError
from ..runtime.parallel import Comm, errors_on_all_ranks, on_root

_SIZE_UNITS = ("B", "kB", "MB", "GB", "TB")


def size_text(size: float) -> str:
    """A number of bytes, as in 1.5 GB."""
    power = min(int(math.log(max(size, 1), 1000)), len(_SIZE_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_SIZE_UNITS[power]}"


def check_memory(total: float, comm: Comm) -> None:
    """Refuse a job that needs `total` more bytes, split evenly over the ranks. It is collective."""
    needed = total / comm.size
    room = max(_memory_left(_ranks_on_this_node(comm)), 0)
    with errors_on_all_ranks(comm):
        if needed > room:
            raise NoRoomError(
                f"this job needs about {size_text(total)} of memory, {size_text(needed)} a rank, and a "
                f"rank has {size_text(room)} left. Use more nodes or a smaller grid."
            )


def _ranks_on_this_node(comm: Comm) -> int:
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    assert isinstance(node, Comm)
    count = node.size
    node.Free()
    return count


def _memory_left(ranks_on_node: int) -> float:
    """The bytes that this rank may still take: its share of the node's, within any limits that are set."""
    used = psutil.Process().memory_info()
    left = [psutil.virtual_memory().available / ranks_on_node]
    left += [limit / ranks_on_node - used.rss for limit in _cgroup_limits()]
    taken_by_ulimit = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
    for kind, taken in taken_by_ulimit.items():
        left.append(_ulimit(kind) - taken)
    return float(min(left))


def _ulimit(kind: int) -> float:
    soft_limit, _hard_limit = resource.getrlimit(kind)
    return math.inf if soft_limit == resource.RLIM_INFINITY else soft_limit


def _cgroup_limits() -> Iterator[int]:
    """The limits on memory that SLURM or a container sets, on this process's group and on each above it."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:  # as on any system but Linux
        return
    file_by_controller = {"memory": "memory.limit_in_bytes", "": "memory.max"}  # of cgroups v1 and v2
    for line in lines:
        _, controller, group = line.split(":", 2)
        if controller not in file_by_controller:
            continue
        for folder in (Path(group), *Path(group).parents):
            file = Path(f"/sys/fs/cgroup/{controller}{folder}", file_by_controller[controller])
            with contextlib.suppress(OSError, ValueError):  # a group without a limit has "max"
                yield int(file.read_text())


def check_disk(needed: float, path: Path, comm: Comm, largest_file: float = 0) -> None:
    """Refuse a job that writes `needed` bytes at `path`, of which `largest_file` go to one file. It is collective."""
    on_root(comm, lambda: _check_disk(needed, path, largest_file))


def _check_disk(needed: float, path: Path, largest_file: float) -> None:
    target = Path(os.path.realpath(path))
    nearest_folder = next(folder for folder in (target, *target.parents) if os.path.isdir(folder))
    free = shutil.disk_usage(nearest_folder).free
    if needed > free:
        raise NoRoomError(
            f"this job needs about {size_text(needed)} of disk, and {nearest_folder} has {size_text(free)} free. "
            "Store fewer fields or outputs."
        )
    allowed = _ulimit(resource.RLIMIT_FSIZE)
    if largest_file > allowed:
        raise NoRoomError(
            f"the file needs {size_text(largest_file)}, and ulimit -f allows {size_text(allowed)}. Raise that limit, "
            "or store fewer fields or outputs."
        )
