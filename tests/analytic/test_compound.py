"""Deals without covenants over wide ranges, against identities, mpmath and simulation."""

from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from scipy.special import ndtr

import pdepricer as pp
from pdepricer.analytic import asset_binary, cash_binary, compound, geske
from pdepricer.analytic.panels import Resolution
from pdepricer.analytic.schedule import Schedule
from pdepricer.analytic.valuation import closed_form, default_curve
from pdepricer.terms.model import Terms

BOND = pp.Bond.fixed(100, 0.06, 3, frequency=1, recovery=pp.AssetRecovery(0.6))
FIRM = pp.Firm(130, 0.25, payout=0.01, intensity=0.05)
DEAL = Terms(BOND, FIRM, pp.FlatRate(0.04))


def wide_deal(seed):
    """Periods from seconds to decades, volatility from 0.001 to 1.5, tiny and missing coupons."""
    rng = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    n = rng.integers(2, 9)
    bond = pp.Bond(
        times=np.cumsum(spread(5e-8 if seed % 2 else 0.05, 20, n)),
        coupons=spread(1e-6 if seed % 3 else 1, 20, n) * (rng.random(n) > 0.2),
        principals=[0] * (n - 1) + [100],
        recovery=pp.AssetRecovery(rng.random()),
    )
    firm = pp.Firm(
        spread(70, 300) if seed % 4 else spread(5, 50_000),
        spread(0.001, 1.5),
        payout=rng.uniform(0, 0.1),
        intensity=spread(0.001, 1),
        payout_to_equity=bool(rng.integers(2)),
    )
    return Terms(bond, firm, pp.FlatRate(rng.uniform(-0.02, 0.12)))


def with_firm(terms, **changes):
    return replace(terms, firm=replace(terms.firm, **changes))


@pytest.mark.parametrize("seed", range(40))
def test_equity_on_a_barrier_just_covers_the_payment(seed):
    # Barriers come from a backward recursion, and equity from forward chains.
    terms = with_firm(wide_deal(seed), intensity=0.02)
    bond, barriers = terms.bond, closed_form(terms).default_barriers
    for i, coupon in enumerate(bond.coupons[:-1], 1):
        assert np.isnan(barriers[i - 1]) == (coupon == 0)
        if coupon:
            times = np.subtract(bond.times[i:], bond.times[i - 1])
            rest = pp.Bond(times=times, coupons=bond.coupons[i:], principals=bond.principals[i:])
            after = closed_form(with_firm(replace(terms, bond=rest), assets=barriers[i - 1]))
            assert after.equity == pytest.approx(coupon, abs=1e-12 * max(100, barriers[i - 1]))


@pytest.mark.parametrize("seed", range(40))
def test_claims_add_up_to_the_assets(seed):
    terms = with_firm(wide_deal(seed), intensity=0, payout_to_equity=True)
    bond = replace(terms.bond, recovery=pp.AssetRecovery(), default=("equity", "assets")[seed > 30])
    result = closed_form(replace(terms, bond=bond))
    assert (
        abs(result.bond + result.equity - terms.firm.assets)
        < result.bond_error + result.equity_error
    )
    assert result.bond_delta + result.equity_delta == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_error_estimate_is_small_and_covers_finer_panels(seed):
    terms = wide_deal(seed)
    result, finer = closed_form(terms), compound.value(Schedule.of(terms), Resolution(10.5, 1.4))
    assert abs(result.bond - finer.bond[0]) <= result.bond_error < 1e-8
    assert abs(result.equity - finer.equity[0]) <= result.equity_error
    assert result.equity_error < 1e-10 * max(100, terms.firm.assets)


