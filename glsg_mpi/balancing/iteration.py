"""What a method is given and gives, and how its iteration is measured and judged."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..equations.flow import Flow, least_of_layers
from ..equations.operators import Operators
from ..errors import ComputationError
from ..parameters.balancing import Balancing
from ..runtime.feedback import Progress, silent
from ..runtime.kernels import Array
from ..runtime.notebook import Summarised
from ..spectral.anderson import FixedPoint
from .keeping import Keeping, keeper

_LEAST_SIZE = 1e-6  # of a flow; it keeps a fluid at rest from asking for less than round-off


@dataclass(frozen=True, repr=False)
class Balanced(Summarised):
    """What `balance` returns.

    Attributes
    ----------
    flow : Flow
        The balanced flow.
    iterations : int
        How many the method took.
    residual : float
        Its last correction, relative to the size of the given flow.
    advice : str
        Empty, unless a lower order would do as well.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.balance(glsg_mpi.make_model("sw", n=36).flow(), tolerance=1e-6)
    >>> result.residual < 1e-6
    True
    """

    flow: Flow
    iterations: int
    residual: float
    advice: str = ""

    def _summary(self) -> dict[str, str]:
        summary = {**self.flow._summary(), "iterations": f"{self.iterations}, to a residual of {self.residual:.2g}"}
        return {**summary, "advice": self.advice} if self.advice else summary


def flow_size(flow: Flow, operators: Operators) -> float:
    """The size that residuals are relative to."""
    return max(operators.size_of(flow), _LEAST_SIZE)


def result_of(iteration: FixedPoint, flow: Flow) -> Balanced:
    """The result of an `iteration` that has ended at `flow`."""
    _check_wet(flow)
    return Balanced(flow, iteration.iterations, iteration.residual)


def _check_wet(flow: Flow) -> None:
    layers = flow.grid.layers
    layer, least = least_of_layers(flow.grid, flow.h)
    if not least > 0:
        raise ComputationError(f"the balanced {layers.name_of(layer).removeprefix('the ')} would dry out")


@dataclass(frozen=True)
class Problem:
    """What a method is given: the `flow` to balance, the `operators` of its grid, and the options, with `keep` set."""

    flow: Flow
    operators: Operators
    options: Balancing
    progress: Progress = silent

    @cached_property
    def _flow_size(self) -> float:
        return flow_size(self.flow, self.operators)

    def relative(self, step: Array) -> Array:
        """A change of state in pure numbers, as a share of the given flow."""
        return self.operators.dimensionless(step) * (1 / self._flow_size)

    @cached_property
    def given(self) -> Array:
        """The state of the flow. Leave it as it is."""
        return self.operators.state(self.flow)

    @cached_property
    def keeping(self) -> Keeping:
        """How to hold the field that the option `keep` names, and the state to start from."""
        assert self.options.keep
        return keeper(self.options.keep, self.operators, self.given)

    def size(self, step: Array) -> float:
        """The rms of a change of state, as a share of the given flow."""
        return self.flow.grid.rms(self.relative(step))

    def judged(self, balanced: Balanced, family: str, errors: list[float]) -> Balanced:
        """Check the result of an asymptotic series, and return it, with advice if a lower order does better.

        `errors` estimates those of the orders from 0, as far as they are known. Raises ComputationError if the last
        is worse than geostrophic balance.
        """
        negligible = 10 * self.options.tolerance
        best_order = int(np.argmin(np.nan_to_num(errors, nan=math.inf)))
        best_name = "geostrophic" if best_order == 0 else f"{family}-{best_order}"
        geostrophic_error = errors[0]
        best_error = errors[best_order]
        last_error = errors[-1]
        if not last_error <= max(geostrophic_error, negligible):
            raise ComputationError(f"the series diverged, and {best_name} is its best order for this flow")
        _check_wet(balanced.flow)
        if last_error <= max(best_error, negligible):
            return balanced
        sizes = f"its error is about {best_error:.1e} of the flow, and this order's {last_error:.1e} or more"
        return replace(
            balanced,
            advice=f"orders past {best_name} have stopped helping: {sizes}. Use the method {best_name} for this flow.",
        )

    def iterate(self, correction: Callable[[Array], Array], z: Array, previous: float = 0) -> Balanced:
        """Iterate from the state z to the one that needs no correction. `FixedPoint.solve` explains `previous`."""
        iteration = FixedPoint(self.flow.grid, self.relative, self.options.tolerance, self.options.max_iterations)
        return result_of(iteration, self.operators.flow(iteration.solve(correction, z, self.progress, previous)))
