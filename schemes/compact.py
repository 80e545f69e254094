"""The fourth-order compact operator for u_t = D u_xx + μ u_x on a uniform mesh.

With the cell Péclet number P = μh/D and S = tridiag(lower, −lower − upper, upper), the scheme is

    (I + mass · S) u_t = (D / h²) S u.

S is exponentially fitted, so both steady states, 1 and exp(−μx/D), are exact under any stepper.
As P grows it turns into the second-order box scheme, and never oscillates in a steady layer.
"""

from grids.jit import inline
from grids.lanes import Lanes, if_less, repeat


@inline
def coefficients(peclet: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`lower`, `upper` and `mass`, where mass = ((P/2) coth(P/2) − 1) / P²."""
    half = 0.5 * peclet
    square = half * half
    # Lambert's continued fraction for coth has no cancellation at 0. It converges from below.
    top, bottom = repeat(1.0), repeat(21.0)
    for odd in range(19, 1, -2):
        top, bottom = bottom, odd * bottom + square * top
    mass = 0.25 * top / bottom
    saturated = (if_less(half, 0.0, 0.0 - half, half) - 1.0) / (4.0 * square + 1e-300)
    mass = if_less(mass, saturated, saturated, mass)
    fitted = 1.0 + 4.0 * square * mass
    return fitted - half, fitted + half, mass
