"""What a job will need in time, memory and disk, and the refusal of one that cannot fit."""

import contextlib
import functools
import math
import os
import resource
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from mpi4py import MPI

from ..balancing import bytes_a_point
from ..errors import InputError, NoRoomError
from ..models.shallow_water import shallow_water_step
from ..parameters.config import DEFAULT_K0, DEFAULT_N, MAX_STEPS, Config
from ..runtime.parallel import Comm, errors_on_all_ranks, on_root
from ..spectral.grid import Grid
from ..stepping.limits import Extremes, advective_step

# Measured; docs/performance.md has the method.
_BYTES_A_POINT = {"both": 490, "sw": 250, "balance": 370}
_MODEL_COSTS = {
    "quasi-geostrophic": (35, 60),
    "semi-geostrophic": (330, 900),
    "delta-gamma": (300, 900),
    "delta-gamma-2": (560, 1500),
}


def size_text(size: float) -> str:
    power = min(4, int(math.log(max(size, 1), 1000)))
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def _points(config: Config) -> int:
    return math.prod(config.n or DEFAULT_N)


def _tracers(config: Config) -> int:
    return len(config.tracers or ()) * (1 + (config.model == "both"))


def run_memory(config: Config) -> float:
    """Bytes over all ranks, apart from the interpreter and its libraries."""
    extras = 120 * config.has_terrain + 150 * (config.is_forced or bool(config.budgets)) + 40 * _tracers(config)
    extras += 150 * (config.balance_model in ("semi-geostrophic", "delta-gamma", "delta-gamma-2"))
    extras += bytes_a_point(config.rebalance, config.balancing) - 300 if config.rebalance else 0
    return _points(config) * (_BYTES_A_POINT[config.model] + 50 * (config.scheme != "rk4") + extras)


def output_size(config: Config) -> int:
    """Bytes that one output adds to the file, at most."""
    stored = [name for name in config.fields if config.model in ("both", "sw" if name[:2] == "sw" else "balance")]
    return 8 * (len(stored) + bool(stored) * _tracers(config)) * _points(config) + 100 * max(config.n or DEFAULT_N)


def checkpoint_size(config: Config) -> int:
    return (30 + 4 * _tracers(config) + 20 * config.has_terrain + 4 * bool(config.relaxation)) * _points(config)


def run_disk(config: Config) -> int:
    """Bytes of the finished file. While the run goes, there are two copies."""
    return (config.outputs + 1) * output_size(config) + checkpoint_size(config) + 300_000


def run_steps(config: Config) -> dict[str, float]:
    """For a flow as strong as the random start of this amplitude."""
    (nx, ny), k0, size = config.n or DEFAULT_N, config.k0 or DEFAULT_K0, config.amplitude
    spacing = 2 * math.pi * k0 * min(1 / nx, (config.aspect or ny / nx) / ny) * nx / (config.step_n or nx)
    typical = Extremes(size, 2 * size, 1 - size, 1 + size)
    steps = {
        "sw": shallow_water_step(config, spacing, (2 * math.pi / (3 * spacing)) ** 2, typical),
        "balance": advective_step(spacing, typical),
    }
    return {
        side: config.outputs * max(1, config.end / config.outputs / max(config.dt_factor * dt, 1e-290) + 0.5)
        for side, dt in steps.items()
        if config.model in ("both", side)
    }


def typical_pace(n: tuple[int, int]) -> float:
    """Seconds for one transform. Larger grids leave the cache."""
    return 3.5e-9 * math.prod(n) * max(1.0, math.prod(n) / 256**2) ** 0.1 + 5e-6


@functools.cache
def measured_pace(n: tuple[int, int]) -> float:
    """Seconds for one transform on this core, as it is loaded now."""
    if math.prod(n) > 512**2:
        return measured_pace((512, 512)) * typical_pace(n) / typical_pace((512, 512))
    grid = Grid(n, 1.0, 1.0, MPI.COMM_SELF)
    fields, times = grid.zeros(4), list[float]()
    while len(times) < 3 or time.perf_counter() < times[0] + 0.25:
        grid.pipe(fields, lambda values, out, _: np.copyto(out, values), fields)
        times.append(time.perf_counter())
    return (times[-1] - times[0]) / (8 * (len(times) - 1))


def run_seconds(config: Config, pace: Callable[[tuple[int, int]], float] = typical_pace, ranks: int = 1) -> float:
    """Each cost is so many transforms of the grid, which ranks share, and of a tiny one, for the interpreter."""
    shared, fixed = pace(config.n or DEFAULT_N) / ranks**0.85, pace((12, 12))
    costs = {"sw": (66, 80) if config.scheme == "rk4" else (95, 200), "balance": (120, 280)}
    more = 1 + 0.25 * config.has_terrain + 1.2 * config.is_forced + 0.3 * len(config.tracers or ())
    costs["balance"] = _MODEL_COSTS.get(config.balance_model, costs["balance"])
    steps = sum(count * (costs[side][0] * shared + costs[side][1] * fixed) for side, count in run_steps(config).items())
    share = {"both": 1.0, "balance": 0.7, "sw": 0.4}[config.model]
    output = share * (330 * shared + 6000 * fixed) + 1.6 * output_size(config) / _points(config) * shared
    return more * steps + (config.outputs + 1) * output + 0.5


def check_steps(config: Config) -> None:
    if (steps := max(run_steps(config).values())) > MAX_STEPS:
        raise InputError(
            f"this run would take about {steps:.1e} steps, and the limit is {MAX_STEPS:.0e}. "
            "Check eps, dt_factor and the end time."
        )


def _cgroup_limit() -> float:
    """The memory that SLURM or a container grants."""
    limits = [math.inf]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, place = line.split(":", 2)
            if controller in ("", "memory"):
                for folder in (Path(place), *Path(place).parents):
                    name = "memory.limit_in_bytes" if controller else "memory.max"
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int(Path(f"/sys/fs/cgroup/{controller}{folder}", name).read_text()))
    return min(limits)


def check_memory(total: float, comm: Comm) -> None:
    """Refuse a job that needs `total` more bytes, split evenly over the ranks."""
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    assert isinstance(node, Comm)
    neighbours = node.size
    node.Free()
    used = psutil.Process().memory_info()
    room = min(psutil.virtual_memory().available / neighbours, _cgroup_limit() / neighbours - used.rss)
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", 0))):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, cap - taken)
    with errors_on_all_ranks(comm):
        if total / comm.size > max(room, 0):
            raise NoRoomError(
                f"this job needs about {size_text(total)} of memory, {size_text(total / comm.size)} a rank, and a "
                f"rank has {size_text(max(room, 0))} left. Use more nodes or a smaller grid."
            )


def check_disk(needed: float, path: Path, comm: Comm, largest_file: float = 0) -> None:
    def check() -> None:
        target = Path(os.path.realpath(path))
        folder = next(folder for folder in (target, *target.parents) if os.path.isdir(folder))
        if needed > (free := shutil.disk_usage(folder).free):
            raise NoRoomError(
                f"this job needs about {size_text(needed)} of disk, and {folder} has {size_text(free)} free. "
                "Store fewer fields or outputs."
            )
        cap = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if cap != resource.RLIM_INFINITY and largest_file > cap:
            raise NoRoomError(f"the file needs {size_text(largest_file)}, and ulimit -f allows {size_text(cap)}.")

    on_root(comm, check)
