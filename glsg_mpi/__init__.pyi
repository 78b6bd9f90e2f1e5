# tools/generate writes this file, from glsg_mpi/api/ and glsg_mpi/parameters/. Change those instead.

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from .balancing.iteration import Balanced
from .decomposition.answer import Split
from .diagnostics.own import Diagnostics
from .ensemble.convergence.study import ConvergenceResult
from .ensemble.sweep import MemberResult, SweepResult
from .equations.flow import Flow
from .errors import BusyError, ComputationError, GlsgError, InputError, StorageError
from .models.balance import BalanceModel
from .models.forcing import Forcing
from .models.model import Model
from .parameters.parsing import AnyFlow, ArrayOrDataset
from .runtime.feedback import Progress, Stop
from .runtime.parallel import Comm
from .simulation.run import RunResult

__version__: str
__all__ = [
    "BalanceModel",
    "Balanced",
    "BusyError",
    "ComputationError",
    "ConvergenceResult",
    "Flow",
    "Forcing",
    "GlsgError",
    "InputError",
    "MemberResult",
    "Model",
    "RunResult",
    "Split",
    "StorageError",
    "SweepResult",
    "balance",
    "balance_dataset",
    "balance_file",
    "converge",
    "currents",
    "make_model",
    "open_results",
    "report",
    "resume",
    "run",
    "sweep",
    "transform",
]

def balance(
    flow: Flow,
    method: str = "delta-gamma",
    *,
    lam: float | str | None = 0.5,
    ramp_time: float | str | None = 8.0,
    tolerance: float | str | None = 1e-08,
    max_iterations: int | str | None = 100,
    numerics: str | None = "spectral",
    keep: str | None = None,
    slow_ramp: float | str | None = None,
    **options: Any,
) -> Balanced:
    """Find the balanced part of a flow in memory.

    Parameters
    ----------
    flow : Flow
        A shallow-water flow. For an xarray Dataset use `balance_dataset`, and for files `balance_file`.
    method : str, default "delta-gamma"
        "geostrophic", "glsg", "glsg-advected", "optimal", "delta-gamma", "delta-gamma-N" for N from 1 to 6, or
        "nnmd-N" for N from 0 to 8.
    lam : float | str, default 0.5
        lambda of the glsg methods, at least 0
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    tolerance : float | str, default 1e-08
        stop when the correction is this share of the flow
    max_iterations : int | str, default 100
        give up after this many iterations
    numerics : str, default 'spectral'
        how derivatives are taken: spectral, or c-grid as in a finite-difference model
    keep : str, optional
        what the balanced flow has in common with the given one: q, linear-pv, h or vorticity (default: the method's
        own)
    slow_ramp : float | str, optional
        instead of ramp_time, slow_ramp/eps inertial periods
    **options
        The same keywords in their other spellings, such as ``λ`` for ``lam``.

    Returns
    -------
    Balanced
        The balanced flow, and how well the method converged.

    Raises
    ------
    ComputationError
        If the method does not converge.

    Examples
    --------
    A flow that only converges and diverges is all waves:

    >>> import numpy as np
    >>> import glsg_mpi
    >>> x = np.tile(np.linspace(0, 2 * np.pi, 32, endpoint=False), (32, 1))
    >>> flow = glsg_mpi.Flow.from_arrays(h=1 + 0 * x, u=0.1 * np.sin(x), v=0 * x, eps=0.1)
    >>> balanced = glsg_mpi.balance(flow, "delta-gamma-2").flow
    >>> print(f"{abs(balanced.array('u')).max():.6f}")
    0.000000
    """

