"""Does the two-factor grid meet its tolerance, and does its error estimate cover its true error?

python benchmarks/two_factor_accuracy.py [--deals 300] [--tol 1e-5] [--figures] [--windows]

A third of the deals have discounted coupons, and so a closed form. The others have fixed coupons,
half of them with covenants, and are held against the same grid at a thirtieth of the tolerance.
With --windows, all have windows of exercise, and are held against the one-factor grid.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
from accuracy import FIGURES, Trial, figure_error, heeded
from random_deals import random_deal, with_windows

import pdepricer as pp


def random_rates(rng):
    """Mostly as fitted to markets, and otherwise from next to constant to very volatile."""
    usual = rng.random() < 0.7
    speeds, volatilities = ((0.03, 1.5), (0.004, 0.03)) if usual else ((1e-3, 10), (1e-4, 0.12))
    speed, volatility = (np.exp(rng.uniform(*np.log(ends))) for ends in (speeds, volatilities))
    return pp.Vasicek(rng.uniform(-0.02, 0.12), speed, rng.uniform(0, 0.1), volatility)


def random_two_factor_deal(seed):
    """A random one-factor deal under random rates. Every third seed has a closed form."""
    deal, rng = random_deal(seed, covenants=seed % 3 == 2), np.random.default_rng([seed, 2])
    bond, rates = deal.terms.bond, random_rates(rng)
    if seed % 3 == 0:
        kind = pp.AssetRecovery if bond.recovery.kind == "face" else type(bond.recovery)
        bond = pp.Bond(
            times=bond.times,
            coupons=bond.coupons,
            coupon_style="discounted",
            coupon_tax=bond.coupon_tax,
            default=bond.default,
            principals=[0.0] * (len(bond.times) - 1) + [bond.face],
            recovery=kind(bond.recovery.fraction),
        )
    # Past this, the convexity of a Gaussian rate makes long discount factors absurd.
    calm = min(rates.volatility, 1 / np.sqrt(rates.loadings(bond.maturity)[2]))
    firm = replace(deal.firm, rate_correlation=rng.uniform(-0.95, 0.95))
    return pp.Deal(bond, firm, replace(rates, volatility=calm))


def random_window_deal(seed):
    """A bond with windows of exercise, under a rate that is random in name only."""
    rates = random_rates(np.random.default_rng([seed, 2]))
    return replace(with_windows(seed), rates=replace(rates, volatility=1e-12))


def reference(deal, tol):
    if deal.rates.volatility < 1e-9:
        return replace(deal, rates=replace(deal.rates, volatility=0)).price(tol=tol / 30)
    try:
        exact = deal.price(method="closed-form", tol=1e-8)
    except pp.InputError:
        return deal.price(method="pde-2d", tol=tol / 30)
    # The grid gives barriers in money at today's rate, and the closed form as levels of V/Z.
    exact.default_barriers = exact.default_barrier_curve([deal.rates.rate])[:, 0]
    return exact


def trial(seed, tol, figures=False, windows=False):
    deal = random_window_deal(seed) if windows else random_two_factor_deal(seed)
    result, warned = heeded(lambda: deal.price(method="pde-2d", tol=tol))
    exact, _ = heeded(lambda: reference(deal, tol))
    face = deal.terms.bond.face
    scales = np.array([face, max(face, deal.firm.assets)])
    errors = abs(np.array([result.bond - exact.bond, result.equity - exact.equity]))
    covered = (errors <= [result.error.bond, result.error.equity]).all()
    wrong = []
    for name in FIGURES if figures else ():
        error, excused = heeded(lambda name=name: figure_error(name, result, exact))
        if excused or error > 100 * tol:
            wrong.append(f"{name} {'warned' if excused else 'missed'} {error / tol:.3g}")
    return Trial((errors / scales).max() / tol, covered, warned, wrong)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--deals", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--tol", type=float, default=1e-5)
    parser.add_argument("--figures", action="store_true", help="check the derived figures too")
    parser.add_argument("--windows", action="store_true", help="take deals with windows")
    args, trials = parser.parse_args(), []
    for seed in range(args.first, args.first + args.deals):
        try:
            trials.append(found := trial(seed, args.tol, args.figures, args.windows))
        except pp.InputError as refusal:
            print(f"seed {seed}: {refusal}", flush=True)
            continue
        if found.warned or found.error > 1 or found.wrong_figures or not found.covered:
            print(f"seed {seed}: {found}", flush=True)
    errors = np.array([t.error for t in trials if not t.warned])
    print(
        f"{args.deals} deals at tol {args.tol:g}: {(errors > 1).sum()} missed without a warning, "
        f"{len(trials) - len(errors)} warned and {args.deals - len(trials)} were refused\n"
        f"estimate covers the true error: {np.mean([t.covered for t in trials]):.2%}\n"
        f"true error / tol: median {np.median(errors):.3f}, worst {errors.max():.3f}"
    )
    return bool((errors > 1).any())


if __name__ == "__main__":
    sys.exit(main())
