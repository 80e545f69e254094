"""Vasicek's short rate as its mean plus noise, and what a bond's payments are worth at a rate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from grids.jit import Array, Records
from pdepricer.engine.calendar import Calendar
from pdepricer.terms import checks
from pdepricer.terms.model import Terms
from pdepricer.terms.rates import Vasicek

#: Further out, the paths that matter are too unlikely for polynomials about the mean to hold.
MAX_SKEW = 8.0


def loading(speed: float, t: ArrayLike) -> Array:
    """The integral of exp(−speed · u) from 0 to each time `t`."""
    speed = max(speed, 1e-100)
    return np.asarray(-np.expm1(-speed * np.asarray(t)) / speed)


class ShortRate:
    """The short rate, seen from today. Times are in years, and money in units of face value."""

    def __init__(self, terms: Terms) -> None:
        assert isinstance(terms.rates, Vasicek)
        self.model, self._bond = terms.rates, terms.bond
        self._times, self._coupons, self._principals = np.array(
            (terms.bond.times, terms.bond.coupons, terms.bond.principals)
        )
        self._exponents = self.model.integral(self._times)
        if self.skew > MAX_SKEW:
            remedy = (
                f"at speed {self.model.speed:g} that alone multiplies the last discount factor by "
                f"e^{self.skew**2 / 2:.0f}, which is past the two-factor grid's limit of "
                f"e^{MAX_SKEW**2 / 2:.0f}; give a lower volatility or a higher speed"
            )
            checks.refuse("rates.volatility", self.model.volatility, remedy)

    def mean(self, t: ArrayLike) -> Array:
        """The expected rate at each time."""
        model = self.model
        return np.asarray(
            model.mean + (model.rate - model.mean) * np.exp(-model.speed * np.asarray(t))
        )

    def accrual(self, t: ArrayLike) -> Array:
        """The integral of the expected rate from today."""
        model = self.model
        fading = (model.rate - model.mean) * loading(model.speed, t)
        return np.asarray(model.mean * np.asarray(t) + fading)

    def deviation(self, t: ArrayLike) -> Array:
        """The standard deviation of the rate at each time."""
        return np.asarray(self.model.volatility * np.sqrt(loading(2 * self.model.speed, t)))

    @property
    def skew(self) -> float:
        """The most standard deviations by which discounting shifts the paths that matter."""
        return self.model.volatility * math.sqrt(self.model.loadings(self._bond.maturity)[2])

    def reach(self, deviations: float) -> float:
        """How many of its standard deviations the rate may range, in whole quarters.

        Reflecting it there errs by its density, times its deviation, for each year. This keeps that
        below a hundredth of exp(−`deviations`²/2).
        """
        maturity = self._bond.maturity
        exposure = max(40 * float(self.deviation(maturity)) * maturity, 1.0)
        return math.ceil(4 * (math.sqrt(deviations**2 + 2 * math.log(exposure)) + self.skew)) / 4

    def promised(self, calendar: Calendar, index: int, times: Array, rates: Array) -> Array:
        """The riskless value of what holders are due from date `index` on, after tax.

        It is given at each of the `rates`, [time, rate], at the `times` up to that date.
        """
        bond, model, due = self._bond, self.model, calendar.payments >= index
        coupons, amounts = (1 - bond.coupon_tax) * self._coupons[due], self._principals[due]
        if bond.coupon_style == "discounted":  # each is so many bonds due at maturity
            coupons = np.append(np.zeros(len(coupons) - 1), coupons.sum())
        # Against today's curve, the price of each bond needs only its loading on the rate.
        b = loading(model.speed, self._times[due] - times[:, None])
        forwards = self.mean(times) - 0.5 * (model.volatility * loading(model.speed, times)) ** 2
        logs = model.integral(times)[:, None] - self._exponents[due]
        logs -= 0.5 * (b * self.deviation(times)[:, None]) ** 2
        excess = rates - forwards[:, None]
        prices = np.exp(logs[:, None] - excess[..., None] * b[:, None])
        return np.asarray(prices @ (amounts + coupons) / bond.face)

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