def balance_dataset(
    ds: xr.Dataset,
    *,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | None = None,
    coriolis: str | Path | ArrayOrDataset | None = None,
    beta: float | str | None = None,
    sponge: float | str | None = None,
    region: str | Sequence[float | str] | None = None,
    lam: float | str | None = 0.5,
    ramp_time: float | str | None = 8.0,
    tolerance: float | str | None = 1e-08,
    max_iterations: int | str | None = 100,
    numerics: str | None = "spectral",
    keep: str | None = None,
    slow_ramp: float | str | None = None,
    edges: str | None = None,
    method: str | Sequence[str] | None = "delta-gamma",
    eps: float | str | None = None,
    k0: float | str | None = None,
    aspect: float | str | None = None,
    geometry: str | None = "plane",
    n: int | str | Sequence[int] | None = None,
    radius: float | str | None = None,
    omega: float | str | None = None,
    layers: str | float | Sequence[float | str] | None = None,
    gravities: str | float | Sequence[float | str] | None = None,
    abyss: bool | str | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Split the flow in an xarray Dataset into its balanced part and the rest, in memory.

    Give `f` and `g` for data in physical units, or `eps` for data in model units. All records are balanced, unless
    `time` or `time_index` names one. For global data say ``geometry="sphere"``, which splits every level too.

    Parameters
    ----------
    ds : xarray.Dataset
        The height and the velocities. Every rank gives the whole Dataset, and gets the whole answer.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset, optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array
    coriolis : str | Path | ArrayOrDataset, optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value
    beta : float | str, optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box
    sponge : float | str, optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1)
    region : str | Sequence[float | str], optional
        the part of a map to take: W,E,S,N in degrees, or in a plane's own coordinates
    lam : float | str, default 0.5
        lambda of the glsg methods, at least 0
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    tolerance : float | str, default 1e-08
        stop when the correction is this share of the flow (with open edges: 1e-5)
    max_iterations : int | str, default 100
        give up after this many iterations
    numerics : str, default 'spectral'
        how derivatives are taken: spectral, or c-grid as in a finite-difference model
    keep : str, optional
        what the balanced flow has in common with the given one: q, linear-pv, h or vorticity (default: the method's
        own)
    slow_ramp : float | str, optional
        instead of ramp_time, slow_ramp/eps inertial periods
    edges : str, optional
        periodic, or open for a region that does not repeat (default: open on longitude and latitude)
    method : str | Sequence[str], default 'delta-gamma'
        how to find the balanced part: one or more of geostrophic, glsg, glsg-advected, optimal, delta-gamma, delta-
        gamma-N (1 to 6), nnmd-N (0 to 8); or all
    eps : float | str, optional
        Rossby number of a file in model units (a run file has its own)
    k0 : float | str, optional
        k0 of a file in model units (default: a run file's own, else 6)
    aspect : float | str, optional
        height of the box over its width (default: from the coordinates, else square cells)
    geometry : str, default 'plane'
        sphere to split global data on the whole sphere, at every record and level, or plane for a box or for
        windows. A run on the sphere takes it by itself
    n : int | str | Sequence[int], optional
        on the sphere, the finest scale that is split: a truncation such as T85, or a run's number of longitudes
        (default: all that the data resolve, up to T170)
    radius : float | str, optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0
    omega : float | str, optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0
    layers : str | float | Sequence[float | str], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1
    gravities : str | float | Sequence[float | str], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones
    abyss : bool | str, optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer
    f : float | str, optional
        Coriolis parameter in 1/s, for a file in physical units
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2
    depth : float | str, optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the height or surface displacement in the file
    u_var : str, optional
        name of the x velocity in the file
    v_var : str, optional
        name of the y velocity in the file
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell
    time_index : int | str, optional
        record to balance, from 0 (default: all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    xarray.Dataset
        The variables of a balance file, such as `balanced_u` and `imbalance_u`, on the dimensions of `ds`. If `ds`
        has a dimension `k`, that of the spectra is called `shell`.

    Raises
    ------
    ComputationError
        If every method fails on every record.

    Examples
    --------
    A swell of the sea level, 10 cm high and 800 km long, is held up by a current of g∂η/∂x/f:

    >>> import numpy as np
    >>> import xarray as xr
    >>> import glsg_mpi
    >>> metres = 25e3 * np.arange(32)
    >>> eta = np.tile(0.1 * np.sin(2 * np.pi * metres / 800e3), (32, 1))
    >>> ds = xr.Dataset({"eta": (("y", "x"), eta, {"units": "m"})}, {"x": metres, "y": metres})
    >>> parts = glsg_mpi.balance_dataset(ds, f=1e-4, g=9.81, depth=4000, keep="h")
    >>> print(f"{parts.balanced_v.max():.3f} {parts.balanced_v.units}")
    0.077 m s-1

    On the whole sphere, winds alone tell the height. Under a westerly it falls toward the poles:

    >>> lon = xr.DataArray(np.arange(0, 360, 15.0), dims="lon")
    >>> lat = xr.DataArray(np.linspace(-90, 90, 13), dims="lat")
    >>> u = (20 * np.cos(np.radians(lat)) + 0 * lon).assign_attrs(units="m/s")
    >>> winds = xr.Dataset({"u": u, "v": xr.zeros_like(u)}, {"lon": lon, "lat": lat})
    >>> parts = glsg_mpi.balance_dataset(winds, geometry="sphere", keep="vorticity", depth="10km")
    >>> print(f"{parts.balanced_h.max() - parts.balanced_h.min():.0f} {parts.balanced_h.units}")
    968 m
    """

def balance_file(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | None = None,
    coriolis: str | Path | ArrayOrDataset | None = None,
    beta: float | str | None = None,
    sponge: float | str | None = None,
    region: str | Sequence[float | str] | None = None,
    lam: float | str | None = 0.5,
    ramp_time: float | str | None = 8.0,
    tolerance: float | str | None = 1e-08,
    max_iterations: int | str | None = 100,
    numerics: str | None = "spectral",
    keep: str | None = None,
    slow_ramp: float | str | None = None,
    edges: str | None = None,
    method: str | Sequence[str] | None = "delta-gamma",
    eps: float | str | None = None,
    k0: float | str | None = None,
    aspect: float | str | None = None,
    geometry: str | None = "plane",
    n: int | str | Sequence[int] | None = None,
    radius: float | str | None = None,
    omega: float | str | None = None,
    layers: str | float | Sequence[float | str] | None = None,
    gravities: str | float | Sequence[float | str] | None = None,
    abyss: bool | str | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> list[Split]:
    """Split the flow in your own files into its balanced part and the rest, and write both to a balance file.

    Give `f` and `g` for data in physical units, or `eps` for data in model units. A method that fails gives NaN, and
    its result says why. For global data say ``geometry="sphere"``, which splits every record and level.

    Parameters
    ----------
    path : str or Path, or a list of them
        A netCDF, Zarr, HDF5, GRIB, JLD2 or .npz file; or several that hold parts of one flow; or a pattern such
        as "tile*.nc".
    output : str or Path
        The balance file to write. It has the input's own coordinates and units.
    overwrite : bool, default False
        Replace the output if it exists.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset, optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array
    coriolis : str | Path | ArrayOrDataset, optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value
    beta : float | str, optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box
    sponge : float | str, optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1)
    region : str | Sequence[float | str], optional
        the part of a map to take: W,E,S,N in degrees, or in a plane's own coordinates
    lam : float | str, default 0.5
        lambda of the glsg methods, at least 0
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    tolerance : float | str, default 1e-08
        stop when the correction is this share of the flow (with open edges: 1e-5)
    max_iterations : int | str, default 100
        give up after this many iterations
    numerics : str, default 'spectral'
        how derivatives are taken: spectral, or c-grid as in a finite-difference model
    keep : str, optional
        what the balanced flow has in common with the given one: q, linear-pv, h or vorticity (default: the method's
        own)
    slow_ramp : float | str, optional
        instead of ramp_time, slow_ramp/eps inertial periods
    edges : str, optional
        periodic, or open for a region that does not repeat (default: open on longitude and latitude)
    method : str | Sequence[str], default 'delta-gamma'
        how to find the balanced part: one or more of geostrophic, glsg, glsg-advected, optimal, delta-gamma, delta-
        gamma-N (1 to 6), nnmd-N (0 to 8); or all
    eps : float | str, optional
        Rossby number of a file in model units (a run file has its own)
    k0 : float | str, optional
        k0 of a file in model units (default: a run file's own, else 6)
    aspect : float | str, optional
        height of the box over its width (default: from the coordinates, else square cells)
    geometry : str, default 'plane'
        sphere to split global data on the whole sphere, at every record and level, or plane for a box or for
        windows. A run on the sphere takes it by itself
    n : int | str | Sequence[int], optional
        on the sphere, the finest scale that is split: a truncation such as T85, or a run's number of longitudes
        (default: all that the data resolve, up to T170)
    radius : float | str, optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0
    omega : float | str, optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0
    layers : str | float | Sequence[float | str], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1
    gravities : str | float | Sequence[float | str], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones
    abyss : bool | str, optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer
    f : float | str, optional
        Coriolis parameter in 1/s, for a file in physical units
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2
    depth : float | str, optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the height or surface displacement in the file
    u_var : str, optional
        name of the x velocity in the file
    v_var : str, optional
        name of the y velocity in the file
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell
    time_index : int | str, optional
        record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    list of Split
        One for each record and method, record by record. On the whole sphere, one for each level too.

    Raises
    ------
    ComputationError
        If every method fails on every record. Nothing is written then.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=1)
    >>> splits = glsg_mpi.balance_file("run.h5", "split.h5", method=["geostrophic", "delta-gamma"])
    >>> min(splits, key=lambda split: split.imbalance).method
    'delta-gamma'
    """

def converge(
    output: str | Path,
    config: str | Path | None = None,
    *,
    accuracy: float = 0.02,
    check_precision: bool = False,
    ranks_per_run: int | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    stop: Stop | None = None,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | None = None,
    coriolis: str | Path | ArrayOrDataset | None = None,
    beta: float | str | None = None,
    sponge: float | str | None = None,
    eps: float | str | None = 0.125,
    lam: float | str | None = 0.5,
    n: int | str | Sequence[int] | Iterable[int | str | Sequence[int]] | None = "128,256,512",
    k0: float | str | None = None,
    aspect: float | str | None = None,
    initial: str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow | None = "random",
    q_var: str | None = None,
    seed: int | str | None = 1,
    amplitude: float | str | None = 0.2,
    spectrum_exponent: float | str | None = 9.25,
    spectrum_power: float | str | None = 2.0,
    initial_balance: str | None = None,
    ramp_time: float | str | None = 8.0,
    slow_ramp: float | str | None = None,
    tau_end: float | str | None = None,
    t_end: float | str | timedelta | None = None,
    outputs: int | str | None = 10,
    monitor_every: int | str | None = 10,
    rebalance: str | None = None,
    probes: int | str | Sequence[float | str | Sequence[float]] | None = None,
    model: str | None = "both",
    balance_model: str | None = "glsg",
    scheme: str | None = "rk4",
    dt_factor: float | str | Iterable[float | str] | None = 1.0,
    step_n: int | str | None = None,
    hyperviscosity: float | str | None = 10.0,
    tolerance: float | str | None = 1e-09,
    precision: str | None = "double",
    drag: float | str | None = None,
    relaxation: float | str | None = None,
    relax_to: str | Path | ArrayOrDataset | None = None,
    stirring: float | str | None = None,
    stirring_k: float | str | None = None,
    stirring_width: float | str | None = None,
    stir: str | None = None,
    tracers: str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset] | None = None,
    budgets: bool | str | None = None,
    fields: str | Sequence[str] | None = "none",
    averages: str | Sequence[str] | None = None,
    reproducible: bool | str | None = False,
    checkpoint_every: float | str | None = 900.0,
    wall_time: float | str | None = None,
    form: str | None = "pv",
    froude: float | str | None = None,
    damping_factor: float | str | None = None,
    damping_time: float | str | timedelta | None = None,
    damping_order: int | str | None = None,
    viscosity: float | str | None = None,
    diffusivity: float | str | None = None,
    sponge_edges: str | None = None,
    geometry: str | None = "plane",
    radius: float | str | None = None,
    omega: float | str | None = None,
    belt: float | str | None = None,
    layers: str | float | Sequence[float | str] | None = None,
    gravities: str | float | Sequence[float | str] | None = None,
    abyss: bool | str | None = None,
    stirred_layers: str | float | Sequence[float | str] | None = None,
    tracer_layers: str | float | Sequence[float | str] | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> ConvergenceResult:
    """Judge whether a run has converged, by changing its grid, its step and its damping one at a time.

    With both models it judges the errors. With one, as in a forced run, it judges the fields and the energy, and for a
    stirred run their time means, with the sampling error of those.

    Parameters
    ----------
    output : str or Path
        The folder for the runs and for convergence.json.
    config : str or Path, optional
        A TOML file of parameters. A keyword that is given overrides it, and one that is not given never does.
    accuracy : float, default 0.02
        A result has converged if none of the changes moves it by more than this share of itself.
    check_precision : bool, default False
        Repeat the run on the finest grid in the other precision, mixed or double, and judge that change too.
    ranks_per_run : int, optional
        How many ranks do each run together. The default is all of them.
    diagnostics : dict of callable, optional
        Your own results, as ``{name: function}``. ``function(flow, t)`` is called on every rank at each output, with
        shallow water's `Flow`, or the balance model's if that runs alone. It gives a number, a field of the grid or a
        whole array [y, x], which is stored as `name`. Where it fails, or is not given again to a resume, that is NaN.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    stop : callable, optional
        When ``stop()`` is true on any rank, the work ends in a checkpoint. It must not communicate.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset, optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array
    coriolis : str | Path | ArrayOrDataset, optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value
    beta : float | str, optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box
    sponge : float | str, optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1)
    eps : float | str, default 0.125
        the nominal Rossby number, as 0.125, 1/8 or 2^-3
    lam : float | str, default 0.5
        lambda, which picks a balance model from the GLSG family. It must be above -1/2, and 1/2 is Salmon's L1
    n : int | str | Sequence[int] | Iterable[int | str | Sequence[int]], default '128,256,512'
        two or more grids of one shape
    k0 : float | str, optional
        the wavenumber of the random start's eddies, which sets the unit of length (default: 6)
    aspect : float | str, optional
        height of the box over its width (default: square cells)
    initial : str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow, default 'random'
        the flow to start from: random, vortex-pair, jet; the sphere's galewsky, williamson-2, williamson-5 or
        williamson-6; or your own files, and in Python a Dataset or a Flow
    q_var : str, optional
        name of the potential vorticity, to start from it alone
    seed : int | str, default 1
        which random flow to start from
    amplitude : float | str, default 0.2
        how far the height departs from its mean of 1, in a start that is no file
    spectrum_exponent : float | str, default 9.25
        the exponent p in the random start's spectrum, [k^3/(k^2 + a k0^2)^p]^m
    spectrum_power : float | str, default 2.0
        the power m in that spectrum
    initial_balance : str, optional
        first remove the start's gravity waves by this method, such as delta-gamma-2
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    slow_ramp : float | str, optional
        instead, a ramp of slow_ramp/eps inertial periods
    tau_end : float | str, optional
        when to end, in the paper's slow time tau = eps t/(4 pi) (default: 1)
    t_end : float | str | timedelta, optional
        or when to end in the model's time t, or with a unit, as 10d
    outputs : int | str, default 10
        equal output intervals; 64 for a stirred run
    monitor_every : int | str, default 10
        every how many steps to note the step's length and its CFL number; 0 for never
    rebalance : str, optional
        measure shallow water's gravity waves at each output by this method, such as delta-gamma-2
    probes : int | str | Sequence[float | str | Sequence[float]], optional
        store the divergence and the height at every step, at so many points, or at the places x:y,x:y, as 1:2 or
        200km:350km; on the sphere longitude:latitude in degrees
    model : str, default 'both'
        what to run: both models, sw for shallow water alone, or balance for the balance model alone
    balance_model : str, default 'glsg'
        the balance model: glsg, delta-gamma, delta-gamma-2, quasi-geostrophic, semi-geostrophic, or your own
    scheme : str, default 'rk4'
        how shallow water steps in time: rk4 is the paper's and damps gravity waves, exponential keeps them, and
        slow removes them and is the fastest (default in the momentum form: exponential)
    dt_factor : float | str | Iterable[float | str], default 1.0
        the factors of the steps; one alone is also halved twice
    step_n : int | str, optional
        not allowed, since the study sets it itself
    hyperviscosity : float | str, default 10.0
        how strongly the finest scales are damped: C in the rate C eps (k/(n/2))^6; 0 turns it off. The momentum
        form takes this rule only if it is given
    tolerance : float | str, default 1e-09
        bound on the rms error of each elliptic solve; 1e-7 with mixed precision
    precision : str, default 'double'
        double, or mixed: faster, with the nonlinear terms in single precision
    drag : float | str, optional
        the rate of a linear drag on the velocity, as 0.01 or 1e-6/s; all forcing needs model = sw
    relaxation : float | str, optional
        the rate at which the height relaxes to a target, as 0.01 or 0.1/d
    relax_to : str | Path | ArrayOrDataset, optional
        that target: rest (the default), start, a named start, a file or an array
    stirring : float | str, optional
        energy that a random force puts in, per unit of time, as 1e-5 or 1e-9m2/s3
    stirring_k : float | str, optional
        the wavenumber at which that force acts (default: k0)
    stirring_width : float | str, optional
        how far its wavenumbers reach to either side of that (default: 1)
    stir : str, optional
        balanced (the default) stirs the height too, and so makes no gravity waves; velocity does not
    tracers : str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset], optional
        passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]; in Python also of arrays
    budgets : bool | str, optional
        store the budgets of energy and enstrophy, and their fluxes between scales (default: if forced)
    fields : str | Sequence[str], default 'none'
        fields to store besides those that the study needs
    averages : str | Sequence[str], optional
        fields to average over each interval between outputs, as h,u,v or sw_q
    reproducible : bool | str, default False
        give the same bits from run to run, a little slower
    checkpoint_every : float | str, default 900.0
        wall time between checkpoints, as 900, 15m or 00:15:00
    wall_time : float | str, optional
        checkpoint and stop after this time; the command then exits with status 75
    form : str, default 'pv'
        the form of shallow water: pv is the paper's, and momentum takes strong flows and any f. A run that needs
        momentum takes it by itself
    froude : float | str, optional
        in place of amplitude, the rms speed of a named start over the speed of gravity waves
    damping_factor : float | str, optional
        multiply the momentum form's damping, which follows the flow, by this (default: 1)
    damping_time : float | str | timedelta, optional
        in its place, a fixed time in which the finest kept scale decays by a factor e, as 0.5 or 6h
    damping_order : int | str, optional
        the power of k in either of those (default: 8)
    viscosity : float | str, optional
        a viscosity that conserves momentum, as bores need: 0.01 or 100m2/s; it needs model = sw
    diffusivity : float | str, optional
        the tracers' diffusivity, as 0.01 or 100m2/s
    sponge_edges : str, optional
        where the sponge damps: xy, y or none (default: xy; with beta y, or none beside a balance model)
    geometry : str, default 'plane'
        plane for a doubly periodic box, or sphere for the whole globe. A standard case takes the sphere by itself
    radius : float | str, optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0
    omega : float | str, optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0
    belt : float | str, optional
        on the sphere, keep the random start to a belt about this latitude in degrees (default: the whole globe)
    layers : str | float | Sequence[float | str], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1
    gravities : str | float | Sequence[float | str], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones
    abyss : bool | str, optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer
    stirred_layers : str | float | Sequence[float | str], optional
        the layers that the stirring acts in, as 2 or 1:2. The default is 1, the top one
    tracer_layers : str | float | Sequence[float | str], optional
        the layers that the tracers are put in, as 1 or 1:2 (default: all)
    f : float | str, optional
        Coriolis parameter in 1/s, for physical units. In any units, 0 is no rotation, or with beta the equator
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2
    depth : float | str, optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the height or surface displacement in the file
    u_var : str, optional
        name of the x velocity in the file
    v_var : str, optional
        name of the y velocity in the file
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell
    time_index : int | str, optional
        record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    ConvergenceResult
        The verdict on each result of the run on the finest grid.

    Raises
    ------
    ComputationError
        If one of the runs fails.

    Examples
    --------
    These grids are far too coarse:

    >>> import glsg_mpi
    >>> result = glsg_mpi.converge("check", n=[12, 16], k0=2, t_end=0.2, outputs=1)
    >>> result.findings["errors"]["error_q"]["converged"]
    False
    """

def currents(
    ds: xr.Dataset | xr.DataArray,
    *,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    transforms: str | None = "fused",
    region: str | Sequence[float | str] | None = None,
    noise: float | str | None = "auto",
    as_is: bool | str | None = False,
    radius: float | str | None = None,
    omega: float | str | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Find the currents that go with a map of sea level, or the winds that go with one of geopotential height.

    The map may be on any structured grid, and needs no parameter. The answer is the geostrophic flow with its nonlinear
    correction, each at the scales at which it holds. It has no flow that the wind drives, no tides and no waves.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        The height with its coordinates, and any mask or depth that marks the land. It may have times, levels and
        members. Every rank gives the whole of it, and gets the whole answer.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    region : str | Sequence[float | str], optional
        the part of a map to take: W,E,S,N in degrees, or in a plane's own coordinates
    noise : float | str, default 'auto'
        the rms noise of the height: auto, none, or in m, as 0.003 or 3mm
    as_is : bool | str, default False
        take a height that looks wrong, such as one with the geoid in it
    radius : float | str, optional
        the planet's radius in m, or as 3389.5km (default: the Earth's, 6371km)
    omega : float | str, optional
        the planet's rotation in radians a second, negative if it is westward (default: the Earth's, 7.2921e-5)
    f : float | str, optional
        Coriolis parameter in 1/s, for a plane whose file does not state it
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2 (default: 9.81)
    depth : float | str, optional
        depth in m of the layer that the second order assumes (default: 2)
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the sea level or the geopotential in the file
    u_var : str, optional
        has no effect, since only the height is read
    v_var : str, optional
        has no effect, since only the height is read
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        has no effect, since only the height is read
    time_index : int | str, optional
        record of the file to read, from 0 (default: all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    xarray.Dataset
        On the height's own dimensions and coordinates: `u` and `v`, eastward and northward in m/s, and
        `geostrophic_u`, `geostrophic_v`, `rossby_number` and `flags`. The velocities are NaN on land, within 5° of
        the equator, and where the height has no slope to take, as in a channel that is one cell wide.

    Raises
    ------
    InputError
        If the height still holds the geoid, is on an unstructured mesh, or has nothing that says where it lies.

    Examples
    --------
    A hollow in the sea, half a metre deep, turns more slowly than geostrophy says:

    >>> import numpy as np
    >>> import xarray as xr
    >>> import glsg_mpi
    >>> lon = xr.DataArray(np.linspace(-64, -56, 65), dims="lon", attrs={"units": "degrees_east"})
    >>> lat = xr.DataArray(np.linspace(35, 41, 61), dims="lat", attrs={"units": "degrees_north"})
    >>> adt = -0.5 * np.exp(-((lat - 38) ** 2) - (0.79 * (lon + 60)) ** 2)
    >>> flow = glsg_mpi.currents(adt.assign_coords(lon=lon, lat=lat).assign_attrs(units="m"))
    >>> print(f"{flow.v.max():.2f} for {flow.geostrophic_v.max():.2f} {flow.v.units}")
    0.40 for 0.42 m s-1
    """

