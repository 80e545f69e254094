"""The expected default barriers: where equity, a compound option, just covers a payment.

Going backwards, the function carried is u = E / (A·V), where A·V is what equity would be worth
with no debt. So u lies between 0 and 1, and one period is one Gaussian convolution, in the
coordinate x = ln V less its mean under the measure that has the assets as numeraire. Carrying
equity whole, not as a difference of binaries, keeps the barrier of a tiny coupon accurate.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq

from pdepricer.analytic.chain import MAX_ORDER
from pdepricer.analytic.claims import no_closed_form
from pdepricer.analytic.panels import STANDARD, Panels, Resolution, step_width
from pdepricer.analytic.schedule import Schedule
from pdepricer.terms import steps
from pdepricer.terms.checks import Array

#: This far in x above the value of the debt, u is 1 to rounding.
_DEBT_FREE = 40.0
#: The widest panel on which e^−x is a polynomial to rounding.
_WIDEST = 8.0


def log_barriers(schedule: Schedule, resolution: Resolution = STANDARD) -> Array:
    """The logarithm of each date's barrier in money, and −∞ where the firm cannot default."""
    rule, firm = schedule.terms.bond.default, schedule.terms.firm
    with np.errstate(divide="ignore"):
        payments = np.log(schedule.payments)
    if rule == "none":
        return np.full_like(payments, -np.inf)
    if (count := np.isfinite(payments).sum()) > MAX_ORDER:
        no_closed_form(f"it has {count:,} payments, and the formulas take {MAX_ORDER:,} at most")
    if rule == "assets" or len(payments) == 1:
        return payments
    if firm.payout_to_equity and min(steps.levels(firm.payout)) < 0:
        no_closed_form("shareholders fund a negative payout, so their equity is not an option")
    return _equity_barriers(schedule, payments, resolution)


@dataclass(frozen=True)
class _Continuation:
    """u just after a date: `dividends + carried · E[later]` below `top`, and riskless above."""

    later: Panels
    width: float
    dividends: float
    carried: float
    debt: float
    top: float
    resolution: Resolution

    def surplus(self, x: Array, payment: float) -> Array:
        """u less a payment that is worth e^(`payment` − x), at increasing points."""
        risky = np.searchsorted(x, self.top)
        u = np.empty(len(x))
        u[risky:] = -np.expm1(self.debt - x[risky:])
        if risky:
            blurred = self.later.blurred(x[:risky], self.width, self.resolution)[:, 0]
            u[:risky] = self.dividends + self.carried * blurred
        return u - np.exp(payment - x)

    def barrier(self, payment: float, edges: Array) -> float:
        """The root of the surplus, which the first and last of `edges` enclose."""
        above = int(np.argmax(self.surplus(edges, payment) > 0))
        low, high = edges[above - 1], edges[above]

        def surplus(x: float) -> float:
            return float(self.surplus(np.array([x]), payment)[0])

        try:
            return float(brentq(surplus, low, high, xtol=1e-16, rtol=9e-16, maxiter=200))
        except ValueError:  # the root is on an edge, where rounding decides the sign
            return float(min(low, high, key=lambda x: abs(surplus(x))))


def _equity_barriers(schedule: Schedule, log_payments: Array, resolution: Resolution) -> Array:
    times = schedule.times
    variances = schedule.variance(times)
    means = schedule.growth(times) + variances / 2
    decays = np.diff(schedule.payout(times) + schedule.hazard(times))

    unlevered = np.zeros(len(times))  # ln A just after each date
    for i in reversed(range(len(decays))):
        unlevered[i] = unlevered[i + 1] - decays[i]
        if (dividends := schedule.dividends(i + 1)) > 0:
            unlevered[i] = np.logaddexp(unlevered[i], np.log(dividends))
    # ln of the share of A, just after each date, that is still to come after the last one
    retained = np.append(np.cumsum(-decays[::-1])[::-1], 0.0) - unlevered

    paying = np.flatnonzero(np.isfinite(log_payments))
    payments = (log_payments - unlevered - means)[paying]
    variances, carried = variances[paying], np.minimum(-np.diff(retained[paying]), 0.0)
    widths = step_width(variances[1:], variances[:-1])
    debts = payments.copy()  # the riskless debt, that date's payment included, is e^(debts − x)
    for i in reversed(range(len(widths))):
        debts[i] = np.logaddexp(payments[i], carried[i] + debts[i + 1] + widths[i] ** 2 / 2)

    # The smaller a payment beside the debt, the further out in the tail its barrier lies.
    reach = min(37.0, np.sqrt(resolution.reach**2 + 2 * (debts - payments).max()))
    resolution = Resolution(reach, resolution.panel * min(1.0, 11 / reach))

    roots = payments.copy()
    equity = Panels(roots[-1:], np.empty((0, 0, 1)))
    for i in reversed(range(len(widths))):
        spreads = step_width(variances[i + 1 :], variances[i])
        ceiling = debts[i] + _DEBT_FREE
        top = min(ceiling, (roots[i + 1 :] + spreads * (reach + spreads)).max())
        after = _Continuation(
            _extended(equity, debts[i + 1], top + reach * widths[i]),
            widths[i],
            -np.expm1(carried[i]),
            np.exp(carried[i]),
            carried[i] + debts[i + 1] + widths[i] ** 2 / 2,
            top,
            resolution,
        )
        low, high = payments[i] - 1e-6, debts[i] + 1e-6
        edges = resolution.mesh(roots[i + 1 :], spreads, low, max(high, top))
        edges = np.union1d(edges, np.arange(low, edges[-1], _WIDEST))
        roots[i] = after.barrier(payments[i], np.append(edges[edges < high], high))
        if i:
            edges = np.append(roots[i], edges[edges > roots[i]])
            equity = Panels.sample(partial(after.surplus, payment=payments[i]), edges)

    barriers = log_payments.copy()
    barriers[paying] += roots - payments - unlevered[paying]
    return barriers


def _extended(equity: Panels, debt: float, high: float) -> Panels:
    """Equity carried on to `high`, over asset values at which the debt is riskless."""
    low = equity.edges[-1]
    if high <= low:
        return equity
    edges = np.union1d([low, high], np.arange(low, min(high, debt + _DEBT_FREE + _WIDEST), _WIDEST))
    rest = Panels.sample(lambda x: -np.expm1(debt - x), edges)
    if not equity.values.size:
        return rest
    return Panels(np.append(equity.edges, edges[1:]), np.concatenate((equity.values, rest.values)))
