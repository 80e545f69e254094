"""A bond, its issuer and the rates together, with every time in years: what the pricers read."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdepricer.terms import checks, steps
from pdepricer.terms.bond import Bond
from pdepricer.terms.checks import SAME_DATE, Array
from pdepricer.terms.covenants import Barrier, TimedCovenant
from pdepricer.terms.custom import CustomCovenant
from pdepricer.terms.firm import Firm
from pdepricer.terms.rates import Rates, Vasicek

NEEDS_VALUATION_DATE = "give the deal a valuation_date, or give this time in years"


@dataclass(frozen=True)
class Terms:
    """Everything that decides a price, checked for consistency."""

    bond: Bond
    firm: Firm
    rates: Rates

    def __post_init__(self) -> None:
        firm = self.firm
        for name, changes in (
            ("firm.volatility", steps.breaks(firm.volatility)),
            ("firm.payout", steps.breaks(firm.payout)),
            ("firm.intensity", steps.breaks(firm.intensity)),
            ("rates.rate", self.rates.breaks),
        ):
            if changes and not isinstance(changes[0], float):
                checks.refuse(f"{name}.times[0]", changes[0], NEEDS_VALUATION_DATE)
        names = set()
        for i, covenant in enumerate(self.bond.covenants):
            if isinstance(covenant, TimedCovenant):
                self._check_timing(f"bond.covenants[{i}]", covenant)
            if isinstance(covenant, CustomCovenant):
                if covenant.name in names:
                    remedy = (
                        "custom covenants act in the order of their names, so give each its own"
                    )
                    checks.refuse(f"bond.covenants[{i}].name", covenant.name, remedy)
                names.add(covenant.name)

    def _check_timing(self, field: str, covenant: TimedCovenant) -> None:
        maturity = self.bond.maturity
        last = covenant.times[-1] if covenant.times else None
        for name, t in (("times", last), ("start", covenant.start), ("end", covenant.end)):
            if isinstance(t, datetime.date):
                checks.refuse(f"{field}.{name}", t, NEEDS_VALUATION_DATE)
            if t is not None and t > maturity + SAME_DATE:
                checks.refuse(f"{field}.{name}", t, f"the bond matures earlier, at {maturity:g}")
        start, end = self.window(covenant)
        if covenant.times is None and end - start <= SAME_DATE:
            remedy = f"the window ends then too; start it earlier, or give times=[{start:g}]"
            checks.refuse(f"{field}.start", start, remedy)

    def window(self, covenant: TimedCovenant) -> tuple[float, float]:
        """The years from which and to which a covenant without `times` is live."""
        end = self.bond.maturity if covenant.end is None else covenant.end
        return covenant.start or 0.0, end  # type: ignore[return-value]

    def continuous_barriers(self) -> list[Barrier]:
        """The barriers that are watched at all times in a window."""
        return [c for c in self.bond.covenants if isinstance(c, Barrier) and c.times is None]

    def barrier_after(self, time: float) -> tuple[float, float]:
        """The level of the highest of those just after `time`, and its rebate; or zeros."""
        found = [(0.0, 0.0)]
        for barrier in self.continuous_barriers():
            start, end = self.window(barrier)
            if start <= time + SAME_DATE < end:
                years_left = self.bond.maturity - time
                found.append(
                    (barrier.level * math.exp(-barrier.growth * years_left), barrier.rebate)
                )
        return max(found)

    @property
    def breached(self) -> bool:
        """Whether the assets are already at or below a continuous barrier."""
        return bool(self.bond.covenants) and self.firm.assets <= self.barrier_after(0.0)[0]

    @property
    def random_rates(self) -> Vasicek | None:
        """The rates if they are random, and None if they are known in advance."""
        rates: Any = self.rates
        # Asking an abstract class for its instances is slow, and this is on every price's path.
        return rates if rates.model == "vasicek" and rates.volatility > 0 else None

    def coupons(self) -> Array:
        """The coupons in money, before tax; discounted ones at today's forward prices."""
        coupons = np.array(self.bond.coupons)
        if self.bond.coupon_style == "discounted":
            exponents = self.rates.integral(self.bond.times)
            coupons *= np.exp(exponents - exponents[-1])
        return coupons

    def receipts(self) -> Array:
        """What holders are promised on each payment date, after tax, in money."""
        return np.asarray((1 - self.bond.coupon_tax) * self.coupons() + self.bond.principals)

    def second_factor(self) -> str | None:
        """Why random rates need a second space dimension, or None if they need none.

        None means that the deal has one factor in units of the riskless bond Z that matures with
        it: x = V/Z, with a zero rate and the variance of `numeraire_variance`.
        """
        bond = self.bond
        if self.random_rates is None:
            return None
        if bond.covenants:
            return "its covenants are in money, not in units of the riskless bond"
        if any(bond.principals[:-1]):
            return "it repays principal before maturity"
        if bond.coupon_style == "fixed" and any(bond.coupons[:-1]):
            return "its coupons are fixed, not discounted"
        early = any(steps.levels(self.firm.intensity)) or any(bond.coupons[:-1])
        if bond.recovery.kind == "face" and bond.recovery.fraction > 0 and early:
            return "it recovers a share of face value before maturity"
        return None

    def numeraire_variance(self, t: ArrayLike) -> Array:
        """The variance of ln(V/Z) from today to each time `t`, in years up to maturity."""
        rates, volatility = self.rates, self.firm.volatility
        assert isinstance(rates, Vasicek)
        t = np.asarray(t, float)
        maturity = self.bond.maturity
        own = steps.integral(volatility, t, power=2)
        square = rates.loadings(maturity)[2] - rates.loadings(maturity - t)[2]
        cross = self.cross_loading(t)
        eta = rates.volatility
        return np.asarray(own + 2 * self.firm.rate_correlation * eta * cross + eta**2 * square)

    def barriers_in_money(self, barriers: Array, rates: Array) -> Array:
        """Levels of V/Z on the payment dates as levels of V, [date, rate], at each short rate."""
        assert isinstance(self.rates, Vasicek)
        tenors = self.bond.maturity - np.array(self.bond.times)[:, None]
        return np.asarray(barriers[:, None] * np.exp(self.rates.log_bond(tenors, rates)))

    def cross_loading(self, t: ArrayLike) -> Array:
        """The integral of σ(u) b(T − u) from today to each time `t`, under Vasicek rates."""
        rates, maturity = self.rates, self.bond.maturity
        assert isinstance(rates, Vasicek)
        edges = np.array((0.0, *steps.breaks(self.firm.volatility), np.inf))
        clipped = np.minimum(edges, np.asarray(t, float)[..., None])
        areas = -np.diff(rates.loadings(maturity - clipped)[1], axis=-1)
        return np.asarray(areas @ np.array(steps.levels(self.firm.volatility)))
