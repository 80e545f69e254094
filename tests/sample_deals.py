"""Short ways to state the deals that the engine's tests vary."""

from dataclasses import replace

import pdepricer as pp

FIRM = pp.Firm(140, 0.25, payout=0.01, intensity=0.01)
PARTIAL = pp.AssetRecovery(0.6)


def fixed(rate=0.06, maturity=5.0, **terms):
    return pp.Bond.fixed(100, rate, maturity, **{"recovery": PARTIAL, **terms})


def listed(times, coupons, **terms):
    principals = [0] * (len(times) - 1) + [100]
    terms = {"recovery": PARTIAL, **terms}
    return pp.Bond(times=times, coupons=coupons, principals=principals, **terms)


def firm(**changes):
    return replace(FIRM, **changes)