def make_model(
    name: str,
    flow: Flow | None = None,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    comm: Comm | None = None,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | None = None,
    coriolis: str | Path | ArrayOrDataset | None = None,
    beta: float | str | None = None,
    sponge: float | str | None = None,
    eps: float | str | None = 0.125,
    lam: float | str | None = 0.5,
    n: int | str | Sequence[int] | None = None,
    k0: float | str | None = None,
    aspect: float | str | None = None,
    initial: str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow | None = "random",
    q_var: str | None = None,
    seed: int | str | None = 1,
    amplitude: float | str | None = 0.2,
    spectrum_exponent: float | str | None = 9.25,
    spectrum_power: float | str | None = 2.0,
    initial_balance: str | None = None,
    ramp_time: float | str | None = 8.0,
    slow_ramp: float | str | None = None,
    tau_end: float | str | None = None,
    t_end: float | str | timedelta | None = None,
    outputs: int | str | None = 10,
    monitor_every: int | str | None = 10,
    rebalance: str | None = None,
    probes: int | str | Sequence[float | str | Sequence[float]] | None = None,
    scheme: str | None = "rk4",
    dt_factor: float | str | None = 1.0,
    step_n: int | str | None = None,
    hyperviscosity: float | str | None = 10.0,
    tolerance: float | str | None = 1e-09,
    precision: str | None = "double",
    drag: float | str | None = None,
    relaxation: float | str | None = None,
    relax_to: str | Path | ArrayOrDataset | None = None,
    stirring: float | str | None = None,
    stirring_k: float | str | None = None,
    stirring_width: float | str | None = None,
    stir: str | None = None,
    tracers: str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset] | None = None,
    budgets: bool | str | None = None,
    fields: str | Sequence[str] | None = "all",
    averages: str | Sequence[str] | None = None,
    reproducible: bool | str | None = False,
    checkpoint_every: float | str | None = 900.0,
    wall_time: float | str | None = None,
    form: str | None = "pv",
    froude: float | str | None = None,
    damping_factor: float | str | None = None,
    damping_time: float | str | timedelta | None = None,
    damping_order: int | str | None = None,
    viscosity: float | str | None = None,
    diffusivity: float | str | None = None,
    sponge_edges: str | None = None,
    geometry: str | None = "plane",
    radius: float | str | None = None,
    omega: float | str | None = None,
    belt: float | str | None = None,
    layers: str | float | Sequence[float | str] | None = None,
    gravities: str | float | Sequence[float | str] | None = None,
    abyss: bool | str | None = None,
    stirred_layers: str | float | Sequence[float | str] | None = None,
    tracer_layers: str | float | Sequence[float | str] | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> Model:
    """Make shallow water or a balance model at t = 0, to step from your own script.

    It writes no file, so the parameters for the end and the outputs have no effect, and get a warning.

    Parameters
    ----------
    name : str
        "sw" for shallow water, or a value of the parameter `balance_model`, such as "glsg".
    flow : Flow, optional
        The shallow-water flow to start from. It fixes the grid and ε, so only `lam`, `seed`, and the parameters of
        the steps, the damping and the forcing can go with it. Without it, the model starts as a run would, from
        `initial`, which may be a Flow too.
    forcing : Forcing or list of Forcing, optional
        Your own forcing of shallow water, which needs ``model="sw"``.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset, optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array
    coriolis : str | Path | ArrayOrDataset, optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value
    beta : float | str, optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box
    sponge : float | str, optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1)
    eps : float | str, default 0.125
        the nominal Rossby number, as 0.125, 1/8 or 2^-3
    lam : float | str, default 0.5
        lambda, which picks a balance model from the GLSG family. It must be above -1/2, and 1/2 is Salmon's L1
    n : int | str | Sequence[int], optional
        the number of grid points, as 256 or 256x128; on the sphere that of longitudes, or a truncation such as T85
        (default: the initial file's, else 256)
    k0 : float | str, optional
        the wavenumber of the random start's eddies, which sets the unit of length (default: 6)
    aspect : float | str, optional
        height of the box over its width (default: square cells)
    initial : str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow, default 'random'
        the flow to start from: random, vortex-pair, jet; the sphere's galewsky, williamson-2, williamson-5 or
        williamson-6; or your own files, and in Python a Dataset or a Flow
    q_var : str, optional
        name of the potential vorticity, to start from it alone
    seed : int | str, default 1
        which random flow to start from
    amplitude : float | str, default 0.2
        how far the height departs from its mean of 1, in a start that is no file
    spectrum_exponent : float | str, default 9.25
        the exponent p in the random start's spectrum, [k^3/(k^2 + a k0^2)^p]^m
    spectrum_power : float | str, default 2.0
        the power m in that spectrum
    initial_balance : str, optional
        first remove the start's gravity waves by this method, such as delta-gamma-2
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    slow_ramp : float | str, optional
        instead, a ramp of slow_ramp/eps inertial periods
    tau_end : float | str, optional
        when to end, in the paper's slow time tau = eps t/(4 pi) (default: 1)
    t_end : float | str | timedelta, optional
        or when to end in the model's time t, or with a unit, as 10d
    outputs : int | str, default 10
        how many times to store the results, besides at the start
    monitor_every : int | str, default 10
        every how many steps to note the step's length and its CFL number; 0 for never
    rebalance : str, optional
        measure shallow water's gravity waves at each output by this method, such as delta-gamma-2
    probes : int | str | Sequence[float | str | Sequence[float]], optional
        store the divergence and the height at every step, at so many points, or at the places x:y,x:y, as 1:2 or
        200km:350km; on the sphere longitude:latitude in degrees
    scheme : str, default 'rk4'
        how shallow water steps in time: rk4 is the paper's and damps gravity waves, exponential keeps them, and
        slow removes them and is the fastest (default in the momentum form: exponential)
    dt_factor : float | str, default 1.0
        multiply the time steps of both models by this
    step_n : int | str, optional
        take the steps of a grid with this many points in x (default: its own)
    hyperviscosity : float | str, default 10.0
        how strongly the finest scales are damped: C in the rate C eps (k/(n/2))^6; 0 turns it off. The momentum
        form takes this rule only if it is given
    tolerance : float | str, default 1e-09
        bound on the rms error of each elliptic solve; 1e-7 with mixed precision
    precision : str, default 'double'
        double, or mixed: faster, with the nonlinear terms in single precision
    drag : float | str, optional
        the rate of a linear drag on the velocity, as 0.01 or 1e-6/s; all forcing needs model = sw
    relaxation : float | str, optional
        the rate at which the height relaxes to a target, as 0.01 or 0.1/d
    relax_to : str | Path | ArrayOrDataset, optional
        that target: rest (the default), start, a named start, a file or an array
    stirring : float | str, optional
        energy that a random force puts in, per unit of time, as 1e-5 or 1e-9m2/s3
    stirring_k : float | str, optional
        the wavenumber at which that force acts (default: k0)
    stirring_width : float | str, optional
        how far its wavenumbers reach to either side of that (default: 1)
    stir : str, optional
        balanced (the default) stirs the height too, and so makes no gravity waves; velocity does not
    tracers : str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset], optional
        passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]; in Python also of arrays
    budgets : bool | str, optional
        store the budgets of energy and enstrophy, and their fluxes between scales (default: if forced)
    fields : str | Sequence[str], default 'all'
        which fields to store as maps: all, none, or a list such as sw_q,balance_h or all,vorticity
    averages : str | Sequence[str], optional
        fields to average over each interval between outputs, as h,u,v or sw_q
    reproducible : bool | str, default False
        give the same bits from run to run, a little slower
    checkpoint_every : float | str, default 900.0
        wall time between checkpoints, as 900, 15m or 00:15:00
    wall_time : float | str, optional
        checkpoint and stop after this time; the command then exits with status 75
    form : str, default 'pv'
        the form of shallow water: pv is the paper's, and momentum takes strong flows and any f. A run that needs
        momentum takes it by itself
    froude : float | str, optional
        in place of amplitude, the rms speed of a named start over the speed of gravity waves
    damping_factor : float | str, optional
        multiply the momentum form's damping, which follows the flow, by this (default: 1)
    damping_time : float | str | timedelta, optional
        in its place, a fixed time in which the finest kept scale decays by a factor e, as 0.5 or 6h
    damping_order : int | str, optional
        the power of k in either of those (default: 8)
    viscosity : float | str, optional
        a viscosity that conserves momentum, as bores need: 0.01 or 100m2/s; it needs model = sw
    diffusivity : float | str, optional
        the tracers' diffusivity, as 0.01 or 100m2/s
    sponge_edges : str, optional
        where the sponge damps: xy, y or none (default: xy; with beta y, or none beside a balance model)
    geometry : str, default 'plane'
        plane for a doubly periodic box, or sphere for the whole globe. A standard case takes the sphere by itself
    radius : float | str, optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0
    omega : float | str, optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0
    belt : float | str, optional
        on the sphere, keep the random start to a belt about this latitude in degrees (default: the whole globe)
    layers : str | float | Sequence[float | str], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1
    gravities : str | float | Sequence[float | str], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones
    abyss : bool | str, optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer
    stirred_layers : str | float | Sequence[float | str], optional
        the layers that the stirring acts in, as 2 or 1:2. The default is 1, the top one
    tracer_layers : str | float | Sequence[float | str], optional
        the layers that the tracers are put in, as 1 or 1:2 (default: all)
    f : float | str, optional
        Coriolis parameter in 1/s, for physical units. In any units, 0 is no rotation, or with beta the equator
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2
    depth : float | str, optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the height or surface displacement in the file
    u_var : str, optional
        name of the x velocity in the file
    v_var : str, optional
        name of the y velocity in the file
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell
    time_index : int | str, optional
        record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    Model
        The model, which `Model.advance` steps.

    Examples
    --------
    >>> import glsg_mpi
    >>> model = glsg_mpi.make_model("sw", initial="vortex-pair", n=48)
    >>> model.advance(0.5)
    >>> model.flow().array("h").shape
    (48, 48)
    """

