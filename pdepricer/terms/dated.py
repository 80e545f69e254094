"""Bonds as term sheets state them, and what is left of one on a valuation date."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdepricer.terms import checks, conventions
from pdepricer.terms.bond import Bond, Indenture
from pdepricer.terms.checks import DAYS_PER_YEAR, SAME_DATE, Array
from pdepricer.terms.conventions import to_date, to_quantlib
from pdepricer.terms.covenants import Redemption
from pdepricer.terms.custom import CustomCovenant

FREQUENCIES = (1, 2, 3, 4, 6, 12)


class Period(NamedTuple):
    """One coupon's dates. `regular` bounds the regular periods that ACT/ACT measures it by."""

    start: datetime.date
    end: datetime.date
    payment: datetime.date
    regular: tuple[datetime.date, ...]

    def since_start(self, day_count: str, day: datetime.date) -> float:
        """The years from the period's start to `day`, as the day count reckons them."""
        counter = conventions.day_counter(day_count)
        cuts = [self.start, *(min(edge, day) for edge in self.regular[1:-1]), day]
        return math.fsum(
            counter.yearFraction(*map(to_quantlib, (*piece, *reference)))
            for piece, reference in zip(pairwise(cuts), pairwise(self.regular), strict=True)
        )

    def accrual(self, day_count: str, day: datetime.date) -> float:
        """The years of interest earned by `day`."""
        return self.since_start(day_count, min(max(day, self.start), self.end))


