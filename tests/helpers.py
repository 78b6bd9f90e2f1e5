"""Small flows, and ways to start the command and real MPI jobs."""

import os
import subprocess
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import numpy as np
import xarray as xr
from shared_jobs import SharedJob

ROOT = Path(__file__).parents[1]
# Taken before MPI starts in this process: its own variables would make a child mpirun fail silently.
ENV = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # Two tests run at once, so no rank may keep a core to itself.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",  # probing for fast networks takes a second at each start
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PYTHONDONTWRITEBYTECODE": "",  # where that is set, as in many containers, each process would compile the package
}
ENV_OF_SCRIPTS = {**ENV, "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}"}
TIMEOUT = 120  # seconds, after which another process is taken to hang
SHARED_JOBS = {}  # by their numbers of ranks
TINY = {"n": 16, "k0": 2, "t_end": 1, "outputs": 2}


def flags(**parameters):
    return [f"--{name.replace('_', '-')}={value}" for name, value in parameters.items()]


def mesh(nx, ny=None, aspect=None):
    ny = ny or nx
    return np.meshgrid(2 * np.pi * np.arange(nx) / nx, 2 * np.pi * (aspect or ny / nx) * np.arange(ny) / ny)


def smooth_height(x, y):
    return 1 + 0.08 * np.cos(x + 2 * y) + 0.06 * np.sin(3 * x - y + 1) + 0.05 * np.cos(3 * y + 2)


def make_grid(n, k0=1.0, aspect=None, **options):
    from mpi4py import MPI

    from glsg_mpi.spectral.factory import make_space
    from glsg_mpi.spectral.plane.box import Box

    return make_space(Box(n if isinstance(n, tuple) else (n, n), k0, aspect), MPI.COMM_WORLD, **options)


def smooth_flow(n=32, eps=0.125, lam=0.5, k0=3):
    import glsg_mpi

    return glsg_mpi.transform(smooth_height(*mesh(n)), eps=eps, lam=lam, k0=k0)


def unbalanced_arrays(n=24):
    """With waves and a mean current."""
    x, y = mesh(n)
    return smooth_height(x, y), 0.1 + 0.1 * np.sin(2 * x + y), -0.05 + 0.08 * np.cos(x - 2 * y)


def distance(a, b):
    """Between two flows, in h and u."""
    return a.grid.rms(a.h - b.h) + a.grid.rms(a.u - b.u)


def load(path):
    """Through netCDF4, which takes a quarter of the time of h5netcdf. `open_results` reads through the other."""
    return xr.load_dataset(path, engine="netcdf4")


def assert_same_run(a, b, atol, apart_from=()):
    """In every field, series and spectrum at the outputs."""
    a, b = load(a), load(b)
    names = [name for name in a.variables if "time" in a[name].dims and name not in apart_from]
    assert len(names) > 10
    for name in names:
        np.testing.assert_allclose(a[name], b[name], rtol=0, atol=atol, equal_nan=False, err_msg=name)


@dataclass
class Done:
    returncode: int
    stdout: str
    stderr: str


def glsg_here(*arguments):
    """The command in this process, which saves the start-up."""
    import signal

    from glsg_mpi.cli import main

    handlers = {number: signal.getsignal(number) for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)}
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
        status = main([str(word) for word in arguments])
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return Done(status, out.getvalue(), err.getvalue())


def command(arguments, ranks):
    return [*(["mpirun", "-n", str(ranks)] if ranks else []), sys.executable, *map(str, arguments)]


def launch(*arguments, ranks=0, env=None):
    line = command(["-m", "glsg_mpi", *arguments], ranks)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(line, env={**ENV, **(env or {})}, text=True, **pipes)


def finish(process, timeout=TIMEOUT):
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        process.terminate()
        raise
    return Done(process.returncode, out, err)


def glsg(*arguments, ranks=0, env=None, shared=False):
    """The command in another process, under mpirun if `ranks` is given. `shared` is as for `script`."""
    if shared:
        assert not env, "a shared job has one environment for all its cases"
        words = [str(word) for word in arguments]
        return script(f"from glsg_mpi.cli import main; raise SystemExit(main({words}))", ranks, shared=True)
    return finish(launch(*arguments, ranks=ranks, env=env))


def script(code, ranks, shared=False):
    """Python code in another process, under mpirun unless `ranks` is 0.

    With `shared` it runs in a job that other tests use too, which saves seconds. So it must leave nothing changed in
    the process, and cannot test how a process starts or ends.
    """
    code = textwrap.dedent(code)
    if shared:
        return Done(*shared_job(ranks).run(code, TIMEOUT))
    line = command(["-m", "mpi4py", "-c", code], ranks)
    streams = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    return subprocess.run(line, env=ENV_OF_SCRIPTS, timeout=TIMEOUT, **streams)


def shared_job(ranks):
    """It starts when a test first needs it, and again after a case has failed in it."""
    if ranks not in SHARED_JOBS or SHARED_JOBS[ranks].was_ended:
        line = command(["-m", "mpi4py", ROOT / "tests/shared_jobs.py"], ranks)
        SHARED_JOBS[ranks] = SharedJob(line, ENV_OF_SCRIPTS)
    return SHARED_JOBS[ranks]


def messages(caplog):
    """What was logged, but for a run's closing verdict, which the errors on so tiny a grid nearly always get."""
    return [record.getMessage() for record in caplog.records if record.name != "glsg_mpi.verdict"]


def assert_ok(done):
    assert done.returncode == 0, done.stdout + done.stderr


def assert_refused(done, cause, status=2):
    """One message, which names the cause."""
    assert done.returncode == status, done.stdout + done.stderr
    assert done.stderr.count("glsg: error:") == 1 and "Traceback" not in done.stderr, done.stderr
    assert cause in done.stderr, done.stderr
