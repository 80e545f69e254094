"""The two-factor grid against a simulation of the assets and the rate. They share no code.

Each step is an exact Gaussian one. A path carries its chance of being alive, and a Brownian bridge
gives the chance that it touched the barrier within the step.
"""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

import pdepricer as pp

PATHS, STEPS_PER_PERIOD = 60_000, 12


def stepper(firm, rates, dt):
    """The mean map and the noise factor of (r, ∫r, σW, 1) over a step, by Van Loan's method."""
    drift = np.zeros((4, 4))
    drift[0, [0, 3]], drift[1, 0] = (-rates.speed, rates.speed * rates.mean), 1
    shocks = np.zeros((4, 2))
    shocks[0, 0], rho = rates.volatility, firm.rate_correlation
    shocks[2] = firm.volatility * np.array([rho, np.sqrt(1 - rho**2)])
    block = expm(dt * np.block([[-drift, shocks @ shocks.T], [np.zeros((4, 4)), drift.T]]))
    mean = block[4:, 4:].T
    return mean, np.linalg.cholesky((mean @ block[:4, 4:])[:3, :3])


def walk(firm, rates, times, drift=None):
    """Yields each step's end, its length, and then ln V, r and the discount factor on each path."""
    rng, state = np.random.default_rng(7), np.outer([rates.rate, 0, 0, 1], np.ones(PATHS))
    for start, date in pairwise([0.0, *times]):
        dt = (date - start) / STEPS_PER_PERIOD
        mean, noise = stepper(firm, rates, dt)
        for t in np.linspace(start + dt, date, STEPS_PER_PERIOD):
            draws = noise @ rng.standard_normal((3, PATHS // 2))
            state = mean @ state
            state[:3] += np.hstack((draws, -draws))
            growth = state[1] if drift is None else drift * t
            x = np.log(firm.assets) + growth - (firm.payout + firm.volatility**2 / 2) * t + state[2]
            yield t, dt, x, state[0], np.exp(-state[1])


def touch(above_before, above, variance):
    return np.exp(-2 * np.maximum(above_before, 0) * np.maximum(above, 0) / variance)


def assert_mean(samples, value):
    pairs = samples.reshape(2, -1).mean(axis=0)
    assert abs(pairs.mean() - value) < 4 * pairs.std() / np.sqrt(len(pairs))


# Rows of table 2 in Suardi and Syamsudin (2010): T, α, β, η and r, with dr = (α − β r) dt + η dZ.
@pytest.mark.parametrize(
    "row", [(2.92, 0.0204, 0.1019, 0.1436, 0.115), (5.5, 0.0331, 0.0938, 0.1053, 0.1244)]
)
def test_longstaff_schwartz_on_very_volatile_rates(row):
    maturity, alpha, beta, eta, rate = row
    rates = pp.Vasicek(rate, beta, alpha / beta, eta)
    firm, recovery = pp.Firm(150, 0.283, rate_correlation=-0.25), pp.TreasuryRecovery(0.3)
    terms = {"recovery": recovery, "default": "none", "covenants": [pp.Barrier(100)]}
    bond = pp.Bond.fixed(100, 0.14, maturity, frequency=1, **terms)
    result = pp.price(bond, firm, rates)
    due = dict(zip(bond.times, np.add(bond.coupons, bond.principals), strict=True))
    alive, before, loss = np.ones(PATHS), np.log(1.5), np.zeros(PATHS)
    for t, dt, x, _, discount in walk(firm, rates, bond.times):
        above = x - np.log(100)
        alive, before = alive * (1 - touch(before, above, 0.283**2 * dt)), above
        loss += 0.7 * due.get(t, 0) * discount * (1 - alive)
    assert_mean(loss, result.expected_loss)
    assert_mean(1 - alive, result.default_probabilities[-1])


@pytest.mark.parametrize("drift", [None, 0.1])
def test_every_cause_of_default(drift):
    rates = pp.Vasicek(0.04, 0.2, 0.06, 0.06)
    firm = pp.Firm(135, 0.25, payout=0.02, intensity=0.04, rate_correlation=0.7)
    covenants = [
        pp.Barrier(75, growth=0.03, rebate=2),
        pp.Barrier(100, times=[2]),
        pp.StepUp(125, 3),
    ]
    coupons, principals = {1: 8, 2: 8, 3: 7}, {1: 0, 2: 10, 3: 90}
    bond = pp.Bond(
        times=list(coupons),
        coupons=list(coupons.values()),
        principals=list(principals.values()),
        coupon_tax=0.1,
        default="assets",
        recovery=pp.FaceRecovery(0.4),
        covenants=covenants,
    )
    causes = ("payment", "barrier", "intensity")
    chances = {cause: np.zeros(PATHS) for cause in causes}
    parts = {name: np.zeros(PATHS) for name in ("coupons", "principal")}
    parts |= {f"recovery_{cause}": np.zeros(PATHS) for cause in causes}
    alive, equity, outstanding = np.ones(PATHS), np.zeros(PATHS), 100
    before, earlier = np.log(135 / 75) + 0.03 * 3, 1.0

    def default(cause, chance, discount, rebate=0):
        lost = alive * chance
        alive[:] -= lost
        chances[cause] += lost
        parts[f"recovery_{cause}"] += lost * discount * 0.4 * outstanding
        equity[:] += lost * discount * rebate

    for t, dt, x, _, discount in walk(firm, rates, bond.times, drift):
        above, middle, assets = x - np.log(75) + 0.03 * (3 - t), (earlier + discount) / 2, np.exp(x)
        default("intensity", -np.expm1(-0.02 * dt), middle)
        default("barrier", touch(before, above, 0.25**2 * dt), middle, rebate=2)
        default("intensity", -np.expm1(-0.02 * dt), middle)
        before, earlier = above, discount
        if t in coupons:
            coupon, principal = coupons[t] + 3 * (assets < 125), principals[t]
            default("barrier", (t == 2) & (assets < 100), discount)
            default("payment", assets < coupon + principal, discount)
            parts["coupons"] += alive * discount * 0.9 * coupon
            parts["principal"] += alive * discount * principal
            equity += alive * discount * (assets * (t == 3) - coupon - principal)
            outstanding -= principal
    result = pp.price(bond, firm, rates, tol=1e-5)
    curve = result.default_curve(drift=drift)
    for cause in causes:
        assert_mean(chances[cause], getattr(curve, cause)[-1])
    if drift is None:
        assert_mean(sum(parts.values()), result.bond)
        assert_mean(equity, result.equity)
        for name, samples in parts.items():
            assert_mean(samples, result.breakdown[name])