def open_results(path: str | Path, *, physical: bool | str = False) -> xr.Dataset:
    """Open a run file, a balance file, a currents file or the folder of a sweep as an xarray Dataset.

    Parameters
    ----------
    path : str or Path
        The file or the folder.
    physical : bool or "all", default False
        For results that started from a file in physical units. "all" gives every variable in SI units, on the input's
        own coordinates, and with f < 0 no longer as the mirror image. True does that only for the fields, the terrain,
        the probes and the coordinates of one run, and leaves a balance file in its input's units.

    Returns
    -------
    xarray.Dataset
        The stored variables, without the checkpoint. Fields are read when they are used. A sweep has a dimension for
        each setting that varies, and NaN where it has no run.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> with glsg_mpi.open_results("run.h5") as data:
    ...     print(data.sw_q.dims, data.sw_q.shape)
    ('time', 'y', 'x') (3, 36, 36)
    """

def report(
    inputs: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    animate: bool = False,
    movie: str | Iterable[str] | None = None,
    comm: Comm | None = None,
) -> Path:
    """Make a web page of findings and figures, with the numbers of each figure as a CSV file.

    Parameters
    ----------
    inputs : str or Path, or a list of them
        Run files, balance files, currents files, and folders of sweeps or of convergence studies.
    output : str or Path
        The folder to write.
    overwrite : bool, default False
        Replace the output if it exists.
    animate : bool, default False
        Add a GIF of the first field of each run file.
    movie : str, or a list of them, optional
        A stored field to film, such as "sw_vorticity", with one colour scale throughout. It is an MP4 if ffmpeg is
        installed, and otherwise a GIF. For a sweep it shows up to six runs side by side.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.

    Returns
    -------
    Path
        The page, index.html. A notebook shows it inline.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> print(glsg_mpi.report("run.h5", "report"))
    report/index.html
    """

