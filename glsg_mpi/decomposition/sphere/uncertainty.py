"""How far a split can be trusted: by how much the next order of δ–γ balance would move it.

At the equator a Kelvin wave can be slower than a Rossby wave, so every series of balance levels off early. One
correction of the next order costs about as much as two iterations, and is about as large as the method's own error.
"""

import numpy as np

from ...balancing import delta_gamma, kept_by
from ...balancing.keeping import keeper
from ...equations.flow import Flow
from ...equations.operators import Operators
from ...parameters.balancing import Balancing
from ...runtime.kernels import Array


def _order_of(method: str) -> int:
    """That in its name. Optimal balance has none, and is compared with the second as those of the first order are."""
    *_, last_word = method.split("-")
    if last_word.isdigit():
        return int(last_word)
    return 0 if method == "geostrophic" else 1


def next_correction(method: str, options: Balancing, operators: Operators, balanced: Flow) -> Array:
    """The step of a state from the flow that `method` has `balanced`, which keeps what that method keeps."""
    z = operators.state(balanced)
    keep, _ = keeper(kept_by(method, options), operators, z)
    step = delta_gamma.correction(operators, _order_of(method) + 1, z, keep)
    # The new waves change q, which an iteration would put right only in its next round.
    return step + keep(z + step, np.zeros_like(z))
