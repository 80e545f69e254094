"""Duan's likelihood with equity priced on the grid, under any one-factor bond and covenants."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from pdepricer.calibrate import rewind
from pdepricer.calibrate.fit import Fit
from pdepricer.calibrate.inputs import MONEY, YEAR, Clock
from pdepricer.calibrate.inversion import invert
from pdepricer.calibrate.likelihood import (
    Implied,
    Likelihood,
    Precision,
    log_missed,
    warn_of_rebate,
)
from pdepricer.deal import Deal, RatesLike
from pdepricer.errors import InputError
from pdepricer.quotes import riskless_value
from pdepricer.terms import checks, steps
from pdepricer.terms.bond import Bond
from pdepricer.terms.checks import SAME_DATE, Array
from pdepricer.terms.covenants import Barrier
from pdepricer.terms.dated import DatedBond
from pdepricer.terms.firm import Firm
from pdepricer.terms.model import Terms
from pdepricer.terms.steps import Coefficient

AS_OF = ("last", "first", "each")
MAX_OBSERVATIONS = 10_000
#: The asset levels at which each solve is read.
_LEVELS = 600
#: Each volatility gets its own mesh, so differences must span more than that noise.
_PRECISION = Precision(search=1e-3, difference=0.01)


def duan_bond(
    equity: ArrayLike,
    bond: Bond | DatedBond,
    rates: RatesLike,
    *,
    dt: ArrayLike | None = None,
    dates: ArrayLike | None = None,
    as_of: str = "last",
    liabilities: ArrayLike | None = None,
    payout: Coefficient = 0.0,
    intensity: Coefficient = 0.0,
    payout_to_equity: bool = False,
    tol: float = 1e-6,
) -> Fit:
    """Duan's maximum likelihood, with equity priced as `price` prices it under this very `bond`.

    So `price(bond, fit.firm(), rates).equity` is the last observation. One solve for each trial
    volatility serves the whole series. `equity`, `dt` and `dates` are as for `duan`; `payout`,
    `intensity` and `payout_to_equity` as for `Firm`; `rates` and `tol` as for `price`.

    Args:
        as_of: the observation from which the times of the bond and the rates count. With "last"
            the bond was longer at earlier ones, and with "first" it is shorter at later ones. With
            "each" it is the same at all of them: debt that is rolled over, as in `duan`.
        liabilities: the face value at each observation, in money, if it changes. Every amount
            of the bond and its covenants is then scaled with it.
    """
    checks.choice("as_of", as_of, AS_OF)
    clock = Clock.of("equity", equity, dt, dates)
    values = clock.series("equity", equity, MONEY)
    if len(values) > MAX_OBSERVATIONS:
        raise InputError(f"equity has {len(values):,} values: give at most {MAX_OBSERVATIONS:,}")
    held: dict[str, Any] = {
        "payout": payout,
        "intensity": intensity,
        "payout_to_equity": payout_to_equity,
    }
    days = None if clock.dates is None else clock.dates.astype("datetime64[D]")
    if isinstance(bond, DatedBond) and (days is None or dt is not None):
        raise InputError("the bond has dates, so the observations need them: give dates, and no dt")
    today = None if days is None else days[0 if as_of == "first" else -1].item()
    deal = Deal(bond, Firm(1.0, 1.0, **held), rates, valuation_date=today)
    if deal.terms.random_rates:
        remedy = "one solve cannot serve a series under random rates; give a rate or a curve"
        checks.refuse("rates", deal.rates, remedy)

    times = clock.times * (as_of != "each")
    if days is not None and dt is None:
        times = (days - days[0]) / YEAR * (as_of != "each")
    if as_of == "last":
        span = float(times[-1])
        deal = Deal(
            rewind.bond(deal.bond, span),
            rewind.firm(deal.firm, span),
            rewind.rates(deal.rates, span),
            valuation_date=None if days is None else days[0].item(),
        )
    if times[-1] > deal.terms.bond.maturity - SAME_DATE:
        raise InputError(
            f"the series runs for {times[-1]:g} years, and the bond matures within it, after "
            f'{deal.terms.bond.maturity:g}: shorten the series, or give as_of="last"'
        )
    face = deal.terms.bond.face
    owed = clock.along("liabilities", face if liabilities is None else liabilities, MONEY)
    # Equity is proportional to the assets and the bond together, so one bond serves every size.
    sizes = owed / face
    model = _Model(deal.terms, values / sizes, times, clock.steps, tol)
    likelihood = Likelihood(
        values, model.debt * sizes, clock, lambda x: model.imply(x).times(sizes), _PRECISION
    )
    paid = np.average(steps.value_at(deal.terms.firm.payout, times[1:]), weights=clock.steps)
    return likelihood.fit(
        "duan_bond", *likelihood.maximum(), float(paid), held=held, liabilities=owed
    )


class _Model:
    """A deal's equity at the `times` of a series, counted from the deal's today."""

    def __init__(self, terms: Terms, equity: Array, times: Array, gaps: Array, tol: float) -> None:
        self.terms, self.equity, self.times, self.gaps, self.tol = terms, equity, times, gaps, tol
        # ln of the highest continuous barrier at each observation, and at both ends of each gap
        self.floor = np.full(len(times), -np.inf)
        self.walls = np.full((2, len(gaps)), -np.inf)
        rebate = np.zeros(len(times))
        for barrier in terms.bond.covenants:
            if isinstance(barrier, Barrier) and barrier.times is None:
                start, end = terms.window(barrier)
                live = (times >= start - SAME_DATE) & (times <= end + SAME_DATE)
                level = np.log(barrier.level) + barrier.growth * (times - terms.bond.maturity)
                rebate = np.where(live & (level > self.floor), barrier.rebate, rebate)
                self.floor = np.where(live, np.maximum(self.floor, level), self.floor)
                higher = np.maximum(self.walls, (level[:-1], level[1:]))
                self.walls = np.where(live[:-1] & live[1:], higher, self.walls)
        warn_of_rebate(equity, rebate)
        self.debt = np.maximum(riskless_value(terms), np.exp(self.floor))
        firm, maturity = terms.firm, terms.bond.maturity
        leak = [steps.integral(c, maturity) for c in (firm.payout, firm.intensity)]
        kept = np.prod([1 - getattr(covenant, "share", 0.0) for covenant in terms.bond.covenants])
        # Wide enough for the assets at any volatility, and the same for all, to keep out noise.
        owed = max(self.debt.max(), terms.receipts().sum())
        high = np.log(2 * (equity.max() + owed) / kept) + max(leak[0], 0.0) + leak[1]
        low = max(np.log(equity.min() / 2) + min(leak[0], 0.0), self.floor.min())
        self.levels = np.linspace(low, high, _LEVELS)

    def imply(self, volatility: float) -> Implied:
        """The assets behind each observation, from one solve."""
        from pdepricer.pricing import price_terms  # brings in Numba

        firm = replace(self.terms.firm, assets=self.equity[0] + self.debt[0], volatility=volatility)
        result = price_terms(replace(self.terms, firm=firm), tol=self.tol)
        distinct, rows = np.unique(self.times, return_inverse=True)
        assets = np.exp(self.levels)
        surface = result.surface(distinct, assets)
        found = self._read(surface.equity[rows], surface.equity_delta[rows] * assets)
        x = found.log_assets
        survival = log_missed(
            x[:-1] - self.walls[0], x[1:] - self.walls[1], volatility**2 * self.gaps
        )
        survival += self._log_paid(x, volatility, np.asarray(result.default_barriers))
        return found._replace(log_survival=survival)

    def _read(self, equity: Array, slopes: Array) -> Implied:
        """Invert each row's cubic through its values and slopes, at the highest crossing."""
        rows, spacing = np.arange(len(equity)), self.levels[1] - self.levels[0]
        below = equity <= self.equity[:, None]
        cell = np.minimum(_LEVELS - 1 - below[:, ::-1].argmax(axis=1), _LEVELS - 2)
        low, high = np.maximum(self.levels[cell], self.floor), self.levels[cell + 1]
        # Equity has a kink at a barrier, so beside one use the cubic of the next cell up.
        cell = np.minimum(cell + (self.levels[cell] <= self.floor + 1e-12), _LEVELS - 2)
        start, rise = equity[rows, cell], equity[rows, cell + 1] - equity[rows, cell]
        left, right = spacing * slopes[rows, cell], spacing * slopes[rows, cell + 1]
        second, third = 3 * rise - 2 * left - right, left + right - 2 * rise

        def cubic(x: Array) -> tuple[Array, Array]:
            u = (x - self.levels[cell]) / spacing
            value = start + u * (left + u * (second + u * third))
            return value, (left + u * (2 * second + 3 * u * third)) / spacing

        return invert(cubic, self.equity, low - spacing / 8, high, (low + high) / 2)

    def _log_paid(self, x: Array, volatility: float, barriers: Array) -> float:
        """ln of the chance that the firm was above its barrier on each date between two others."""
        due = np.array(self.terms.bond.times)
        inside = np.isfinite(barriers) & (due < self.times[-1])
        due, barriers = due[inside], barriers[inside]
        i = np.searchsorted(self.times, due) - 1
        share = (due - self.times[i]) / (self.times[i + 1] - self.times[i])
        spread = volatility * np.sqrt(np.maximum(share * (1 - share) * self.gaps[i], 0.0))
        heights = x[i] + share * (x[i + 1] - x[i]) - np.log(barriers)
        between = np.minimum(share, 1 - share) * self.gaps[i] > SAME_DATE
        return float(log_ndtr(heights[between] / spread[between]).sum())
