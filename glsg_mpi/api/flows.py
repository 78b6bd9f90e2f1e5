"""Flows and models in memory."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..balancing import balanced_part
from ..balancing.iteration import Balanced
from ..equations.flow import Flow
from ..models.forcing import Forcing
from ..models.model import Model
from ..parameters.balancing import Balancing
from ..runtime.parallel import Comm
from ..simulation.in_memory import MODEL_PARAMETERS, started_model, transformed_height
from .keywords import keywords_of, with_keywords


@with_keywords(keywords_of(MODEL_PARAMETERS))
def make_model(
    name: str,
    flow: Flow | None = None,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    comm: Comm | None = None,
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
    return started_model(name, flow, parameters, forcing=forcing, comm=comm)


@with_keywords()
def transform(
    h: "ArrayLike",
    *,
    eps: float | str,
    lam: float | str = 0.5,
    k0: float = 6.0,
    aspect: float | None = None,
    comm: Comm | None = None,
    topography: "ArrayLike | None" = None,
    coriolis: "ArrayLike | None" = None,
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
    arrays = {"h": h, "topography": topography, "coriolis": coriolis}
    parameters = {
        "eps": eps,
        "lam": lam,
        "k0": k0,
        "aspect": aspect,
        "transforms": transforms,
        "gravities": gravities,
        "abyss": abyss,
    }
    return transformed_height(arrays, parameters, comm)


@with_keywords(keywords_of(Balancing.parameters()))
def balance(flow: Flow, method: str = "delta-gamma", **options: Any) -> Balanced:
    """Find the balanced part of a flow in memory.

    Parameters
    ----------
    flow : Flow
        A shallow-water flow. For an xarray Dataset use `balance_dataset`, and for files `balance_file`.
    method : str, default "delta-gamma"
        "geostrophic", "glsg", "glsg-advected", "optimal", "delta-gamma", "delta-gamma-N" for N from 1 to 6, or
        "nnmd-N" for N from 0 to 8.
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
    return balanced_part(flow, method, options)
