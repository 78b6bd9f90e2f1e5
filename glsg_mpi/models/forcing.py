"""Forces and sources for shallow water: what one is, and how any of them enters the tendency."""

import math

import numpy as np

from ..equations.flow import Flow
from ..equations.lending import copy_on, lent, lent_terrain
from ..equations.rows import StateRow, vector_and_field
from ..errors import InputError
from ..runtime.kernels import Array
from ..stepping import STAGE_TIMES
from .attachment import Attachment
from .model import Model


class Forcing:
    """The base of a forcing of your own, for shallow water.

    Subclass it, define `force`, `source` or both, and give an instance as the argument `forcing` of `run`, `resume` or
    `make_model`. In the budgets it counts as input.

    Attributes
    ----------
    longest_step : float
        No step is longer than this. Set it if the forcing changes quickly.

    Examples
    --------
    >>> import glsg_mpi
    >>> class Friction(glsg_mpi.Forcing):
    ...     def force(self, flow, t):
    ...         return -0.5 * flow.u
    >>> model = glsg_mpi.make_model("sw", n=36, forcing=Friction())
    >>> energy = model.energy()
    >>> model.advance(1.0)
    >>> model.energy() < energy
    True
    """

    longest_step = math.inf
    budget = "input"  # the term of the budgets that it counts under

    def force(self, flow: Flow, t: float) -> Array | None:
        """Give the force F in u_t = … + F.

        Parameters
        ----------
        flow : Flow
            A copy of the flow, of which `grid`, `h` and `u` may be used.
        t : float
            The model time.

        Returns
        -------
        numpy.ndarray or None
            Two fields of the grid, stacked; or None for no force.
        """
        return None

    def source(self, flow: Flow, t: float) -> Array | None:
        """Give the source R in h_t = … + R. Its mean is dropped.

        Parameters
        ----------
        flow : Flow
            A copy of the flow, of which `grid`, `h` and `u` may be used.
        t : float
            The model time.

        Returns
        -------
        numpy.ndarray or None
            A field of the grid, or None for no source.
        """
        return None


class OwnForcing(Forcing):
    """A user's `forcing` of a `model`. It is shown only copies, and what it gives is checked."""

    def __init__(self, forcing: Forcing, model: Model) -> None:
        self.longest_step = forcing.longest_step
        self.budget = forcing.budget
        self._forcing = forcing
        self._name = type(forcing).__name__
        self._grid = lent(model.grid)  # the same at every call, since the forcing may keep what it works out on it
        self._terrain = lent_terrain(model.terrain, self._grid)

    def force(self, flow: Flow, t: float) -> Array | None:
        force = self._forcing.force(copy_on(flow, self._grid, self._terrain), t)
        return _checked(force, (2, *flow.grid.shape), f"{self._name}.force must give a vector")

    def source(self, flow: Flow, t: float) -> Array | None:
        source = self._forcing.source(copy_on(flow, self._grid, self._terrain), t)
        return _checked(source, flow.grid.shape, f"{self._name}.source must give a field")


def force_and_source(forcing: Forcing, flow: Flow, t: float) -> tuple[Array | None, Array | None]:
    """What `forcing` gives, as fields of the grid, but not yet filtered. The source is without its mean."""
    grid = flow.grid
    force = forcing.force(flow, t)
    source = forcing.source(flow, t)
    if source is not None and grid.local_mean(source) != 0:
        source = grid.without_mean(source)
    return force, source


def _checked(given: Array | None, shape: tuple[int, ...], demand: str) -> Array | None:
    """What a forcing has `given`, as a plain complex array. One of the wrong shape is told the `demand`."""
    if given is None:
        return None
    if np.shape(given) != shape:
        raise InputError(f"{demand} of the grid; see to_spectral.")
    return np.ascontiguousarray(given, complex)


# (ε∇^⊥·F − qR)/h
def _forcing_of_q(fields: Array, out: Array, _: slice) -> None:
    eps_curl_F, q, R, h = fields
    (q_t,) = out
    np.divide(eps_curl_F - q * R, h, out=q_t)


class Forced(Attachment):
    """Adds the sum of a user's `forcings` to the tendency of a shallow-water `model`."""

    def __init__(self, model: Model, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._terms = np.zeros_like(model.state)  # of the stage at hand
        self.longest_step = min(forcing.longest_step for forcing in forcings)

    # q_t += (ε∇^⊥·F − qR)/h     δ_t += ∇·F     γ_t += ∇^⊥·F − ΔR     ū_t += mean F     σ_t += ε∇^⊥·F − R
    def begin_stage(self, state: Array, stage: int) -> None:
        model = self._model
        grid = model.grid
        flow = model.stage_flow(state)
        t = model.t + STAGE_TIMES[stage] * model.dt
        total = grid.zeros(3)
        F, R = vector_and_field(total)
        for forcing in self._forcings:
            force, source = force_and_source(forcing, flow, t)
            if force is not None:
                F += force
            if source is not None:
                R += source
        total *= grid.keep
        curl_F = grid.curl(F)
        terms = self._terms
        grid.pipe([model.eps * curl_F, flow.q, R, flow.h], _forcing_of_q, [terms[StateRow.Q]])
        terms[StateRow.DELTA] = grid.div(F)
        terms[StateRow.GAMMA] = curl_F + grid.K2 * R
        terms[StateRow.SIGMA] = model.eps * curl_F - R
        grid.set_mean(terms[StateRow.WAVES], grid.local_mean(F))

    def add(self, state: Array, rate: Array, first: int) -> None:
        rate += self._terms[:, first : first + rate.shape[1]]