@dataclass(frozen=True, kw_only=True)
class DatedBond(Indenture):
    """A fixed-coupon bond between two dates. `Bond.fixed` builds it; `Indenture` has other terms.

    Attributes:
        face: the principal, in money.
        coupon_rate: a decimal per year.
        issue: when interest starts to accrue.
        maturity: when the principal is due. Coupon dates count back from it.
        day_count: "30/360", "30/360 US", "30E/360", "ACT/ACT", "ACT/ACT ISDA", "ACT/360" or
            "ACT/365".
        frequency: coupons a year: 1, 2, 3, 4, 6 or 12.
        calendar: the name of a QuantLib calendar, such as "TARGET" or "UnitedStates/NYSE".
        business_day: where a payment due on a holiday goes: "unadjusted", "following",
            "modified-following", "preceding" or "modified-preceding".
        adjust_accrual: whether the coupon periods move with the payments, changing the amounts.
        end_of_month: whether coupon dates that count back from a month's end stay at months' ends.
        first_coupon: the end of an odd first period.
        penultimate_coupon: the start of an odd last period. Coupon dates then count back from it.
    """

    face: float
    coupon_rate: float
    issue: datetime.date
    maturity: datetime.date
    day_count: str
    frequency: int = 2
    calendar: str | None = None
    business_day: str = "unadjusted"
    adjust_accrual: bool = False
    end_of_month: bool = False
    first_coupon: datetime.date | None = None
    penultimate_coupon: datetime.date | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        frequency = checks.number("frequency", self.frequency)
        if frequency not in FREQUENCIES:
            checks.refuse("frequency", self.frequency, "give 1, 2, 3, 4, 6 or 12 coupons a year")
        rules = conventions.BUSINESS_DAY_RULES
        checks.store(
            self,
            face=checks.money("face", self.face, positive=True),
            coupon_rate=checks.decimal("coupon_rate", self.coupon_rate, 0.0),
            issue=checks.date("issue", self.issue),
            maturity=checks.date("maturity", self.maturity),
            day_count=conventions.spelt("day_count", self.day_count, conventions.DAY_COUNTS),
            frequency=int(frequency),
            business_day=conventions.spelt("business_day", self.business_day, rules),
            adjust_accrual=checks.flag("adjust_accrual", self.adjust_accrual),
            end_of_month=checks.flag("end_of_month", self.end_of_month),
        )
        if self.calendar is not None:
            checks.store(self, calendar=conventions.calendar_name("calendar", self.calendar))
        elif self.business_day != "unadjusted":
            remedy = "give a calendar too, such as 'TARGET', 'UnitedStates' or 'WeekendsOnly'"
            checks.refuse("business_day", self.business_day, remedy)
        self._check_order()

    def _check_order(self) -> None:
        if self.maturity <= self.issue:
            checks.refuse("maturity", self.maturity, f"give a date after issue ({self.issue})")
        for name in ("first_coupon", "penultimate_coupon"):
            if getattr(self, name) is not None:
                day = checks.date(name, getattr(self, name))
                if not self.issue < day < self.maturity:
                    remedy = f"give a date between {self.issue} (issue) and {self.maturity}"
                    checks.refuse(name, day, remedy)
                checks.store(self, **{name: day})
        first, penultimate = self.first_coupon, self.penultimate_coupon
        if first and penultimate and penultimate < first:
            checks.refuse("penultimate_coupon", penultimate, f"it precedes first_coupon ({first})")

    def adjusted(self, day: datetime.date) -> datetime.date:
        """The day on which something due on `day` takes place."""
        if self.business_day == "unadjusted":
            return day
        rule = conventions.business_day_rule(self.business_day)
        try:
            return to_date(conventions.calendar(self.calendar).adjust(to_quantlib(day), rule))
        except RuntimeError as error:  # some calendars know only a span of years
            checks.refuse("calendar", self.calendar, f"it does not cover {day} ({error})")

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        """Every coupon period from issue to maturity."""
        ql = conventions.quantlib()
        moves = self.adjust_accrual and self.business_day != "unadjusted"
        rule = conventions.business_day_rule(self.business_day if moves else "unadjusted")
        try:
            schedule = ql.Schedule(
                to_quantlib(self.issue),
                to_quantlib(self.maturity),
                ql.Period(12 // self.frequency, ql.Months),
                conventions.calendar(self.calendar if moves else None),
                rule,
                rule,
                ql.DateGeneration.Backward,
                self.end_of_month,
                to_quantlib(self.first_coupon),
                to_quantlib(self.penultimate_coupon),
            )
            leg = ql.FixedRateLeg(schedule, conventions.day_counter(self.day_count), [1.0], [1.0])
        except RuntimeError as error:
            checks.refuse("maturity", self.maturity, f"these dates make no schedule ({error})")
        return tuple(self._period(ql.as_coupon(coupon)) for coupon in leg)

    def _period(self, coupon: Any) -> Period:
        start, end = to_date(coupon.accrualStartDate()), to_date(coupon.accrualEndDate())
        regular = [to_date(coupon.referencePeriodStart()), to_date(coupon.referencePeriodEnd())]
        if self.day_count == "ACT/ACT" and self.end_of_month:
            # QuantLib would add a long coupon's other periods itself, but off the month's end.
            months = 12 // self.frequency
            while start < regular[0]:
                regular.insert(0, conventions.add_months(regular[0], -months))
            while end > regular[-1]:
                regular.append(conventions.add_months(regular[-1], months))
        return Period(start, end, self.adjusted(end), tuple(regular))


@dataclass(frozen=True, kw_only=True)
class RunningBond(Bond):
    """What is left of a `DatedBond` after `valuation_date`, with its times in years.

    `dates` are the payment dates, one for each of `times`.
    """

    sheet: DatedBond = field(repr=False)
    valuation_date: datetime.date
    dates: Sequence[datetime.date]

    @cached_property
    def _periods(self) -> list[Period]:
        return [period for period in self.sheet.periods if period.payment > self.valuation_date]

    @cached_property
    def _daily_accrual(self) -> Array:
        """Years of interest earned by each day from today; NaN until somebody asks for that day."""
        return np.full((self.dates[-1] - self.valuation_date).days + 1, np.nan)

    def _accrual_on(self, days: NDArray[np.intp]) -> Array:
        table = self._daily_accrual
        missing = np.unique(days[np.isnan(table[days])])
        paid = [(period.payment - self.valuation_date).days for period in self._periods[:-1]]
        for day, k in zip(missing, np.searchsorted(paid, missing, "right"), strict=True):
            date = self.valuation_date + datetime.timedelta(int(day))
            table[day] = self._periods[k].accrual(self.sheet.day_count, date)
        return np.asarray(table[days])

    def accrued(self, t: ArrayLike) -> Array:
        """Interest accrued at each time `t` in years, in money: 0 on a payment date.

        It follows the day count, except inside a window of exercise. There it grows evenly from
        one stated date to the next, since no grid converges on 30/360's skipped and doubled days.
        """
        shape, t = np.shape(t), np.ravel(np.asarray(t, float))
        stated = [0.0, max(0.0, (self.sheet.issue - self.valuation_date).days / DAYS_PER_YEAR)]
        inside = np.zeros(len(t), bool)
        for covenant in self.covenants:
            if isinstance(covenant, Redemption | CustomCovenant):
                edges: Any = covenant.times or (covenant.start or 0.0, covenant.end or math.inf)
                stated += edges
                if covenant.times is None:
                    inside |= (edges[0] < t) & (t < min(edges[1], self.maturity - SAME_DATE))
        accrued = np.empty(len(t))
        accrued[~inside] = self._counted(t[~inside])
        if inside.any():
            accrued[inside] = self._even(t[inside], np.array(stated))
        return accrued.reshape(shape)

    def _even(self, t: Array, stated: Array) -> Array:
        """Accrued interest on straight lines through the `stated` times and the payments."""
        times, paid = np.array(self.times), np.cumsum([0.0, *self.coupons])

        def paid_by(when: Array) -> Array:
            return np.asarray(paid[np.searchsorted(times, when + SAME_DATE)])

        between = stated[paid_by(stated - 2 * SAME_DATE) == paid_by(stated)]
        between = between[between < self.maturity]
        knots = np.append(times, between)
        earned = np.append(paid[1:], paid_by(between) + self._counted(between))
        order = knots.argsort()
        return np.asarray(np.maximum(np.interp(t, knots[order], earned[order]) - paid_by(t), 0.0))

    def _counted(self, t: Array) -> Array:
        """Accrued interest by the day count on whole days, and on a straight line through each."""
        times, yearly = np.array(self.times), self.sheet.face * self.sheet.coupon_rate
        position = np.clip(t + SAME_DATE, 0.0, self.maturity - SAME_DATE)
        day = (position * DAYS_PER_YEAR).astype(np.intp)
        due = np.searchsorted(times, position)
        eve = day + 1 == np.rint(times[due] * DAYS_PER_YEAR)
        morning = yearly * self._accrual_on(day)
        night = np.where(eve, np.array(self.coupons)[due], yearly * self._accrual_on(day + 1))
        elapsed = t * DAYS_PER_YEAR - day
        elapsed[elapsed < SAME_DATE * DAYS_PER_YEAR] = 0.0
        return np.where(t < self.maturity - SAME_DATE, morning + elapsed * (night - morning), 0)

    def yield_basis(self) -> tuple[int, Array]:
        day_count, years, last = self.sheet.day_count, {}, self.valuation_date
        total = 0.0
        for period in self._periods:
            # Counting both from the period's start keeps 30/360 additive across a 31st.
            total += period.since_start(day_count, period.payment)
            total -= period.since_start(day_count, last)
            years[period.payment], last = total, period.payment
        return self.sheet.frequency, np.array([years[day] for day in self.dates])
