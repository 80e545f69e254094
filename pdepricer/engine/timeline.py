"""A one-factor deal as the arrays that the kernels read."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from grids.jit import Array, Records, brief
from pdepricer.engine import calendar
from pdepricer.engine.calendar import Calendar
from pdepricer.engine.stretches import STRETCH
from pdepricer.terms import steps
from pdepricer.terms.covenants import is_window
from pdepricer.terms.model import Terms
from pdepricer.terms.steps import Coefficient, Step
from schemes.march import BEND_TERMS

RECOVERY_KINDS = ("assets", "treasury", "face")
ASSETS, TREASURY, FACE = range(3)

#: A rate that is constant between dates, or the function that gives its integral from today.
Accrual = Coefficient | Callable[[Array], Array]

# Bends are fitted at Chebyshev points, in u = 2f − 1.
_POINTS = np.cos(np.pi * np.arange(1, BEND_TERMS + 1) / (BEND_TERMS + 1))
_FIT = np.linalg.inv(polynomial.polyvander(_POINTS, BEND_TERMS - 1)).T
_FRACTIONS = (1 + _POINTS) / 2
_CHECKS = np.array([0.003, 0.13, 0.5, 0.87, 0.997])


class Dynamics(NamedTuple):
    """The one factor. It is V itself, or under random rates V/Z, with Z the riskless bond.

    `numeraire` is today's value of one unit in which the claims are counted.
    """

    variance: Accrual
    rate: Accrual
    numeraire: float

    @property
    def curved(self) -> bool:
        """Whether either accrues unevenly between dates."""
        return callable(self.variance) or callable(self.rate)


class Timeline(NamedTuple):
    """The calendar and the stretches between its dates."""

    calendar: Calendar
    stretches: Records


def dynamics(terms: Terms) -> Dynamics:
    """The factor of a deal that needs only one."""
    rates, volatility = terms.rates, terms.firm.volatility
    if terms.random_rates:
        return Dynamics(terms.numeraire_variance, 0.0, float(rates.discount(terms.bond.maturity)))
    if isinstance(volatility, Step):
        variance: Coefficient = Step(volatility.times, [v * v for v in volatility.values])
    else:
        variance = volatility * volatility
    forwards = rates.forwards
    return Dynamics(variance, rates.integral if forwards is None else forwards, 1.0)


def natural_dynamics(terms: Terms, drift: float | None) -> Dynamics:
    """The factor under the risk-neutral measure, or with a real-world `drift` in place of r."""
    model, rates, maturity = dynamics(terms), terms.random_rates, terms.bond.maturity
    if drift is not None or rates is None:
        return model if drift is None else model._replace(rate=drift)

    def growth(t: Array) -> Array:  # V/Z has no drift under the forward measure only
        square = rates.loadings(maturity)[2] - rates.loadings(maturity - t)[2]
        cross = terms.firm.rate_correlation * terms.cross_loading(t)
        return rates.volatility * (cross + rates.volatility * square)

    return model._replace(rate=growth)


def _bends(integral: Callable[[Array], Array], times: Array) -> tuple[Array, Array, Array]:
    """Each stretch's integral, its bend going backwards, and how far that misses the function."""
    totals = np.diff(integral(times))

    def departure(f: Array) -> Array:
        inside = times[1:, None] - np.diff(times)[:, None] * f
        return integral(times[1:, None]) - integral(inside) - totals[:, None] * f

    bends = departure(_FRACTIONS) / (_FRACTIONS * (1 - _FRACTIONS)) @ _FIT
    fitted = _CHECKS * (1 - _CHECKS) * polynomial.polyval(2 * _CHECKS - 1, bends.T)
    return totals, bends, abs(fitted - departure(_CHECKS)).max(axis=1)


