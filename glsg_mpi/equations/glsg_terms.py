"""The GLSG balance relation written in δ and γ, term by term. Each equation's terms add up to its `lhs`."""

from collections.abc import Iterator

from ..runtime.kernels import Array
from ..spectral.plane.grid import as_plane
from .flow import Flow


def balance_terms(flow: Flow, lam: float) -> Iterator[tuple[str, str, Array]]:
    """The name, formula and field of each term, with α = ε(λ + ½) and β = ε(½ − λ)."""
    grid = as_plane(flow.grid)
    eps = flow.eps
    h = flow.h
    delta = flow.delta
    gamma = flow.gamma
    del flow  # these terms set a run's peak of memory
    alpha = eps * (lam + 0.5)
    beta = eps * (0.5 - lam)
    grad = grid.grad
    perp_grad = grid.perp_grad
    laplacian = grid.laplacian

    h_xx, h_xy, h_yy = grid.hessian(h)

    # ∇h·a
    def along(a: Array) -> Array:
        return grid.dot(grad(h), a)

    # ∇∇h : ∇∇Δ⁻¹a
    def strain(a: Array) -> Array:
        xx, xy, yy = grid.hessian(grid.inverse_laplacian(a))
        xy *= 2
        return grid.dot([h_xx, h_xy, h_yy], [xx, xy, yy])

    # ∇∇h : ∇∇^⊥Δ⁻¹a, which is −∇∇^⊥h : ∇∇Δ⁻¹a
    def twist(a: Array) -> Array:
        xx, xy, yy = grid.hessian(grid.inverse_laplacian(a))
        xx -= yy
        del yy
        return grid.dot([h_xx, h_xy, h_yy], [-xy, xx, xy])

    yield "delta_lhs", "(1 − αhΔ)δ", delta - alpha * grid.product(h, laplacian(delta))
    yield "delta_term_1", "α ∇h·∇⊥Δh", alpha * along(perp_grad(laplacian(h)))
    yield "delta_term_2", "α ∇h·∇⊥γ", alpha * along(perp_grad(gamma))
    yield "delta_term_3", "2α ∇∇h:∇∇⊥Δ⁻¹γ", 2 * alpha * twist(gamma)
    yield "delta_term_4", "3α ∇h·∇δ", 3 * alpha * along(grad(delta))
    yield "delta_term_5", "2α ∇∇h:∇∇Δ⁻¹δ", 2 * alpha * strain(delta)

    yield "gamma_lhs", "(1 − αhΔ)γ", gamma - alpha * grid.product(h, laplacian(gamma))
    yield "gamma_term_1", "−2ε det ∇∇h", -2 * eps * grid.dot([h_xx, h_xy], [h_yy, -h_xy])
    yield "gamma_term_2", "3α ∇h·∇γ", 3 * alpha * along(grad(gamma))
    yield "gamma_term_3", "2α ∇∇h:∇∇Δ⁻¹γ", 2 * alpha * strain(gamma)
    yield "gamma_term_4", "α ∇⊥h·∇δ", -alpha * along(perp_grad(delta))
    yield "gamma_term_5", "2α ∇∇⊥h:∇∇Δ⁻¹δ", -2 * alpha * twist(delta)
    yield "gamma_term_6", "β hΔ²h", beta * grid.product(h, laplacian(laplacian(h)))
    yield "gamma_term_7", "3β ∇h·∇Δh", 3 * beta * along(grad(laplacian(h)))
    yield "gamma_term_8", "2β (Δh)²", 2 * beta * grid.product(laplacian(h), laplacian(h))
