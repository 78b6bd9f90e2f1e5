"""Which row holds which field, in the stacks of fields that the equations and the models pass about.

The kernels count on these orders, and so does code that unpacks a whole stack, as in `u, v, zeta, h = fields`.
"""

from ..runtime.kernels import Array


class StateRow:
    """The state of a model that evolves q, which comes first. The other rows are those of shallow water."""

    Q = 0
    DELTA = 1
    GAMMA = 2
    SIGMA = 3
    WAVES = slice(1, 3)  # δ and γ, whose k = 0 places hold the mean flow (see `waves`)


class MomentumRow:
    """The state z = (η, u) of the momentum form."""

    ETA = 0
    VELOCITY = slice(1, 3)
    COUNT = 3


class ModeRow:
    """The state z = (σ, δ, γ) of the plane's operators."""

    SIGMA = 0
    DELTA = 1
    GAMMA = 2
    WAVES = slice(1, 3)  # δ and γ, whose k = 0 places hold the mean flow (see `waves`)
    COUNT = 3


class HoughRow:
    """The state of the sphere's operators, which is the amplitudes of Hough's modes."""

    WESTWARD = 0  # gravity waves
    SLOW = 1  # the mixed Rossby–gravity wave, and then the Rossby waves
    EASTWARD = 2  # the Kelvin wave, and then gravity waves
    COUNT = 3


class FieldRow:
    """The fields (u, v, ζ, η) that a tendency multiplies on the grid, with η = h − 1."""

    U = 0
    V = 1
    ZETA = 2
    ETA = 3
    VELOCITY = slice(0, 2)
    ZETA_AND_ETA = slice(2, 4)
    COUNT = 4
    VECTORS = (0,)  # at which rows a vector begins


class FluxRow:
    """The products (ζu, ζv, ηu, ηv, |u|²/2) of those fields."""

    VORTICITY = slice(0, 2)
    MASS = slice(2, 4)
    KINETIC_ENERGY = 4
    OF_THE_ENERGY = slice(2, 5)  # (ηu, ηv, |u|²/2), which say how the energy changes
    COUNT = 5
    SOURCE = 5  # of height, in one more row, if there is a sponge
    VECTORS = (0, 2)


def vector_and_field(stack: Array) -> tuple[Array, Array]:
    """Views of three rows, as the vector in the first two and the field in the third."""
    return stack[:2], stack[2]
