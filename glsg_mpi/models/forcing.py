"""Forces and sources for shallow water: what one is, and how any of them enters the tendency."""

import math
from collections.abc import Sequence

import numpy as np

from ..equations.flow import Flow
from ..equations.lending import lent, lent_terrain
from ..equations.rows import vector_and_field
from ..errors import InputError
from ..runtime.kernels import Array
from ..stepping import STAGE_TIMES
from .attachment import Attachment
from .model import Model
from .shallow_water import ShallowWater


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


class RenewedForcing(Forcing):
    """A forcing of ours that has parts which are fixed during a step."""

    def renew(self, model: ShallowWater) -> None:
        """Set those parts for the next step of `model`."""


class OwnForcing(Forcing):
    """A user's `forcing` of a `model`. It is shown only copies, and what it gives is checked and filtered."""

    def __init__(self, forcing: Forcing, model: Model) -> None:
        self.longest_step = forcing.longest_step
        self.budget = forcing.budget
        self._forcing = forcing
        self._name = type(forcing).__name__
        self._grid = lent(model.grid)  # the same at every call, since the forcing may keep what it works out on it
        self._terrain = lent_terrain(model.terrain, self._grid)

    def force(self, flow: Flow, t: float) -> Array | None:
        force = self._forcing.force(flow.copy_on(self._grid, self._terrain), t)
        force = _checked(force, (2, *flow.grid.shape), f"{self._name}.force must give a vector")
        return None if force is None else force * flow.grid.keep

    def source(self, flow: Flow, t: float) -> Array | None:
        source = self._forcing.source(flow.copy_on(self._grid, self._terrain), t)
        source = _checked(source, flow.grid.shape, f"{self._name}.source must give a field")
        return None if source is None else flow.grid.without_mean(source * flow.grid.keep)


def _checked(given: Array | None, shape: tuple[int, ...], demand: str) -> Array | None:
    """What a forcing has `given`, as a plain complex array. One of the wrong shape is told the `demand`."""
    if given is None:
        return None
    if np.shape(given) != shape:
        raise InputError(f"{demand} of the grid; see to_spectral.")
    return np.ascontiguousarray(given, complex)


class Forced(Attachment):
    """Adds the sum of any `forcings` to the tendency of a shallow-water `model`."""

    def __init__(self, model: ShallowWater, forcings: Sequence[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._terms = np.zeros_like(model.state)  # of the stage at hand
        self.longest_step = min(forcing.longest_step for forcing in forcings)

    def begin_step(self) -> None:
        for forcing in self._forcings:
            if isinstance(forcing, RenewedForcing):
                forcing.renew(self._model)

    def begin_stage(self, state: Array, stage: int) -> None:
        model = self._model
        flow = model.stage_flow(state)
        t = model.t + STAGE_TIMES[stage] * model.dt
        total_force, total_source = vector_and_field(model.grid.zeros(3))
        for forcing in self._forcings:
            force = forcing.force(flow, t)
            if force is not None:
                total_force += force
            source = forcing.source(flow, t)
            if source is not None:
                total_source += source
        self._terms = model.tendency_of_forcing(flow, total_force, total_source)

    def add(self, state: Array, rate: Array, first: int) -> None:
        rate += self._terms[:, first : first + rate.shape[1]]