def resume(
    path: str | Path,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    stop: Stop | None = None,
    tau_end: float | str | None = None,
    t_end: float | str | timedelta | None = None,
    transforms: str | None = None,
    checkpoint_every: float | str | None = None,
    wall_time: float | str | None = None,
    ranks_per_run: int | None = None,
    **parameters: Any,
) -> RunResult | SweepResult:
    """Finish or extend a run, or finish a sweep, on any number of ranks.

    A run keeps its interval between outputs. An end between two of them gets an output of its own.

    Parameters
    ----------
    path : str or Path
        A run file, or the folder of a sweep.
    forcing : Forcing or list of Forcing, optional
        Your own forcing, if the run was started with one. A file cannot hold it.
    diagnostics : dict of callable, optional
        Your own results, as ``{name: function}``. ``function(flow, t)`` is called on every rank at each output, with
        shallow water's `Flow`, or the balance model's if that runs alone. It gives a number, a field of the grid or a
        whole array [y, x], which is stored as `name`. Where it fails, or is not given again to a resume, that is NaN.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    stop : callable, optional
        When ``stop()`` is true on any rank, the work ends in a checkpoint. It must not communicate.
    tau_end : float | str, optional
        a new end for a run, as tau = eps t/(4 pi)
    t_end : float | str | timedelta, optional
        a new end for a run, in model time or with a unit, as 20d
    transforms : str, optional
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    checkpoint_every : float | str, optional
        wall time between checkpoints, as 900, 15m or 00:15:00
    wall_time : float | str, optional
        checkpoint and stop after this time; the command then exits with status 75
    ranks_per_run : int, optional
        for a sweep: the ranks that do each run (default: 1)
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    RunResult or SweepResult
        What `run` returns for a file, and what `sweep` returns for a folder.

    Examples
    --------
    >>> import glsg_mpi
    >>> first = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> print(glsg_mpi.resume("run.h5", t_end=2).time)
    [0.  0.5 1.  1.5 2. ]
    """

