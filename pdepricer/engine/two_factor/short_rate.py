"""Vasicek's short rate as its mean plus noise, and what a bond's payments are worth at a rate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from grids.jit import Array, Records
from pdepricer.engine.calendar import Calendar
from pdepricer.terms.model import Terms
from pdepricer.terms.rates import Vasicek


def loading(speed: float, t: ArrayLike) -> Array:
    """The integral of exp(−speed · u) from 0 to each time `t`."""
    speed = max(speed, 1e-100)
    return np.asarray(-np.expm1(-speed * np.asarray(t)) / speed)


class ShortRate:
    """The short rate, seen from today. Times are in years, and money in units of face value."""

    def __init__(self, terms: Terms) -> None:
        assert isinstance(terms.rates, Vasicek)
        self.model, self._bond = terms.rates, terms.bond

    def mean(self, t: ArrayLike) -> Array:
        """The expected rate at each time."""
        model = self.model
        return np.asarray(
            model.mean + (model.rate - model.mean) * np.exp(-model.speed * np.asarray(t))
        )

    def accrual(self, t: ArrayLike) -> Array:
        """The integral of the expected rate from today."""
        model = self.model
        return model.mean * np.asarray(t) + (model.rate - model.mean) * loading(model.speed, t)

    def deviation(self, t: ArrayLike) -> Array:
        """The standard deviation of the rate at each time."""
        return np.asarray(self.model.volatility * np.sqrt(loading(2 * self.model.speed, t)))

    @property
    def skew(self) -> float:
        """The most standard deviations by which discounting shifts the paths that matter."""
        return self.model.volatility * math.sqrt(self.model.loadings(self._bond.maturity)[2])

    def promised(self, calendar: Calendar, index: int, times: Array, rates: Array) -> Array:
        """The riskless value of what holders are due from date `index` on, after tax.

        It is given at each of the `rates`, [time, rate], at the `times` up to that date.
        """
        dates = calendar.dates[calendar.payments[calendar.payments >= index]]
        due = calendar.times[calendar.payments[calendar.payments >= index]]
        coupons, amounts = dates["coupon"] * (1 - dates["tax"]), dates["principal"]
        if self._bond.coupon_style == "discounted":  # each is so many bonds due at maturity
            coupons = coupons.sum() * (due == due[-1])
        amounts = amounts + coupons
        tenors = due[amounts > 0] - times[:, None, None]
        return np.asarray(
            np.exp(self.model.log_bond(tenors, rates[..., None])) @ amounts[amounts > 0]
        )

    def dates(self, calendar: Calendar, index: int, rates: Array) -> Records:
        """The calendar's date `index` as it is at each of the `rates`."""
        bond, time = self._bond, calendar.times[index]
        dates = calendar.dates[index : index + 1].repeat(len(rates))
        if bond.coupon_style == "discounted" and dates[0]["coupon"]:
            dates["coupon"] *= np.exp(self.model.log_bond(calendar.times[-1] - time, rates))
        if bond.recovery.kind == "treasury":
            dates["promised"] = self.promised(calendar, index, np.array([time]), rates[None])[0]
            dates["recovery_cash"] = bond.recovery.fraction * dates["promised"]
        return dates
