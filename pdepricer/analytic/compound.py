"""A bond without covenants and its firm's equity, as sums of asset and cash binaries.

The binaries of all orders share their earlier tests, so one chain in the measure of cash and one
in the measure of the assets give them all.
"""

from dataclasses import dataclass

import numpy as np

from pdepricer.analytic.barriers import log_barriers
from pdepricer.analytic.chain import CERTAIN, Survivors, times_assets
from pdepricer.analytic.claims import Causes, Claims, unexpected_recovery
from pdepricer.analytic.panels import EPSILON, STANDARD, Resolution, normal_density
from pdepricer.analytic.schedule import Schedule
from pdepricer.errors import InputError
from pdepricer.terms.checks import SAME_DATE, Array

#: What one date's interpolation and rounding can add to the error of a probability.
_ERROR_PER_DATE = 2e-14


@dataclass(frozen=True)
class _Chain:
    """In one measure: the survivors before each date, and jets [derivative, date] of chances."""

    survivors: list[Survivors]
    before: Array
    fails: Array
    after: Array

    @classmethod
    def run(cls, levels: Array, variances: Array, resolution: Resolution) -> "_Chain":
        survivors, fails = [Survivors(resolution)], np.zeros((3, len(levels)))
        for i, (level, variance) in enumerate(zip(levels, variances, strict=True)):
            if level > -np.inf:
                fails[:, i] = survivors[i].beyond(level, variance, -1.0)[:, 0]
            survivors.append(survivors[i].tested(level, variance))
        masses = np.array([paths.mass() for paths in survivors]).T
        return cls(survivors, masses[:, :-1], fails, masses[:, 1:])

    def error(self) -> float:
        """The error of a probability: what the chain is seen to lose, and what rounding can."""
        lost = abs(self.after[0] + np.cumsum(self.fails[0]) - CERTAIN[0]).max()
        return float(lost + _ERROR_PER_DATE * (1 + len(self.survivors[-1].levels)))


def value(schedule: Schedule, resolution: Resolution = STANDARD) -> Claims:
    """Both claims, the barriers and the risk-neutral probabilities of default."""
    terms, times = schedule.terms, schedule.times
    assets, recovery = terms.firm.assets, terms.bond.recovery
    barriers = log_barriers(schedule, resolution)
    variances, growth = schedule.variance(times), schedule.growth(times)
    distances = barriers - np.log(assets)
    levels = distances - growth + variances / 2
    cash = _Chain.run(levels, variances, resolution)
    share = _Chain.run(levels - variances, variances, resolution)

    # Today's values of what each date pays, if only the intensity could cause default.
    survival = np.exp(-schedule.hazard(times))
    payments = survival * schedule.payments * terms.rates.discount(times)
    firm_values = survival * assets * np.exp(-schedule.payout(times))
    dividends = np.append(assets, firm_values[:-1]) * [*map(schedule.dividends, range(len(times)))]
    seized = firm_values * (recovery.fraction if recovery.kind == "assets" else 0.0)
    recovered = survival * schedule.cash_recoveries()

    equity = times_assets(firm_values[-1] * share.after[:, -1] + share.before @ dividends)
    equity -= cash.after @ payments
    bond = cash.after @ (survival * schedule.receipts) + cash.fails @ recovered
    bond += times_assets(share.fails @ seized)
    bond_error = 0.0
    for i in range(len(times)):
        jet, error = _unexpected(schedule, i, cash.survivors[i], share.survivors[i])
        bond, bond_error = bond + jet, bond_error + error

    # Rounding moves a barrier, and the claims jump there: this counts when the variance is tiny.
    live = np.isfinite(barriers)
    slips = 8 * EPSILON * (1 + abs(barriers) + abs(growth) + variances + abs(np.log(assets)))[live]
    widths = np.sqrt(variances[live])
    debts = np.cumsum(payments[::-1])[::-1] + recovered
    shift = (slips / widths) @ (
        normal_density(levels[live] / widths) * debts[live]
        + normal_density(levels[live] / widths - widths) * firm_values[live]
    )
    rounding = max(cash.error(), share.error())
    bond_error += shift + rounding * (schedule.due[0] + recovered.max() + abs(bond[0]))
    gross = firm_values[-1] + abs(dividends).sum() + payments.sum()

    if terms.random_rates:  # cash's measure is then a forward one
        cash = _Chain.run(distances - schedule.mean(times), variances, resolution)
        barriers = barriers + terms.rates.integral(times[-1]) - terms.rates.integral(times)
    with np.errstate(over="ignore"):
        barriers = np.where(live, np.exp(barriers), np.nan)
    causes = _causes(schedule, cash, times)
    return Claims(bond, equity, bond_error, shift + rounding * gross, barriers, causes)


def default_curve(schedule: Schedule, horizons: Array, drift: float | None) -> Causes:
    """The probabilities of default by each horizon."""
    barriers, times = log_barriers(schedule), schedule.times
    variances = schedule.variance(times)
    if drift is not None and schedule.terms.random_rates:
        if np.isfinite(barriers[:-1]).any():
            raise InputError(
                f"drift is {drift}: with a real-world drift and random rates, default on a coupon "
                'date depends on two factors and has no closed form; use method="pde-2d"'
            )
        variances = schedule.asset_variance(times)  # Z is 1 on the only date that counts
    levels = barriers - np.log(schedule.terms.firm.assets) - schedule.mean(times, drift)
    return _causes(schedule, _Chain.run(levels, variances, STANDARD), horizons)


def _unexpected(
    schedule: Schedule, i: int, cash: Survivors, share: Survivors
) -> tuple[Array, float]:
    def split(t: Array, strikes: Array) -> tuple[Array, Array]:
        variances = np.maximum(schedule.variance(t), 1e-60)  # it can round to nothing near today
        above = cash.beyond(strikes + variances / 2, variances, 1.0)
        return above, share.beyond(strikes - variances / 2, variances, -1.0)

    return unexpected_recovery(schedule, i, lambda t: cash.mass()[:, None], split)


def _causes(schedule: Schedule, chain: _Chain, horizons: Array) -> Causes:
    hazards = schedule.hazard(np.append(0.0, schedule.times))
    survival, alive = np.exp(-hazards), np.append(1.0, chain.after[0])
    payment = np.cumsum(np.append(0.0, survival[1:] * chain.fails[0]))
    exposed = survival * alive
    intensity = np.cumsum(np.append(0.0, -exposed[:-1] * np.expm1(-np.diff(hazards))))
    past = np.searchsorted(schedule.times, horizons + SAME_DATE)
    since = np.maximum(schedule.hazard(horizons) - hazards[past], 0.0)
    unexpected = intensity[past] - exposed[past] * np.expm1(-since)
    return Causes(payment[past], np.zeros(len(horizons)), unexpected)