def run(
    output: str | Path,
    config: str | Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    forcing: Forcing | Sequence[Forcing] | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    stop: Stop | None = None,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | None = None,
    coriolis: str | Path | ArrayOrDataset | None = None,
    beta: float | str | None = None,
    sponge: float | str | None = None,
    eps: float | str | None = 0.125,
    lam: float | str | None = 0.5,
    n: int | str | Sequence[int] | None = None,
    k0: float | str | None = None,
    aspect: float | str | None = None,
    initial: str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow | None = "random",
    q_var: str | None = None,
    seed: int | str | None = 1,
    amplitude: float | str | None = 0.2,
    spectrum_exponent: float | str | None = 9.25,
    spectrum_power: float | str | None = 2.0,
    initial_balance: str | None = None,
    ramp_time: float | str | None = 8.0,
    slow_ramp: float | str | None = None,
    tau_end: float | str | None = None,
    t_end: float | str | timedelta | None = None,
    outputs: int | str | None = 10,
    monitor_every: int | str | None = 10,
    rebalance: str | None = None,
    probes: int | str | Sequence[float | str | Sequence[float]] | None = None,
    model: str | None = "both",
    balance_model: str | None = "glsg",
    scheme: str | None = "rk4",
    dt_factor: float | str | None = 1.0,
    step_n: int | str | None = None,
    hyperviscosity: float | str | None = 10.0,
    tolerance: float | str | None = 1e-09,
    precision: str | None = "double",
    drag: float | str | None = None,
    relaxation: float | str | None = None,
    relax_to: str | Path | ArrayOrDataset | None = None,
    stirring: float | str | None = None,
    stirring_k: float | str | None = None,
    stirring_width: float | str | None = None,
    stir: str | None = None,
    tracers: str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset] | None = None,
    budgets: bool | str | None = None,
    fields: str | Sequence[str] | None = "all",
    averages: str | Sequence[str] | None = None,
    reproducible: bool | str | None = False,
    checkpoint_every: float | str | None = 900.0,
    wall_time: float | str | None = None,
    form: str | None = "pv",
    froude: float | str | None = None,
    damping_factor: float | str | None = None,
    damping_time: float | str | timedelta | None = None,
    damping_order: int | str | None = None,
    viscosity: float | str | None = None,
    diffusivity: float | str | None = None,
    sponge_edges: str | None = None,
    geometry: str | None = "plane",
    radius: float | str | None = None,
    omega: float | str | None = None,
    belt: float | str | None = None,
    layers: str | float | Sequence[float | str] | None = None,
    gravities: str | float | Sequence[float | str] | None = None,
    abyss: bool | str | None = None,
    stirred_layers: str | float | Sequence[float | str] | None = None,
    tracer_layers: str | float | Sequence[float | str] | None = None,
    f: float | str | None = None,
    g: float | str | None = None,
    depth: float | str | None = None,
    length: float | str | Sequence[float] | None = None,
    h_var: str | None = None,
    u_var: str | None = None,
    v_var: str | None = None,
    axes: str | None = None,
    c_grid: str | bool | None = None,
    time_index: int | str | None = None,
    time: float | str | date | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> RunResult:
    """Run a balance model beside shallow water, and measure how far they part.

    Parameters
    ----------
    output : str or Path
        The run file to write, which `open_results` opens.
    config : str or Path, optional
        A TOML file of parameters. A keyword that is given overrides it, and one that is not given never does.
    overwrite : bool, default False
        Replace the output if it exists.
    resume : bool, default False
        If `output` exists, finish it with the parameters that it holds. Of those that are given, only `wall_time`,
        `checkpoint_every` and `transforms` then count.
    forcing : Forcing or list of Forcing, optional
        Your own forcing of shallow water, which needs ``model="sw"``.
    diagnostics : dict of callable, optional
        Your own results, as ``{name: function}``. ``function(flow, t)`` is called on every rank at each output, with
        shallow water's `Flow`, or the balance model's if that runs alone. It gives a number, a field of the grid or a
        whole array [y, x], which is stored as `name`. Where it fails, or is not given again to a resume, that is NaN.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    stop : callable, optional
        When ``stop()`` is true on any rank, the work ends in a checkpoint. It must not communicate.
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset, optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array
    coriolis : str | Path | ArrayOrDataset, optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value
    beta : float | str, optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box
    sponge : float | str, optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1)
    eps : float | str, default 0.125
        the nominal Rossby number, as 0.125, 1/8 or 2^-3
    lam : float | str, default 0.5
        lambda, which picks a balance model from the GLSG family. It must be above -1/2, and 1/2 is Salmon's L1
    n : int | str | Sequence[int], optional
        the number of grid points, as 256 or 256x128; on the sphere that of longitudes, or a truncation such as T85
        (default: the initial file's, else 256)
    k0 : float | str, optional
        the wavenumber of the random start's eddies, which sets the unit of length (default: 6)
    aspect : float | str, optional
        height of the box over its width (default: square cells)
    initial : str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow, default 'random'
        the flow to start from: random, vortex-pair, jet; the sphere's galewsky, williamson-2, williamson-5 or
        williamson-6; or your own files, and in Python a Dataset or a Flow
    q_var : str, optional
        name of the potential vorticity, to start from it alone
    seed : int | str, default 1
        which random flow to start from
    amplitude : float | str, default 0.2
        how far the height departs from its mean of 1, in a start that is no file
    spectrum_exponent : float | str, default 9.25
        the exponent p in the random start's spectrum, [k^3/(k^2 + a k0^2)^p]^m
    spectrum_power : float | str, default 2.0
        the power m in that spectrum
    initial_balance : str, optional
        first remove the start's gravity waves by this method, such as delta-gamma-2
    ramp_time : float | str, default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods
    slow_ramp : float | str, optional
        instead, a ramp of slow_ramp/eps inertial periods
    tau_end : float | str, optional
        when to end, in the paper's slow time tau = eps t/(4 pi) (default: 1)
    t_end : float | str | timedelta, optional
        or when to end in the model's time t, or with a unit, as 10d
    outputs : int | str, default 10
        how many times to store the results, besides at the start
    monitor_every : int | str, default 10
        every how many steps to note the step's length and its CFL number; 0 for never
    rebalance : str, optional
        measure shallow water's gravity waves at each output by this method, such as delta-gamma-2
    probes : int | str | Sequence[float | str | Sequence[float]], optional
        store the divergence and the height at every step, at so many points, or at the places x:y,x:y, as 1:2 or
        200km:350km; on the sphere longitude:latitude in degrees
    model : str, default 'both'
        what to run: both models, sw for shallow water alone, or balance for the balance model alone
    balance_model : str, default 'glsg'
        the balance model: glsg, delta-gamma, delta-gamma-2, quasi-geostrophic, semi-geostrophic, or your own
    scheme : str, default 'rk4'
        how shallow water steps in time: rk4 is the paper's and damps gravity waves, exponential keeps them, and
        slow removes them and is the fastest (default in the momentum form: exponential)
    dt_factor : float | str, default 1.0
        multiply the time steps of both models by this
    step_n : int | str, optional
        take the steps of a grid with this many points in x (default: its own)
    hyperviscosity : float | str, default 10.0
        how strongly the finest scales are damped: C in the rate C eps (k/(n/2))^6; 0 turns it off. The momentum
        form takes this rule only if it is given
    tolerance : float | str, default 1e-09
        bound on the rms error of each elliptic solve; 1e-7 with mixed precision
    precision : str, default 'double'
        double, or mixed: faster, with the nonlinear terms in single precision
    drag : float | str, optional
        the rate of a linear drag on the velocity, as 0.01 or 1e-6/s; all forcing needs model = sw
    relaxation : float | str, optional
        the rate at which the height relaxes to a target, as 0.01 or 0.1/d
    relax_to : str | Path | ArrayOrDataset, optional
        that target: rest (the default), start, a named start, a file or an array
    stirring : float | str, optional
        energy that a random force puts in, per unit of time, as 1e-5 or 1e-9m2/s3
    stirring_k : float | str, optional
        the wavenumber at which that force acts (default: k0)
    stirring_width : float | str, optional
        how far its wavenumbers reach to either side of that (default: 1)
    stir : str, optional
        balanced (the default) stirs the height too, and so makes no gravity waves; velocity does not
    tracers : str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset], optional
        passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]; in Python also of arrays
    budgets : bool | str, optional
        store the budgets of energy and enstrophy, and their fluxes between scales (default: if forced)
    fields : str | Sequence[str], default 'all'
        which fields to store as maps: all, none, or a list such as sw_q,balance_h or all,vorticity
    averages : str | Sequence[str], optional
        fields to average over each interval between outputs, as h,u,v or sw_q
    reproducible : bool | str, default False
        give the same bits from run to run, a little slower
    checkpoint_every : float | str, default 900.0
        wall time between checkpoints, as 900, 15m or 00:15:00
    wall_time : float | str, optional
        checkpoint and stop after this time; the command then exits with status 75
    form : str, default 'pv'
        the form of shallow water: pv is the paper's, and momentum takes strong flows and any f. A run that needs
        momentum takes it by itself
    froude : float | str, optional
        in place of amplitude, the rms speed of a named start over the speed of gravity waves
    damping_factor : float | str, optional
        multiply the momentum form's damping, which follows the flow, by this (default: 1)
    damping_time : float | str | timedelta, optional
        in its place, a fixed time in which the finest kept scale decays by a factor e, as 0.5 or 6h
    damping_order : int | str, optional
        the power of k in either of those (default: 8)
    viscosity : float | str, optional
        a viscosity that conserves momentum, as bores need: 0.01 or 100m2/s; it needs model = sw
    diffusivity : float | str, optional
        the tracers' diffusivity, as 0.01 or 100m2/s
    sponge_edges : str, optional
        where the sponge damps: xy, y or none (default: xy; with beta y, or none beside a balance model)
    geometry : str, default 'plane'
        plane for a doubly periodic box, or sphere for the whole globe. A standard case takes the sphere by itself
    radius : float | str, optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0
    omega : float | str, optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0
    belt : float | str, optional
        on the sphere, keep the random start to a belt about this latitude in degrees (default: the whole globe)
    layers : str | float | Sequence[float | str], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1
    gravities : str | float | Sequence[float | str], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones
    abyss : bool | str, optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer
    stirred_layers : str | float | Sequence[float | str], optional
        the layers that the stirring acts in, as 2 or 1:2. The default is 1, the top one
    tracer_layers : str | float | Sequence[float | str], optional
        the layers that the tracers are put in, as 1 or 1:2 (default: all)
    f : float | str, optional
        Coriolis parameter in 1/s, for physical units. In any units, 0 is no rotation, or with beta the equator
    g : float | str, optional
        gravity, or reduced gravity, in m/s^2
    depth : float | str, optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level
    length : float | str | Sequence[float], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it
    h_var : str, optional
        name of the height or surface displacement in the file
    u_var : str, optional
        name of the x velocity in the file
    v_var : str, optional
        name of the y velocity in the file
    axes : str, optional
        order of the file's axes, yx or xy (default: by their names, else yx)
    c_grid : str | bool, optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell
    time_index : int | str, optional
        record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all)
    time : float | str | date, optional
        record of the file to read, by its time or its date
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    RunResult
        The run's status, its errors at each output, and its warnings.

    Raises
    ------
    InputError
        If a parameter or a file is unusable. Nothing has been overwritten.
    ComputationError
        If a model blows up or dries out. The file keeps the outputs before that.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", eps="2^-3", lam=0.5, n=36, t_end=1, outputs=2)
    >>> result.status
    'complete'
    >>> print(result.time)
    [0.  0.5 1. ]
    """

