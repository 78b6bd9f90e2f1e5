"""The products of shallow water on the grid, which are the same in any form of its equations and on any geometry."""

from ..runtime.kernels import ONE_HALF, P2, Array, kernel


# Two sets of (u, v, ζ, η), from the point `first` on → (ζ_a u_c, ζ_a v_c, η_a u_c, η_a v_c, u_a·u_c/2)
@kernel
def fluxes(a: P2, c: P2, out: P2, first: int) -> None:
    u_a, v_a, zeta, eta, u, v = a[0, first:], a[1, first:], a[2, first:], a[3, first:], c[0, first:], c[1, first:]
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = zeta[i] * u[i], zeta[i] * v[i]
        out[2, i], out[3, i] = eta[i] * u[i], eta[i] * v[i]
        out[4, i] = ONE_HALF * (u_a[i] * u[i] + v_a[i] * v[i])


def own_fluxes(fields: Array, out: Array, span: slice) -> None:
    """The `fluxes` of one set of fields with itself, in the form that `Space.pipe` takes."""
    fluxes(fields, fields, out, 0)


# (u, v, …, q_x, q_y) → q_t = −u·∇q, as the last of the products
@kernel
def advection(fields: P2, out: P2) -> None:
    u, v, q_x, q_y, q_t = fields[0], fields[1], fields[-2], fields[-1], out[-1]
    for i in range(u.size):
        q_t[i] = -(u[i] * q_x[i] + v[i] * q_y[i])
