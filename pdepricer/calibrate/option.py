"""Equity as a call on the assets: Merton's, or Brockman and Turtle's down-and-out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from pdepricer.analytic.classics import brockman_turtle
from pdepricer.calibrate.inversion import invert
from pdepricer.calibrate.likelihood import Implied, log_missed
from pdepricer.terms.checks import Array


@dataclass(frozen=True, kw_only=True)
class Option:
    """The call's terms at each observation. Points x are ln(V / liabilities).

    Measuring money against the liabilities is what makes every fit independent of its unit.
    """

    liabilities: Array
    rate: Array
    horizon: Array
    payout: Array
    barrier: Array | None = None
    rebate: Array | float = 0.0

    @cached_property
    def discount(self) -> Array:
        return np.exp(-self.rate * self.horizon)

    @cached_property
    def retained(self) -> Array:
        return np.exp(-self.payout * self.horizon)

    @cached_property
    def floor(self) -> Array:
        """The barrier as a point x."""
        assert self.barrier is not None
        return np.asarray(np.log(self.barrier / self.liabilities))

    def merton(self, x: Array, volatility: Array | float) -> tuple[Array, Array]:
        """Equity without a barrier, and its derivative in x, over the liabilities."""
        # Not `analytic.merton`: checking its arguments at every step would double a fit's time.
        width = volatility * np.sqrt(self.horizon)
        d1 = (x + (self.rate - self.payout) * self.horizon) / width + width / 2
        slope = self.retained * np.exp(x) * ndtr(d1)
        return slope - self.discount * ndtr(d1 - width), slope

    def down_and_out(self, x: Array, volatility: float) -> tuple[Array, Array]:
        """The same with the barrier and its rebate."""
        assert self.barrier is not None
        assets = np.exp(x)
        equity, delta = brockman_turtle(
            assets,
            1.0,
            barrier=self.barrier / self.liabilities,
            rebate=self.rebate / self.liabilities,
            volatility=volatility,
            rate=self.rate,
            maturity=self.horizon,
            payout=self.payout,
        )
        return equity, assets * delta

    def imply(self, equity: Array, steps: Array, volatility: float) -> Implied:
        """The assets behind each equity value, observed `steps` years apart."""
        target = equity / self.liabilities
        riskless = np.log((target + self.discount) / self.retained)
        if self.barrier is None:
            low = np.log(target / self.retained)
            found = invert(lambda x: self.merton(x, volatility), target, low, riskless, riskless)
        else:
            # Being knocked out cannot cost more than the assets at the barrier.
            lost = np.exp(self.floor) * np.maximum(1 / self.discount, 1 / self.retained)
            high = np.log(np.exp(riskless) + lost / np.minimum(self.discount, self.retained))
            start = np.maximum(riskless, np.logaddexp(self.floor, np.log(target)))
            found = invert(
                lambda x: self.down_and_out(x, volatility), target, self.floor, high, start
            )
            heights = found.log_assets - self.floor
            missed = log_missed(heights[:-1], heights[1:], volatility**2 * steps)
            found = found._replace(log_survival=missed)
        return found.times(self.liabilities)
