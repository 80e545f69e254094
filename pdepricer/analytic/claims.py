"""What the formulas with and without a safety barrier share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from pdepricer.analytic.chain import times_assets
from pdepricer.analytic.quadrature import integrate
from pdepricer.analytic.schedule import Schedule
from pdepricer.errors import InputError
from pdepricer.terms import steps
from pdepricer.terms.checks import Array


def no_closed_form(reason: str) -> NoReturn:
    """Refuse a deal that no formula covers."""
    raise InputError(f'this deal has no closed form: {reason}; use method="pde"')


class Causes(NamedTuple):
    """Cumulative probabilities of default at each horizon, by cause."""

    payment: Array
    barrier: Array
    intensity: Array


@dataclass(frozen=True)
class Claims:
    """Jets of the two claims with their errors, in money, and the figures of each date."""

    bond: Array
    equity: Array
    bond_error: float
    equity_error: float
    barriers: Array
    causes: Causes


#: Maps times, and ln(strike / forward price of the assets) at each, to two jets of the chance of
#: survival: with V above the strike in cash's measure, and with V below it in the assets' measure.
Split = Callable[[Array, Array], tuple[Array, Array]]


def unexpected_recovery(
    schedule: Schedule, i: int, alive: Callable[[Array], Array], split: Split
) -> tuple[Array, float]:
    """The jet of today's value of recovery at unexpected default in period `i`, and its error.

    `alive` maps times to jets of the probability of no other default so far.
    """
    firm, recovery = schedule.terms.firm, schedule.terms.bond.recovery
    edges, due, fraction = schedule.period(i), schedule.due[i], recovery.fraction
    if not (fraction and due and np.diff(schedule.hazard(edges)).any()):
        return np.zeros(3), 0.0

    def recovered(t: Array) -> Array:
        if recovery.kind == "treasury":
            return np.asarray(fraction * due * alive(t))
        if recovery.kind == "face":
            cash = fraction * schedule.outstanding[i] * schedule.terms.rates.discount(t)
            return np.asarray(cash * alive(t))
        assets = fraction * firm.assets * np.exp(-schedule.payout(t))
        capped, uncapped = split(t, np.log(due / assets))
        return np.asarray(due * capped + assets * times_assets(uncapped))

    def flow(t: Array) -> Array:
        arrivals = steps.value_at(firm.intensity, t) * np.exp(-schedule.hazard(t))
        return np.asarray(arrivals * recovered(t))

    return integrate(flow, edges, schedule.terms.bond.face)
