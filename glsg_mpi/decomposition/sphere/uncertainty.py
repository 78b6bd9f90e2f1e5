"""How far a split can be trusted, as measured by the correction that the next order of balance would make."""

from ...balancing import delta_gamma, kept_by
from ...balancing.keeping import keeper
from ...equations.flow import Flow
from ...equations.operators import Operators
from ...parameters.balancing import Balancing
from ...runtime.kernels import Array


def _next_order(method: str) -> int:
    *_, order = method.rpartition("-")
    if order.isdigit():
        return int(order) + 1
    return 1 if method == "geostrophic" else 2


def next_correction(method: str, options: Balancing, operators: Operators, balanced: Flow) -> Array:
    """The step of a state."""
    z = operators.state(balanced)
    keep, _ = keeper(kept_by(method, options), operators, z)
    return delta_gamma.correction(operators, _next_order(method), z, keep)