def sweep(
    output: str | Path,
    config: str | Path | None = None,
    *,
    ranks_per_run: int = 1,
    retry_failed: bool = False,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = ...,
    stop: Stop | None = None,
    cases: Sequence[Mapping[str, Any]] | None = None,
    transforms: str | None = "fused",
    topography: str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset] | None = None,
    coriolis: str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset] | None = None,
    beta: float | str | Iterable[float | str] | None = None,
    sponge: float | str | Iterable[float | str] | None = None,
    eps: float | str | Iterable[float | str] | None = 0.125,
    lam: float | str | Iterable[float | str] | None = 0.5,
    n: int | str | Sequence[int] | Iterable[int | str | Sequence[int]] | None = None,
    k0: float | str | Iterable[float | str] | None = None,
    aspect: float | str | Iterable[float | str] | None = None,
    initial: str
    | Path
    | Sequence[str | Path]
    | ArrayOrDataset
    | AnyFlow
    | Iterable[str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow]
    | None = "random",
    q_var: str | Iterable[str] | None = None,
    seed: int | str | Iterable[int | str] | None = 1,
    amplitude: float | str | Iterable[float | str] | None = 0.2,
    spectrum_exponent: float | str | Iterable[float | str] | None = 9.25,
    spectrum_power: float | str | Iterable[float | str] | None = 2.0,
    initial_balance: str | Iterable[str] | None = None,
    ramp_time: float | str | Iterable[float | str] | None = 8.0,
    slow_ramp: float | str | Iterable[float | str] | None = None,
    tau_end: float | str | Iterable[float | str] | None = None,
    t_end: float | str | timedelta | Iterable[float | str | timedelta] | None = None,
    outputs: int | str | Iterable[int | str] | None = 10,
    monitor_every: int | str | Iterable[int | str] | None = 10,
    rebalance: str | Iterable[str] | None = None,
    probes: int | str | Sequence[float | str | Sequence[float]] | None = None,
    model: str | Iterable[str] | None = "both",
    balance_model: str | Iterable[str] | None = "glsg",
    scheme: str | Iterable[str] | None = "rk4",
    dt_factor: float | str | Iterable[float | str] | None = 1.0,
    step_n: int | str | Iterable[int | str] | None = None,
    hyperviscosity: float | str | Iterable[float | str] | None = 10.0,
    tolerance: float | str | Iterable[float | str] | None = 1e-09,
    precision: str | Iterable[str] | None = "double",
    drag: float | str | Iterable[float | str] | None = None,
    relaxation: float | str | Iterable[float | str] | None = None,
    relax_to: str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset] | None = None,
    stirring: float | str | Iterable[float | str] | None = None,
    stirring_k: float | str | Iterable[float | str] | None = None,
    stirring_width: float | str | Iterable[float | str] | None = None,
    stir: str | Iterable[str] | None = None,
    tracers: str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset] | None = None,
    budgets: bool | str | Iterable[bool | str] | None = None,
    fields: str | Sequence[str] | None = "all",
    averages: str | Sequence[str] | None = None,
    reproducible: bool | str | Iterable[bool | str] | None = False,
    checkpoint_every: float | str | None = 900.0,
    wall_time: float | str | None = None,
    form: str | Iterable[str] | None = "pv",
    froude: float | str | Iterable[float | str] | None = None,
    damping_factor: float | str | Iterable[float | str] | None = None,
    damping_time: float | str | timedelta | Iterable[float | str | timedelta] | None = None,
    damping_order: int | str | Iterable[int | str] | None = None,
    viscosity: float | str | Iterable[float | str] | None = None,
    diffusivity: float | str | Iterable[float | str] | None = None,
    sponge_edges: str | Iterable[str] | None = None,
    geometry: str | Iterable[str] | None = "plane",
    radius: float | str | Iterable[float | str] | None = None,
    omega: float | str | Iterable[float | str] | None = None,
    belt: float | str | Iterable[float | str] | None = None,
    layers: str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]] | None = None,
    gravities: str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]] | None = None,
    abyss: bool | str | Iterable[bool | str] | None = None,
    stirred_layers: str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]] | None = None,
    tracer_layers: str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]] | None = None,
    f: float | str | Iterable[float | str] | None = None,
    g: float | str | Iterable[float | str] | None = None,
    depth: float | str | Iterable[float | str] | None = None,
    length: float | str | Sequence[float] | Iterable[float | str | Sequence[float]] | None = None,
    h_var: str | Iterable[str] | None = None,
    u_var: str | Iterable[str] | None = None,
    v_var: str | Iterable[str] | None = None,
    axes: str | Iterable[str] | None = None,
    c_grid: str | bool | Iterable[str | bool] | None = None,
    time_index: int | str | Iterable[int | str] | None = None,
    time: float | str | date | Iterable[float | str | date] | None = None,
    select: str | Sequence[str] | Mapping[str, int] | None = None,
    **parameters: Any,
) -> SweepResult:
    """Make a run for every combination of the values that are listed, unless the folder holds it already.

    Any parameter that takes one value takes a list. But a list of files as `initial` is the parts of one start, and one
    as `length` is the two sides of the box, so `cases` sweeps those. A run that fails is recorded with its reason, and
    raises nothing.

    Parameters
    ----------
    output : str or Path
        The folder of the sweep, which `open_results` opens as one Dataset.
    config : str or Path, optional
        A TOML file of parameters, or the preset "demo", "paper", "orders", "rivals", "strong", "sphere" or "layers".
        A keyword that is given overrides it, and one
        that is not given never does.
    ranks_per_run : int, default 1
        How many ranks do each run together. It must divide the number of ranks.
    retry_failed : bool, default False
        Run the members again that failed before.
    diagnostics : dict of callable, optional
        Your own results, as ``{name: function}``. ``function(flow, t)`` is called on every rank at each output, with
        shallow water's `Flow`, or the balance model's if that runs alone. It gives a number, a field of the grid or a
        whole array [y, x], which is stored as `name`. Where it fails, or is not given again to a resume, that is NaN.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    progress : bool or callable, optional
        True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
        ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.
    stop : callable, optional
        When ``stop()`` is true on any rank, the work ends in a checkpoint. It must not communicate.
    cases : Sequence[Mapping[str, Any]], optional
        sets of parameters that differ in other ways, as in [{"scheme": "slow"}, {"initial": "jet", "lam": [0, 1]}].
        Each is laid over the other keywords, and swept by itself
    transforms : str, default 'fused'
        the distributed Fourier transforms: fused, or pfft for mpi4py-fft's own, which are slower and give the same
        results
    topography : str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset], optional
        the ground: seamount:0.2, seamount:100m:50km, ridge:0.2, rough:0.05, a file with b, input, or an array; or a
        list
    coriolis : str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset], optional
        a Coriolis parameter that varies: sin:0.2, a file with f, input, or an array; on the sphere floor:0.25 is
        one that never falls below about that share of its polar value; or a list
    beta : float | str | Iterable[float | str], optional
        the northward gradient of f, as 2e-11 in SI units; f is then its value in the middle of the box; or a list
    sponge : float | str | Iterable[float | str], optional
        the width of the rim in which a sponge damps and a beta-plane's f turns back: a share of the box, or as
        300km (default with beta: 0.1); or a list
    eps : float | str | Iterable[float | str], default 0.125
        the nominal Rossby number, as 0.125, 1/8 or 2^-3; or a list
    lam : float | str | Iterable[float | str], default 0.5
        lambda, which picks a balance model from the GLSG family. It must be above -1/2, and 1/2 is Salmon's L1; or
        a list
    n : int | str | Sequence[int] | Iterable[int | str | Sequence[int]], optional
        the number of grid points, as 256 or 256x128; on the sphere that of longitudes, or a truncation such as T85
        (default: the initial file's, else 256); or a list
    k0 : float | str | Iterable[float | str], optional
        the wavenumber of the random start's eddies, which sets the unit of length (default: 6); or a list
    aspect : float | str | Iterable[float | str], optional
        height of the box over its width (default: square cells); or a list
    initial : str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow | Iterable[str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow], default 'random'
        the flow to start from: random, vortex-pair, jet; the sphere's galewsky, williamson-2, williamson-5 or
        williamson-6; or your own files, and in Python a Dataset or a Flow; or a list
    q_var : str | Iterable[str], optional
        name of the potential vorticity, to start from it alone; or a list
    seed : int | str | Iterable[int | str], default 1
        which random flow to start from; or a list
    amplitude : float | str | Iterable[float | str], default 0.2
        how far the height departs from its mean of 1, in a start that is no file; or a list
    spectrum_exponent : float | str | Iterable[float | str], default 9.25
        the exponent p in the random start's spectrum, [k^3/(k^2 + a k0^2)^p]^m; or a list
    spectrum_power : float | str | Iterable[float | str], default 2.0
        the power m in that spectrum; or a list
    initial_balance : str | Iterable[str], optional
        first remove the start's gravity waves by this method, such as delta-gamma-2; or a list
    ramp_time : float | str | Iterable[float | str], default 8.0
        how slowly the method optimal switches the nonlinear terms on, in inertial periods; or a list
    slow_ramp : float | str | Iterable[float | str], optional
        instead, a ramp of slow_ramp/eps inertial periods; or a list
    tau_end : float | str | Iterable[float | str], optional
        when to end, in the paper's slow time tau = eps t/(4 pi) (default: 1); or a list
    t_end : float | str | timedelta | Iterable[float | str | timedelta], optional
        or when to end in the model's time t, or with a unit, as 10d; or a list
    outputs : int | str | Iterable[int | str], default 10
        how many times to store the results, besides at the start; or a list
    monitor_every : int | str | Iterable[int | str], default 10
        every how many steps to note the step's length and its CFL number; 0 for never; or a list
    rebalance : str | Iterable[str], optional
        measure shallow water's gravity waves at each output by this method, such as delta-gamma-2; or a list
    probes : int | str | Sequence[float | str | Sequence[float]], optional
        store the divergence and the height at every step, at so many points, or at the places x:y,x:y, as 1:2 or
        200km:350km; on the sphere longitude:latitude in degrees
    model : str | Iterable[str], default 'both'
        what to run: both models, sw for shallow water alone, or balance for the balance model alone; or a list
    balance_model : str | Iterable[str], default 'glsg'
        the balance model: glsg, delta-gamma, delta-gamma-2, quasi-geostrophic, semi-geostrophic, or your own; or a
        list
    scheme : str | Iterable[str], default 'rk4'
        how shallow water steps in time: rk4 is the paper's and damps gravity waves, exponential keeps them, and
        slow removes them and is the fastest (default in the momentum form: exponential); or a list
    dt_factor : float | str | Iterable[float | str], default 1.0
        multiply the time steps of both models by this; or a list
    step_n : int | str | Iterable[int | str], optional
        take the steps of a grid with this many points in x (default: its own); or a list
    hyperviscosity : float | str | Iterable[float | str], default 10.0
        how strongly the finest scales are damped: C in the rate C eps (k/(n/2))^6; 0 turns it off. The momentum
        form takes this rule only if it is given; or a list
    tolerance : float | str | Iterable[float | str], default 1e-09
        bound on the rms error of each elliptic solve; 1e-7 with mixed precision; or a list
    precision : str | Iterable[str], default 'double'
        double, or mixed: faster, with the nonlinear terms in single precision; or a list
    drag : float | str | Iterable[float | str], optional
        the rate of a linear drag on the velocity, as 0.01 or 1e-6/s; all forcing needs model = sw; or a list
    relaxation : float | str | Iterable[float | str], optional
        the rate at which the height relaxes to a target, as 0.01 or 0.1/d; or a list
    relax_to : str | Path | ArrayOrDataset | Iterable[str | Path | ArrayOrDataset], optional
        that target: rest (the default), start, a named start, a file or an array; or a list
    stirring : float | str | Iterable[float | str], optional
        energy that a random force puts in, per unit of time, as 1e-5 or 1e-9m2/s3; or a list
    stirring_k : float | str | Iterable[float | str], optional
        the wavenumber at which that force acts (default: k0); or a list
    stirring_width : float | str | Iterable[float | str], optional
        how far its wavenumbers reach to either side of that (default: 1); or a list
    stir : str | Iterable[str], optional
        balanced (the default) stirs the height too, and so makes no gravity waves; velocity does not; or a list
    tracers : str | Path | ArrayOrDataset | Sequence[str | Path | ArrayOrDataset], optional
        passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]; in Python also of arrays
    budgets : bool | str | Iterable[bool | str], optional
        store the budgets of energy and enstrophy, and their fluxes between scales (default: if forced); or a list
    fields : str | Sequence[str], default 'all'
        which fields to store as maps: all, none, or a list such as sw_q,balance_h or all,vorticity
    averages : str | Sequence[str], optional
        fields to average over each interval between outputs, as h,u,v or sw_q
    reproducible : bool | str | Iterable[bool | str], default False
        give the same bits from run to run, a little slower; or a list
    checkpoint_every : float | str, default 900.0
        wall time between checkpoints, as 900, 15m or 00:15:00
    wall_time : float | str, optional
        checkpoint and stop after this time; the command then exits with status 75
    form : str | Iterable[str], default 'pv'
        the form of shallow water: pv is the paper's, and momentum takes strong flows and any f. A run that needs
        momentum takes it by itself; or a list
    froude : float | str | Iterable[float | str], optional
        in place of amplitude, the rms speed of a named start over the speed of gravity waves; or a list
    damping_factor : float | str | Iterable[float | str], optional
        multiply the momentum form's damping, which follows the flow, by this (default: 1); or a list
    damping_time : float | str | timedelta | Iterable[float | str | timedelta], optional
        in its place, a fixed time in which the finest kept scale decays by a factor e, as 0.5 or 6h; or a list
    damping_order : int | str | Iterable[int | str], optional
        the power of k in either of those (default: 8); or a list
    viscosity : float | str | Iterable[float | str], optional
        a viscosity that conserves momentum, as bores need: 0.01 or 100m2/s; it needs model = sw; or a list
    diffusivity : float | str | Iterable[float | str], optional
        the tracers' diffusivity, as 0.01 or 100m2/s; or a list
    sponge_edges : str | Iterable[str], optional
        where the sponge damps: xy, y or none (default: xy; with beta y, or none beside a balance model); or a list
    geometry : str | Iterable[str], default 'plane'
        plane for a doubly periodic box, or sphere for the whole globe. A standard case takes the sphere by itself;
        or a list
    radius : float | str | Iterable[float | str], optional
        the sphere's radius in m, or as 3389.5km (default: the Earth's, 6371.22km). In model units it is k0; or a
        list
    omega : float | str | Iterable[float | str], optional
        its rotation in radians a second, negative if it is westward, or 0 (default: the Earth's, 7.292e-5). In
        model units it is 1, -1 or 0; or a list
    belt : float | str | Iterable[float | str], optional
        on the sphere, keep the random start to a belt about this latitude in degrees (default: the whole globe); or
        a list
    layers : str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]], optional
        the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1; or a
        list
    gravities : str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]], optional
        the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones; or a
        list
    abyss : bool | str | Iterable[bool | str], optional
        the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer; or a list
    stirred_layers : str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]], optional
        the layers that the stirring acts in, as 2 or 1:2. The default is 1, the top one; or a list
    tracer_layers : str | float | Sequence[float | str] | Iterable[str | float | Sequence[float | str]], optional
        the layers that the tracers are put in, as 1 or 1:2 (default: all); or a list
    f : float | str | Iterable[float | str], optional
        Coriolis parameter in 1/s, for physical units. In any units, 0 is no rotation, or with beta the equator; or
        a list
    g : float | str | Iterable[float | str], optional
        gravity, or reduced gravity, in m/s^2; or a list
    depth : float | str | Iterable[float | str], optional
        mean depth in m, if the file has the surface's displacement and not the thickness, or on the sphere a
        pressure level; or a list
    length : float | str | Sequence[float] | Iterable[float | str | Sequence[float]], optional
        size of the box, LX or LXxLY, in m or as 700kmx600km, if the coordinates do not give it; or a list
    h_var : str | Iterable[str], optional
        name of the height or surface displacement in the file; or a list
    u_var : str | Iterable[str], optional
        name of the x velocity in the file; or a list
    v_var : str | Iterable[str], optional
        name of the y velocity in the file; or a list
    axes : str | Iterable[str], optional
        order of the file's axes, yx or xy (default: by their names, else yx); or a list
    c_grid : str | bool | Iterable[str | bool], optional
        velocities lie on a C-grid, on the southwest or northeast faces of their cell; or a list
    time_index : int | str | Iterable[int | str], optional
        record of the file to read, from 0; balance also takes all (default: the last, and to balance a globe all);
        or a list
    time : float | str | date | Iterable[float | str | date], optional
        record of the file to read, by its time or its date; or a list
    select : str | Sequence[str] | Mapping[str, int], optional
        an index from 0 on a further dimension, as Layer=1; may be repeated
    **parameters
        The same keywords in their other spellings, such as ``epsilon`` for ``eps``.

    Returns
    -------
    SweepResult
        The status of the sweep, and of each of its runs.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.sweep("study", lam=[0, 0.5, 1], n=36, t_end=1, outputs=1)
    >>> errors = glsg_mpi.open_results(result.path).error_q.isel(time=-1).squeeze()
    >>> float(errors.idxmin("lam"))
    0.5
    """

