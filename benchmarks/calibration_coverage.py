"""How often each fit's 95% interval holds the volatility of a simulated firm."""

import argparse
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

import pdepricer as pp

DEBT, BARRIER, RATE, VOLATILITY, DRIFT, DAY = 100.0, 73.8, 0.03, 0.25, 0.08, 1 / 252
TERMS = {"volatility": VOLATILITY, "rate": RATE, "maturity": 1.0}
COUPON_BOND = pp.Bond.fixed(DEBT, 0.06, 5)


def merton_firm(method):
    return lambda assets: method(pp.analytic.merton(assets, DEBT, **TERMS).equity, DEBT, rate=RATE)


def down_and_out_firm(assets):
    equity = pp.analytic.brockman_turtle(assets, DEBT, barrier=BARRIER, **TERMS).equity
    return pp.calibrate.duan(equity, DEBT, rate=RATE, barrier=BARRIER)


@cache
def coupon_equity():
    """The closed form's equity under `COUPON_BOND`, as a function of the assets."""
    levels = np.geomspace(50, 500, 120)
    firms = (pp.Firm(level, VOLATILITY) for level in levels)
    values = [pp.price(COUPON_BOND, firm, RATE, method="closed-form").equity for firm in firms]
    return CubicSpline(np.log(levels), np.log(values))


def coupon_firm(assets):
    equity = np.exp(coupon_equity()(np.log(assets)))
    return pp.calibrate.duan_bond(equity, COUPON_BOND, RATE, as_of="each")


FITS = {
    "duan": merton_firm(pp.calibrate.duan),
    "duan, down-and-out": down_and_out_firm,
    "duan_bond, 10 coupons": coupon_firm,
    "kmv": merton_firm(pp.calibrate.kmv),
    "from_assets": pp.calibrate.from_assets,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--firms", type=int, default=1000)
    parser.add_argument("--days", type=int, default=252)
    parser.add_argument("--assets", type=float, default=140.0, help="against a debt of 100")
    options = parser.parse_args()
    trend, shape = (DRIFT - VOLATILITY**2 / 2) * DAY, (options.firms, options.days)
    returns = np.random.default_rng(0).normal(trend, VOLATILITY * DAY**0.5, shape)
    paths = options.assets * np.exp(returns.cumsum(axis=1))
    for name, method in FITS.items():
        alive = paths[paths.min(axis=1) > BARRIER] if method is down_and_out_firm else paths
        found, errors = np.transpose(
            [(f.volatility, f.volatility_error) for f in map(method, alive)]
        )
        covered = np.mean(abs(found - VOLATILITY) < 1.96 * errors)
        print(f"{name:22} {len(alive)} firms  mean {found.mean():.4f}  covered {covered:.1%}")


if __name__ == "__main__":
    main()
