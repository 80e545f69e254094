"""The dates of a deal, what is due on each, and which rules act. Money is in units of face value.

Date 0 is today. Events are matched to dates by index, once, here.
"""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grids.jit import Array, Records, brief, layout
from pdepricer.engine.rules import Act
from pdepricer.terms import steps
from pdepricer.terms.checks import SAME_DATE
from pdepricer.terms.covenants import (
    Barrier,
    Call,
    Conversion,
    Put,
    StepUp,
    TimedCovenant,
    is_window,
)
from pdepricer.terms.custom import CustomCovenant
from pdepricer.terms.model import Terms

#: What is due on a date. The recovery there is `recovery_cash + recovery_share · V`. `promised` is
#: the riskless value, and `outstanding` the principal, of what is due then or later.
DATE = layout(
    **dict.fromkeys(("coupon", "principal", "tax", "accrued"), np.float64),
    **dict.fromkeys(("promised", "outstanding", "recovery_cash", "recovery_share"), np.float64),
)
#: In a window, a covenant acts at least this often, in years, before any refinement.
_WINDOW_SPACING = 0.51
_DEFAULTS = {"equity": Act.EQUITY_DEFAULT, "assets": Act.ASSETS_DEFAULT, "none": Act.NONE}

Rows = NDArray[np.intp]


class Calendar(NamedTuple):
    """A deal's dates, whatever the model of rates.

    `acts[date, slot]` is (rule, amount, second), in the order in which a backward sweep applies
    them. `customs` maps each slot that holds a user's covenant to it, and `payments` gives the
    date of each of the bond's payments.
    """

    times: Array
    dates: Records
    acts: Array
    payments: Rows
    customs: dict[int, CustomCovenant]


def rows(times: Array, events: ArrayLike) -> Rows:
    """The date on which each event falls."""
    return times.searchsorted(np.add(events, SAME_DATE), "right") - 1


def window_rows(terms: Terms, times: Array, covenant: TimedCovenant) -> tuple[int, int]:
    """The first and the last date of a covenant's window."""
    (start, end), years = terms.window(covenant), times.data
    return bisect(years, start + SAME_DATE) - 1, bisect(years, end + SAME_DATE) - 1


def forces_conversion(terms: Terms) -> bool:
    """Whether a convertible bond may be called in a window."""
    covenants = terms.bond.covenants
    convertible = any(isinstance(c, Conversion) for c in covenants)
    return convertible and any(isinstance(c, Call) and is_window(c) for c in covenants)


def has_hard_edges(terms: Terms) -> bool:
    """Whether a window's region may end at a level that nobody chose, and so open abruptly."""
    abrupt = (isinstance(c, Put | CustomCovenant) and is_window(c) for c in terms.bond.covenants)
    return any(abrupt) or forces_conversion(terms)


def event_times(terms: Terms, extra: Sequence[float] = ()) -> Array:
    """Today, and each time at which something is due, may act or changes, with `extra` times."""
    firm, bond = terms.firm, terms.bond
    others = [*extra, *terms.rates.breaks]
    for coefficient in (firm.volatility, firm.payout, firm.intensity):
        others += steps.breaks(coefficient)
    for covenant in bond.covenants:
        if isinstance(covenant, TimedCovenant):
            others += covenant.times or terms.window(covenant)  # type: ignore[arg-type]
    for one, other in combinations(terms.continuous_barriers(), 2):
        if one.growth != other.growth:
            lead = math.log(one.level / other.level) / (one.growth - other.growth)
            others.append(bond.maturity - lead)
    ordered = [0.0, *bond.times]
    if others:
        ordered += [t for t in others if 0 < t < bond.maturity]
        ordered.sort()
    times = np.array(ordered)
    return times[: _merge(times)]


@brief
def _merge(times: Array) -> int:
    """Keep the first of each run of times that count as one date. Returns how many are left."""
    count, last = 1, times[0]
    for i in range(1, len(times)):
        time = times[count] = times[i]
        count, last = count + (time - last > SAME_DATE), time
    return count


def inside_windows(terms: Terms, times: Array) -> NDArray[np.bool_]:
    """Whether the stretch before each date lies in a window."""
    inside = np.zeros(len(times), bool)
    for covenant in filter(is_window, terms.bond.covenants):
        start, end = window_rows(terms, times, covenant)
        inside[start + 1 : end + 1] = True
    return inside


def window_parts(terms: Terms, times: Array, density: int) -> Rows:
    """Into how many parts each stretch is cut: a window is the limit of ever denser dates."""
    parts = np.ceil(np.diff(times) / _WINDOW_SPACING).astype(np.intp) * density
    return np.where(inside_windows(terms, times)[1:], parts, 1)


def subdivide(times: Array, parts: Rows) -> Array:
    """The times with each stretch cut into that many equal parts."""
    ends = np.concatenate(([0], np.cumsum(parts)))
    return np.interp(np.arange(ends[-1] + 1), ends, times)