@pytest.mark.parametrize(
    ("assets", "volatility", "intensity", "maturity"),
    [
        (104, 0.25, 0.01, 1 / 365),
        (100, 0.2, 0.3, 2),  # the cap on recovery has its kink at today's assets
        (100.3, 0.001, 1.0, 10),  # the kink passes within days
        (500, 0.001, 0.1, 40),
        (50_000, 1.5, 0.05, 60),
    ],
)
def test_zero_coupon_bond_with_unexpected_default_against_mpmath(
    assets, volatility, intensity, maturity
):
    terms = Terms(
        pp.Bond.fixed(100, 0, maturity),
        pp.Firm(assets, volatility, payout=0.05, intensity=intensity),
        pp.FlatRate(0),
    )

    def capped(v, t):
        forward, width = v * mp.exp(-0.05 * t), volatility * mp.sqrt(t)
        d = mp.log(forward / 100) / width
        lesser = 100 * mp.ncdf(d - width / 2) + forward * mp.ncdf(-d - width / 2)
        return mp.exp(-intensity * t) * lesser

    kink = np.log(assets / 100) / 0.05
    cuts = np.unique(np.clip([0, 1e-6, 1e-3, *kink * np.array([0.9, 1, 1.1]), 1e3], 0, maturity))

    def bond(v):
        return capped(v, maturity) + intensity * mp.quad(lambda t: capped(v, t), cuts)

    with mp.workdps(25):
        step = mp.mpf(assets) / 10**9
        low, middle, high = (bond(assets + k * step) for k in (-1, 0, 1))
        delta, gamma = float((high - low) / (2 * step)), float((high - 2 * middle + low) / step**2)
    result = closed_form(terms)
    assert abs(result.bond - middle) <= result.bond_error < 1e-9
    assert result.bond_delta == pytest.approx(delta, abs=1e-9)
    assert result.bond_gamma == pytest.approx(gamma, rel=1e-5, abs=1e-9)


def test_geske_is_one_asset_binary_less_cash_binaries():
    times, payments = [1, 2, 2.5, 4], [10, 10, 30, 80]
    market = {"volatility": pp.Step([1.5], [0.3, 0.2]), "rate": 0.03, "payout": 0.01}
    result = geske(140, times, payments, **market)
    strikes = result.default_barriers
    owed = [
        p * cash_binary(140, times[:i], strikes[:i], **market) for i, p in enumerate(payments, 1)
    ]
    wanted = asset_binary(140, times, strikes, **market) - sum(owed)
    assert result.equity == pytest.approx(wanted, abs=1e-11)


def test_barrier_of_a_minute_coupon_against_mpmath():
    def call(v):
        d = mp.log(v / 100) / 0.2
        return v * mp.ncdf(d + 0.1) - 100 * mp.ncdf(d - 0.1)

    wanted = mp.findroot(lambda v: mp.log(call(v) / 1e-20), 15)
    result = geske(100, [1, 2], [1e-20, 100], volatility=0.2, rate=0)
    assert result.default_barriers[0] == pytest.approx(float(wanted), rel=1e-11)


def test_gammas_are_the_slopes_of_the_deltas():
    low, middle, high = (closed_form(with_firm(DEAL, assets=130 + h)) for h in (-1e-3, 0, 1e-3))
    assert middle.equity_gamma == pytest.approx(
        (high.equity_delta - low.equity_delta) / 2e-3, rel=1e-7
    )
    assert middle.bond_gamma == pytest.approx((high.bond_delta - low.bond_delta) / 2e-3, rel=1e-7)


def test_a_safe_payment_seconds_away_leaves_gamma_alone():
    sooner = pp.Bond(
        times=[1e-7, 1, 2, 3], coupons=[6] * 4, principals=[0, 0, 0, 100], recovery=BOND.recovery
    )
    result, without = closed_form(replace(DEAL, bond=sooner)), closed_form(DEAL)
    assert result.bond == pytest.approx(without.bond + 6, abs=1e-6)
    assert result.bond_gamma == pytest.approx(without.bond_gamma, rel=1e-7)


@pytest.mark.parametrize("rule", ["equity", "assets"])
def test_dates_equal_but_for_rounding_are_one(rule):
    split = pp.Bond(
        times=[0.3, 0.1 + 0.2, 1], coupons=[60, 50, 0], principals=[0, 0, 10], default=rule
    )
    whole = pp.Bond(times=[0.3, 1], coupons=[110, 0], principals=[0, 10], default=rule)
    one, other = (closed_form(replace(DEAL, bond=bond)) for bond in (split, whole))
    assert one.bond == pytest.approx(other.bond, abs=1e-11)
    np.testing.assert_allclose(one.default_barriers, other.default_barriers[[0, 0, 1]])


