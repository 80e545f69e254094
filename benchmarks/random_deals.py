"""Seeded random deals over wide ranges, for the accuracy sweep and the tests."""

from dataclasses import replace

import numpy as np

import pdepricer as pp


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _maybe_steps(rng, maturity, draw):
    if rng.random() < 0.85:
        return draw()
    times = np.sort(rng.uniform(0, maturity, rng.integers(1, 4)))
    return pp.Step(times, [draw() for _ in range(len(times) + 1)])


def _schedule(rng, terms):
    maturity = _spread(rng, 0.02, 30) if rng.random() < 0.4 else rng.uniform(1, 12)
    if rng.random() < 0.7:
        rate = 0.0 if rng.random() < 0.15 else _spread(rng, 0.005, 0.15)
        frequency = int(rng.choice([1, 2, 4] if maturity < 12 else [1, 2]))
        return pp.Bond.fixed(100, rate, maturity, frequency=frequency, **terms(maturity))
    gaps = np.array([_spread(rng, 0.01, 1) for _ in range(rng.integers(1, 9))])
    times = np.cumsum(gaps) / gaps.sum() * maturity
    coupons = rng.uniform(0, 8, len(times)) * (rng.random(len(times)) < 0.85)
    principals = rng.random(len(times)) * (rng.random(len(times)) < 0.4)
    principals[-1] += 0.5
    principals *= 100 / principals.sum()
    return pp.Bond(times=times, coupons=coupons, principals=principals, **terms(times[-1]))


def _covenants(rng, maturity, assets):
    def dates():
        return np.sort(rng.uniform(0.02, 0.98, rng.integers(1, 5))) * maturity

    def barrier():
        start, end = np.sort(rng.uniform(0, maturity, 2)) if rng.random() < 0.3 else (None, None)
        level = min(assets * rng.uniform(0.4, 0.99), rng.uniform(60, 130))
        growth, rebate = rng.choice([0, rng.uniform(0, 0.06)]), rng.choice([0, 3])
        return pp.Barrier(level, growth=growth, rebate=rebate, start=start, end=end)

    makers = [
        barrier,
        barrier,
        lambda: pp.Barrier(rng.uniform(60, 120), times=dates()),
        lambda: pp.Call(rng.uniform(95, 108), times=dates()),
        lambda: pp.Put(rng.uniform(85, 102), times=dates()),
        lambda: pp.StepUp(rng.uniform(90, 160), rng.uniform(0.1, 2)),
        lambda: pp.Conversion(rng.uniform(0.2, 0.6), times=dates()),
    ]
    return [makers[k]() for k in rng.choice(len(makers), rng.integers(1, 4), replace=False)]


def with_windows(seed):
    """A bond of up to five years that can be called, put or converted at any time in a window."""
    rng = np.random.default_rng(seed)
    maturity, firm = rng.uniform(1, 5), random_deal(seed).firm

    def window():
        start = rng.choice([0, rng.uniform(0, 0.7)])
        return {"start": start * maturity, "end": min(start + rng.uniform(0.1, 1.5), 1) * maturity}

    call = pp.Call(rng.uniform(100, 106), **window())
    put = pp.Put(rng.uniform(88, 100), **window())
    conversion = pp.Conversion(rng.uniform(0.2, 0.6), **window())
    barrier = pp.Barrier(rng.uniform(50, 78))
    choices = [[call], [call, barrier], [put], [call, put], [conversion], [call, conversion]]
    terms = {"recovery": pp.AssetRecovery(rng.uniform(0.4, 1)), "covenants": choices[seed % 6]}
    bond = pp.Bond.fixed(100, rng.uniform(0.02, 0.1), maturity, **terms)
    return pp.Deal(bond, replace(firm, assets=rng.uniform(110, 220)), rng.uniform(0, 0.07))


def random_deal(seed, covenants=False):
    """A one-factor deal. Without `covenants` it has a closed form."""
    rng = np.random.default_rng(seed)
    assets = 100 * (_spread(rng, 0.8, 3) if rng.random() < 0.8 else _spread(rng, 0.2, 50))
    recovery = [pp.AssetRecovery, pp.AssetRecovery, pp.TreasuryRecovery, pp.FaceRecovery]

    def terms(maturity):
        return {
            "recovery": recovery[rng.integers(4)](float(np.clip(rng.uniform(-0.1, 1.2), 0, 1))),
            "default": str(rng.choice(["equity", "assets", "none"], p=[0.75, 0.15, 0.1])),
            "coupon_tax": rng.choice([0, 0, 0.3]),
            "covenants": _covenants(rng, maturity, assets) if covenants else [],
        }

    bond = _schedule(rng, terms)
    calm, wild = (0.1, 0.5) if rng.random() < 0.7 else (0.02, 1.2)
    firm = pp.Firm(
        assets,
        _maybe_steps(rng, bond.maturity, lambda: _spread(rng, calm, wild)),
        payout=_maybe_steps(rng, bond.maturity, lambda: rng.choice([0, rng.uniform(0, 0.08)])),
        intensity=_maybe_steps(
            rng, bond.maturity, lambda: _spread(rng, 0.001, 0.5) * (rng.random() < 0.75)
        ),
        payout_to_equity=rng.random() < 0.25,
    )
    if rng.random() < 0.15:
        betas = rng.uniform([0.01, -0.04, -0.05], [0.08, 0.03, 0.05])
        return pp.Deal(bond, firm, pp.NelsonSiegel(*betas, _spread(rng, 0.3, 5)))
    return pp.Deal(bond, firm, _maybe_steps(rng, bond.maturity, lambda: rng.uniform(-0.01, 0.12)))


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
