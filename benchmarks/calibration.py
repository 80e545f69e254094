"""Duan's likelihood on 252 days, against `duan_mle` of the PyPI package `merton`."""

import statistics
import timeit
from importlib.metadata import version

import numpy as np
from merton.calibration import duan_mle

import pdepricer as pp

DEBT, RATE, VOLATILITY, DAY = 100.0, 0.03, 0.25, 1 / 252


def simulated_equity():
    returns = np.random.default_rng(0).normal(0.05 * DAY, VOLATILITY * DAY**0.5, 252)
    assets = 140 * np.exp(np.cumsum(returns))
    return pp.analytic.merton(assets, DEBT, volatility=VOLATILITY, rate=RATE, maturity=1).equity


def main():
    equity = simulated_equity()

    def ours():
        return pp.calibrate.duan(equity, DEBT, rate=RATE, horizon=1.0, dt=DAY).volatility

    def theirs():
        return duan_mle(
            equity_series=equity, debt=DEBT, rf=RATE, T=1.0, dt=DAY, survivor_bias_correction=False
        ).asset_vol

    seconds = []
    for name, fit, repeats in (("pdepricer", ours, 101), ("merton", theirs, 5)):
        volatility = fit()  # also warms each one's caches
        seconds.append(statistics.median(timeit.repeat(fit, number=1, repeat=repeats)))
        print(
            f"{name} {version(name)}: volatility {volatility:.6f} in {seconds[-1] * 1e3:,.2f} ms "
            f"(median of {repeats})"
        )
    print(f"pdepricer is {seconds[1] / seconds[0]:,.0f} times faster")


if __name__ == "__main__":
    main()