def smooth_times(terms: Terms, model: Dynamics, extra: Sequence[float] = ()) -> Array:
    """The deal's event times, with stretches halved until a polynomial follows each curve."""
    times = calendar.event_times(terms, extra)
    for integral in filter(callable, (model.variance, model.rate)):
        while (rough := (_bends(integral, times)[2] > 1e-10) & (np.diff(times) > 1e-4)).any():  # type: ignore[arg-type]
            times = calendar.subdivide(times, rough + 1)
    return times


@brief
def _accrue(stretches: Records, times: Array, paces: tuple[float, float, float, float]) -> None:
    for i in range(1, len(times)):
        stretch, length = stretches[i], times[i] - times[i - 1]
        stretch.variance, stretch.rate = paces[0] * length, paces[1] * length
        stretch.payout, stretch.intensity = paces[2] * length, paces[3] * length


@brief
def _guard(
    stretches: Records, times: Array, start: int, end: int, barrier: tuple[float, float, float]
) -> None:
    """Put a barrier, (ln level, growth, rebate), on those stretches where it is the highest."""
    final, growth, rebate = barrier
    for i in range(start + 1, end + 1):
        stretch, rise = stretches[i], growth * (times[i] - times[i - 1])
        level = final - growth * (times[-1] - times[i])
        if not stretch.guarded or level - rise / 2 >= stretch.barrier - stretch.rise / 2:
            stretch.barrier, stretch.rise, stretch.rebate = level, rise, rebate
            stretch.guarded = True


def build_stretches(terms: Terms, model: Dynamics, times: Array) -> Records:
    """The dynamics and the live barrier between each two of the `times`."""
    firm, bond = terms.firm, terms.bond
    stretches = np.zeros(len(times), STRETCH)
    accruals = model.variance, model.rate, firm.payout, firm.intensity
    paces: Any = [accrual if isinstance(accrual, float) else 1.0 for accrual in accruals]
    _accrue(stretches, times, tuple(paces))
    for field, accrual in zip(("variance", "rate", "payout", "intensity"), accruals, strict=True):
        if isinstance(accrual, Step):
            stretches[field][1:] *= steps.value_at(accrual, (times[1:] + times[:-1]) / 2)
        elif callable(accrual):
            rest = stretches[1:]
            rest[field], rest[f"{field}_bend"], _ = _bends(accrual, times)
            rest["bent"] = True
    if not bond.covenants:
        return stretches
    for barrier in sorted(terms.continuous_barriers(), key=lambda b: b.rebate):
        scaled = math.log(barrier.level / bond.face), barrier.growth, barrier.rebate / bond.face
        start, end = calendar.window_rows(terms, times, barrier)
        _guard(stretches, times, start, end, scaled)
    if any(map(is_window, bond.covenants)):
        stretches["dense"] = calendar.inside_windows(terms, times)
    return stretches


@brief
def _value_recoveries(dates: Records, stretches: Records, kind: int, fraction: float) -> None:
    promised = outstanding = 0.0
    for i in range(len(dates) - 1, -1, -1):
        date = dates[i]
        date.promised = promised + date.coupon * (1.0 - date.tax) + date.principal
        date.outstanding = outstanding = outstanding + date.principal
        promised = date.promised * math.exp(-stretches[i].rate)
        if kind == ASSETS:
            date.recovery_share = fraction
        else:
            date.recovery_cash = fraction * (date.promised if kind == TREASURY else outstanding)


def build(terms: Terms, model: Dynamics, times: Array) -> Timeline:
    """The timeline on the given `times`, with its meshes still to be planned."""
    bond = terms.bond
    # In units of the riskless bond, a discounted coupon is a fixed one.
    plain = bond.coupon_style == "fixed" or terms.random_rates
    dates = calendar.build(terms, times, bond.coupons if plain else terms.coupons())
    stretches = build_stretches(terms, model, times)
    kind = RECOVERY_KINDS.index(bond.recovery.kind)
    _value_recoveries(dates.dates, stretches, kind, bond.recovery.fraction)
    return Timeline(dates, stretches)
