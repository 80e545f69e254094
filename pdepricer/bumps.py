"""Finite differences in a deal's inputs, for the sensitivities that need a second solve."""

import math
from collections.abc import Callable
from dataclasses import replace

from pdepricer.errors import InputError
from pdepricer.figures import Difference
from pdepricer.terms import steps
from pdepricer.terms.model import Terms


def in_volatility(terms: Terms, tol: float) -> Difference:
    """The derivative in a parallel shift of the firm's volatility."""
    return _in_firm(terms, "volatility", _share(tol) * min(steps.levels(terms.firm.volatility)))


def in_intensity(terms: Terms, tol: float) -> Difference:
    """The derivative in a parallel shift of the intensity."""
    # It costs shareholders a share of all the assets, which they weigh against the debt.
    leverage = min(max(terms.bond.face / terms.firm.assets, 0.01), 1.0)
    return _in_firm(terms, "intensity", _drift_step(terms, tol) * leverage)


def in_rate(terms: Terms, tol: float) -> Difference:
    """The derivative in today's short rate under Vasicek, and otherwise in a parallel shift."""
    return _difference(
        lambda by: replace(terms, rates=terms.rates.shifted(by)), _drift_step(terms, tol)
    )


def _share(tol: float) -> float:
    """A step whose error is below `tol`, as a share of the scale on which values bend."""
    return 0.1 * math.sqrt(min(max(tol, 1e-7), 1e-5))


def _drift_step(terms: Terms, tol: float) -> float:
    maturity, volatility = terms.bond.maturity, min(steps.levels(terms.firm.volatility))
    return min(_share(tol) * min(volatility * math.sqrt(maturity), 1.0) / maturity, 1e-3)


def _in_firm(terms: Terms, field: str, step: float) -> Difference:
    def shifted(by: float) -> Terms:
        moved = {field: steps.shifted(getattr(terms.firm, field), by)}
        return replace(terms, firm=replace(terms.firm, **moved))  # type: ignore[arg-type]

    return _difference(shifted, step)


def _difference(shifted: Callable[[float], Terms], step: float) -> Difference:
    """Second order: central, or one-sided at the end of an input's range."""
    stencils = (
        {-1: -0.5, 1: 0.5},
        {0: -1.5, 1: 2.0, 2: -0.5},
    )
    for stencil in stencils:
        try:
            return [(weight / step, shifted(k * step)) for k, weight in stencil.items()]
        except InputError:
            continue
    return [(-weight / step, shifted(-k * step)) for k, weight in stencils[1].items()]
