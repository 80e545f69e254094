"""Continuous barriers against quadrature of the first-passage and killed densities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import pdepricer as pp
from pdepricer.analytic.valuation import closed_form, default_curve
from pdepricer.terms.model import Terms

RECOVERIES = [pp.AssetRecovery(0.7), pp.TreasuryRecovery(0.5), pp.FaceRecovery(0.4)]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)


def zero_coupon(firm, barrier, rate=0.04, **terms):
    return Terms(pp.Bond.fixed(100, 0, 5, covenants=[barrier], **terms), firm, pp.FlatRate(rate))


def by_quadrature(terms, drift):
    """Bond, equity and the three causes of default, from the two densities of ln(V / barrier)."""
    firm, barrier, recovery = terms.firm, terms.bond.covenants[0], terms.bond.recovery
    r, q, lam, sigma = terms.rates.rate, firm.payout, firm.intensity, firm.volatility
    start = np.log(firm.assets / barrier.level) + 5 * barrier.growth
    mu = drift - q - barrier.growth - sigma**2 / 2

    def level(t):
        return barrier.level * np.exp(-barrier.growth * (5 - t))

    def alive(payoff, t, kink=1.0):
        width, centre = sigma * t**0.5, start + mu * t
        low, high = max(0, centre - 10 * width), max(0, centre + 12 * width)
        layer = 20 * width**2 / start  # across which the density falls to 0 at the barrier
        edges = np.sort(np.clip([low, layer, np.log(kink / level(t)), high], low, high))
        halves = np.diff(edges)[:, None] / 2
        y = (edges[:-1, None] + halves * (1 + NODES)).ravel()
        weights = (halves * WEIGHTS).ravel()
        bridge = -np.expm1(-2 * start * y / width**2)
        density = np.exp(-(((y - centre) / width) ** 2) / 2) / (width * (2 * np.pi) ** 0.5)
        return weights @ (density * bridge * payoff(level(t) * np.exp(y)))

    def touching(t):
        return (
            start
            / (sigma * (2 * np.pi * t**3) ** 0.5)
            * np.exp(-((start + mu * t) ** 2) / (2 * sigma**2 * t))
        )

    def riskless(t):
        return 100 * np.exp(-r * (5 - t))

    def recovered(v, t):
        return (
            recovery.fraction * {"assets": v, "treasury": riskless(t), "face": 100}[recovery.kind]
        )

    def unexpected(t):
        cap = riskless(t) if recovery.kind == "assets" else np.inf
        return alive(lambda v: np.minimum(recovered(v, t), cap), t, riskless(t) / recovery.fraction)

    def over_time(flow, rate):
        # At low volatility the touches come within days of each other, which quad could step over.
        cuts = [t for t in -start / mu * np.array([0.9, 1, 1.1]) if 0 < t < 5] or None
        accuracy = {"epsabs": 1e-11, "epsrel": 1e-12, "limit": 200, "points": cuts}
        return quad(lambda t: np.exp(-rate * t) * flow(t), 0, 5, **accuracy)[0]

    final = np.exp(-(r + lam) * 5)
    bond = final * alive(lambda v: np.where(v < 100, recovered(v, 5), 100), 5, 100)
    bond += over_time(lambda t: touching(t) * recovered(level(t), t) + lam * unexpected(t), r + lam)
    equity = final * alive(lambda v: np.maximum(v - 100, 0), 5, 100)
    equity += over_time(lambda t: barrier.rebate * touching(t) + alive(lambda v: q * v, t), r + lam)
    causes = (
        np.exp(-lam * 5) * alive(lambda v: v < 100, 5, 100),
        over_time(touching, lam),
        over_time(lambda t: lam * alive(np.ones_like, t), lam),
    )
    return bond, equity, causes


@pytest.mark.parametrize("recovery", RECOVERIES, ids=lambda recovery: recovery.kind)
@pytest.mark.parametrize(
    ("assets", "volatility", "payout", "intensity", "rate", "barrier"),
    [
        (140, 0.25, 0.02, 0.05, 0.04, pp.Barrier(80, growth=0.03, rebate=4)),
        (140, 0.3, 0.02, 0.3, 0.04, pp.Barrier(120, growth=-0.02, rebate=4)),
        (130, 0.2, -0.06, 0.0, -0.04, pp.Barrier(70, rebate=4)),  # the root is imaginary
        (200, 0.005, 0.25, 0.1, 0.02, pp.Barrier(90, rebate=1)),  # the image's factor overflows
        (5000, 1.2, 0.0, 0.1, 0.04, pp.Barrier(50, growth=0.1)),
    ],
)
def test_zero_coupon_bond(recovery, assets, volatility, payout, intensity, rate, barrier):
    firm = pp.Firm(assets, volatility, payout=payout, intensity=intensity, payout_to_equity=True)
    terms = zero_coupon(firm, barrier, rate, recovery=recovery)
    result, (bond, equity, causes) = closed_form(terms), by_quadrature(terms, rate)
    assert result.bond == pytest.approx(bond, abs=1e-9)
    assert result.equity == pytest.approx(equity, abs=1e-11 * assets)
    assert result.default_probabilities[0] == pytest.approx(sum(causes), abs=1e-11)
    np.testing.assert_allclose(
        np.ravel(default_curve(terms, [5], 0.08)), by_quadrature(terms, 0.08)[2], atol=1e-11
    )
    step = 1e-6 * assets
    low, high = (
        closed_form(replace(terms, firm=replace(firm, assets=assets + h))) for h in (-step, step)
    )
    for figure, slope in (
        ("bond", "bond_delta"),
        ("equity", "equity_delta"),
        ("bond_delta", "bond_gamma"),
        ("equity_delta", "equity_gamma"),
    ):
        wanted = (getattr(high, figure) - getattr(low, figure)) / (2 * step)
        assert getattr(result, slope) == pytest.approx(wanted, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("assets", [80, 60])
@pytest.mark.parametrize("recovery", RECOVERIES, ids=lambda recovery: recovery.kind)
def test_breached_barrier_pays_recovery_and_rebate(recovery, assets):
    firm = pp.Firm(assets, 0.25)
    result = closed_form(zero_coupon(firm, pp.Barrier(80, rebate=3), recovery=recovery))
    wanted = {"assets": 0.7 * assets, "treasury": 50 * np.exp(-0.2), "face": 40}[recovery.kind]
    assert (result.bond, result.equity) == pytest.approx((wanted, 3))
    assert result.default_probabilities.tolist() == [1]
    assert result.default_barriers.tolist() == [100]  # whatever the assets are today


def test_a_hair_above_the_barrier_is_almost_breached():
    result = closed_form(zero_coupon(pp.Firm(80 + 1e-9, 0.25), pp.Barrier(80, rebate=3)))
    assert (result.bond, result.equity) == pytest.approx((80, 3), abs=1e-8)


def test_curve_starts_at_zero_and_counts_maturity_only_then():
    terms = zero_coupon(pp.Firm(140, 0.25, intensity=0.1), pp.Barrier(80))
    curve = np.array(default_curve(terms, [0, 2, 4.999, 5]))
    assert not curve[:, 0].any()
    assert not curve[0, :3].any()
    assert (np.diff(curve.sum(axis=0)) > 0).all()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"firm": pp.Firm(140, pp.Step([1], [0.2, 0.3]))}, "volatility changes"),
        ({"rates": pp.NelsonSiegel(0.05, -0.02, 0, 2)}, "forward rate changes"),
        ({"bond": pp.Bond.fixed(100, 0, 5, covenants=[pp.Barrier(80, end=3)])}, "ends before"),
        ({"bond": pp.Bond.fixed(100, 0, 5, covenants=[pp.Barrier(80)] * 2)}, "more than one"),
    ],
)
def test_barrier_without_a_formula_is_refused(change, reason):
    with pytest.raises(pp.InputError, match=reason):
        closed_form(replace(zero_coupon(pp.Firm(140, 0.25), pp.Barrier(80)), **change))
