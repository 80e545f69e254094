"""The equity of a zero-coupon deal as an option on QuantLib's finite-difference engines."""

import itertools
import math
import time
from typing import NamedTuple

import QuantLib as ql

TODAY = ql.Date(2, 1, 2026)
SCHEMES = {
    "Douglas": ql.FdmSchemeDesc.Douglas(),  # in one dimension, Crank–Nicolson
    "TR-BDF2": ql.FdmSchemeDesc.TrBDF2(),
}
_NODES_PER_STEP = (24, 16, 32, 12, 48, 8, 64, 4, 2, 1)


class Settings(NamedTuple):
    scheme: str
    nodes: int
    steps: int
    damping: int

    def times(self, nodes, steps):
        return self._replace(nodes=nodes * self.nodes, steps=steps * self.steps)

    def __str__(self):
        return f"{self.scheme}, {self.nodes:,} nodes, {self.steps:,} steps, {self.damping} damped"


def pricer(deal):
    """A function from `Settings` to the equity. The option and its market are built once."""
    ql.Settings.instance().evaluationDate = TODAY
    bond, firm, days = deal.bond, deal.firm, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(firm.assets)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, firm.payout, days)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, deal.rates.rate, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), firm.volatility, days)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, bond.face)
    exercise = ql.EuropeanExercise(TODAY + round(365 * bond.maturity))
    if bond.covenants:
        option = ql.BarrierOption(ql.Barrier.DownOut, bond.covenants[0].level, 0, payoff, exercise)
        engine = ql.FdBlackScholesBarrierEngine
    else:
        option, engine = ql.VanillaOption(payoff, exercise), ql.FdBlackScholesVanillaEngine

    def equity(settings):
        scheme, nodes, steps, damping = settings
        option.setPricingEngine(engine(process, steps, nodes, damping, SCHEMES[scheme]))
        return option.NPV()

    return equity


def quickest(equity, exact, allowed, *, cancelling=False):
    """The quickest settings whose error is within `allowed`, over schemes, shapes and damping.

    A grid counts if it stays within that error when its nodes alone, or its steps alone, are
    doubled. With `cancelling` it need only stay within when both are: that admits grids whose
    errors in space and in time cancel, which nobody can choose without knowing the answer.
    """
    best, best_time = None, math.inf
    finer = [(2, 2)] if cancelling else [(2, 1), (1, 2)]
    for scheme, shape, damping in itertools.product(SCHEMES, _NODES_PER_STEP, (0, 1, 2)):
        nodes, spent = 100, 0.0
        while spent < best_time:
            settings = Settings(scheme, nodes, max(nodes // shape, 4), damping)
            start = time.process_time()
            values = [equity(settings)]
            spent = time.process_time() - start
            values += [equity(settings.times(*factors)) for factors in finer]
            excess = max(abs(value - exact) for value in values) / allowed
            if excess <= 1:
                best, best_time = min((best, best_time), (settings, spent), key=lambda b: b[1])
                break
            growth = min(max(math.sqrt(excess), 1.03), 2.0)  # the schemes are second order
            nodes, spent = math.ceil(nodes * growth), spent * growth**2
    return best