def transform(
    h: ArrayLike,
    *,
    eps: float | str,
    lam: float | str = 0.5,
    k0: float = 6.0,
    aspect: float | None = None,
    comm: Comm | None = None,
    topography: ArrayLike | None = None,
    coriolis: ArrayLike | None = None,
    transforms: str = "fused",
    gravities: str | Sequence[float] | None = None,
    abyss: bool = False,
) -> Flow:
    """Give the balanced shallow-water flow that the GLSG transformation T makes of a height.

    Parameters
    ----------
    h : array or xarray.DataArray
        The height of the GLSG model in model units, with the mean 1. It is a whole array [y, x], the same on every
        rank. Modes past n/3 are dropped.
    eps : float or str
        The Rossby number ε.
    lam : float or str, default 0.5
        The λ of the GLSG model.
    k0 : float, default 6.0
        The unit of length is 1/k0 of a box 2π wide.
    aspect : float, optional
        The height of the box over its width. By default the cells are square.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that work together, which must all make this call. The default is all of them.
    topography : array, optional
        The height of the ground, in mean depths.
    coriolis : array, optional
        The Coriolis parameter, with the mean 1.
    transforms : str, default "fused"
        The engine of the transforms: "fused", or "pfft" for mpi4py-fft's own.
    gravities : sequence of float, optional
        For layers, the gravity across each, from the top. h is then their depths, as [layer, y, x].
    abyss : bool, default False
        Whether those layers lie on an abyss at rest.

    Returns
    -------
    Flow
        The height and the velocity, in shallow-water variables.

    Examples
    --------
    A weak ridge is held up by its geostrophic flow, v = ∂h/∂x:

    >>> import numpy as np
    >>> import glsg_mpi
    >>> x = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    >>> flow = glsg_mpi.transform(np.tile(1 + 0.01 * np.sin(x), (32, 1)), eps=0.01, k0=1)
    >>> print(f"{flow.array('v').max():.3f}")
    0.010
    """