def test_with_no_default_rule_only_the_intensity_matters():
    bond = replace(BOND, default="none", recovery=pp.TreasuryRecovery(0.4))
    result, times = closed_form(replace(DEAL, bond=bond)), np.array([1, 2, 3])
    riskless, survival = np.array([6, 6, 106]) * np.exp(-0.04 * times), np.exp(-0.05 * times)
    assert result.bond == pytest.approx(riskless @ (0.4 + 0.6 * survival), abs=1e-11)
    assert result.equity == pytest.approx(130 * np.exp(-0.18) - riskless @ survival, abs=1e-11)
    assert np.isnan(result.default_barriers).all()


def test_real_world_curve_by_cause_against_simulation():
    rng, paths = np.random.default_rng(7), 400_000
    moves = rng.normal(0.09 - 0.01 - 0.25**2 / 2, 0.25, (paths, 3))
    short = 130 * np.exp(moves.cumsum(axis=1)) < closed_form(DEAL).default_barriers
    expected = np.where(short.any(axis=1), short.argmax(axis=1) + 1.0, np.inf)
    unexpected = rng.exponential(1 / 0.05, paths)
    horizons = np.array([2.5, 0, 0.4, 1, 3])[:, None]
    payment, barrier, intensity = default_curve(DEAL, horizons[:, 0], 0.09)
    for curve, first, other in ((payment, expected, unexpected), (intensity, unexpected, expected)):
        np.testing.assert_allclose(
            curve, ((first < other) & (first <= horizons)).mean(axis=1), atol=2e-3
        )
    assert not barrier.any()


def test_curve_under_random_rates_is_risk_neutral_against_simulation():
    rates, firm = pp.Vasicek(0.04, 0.2, 0.05, 0.08), pp.Firm(130, 0.2, rate_correlation=0.5)
    terms = Terms(replace(BOND, coupon_style="discounted"), firm, rates)
    result, rng, paths, dt = closed_form(terms), np.random.default_rng(3), 100_000, 1 / 25
    r, log_assets, failed = np.full(paths, 0.04), np.log(130), np.zeros(paths, bool)
    for i, barrier in enumerate(result.default_barriers):
        for _ in range(25):
            z, w = rng.normal(0, dt**0.5, (2, paths))
            move = (0.2 * (0.05 - r) * dt + 0.08 * z) / (1 + 0.1 * dt)
            log_assets += (r + move / 2 - 0.02) * dt + 0.2 * (0.5 * z + 0.75**0.5 * w)
            r += move
        failed |= log_assets - rates.log_bond(2 - i, r) < np.log(barrier)
        assert result.default_probabilities[i] == pytest.approx(failed.mean(), abs=4e-3)
    total = np.sum(default_curve(terms, BOND.times), axis=0)
    np.testing.assert_allclose(total, result.default_probabilities, atol=1e-14)
    with pytest.raises(pp.InputError, match="two factors"):
        default_curve(terms, [1], 0.08)
    zero = replace(terms, bond=pp.Bond.fixed(100, 0, 4))
    wanted = ndtr((np.log(100 / 130) - 0.06 * 4) / 0.4)
    assert default_curve(zero, [4], 0.08).payment[0] == pytest.approx(wanted, abs=1e-14)


@pytest.mark.parametrize(
    ("horizons", "drift", "message"),
    [
        ([1, 4], None, r"horizons\[1\] is 4.*maturity"),
        ([np.nan], None, "finite"),
        ([1], 8, "decimals"),
    ],
)
def test_bad_curve_arguments_are_named(horizons, drift, message):
    with pytest.raises(pp.InputError, match=message):
        default_curve(DEAL, horizons, drift)


def test_deals_beyond_the_formulas_are_refused():
    with pytest.raises(pp.InputError, match="negative payout"):
        closed_form(with_firm(DEAL, payout=-0.01, payout_to_equity=True))
    with pytest.raises(pp.InputError, match="3,650 payments"):
        closed_form(replace(DEAL, bond=pp.Bond.fixed(100, 0.05, 10, frequency=365)))
