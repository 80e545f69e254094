"""Each claim's equation between two dates, as a line for `schemes.march`.

Claims are marched discounted, at the rate plus the intensity, to the start of the stretch. That
takes the decay out of the equations exactly, and leaves it in the sources and on the barrier.
"""

import math

from grids.jit import Array, Record, compiled, inline, inner
from grids.mesh import Mesh
from pdepricer.engine.rules import Claim
from pdepricer.engine.stretches import drift, travel
from pdepricer.engine.timeline import FACE
from schemes import march
from schemes.march import BEND_TERMS, CAP, DIFFUSION, DRIFT, EDGE_EXPONENT, RISING, UNBOUNDED


@inline
def _set(lines: Array, line: int, quantity: int, start: float, change: float) -> None:
    lines[quantity, line], lines[quantity + 1, line] = start, change


@compiled
def set_motion(lines: Array, line: int, stretch: Record, mesh: Mesh, steps: int) -> None:
    """The diffusion and drift that all claims share, with no source and nothing on the wall."""
    lines[march.SIZE, line], lines[march.SPACING, line] = mesh.size, mesh.spacing
    lines[march.STEPS, line], lines[march.WALL, line] = steps, 1.0 if mesh.wall else 0.0
    lines[march.GAIN, line] = lines[march.EDGE, line] = 0.0
    _set(lines, line, DIFFUSION, 0.0, 0.5 * stretch.variance)
    _set(lines, line, DRIFT, 0.0, drift(stretch))
    for quantity in (RISING, CAP, EDGE_EXPONENT):
        _set(lines, line, quantity, 0.0, 0.0)


@inner
def set_income(
    lines: Array, line: int, claim: int, job: Record, stretch: Record, date: Record, mesh: Mesh
) -> tuple[bool, bool]:
    """A claim's source and its value on the barrier, for the stretch that ends on `date`.

    Returns whether the source's cap, and the value on the barrier, are discounted at the short
    rate as the march goes. The riskless value of the payments still due is not.
    """
    decay = stretch.rate + stretch.intensity
    assets, asset_change = mesh.origin - decay, decay - travel(stretch)
    if claim == Claim.EQUITY.value:
        if job.payout_to_equity:
            lines[march.GAIN, line] = stretch.payout
            _set(lines, line, RISING, assets, asset_change)
            _set(lines, line, CAP, UNBOUNDED, 0.0)
        lines[march.EDGE, line] = stretch.rebate
        _set(lines, line, EDGE_EXPONENT, -decay, decay)
        return False, True
    share, in_cash = date.recovery_share, job.recovery == FACE
    cash = date.promised if share else date.recovery_cash
    cash_change = decay if in_cash else stretch.intensity
    unexpected = claim == Claim.BOND.value or claim == Claim.RECOVERY_INTENSITY.value
    if unexpected and stretch.intensity and cash:
        lines[march.GAIN, line] = stretch.intensity
        _set(lines, line, CAP, math.log(cash) - decay, cash_change)
        _set(lines, line, RISING, assets + math.log(share) if share else UNBOUNDED, asset_change)
    if claim == Claim.BOND.value or claim == Claim.RECOVERY_BARRIER.value:
        lines[march.EDGE, line] = share + date.recovery_cash
        if share:
            _set(lines, line, EDGE_EXPONENT, assets, asset_change)
        else:
            _set(lines, line, EDGE_EXPONENT, -decay, cash_change)
    return in_cash, in_cash or share > 0


@compiled
def set_bends(bends: Array, line: int, stretch: Record, cap: bool, edge: bool) -> None:
    """How a curved rate or variance bends each quantity; `set_income` gives `cap` and `edge`."""
    for term in range(BEND_TERMS):
        rate, variance = stretch.rate_bend[term], stretch.variance_bend[term]
        unabsorbed = rate if stretch.wall else 0.0  # a free mesh follows the rate exactly
        bends[DIFFUSION // 2, term, line] = 0.5 * variance
        bends[DRIFT // 2, term, line] = unabsorbed - 0.5 * variance
        bends[RISING // 2, term, line] = unabsorbed
        bends[CAP // 2, term, line] = rate if cap else 0.0
        bends[EDGE_EXPONENT // 2, term, line] = rate if edge else 0.0