@brief
def _enter(due: Array, face: float, tax: float, times: Array, dates: Records, out: Rows) -> None:
    """Enter the rows of `due`, which are times, coupons and principals, and say on which dates."""
    row = 0
    for k in range(due.shape[1]):
        while row + 1 < len(times) and times[row + 1] <= due[0, k] + SAME_DATE:
            row += 1
        date, out[k] = dates[row], row
        date.coupon += due[1, k] / face
        date.principal += due[2, k] / face
        date.tax = tax


def build(terms: Terms, times: Array, coupons: Sequence[float] | Array) -> Calendar:
    """The calendar on the given `times`. The caller fills in the fields that depend on rates."""
    bond = terms.bond
    due = np.array((bond.times, coupons, bond.principals))
    dates, payments = np.zeros(len(times), DATE), np.empty(len(bond.times), np.intp)
    _enter(due, bond.face, bond.coupon_tax, times, dates, payments)
    slots = list(_slots(terms, times, payments))
    acts = np.zeros((len(times), len(slots), 3))
    customs = {}
    for slot, (rule, where, amount, second) in enumerate(slots):
        if isinstance(rule, CustomCovenant):
            customs[slot], rule = rule, Act.PYTHON
        column = acts[:, slot].T  # indexing one axis at a time is several times quicker
        column[0][where] = float(rule)
        if amount is not None:
            column[1][where], column[2][where] = amount / bond.face, second
    if customs or any(isinstance(c, Call | Put) for c in bond.covenants):
        dates["accrued"] = bond.accrued(times) / bond.face
        dates["accrued"][payments] = 0.0
    return Calendar(times, dates, acts, payments, customs)


Slot = tuple[Act | CustomCovenant, Rows, float | Array | None, float | Array]


def _slots(terms: Terms, times: Array, payments: Rows) -> Iterator[Slot]:
    """(rule, dates, amount in money, second) in backward order, however covenants are listed."""
    bond = terms.bond
    payment: list[Slot] = [
        (Act.PAY, payments, None, 0.0),
        (_DEFAULTS[bond.default], payments, None, 0.0),
    ]
    if not bond.covenants:
        yield from payment
        return
    covenants = list(bond.covenants)
    if len({c.kind for c in covenants}) < len(covenants):
        covenants.sort(key=lambda c: getattr(c, "name", None) or repr(c))

    def live(covenant: TimedCovenant, first: int = 0) -> Rows:
        if covenant.times is not None:
            return rows(times, covenant.times)  # type: ignore[arg-type]
        start, end = window_rows(terms, times, covenant)
        return np.arange(max(start, first), end + 1)

    def redemptions(kind: type[Call | Put]) -> Iterator[tuple[Rows, Array]]:
        for covenant in covenants:
            if isinstance(covenant, kind):
                where = live(covenant)
                early = where < len(times) - 1
                yield where[early], (np.zeros(len(where)) + covenant.price)[early]

    def customs(stage: str) -> Iterator[Slot]:
        for covenant in covenants:
            if isinstance(covenant, CustomCovenant) and covenant.stage == stage:
                yield covenant, live(covenant), None, 0.0

    share = np.zeros(len(times))
    for covenant in covenants:
        if isinstance(covenant, Conversion):
            np.maximum.at(share, live(covenant), covenant.share)
        elif isinstance(covenant, StepUp):
            yield Act.STEP_UP, payments, covenant.level, covenant.extra / bond.face
    convertible = share.nonzero()[0]
    for where, price in redemptions(Call):
        if len(convertible):
            yield Act.CALL_FOR_CASH, where, price, share[where]
            yield Act.FORCE_CONVERSION, where, price, share[where]
        else:
            yield Act.CALL, where, price, 0.0
    yield from customs("after-payment")
    yield from payment
    # With all of the riskless value recovered, holders gain by forcing default only if something
    # later may take value from them. Otherwise it is a tie, which rounding must not decide.
    riskless = bond.recovery.kind == "treasury" and bond.recovery.fraction == 1
    for where, price in redemptions(Put):
        yield Act.PUT, where, price, 0.0
        takers = (live(c)[-1] for c in covenants if isinstance(c, Call | CustomCovenant))
        gains = where <= (max(takers, default=-1) if riskless else len(times))
        yield Act.PUT_DEFAULT, where[gains], price[gains], 0.0
    if len(convertible):
        yield Act.CONVERT, convertible, 0.0, share[convertible]
    yield from customs("before-payment")
    barriers = [c for c in covenants if isinstance(c, Barrier)]
    for barrier in sorted(barriers, key=lambda b: (b.times is None, b.level, b.rebate)):
        where = live(barrier, first=1)  # a window is tested today before the sweep, unrounded
        level: float | Array = barrier.level
        if barrier.growth:
            level = level * np.exp(barrier.growth * (times[where] - bond.maturity))
        rule = Act.BARRIER if barrier.times is None else Act.TEST
        yield rule, where, level, barrier.rebate / bond.face
