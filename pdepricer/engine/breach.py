"""Today's test of a continuous barrier. It is exact, and so it is made before any grid is."""

import numpy as np

from grids.jit import Array
from pdepricer import quotes
from pdepricer.figures import PARTS, Difference, Flags, Pricer, Region, Valuation
from pdepricer.terms.checks import SAME_DATE
from pdepricer.terms.model import Terms


def _in_default(terms: Terms, assets: Array) -> Array:
    """[assets, claim, derivative 0 or 1] for a firm that hits its barrier today."""
    recovery, values = terms.bond.recovery, np.zeros((len(assets), 2, 2))
    values[:, 0, 0] = terms.barrier_today()[1]
    if recovery.kind == "assets":
        values[:, 1, 0], values[:, 1, 1] = recovery.fraction * assets, recovery.fraction
    else:
        claim = terms.bond.face if recovery.kind == "face" else quotes.riskless_value(terms)
        values[:, 1, 0] = recovery.fraction * claim
    return values


def _today(terms: Terms) -> Array:
    return _in_default(terms, np.array([terms.firm.assets]))[0]  # type: ignore[no-any-return]


class BarrierTest:
    """A `Pricer` that answers for a firm at or below its barrier, and leaves the rest to `grid`."""

    def __init__(self, terms: Terms, grid: Pricer) -> None:
        self.terms, self.grid, self.method = terms, grid, grid.method
        self.level = terms.barrier_today()[0]
        self.breached = terms.firm.assets <= self.level

    def valuation(self) -> Valuation:
        if not self.breached:
            return self.grid.valuation()
        equity, bond = _today(self.terms)[:, 0].tolist()
        return Valuation(equity, bond, 0.0, 0.0, in_default=True)

    def derivatives(self, order: int) -> Array:
        if not self.breached:
            return self.grid.derivatives(order)
        return _today(self.terms)[:, 1] if order == 1 else np.zeros(2)

    def difference(self, name: str, deals: Difference) -> Array:
        if not self.breached:
            return self.grid.difference(name, deals)
        changes = [w * (_today(terms) - _today(self.terms))[:, 0] for w, terms in deals]
        return np.asarray(np.sum(changes, axis=0))

    def default_causes(self, horizons: Array, drift: float | None) -> Array:
        if not self.breached:
            return self.grid.default_causes(horizons, drift)
        return np.outer((0.0, 1.0, 0.0), np.ones(len(horizons)))

    def present_values(self) -> Array:
        return np.zeros(len(self.terms.bond.times)) if self.breached else self.grid.present_values()

    def breakdown(self) -> Array:
        if not self.breached:
            return self.grid.breakdown()
        bond = self.valuation().bond
        return np.array([bond if part == "recovery_barrier" else 0.0 for part in PARTS])

    def boundaries(self, outcome: str) -> Array:
        return self.grid.boundaries(outcome)

    def barrier_curves(self, rates: Array) -> Array:
        return self.grid.barrier_curves(rates)

    def regions(self) -> list[Region]:
        return self.grid.regions()

    def surface(self, times: Array, after: Flags, assets: Array) -> Array:
        today, below = times <= SAME_DATE, assets <= self.level
        if not (today.any() and below.any()):
            return self.grid.surface(times, after, assets)
        values = np.zeros((len(times), len(assets), 2, 2))
        values[np.ix_(today, below)] = _in_default(self.terms, assets[below])
        if not below.all():
            above = self.grid.surface(times[today], after[today], assets[~below])
            values[np.ix_(today, ~below)] = above
        if not today.all():
            values[~today] = self.grid.surface(times[~today], after[~today], assets)
        return values
