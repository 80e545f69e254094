"""The assets at which a model's equity equals what was observed."""

from collections.abc import Callable

import numpy as np

from pdepricer.calibrate.likelihood import Implied
from pdepricer.terms.checks import Array

#: The largest share by which an observation may be missed and still count as repriced.
MAX_RESIDUAL = 1e-8
_SETTLED = 2e-14  # in ln V
_MAX_STEPS = 100


def invert(
    value: Callable[[Array], tuple[Array, Array]], target: Array, low: Array, high: Array, x: Array
) -> Implied:
    """Solve equity(x) = `target` for x = ln V from `low` to `high`, starting at `x`.

    `value` gives equity and its derivative in x. With a rebate, equity can fall before it rises,
    and then the root on the rising side is the one found.
    """
    with np.errstate(all="ignore"):  # equity that underflows only forces a bisection
        for _ in range(_MAX_STEPS):
            equity, slopes = value(x)
            beyond = (equity > target) & (slopes > 0)
            low, high = np.where(beyond, low, x), np.where(beyond, x, high)
            # In logarithms Newton's method stays quick where equity is exponentially small.
            step = np.log(target / equity) * equity / slopes
            settled = (np.abs(step) < _SETTLED) | (high - low < _SETTLED)
            if settled.all():
                break
            trial = x + step
            x = np.where(
                settled, x, np.where((low < trial) & (trial < high), trial, (low + high) / 2)
            )
        residuals = np.abs(equity / target - 1)
        found = (residuals < MAX_RESIDUAL) & (slopes > 0)
    return Implied(x, slopes, np.where(found, residuals, np.inf))
