"""The two-factor grid against closed forms under Vasicek rates."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from accuracy import trial
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import ndtr

import pdepricer as pp

RATES = pp.Vasicek(rate=0.04, speed=0.3, mean=0.05, volatility=0.02)
FIRM = pp.Firm(
    140,
    pp.Step([1.3], [0.3, 0.22]),
    payout=0.01,
    intensity=pp.Step([1, 2.5], [0.01, 0.02, 0.04]),
    rate_correlation=0.4,
)
TERMS = {"coupon_style": "discounted", "coupon_tax": 0.2, "recovery": pp.AssetRecovery(0.6)}
BOND = pp.Bond.fixed(100, 0.06, 4, frequency=1, **TERMS)
#: Too rich to default, so that only the rate matters.
RICH = pp.Firm(1e4, 0.1, rate_correlation=-0.5)


def both(bond=BOND, firm=FIRM, rates=RATES, tol=1e-6):
    return [pp.price(bond, firm, rates, method=m, tol=tol) for m in ("pde-2d", "closed-form")]


def assert_covered(grid, exact):
    assert grid.method == "pde-2d"
    assert abs(grid.bond - exact.bond) <= grid.error.bond <= 100 * grid.tol
    scale = max(100, grid.terms.firm.assets)
    assert abs(grid.equity - exact.equity) <= grid.error.equity <= scale * grid.tol


REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "rates.json").read_text())


@pytest.mark.parametrize("tol", [1e-5, 1e-6])
@pytest.mark.parametrize("case", REFERENCE[1:], ids=lambda case: case["name"])
def test_reference_deals(case, tol):
    result = pp.Deal.from_dict(case["deal"]).price(method="pde-2d", tol=tol)
    for claim in {"bond", "equity"} & case["expect"].keys():
        assert abs(getattr(result, claim) - case["expect"][claim]) <= getattr(result.error, claim)
    if "duration" in case["expect"]:
        assert result.duration == pytest.approx(case["expect"]["duration"], abs=100 * tol)


@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-6, 1e-8])
def test_discounted_coupons_with_intensity_and_tax(tol):
    assert_covered(*both(tol=tol))


def test_every_derived_figure():
    grid, exact = both()
    for name in (
        *("equity_delta", "bond_delta", "equity_vega", "bond_vega", "duration"),
        *("bond_intensity_sensitivity", "equity_volatility", "default_probabilities"),
    ):
        assert getattr(grid, name) == pytest.approx(getattr(exact, name), rel=1e-4, abs=1e-4), name
    assert grid.bond_gamma == pytest.approx(exact.bond_gamma, abs=1e-6)
    horizons, rates = [0.2, 1, 2.7, 4], [-0.03, 0.04, 0.12]
    ours, theirs = grid.default_curve(horizons), exact.default_curve(horizons)
    assert ours.payment == pytest.approx(theirs.payment, abs=1e-4)
    assert ours.intensity == pytest.approx(theirs.intensity, abs=1e-4)
    curves = exact.default_barrier_curve(rates)
    assert grid.default_barrier_curve(rates) == pytest.approx(curves, rel=1e-4)
    assert grid.default_barriers == pytest.approx(curves[:, 1], rel=1e-4)


def test_surface_and_parts_agree_with_the_change_of_numeraire():
    grid, line = (pp.price(BOND, FIRM, RATES, method=m) for m in ("pde-2d", "pde"))
    assert line.method == "pde-numeraire"
    assert grid.breakdown == pytest.approx(line.breakdown, abs=1e-2)
    assert grid.present_values == pytest.approx(line.present_values, abs=1e-2)
    ours, theirs = (r.surface([0, 1, 1, 2.2, 4], [50, 80, 110, 250]) for r in (grid, line))
    for name in ("equity", "bond", "equity_delta", "bond_delta"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-2), name


def schedule(*times):
    principals = [0] * (len(times) - 1) + [100]
    return pp.Bond(times=times, coupons=[6] * len(times), principals=principals, **TERMS)


HARD = {
    "speed 1e-9": {"rates": replace(RATES, speed=1e-9)},
    "speed 0": {"rates": replace(RATES, speed=0)},
    "speed 50": {"rates": replace(RATES, speed=50, volatility=0.3)},
    "rate volatility 1e-12": {"rates": replace(RATES, volatility=1e-12)},
    "rate volatility 0": {"rates": replace(RATES, volatility=0)},
    "negative rates": {"rates": replace(RATES, rate=-0.02, mean=-0.01)},
    "very volatile rates": {"rates": pp.Vasicek(0.115, 0.1019, 0.2, 0.1436)},
    "correlation 1": {"firm": replace(FIRM, rate_correlation=1)},
    "correlation -1": {"firm": replace(FIRM, rate_correlation=-1)},
    "calm assets": {"firm": replace(FIRM, assets=105, volatility=0.02)},
    "payout to equity": {"firm": replace(FIRM, payout=0.05, payout_to_equity=True)},
    "a payment in three seconds": {"bond": schedule(1e-7, 1, 2)},
    "payments a day apart": {"bond": schedule(1, 2 - 1 / 365, 2)},
    "a century": {"bond": schedule(*np.arange(5.0, 101, 5))},
    "default by assets": {"bond": replace(BOND, default="assets")},
    "no default on dates": {"bond": replace(BOND, default="none")},
    "treasury recovery": {"bond": replace(BOND, recovery=pp.TreasuryRecovery(0.4))},
    "no recovery": {"bond": replace(BOND, recovery=pp.AssetRecovery(0))},
    "full recovery": {"bond": replace(BOND, recovery=pp.AssetRecovery(1))},
}


@pytest.mark.parametrize("name", HARD)
def test_hard_deals_at_the_default_tolerance(name):
    assert_covered(*both(**HARD[name]))


@pytest.mark.parametrize("seed", range(15))
def test_a_slice_of_the_random_sweep(seed):
    found = trial(seed, 1e-5, kind="two-factor")
    assert found.error < 1
    assert found.covered
    assert not found.warned


def zero_price(tenor, rate):
    return float(replace(RATES, rate=rate).discount(tenor))


def loading(t, speed=RATES.speed):
    return -np.expm1(-speed * t) / speed


def test_the_default_barrier_is_where_the_last_call_is_worth_the_coupon():
    """After the last date but one, equity is Merton's (1973) call under random rates."""
    firm, rates = pp.Firm(140, 0.25, rate_correlation=-0.6), [-0.05, 0.0, 0.04, 0.15]
    bond = pp.Bond(times=[2, 5], coupons=[9, 9], principals=[0, 100])
    t = (np.arange(10_000) + 0.5) * 3e-4
    swing = RATES.volatility * loading(t)
    width = np.sqrt(3 * np.mean(0.25**2 - 2 * 0.6 * 0.25 * swing + swing**2))

    def surplus(assets, rate):
        strike = 109 * zero_price(3, rate)
        d = np.log(assets / strike) / width + width / 2
        return assets * ndtr(d) - strike * ndtr(d - width) - 9

    curves = pp.price(bond, firm, RATES).default_barrier_curve(rates)
    assert curves[0] == pytest.approx([brentq(surplus, 1, 500, (r,)) for r in rates], rel=1e-4)
    assert curves[1] == pytest.approx(109, rel=1e-9)


def value_below(rate, expiry, maturity):
    """Today's value of 1 at `maturity`, if the short rate at `expiry` is below `rate`."""
    variance = RATES.volatility**2 * loading(expiry, 2 * RATES.speed)
    mean = RATES.mean + (RATES.rate - RATES.mean) * np.exp(-RATES.speed * expiry)
    mean -= (RATES.volatility * loading(expiry)) ** 2 / 2 + variance * loading(maturity - expiry)
    return RATES.discount(maturity) * ndtr((rate - mean) / np.sqrt(variance))


def gain_from_call_below(rate):
    """To the issuer of a five-year 5% bond, from redeeming it at 100 in year 2."""
    later = sum(cash * value_below(rate, 2, t) for t, cash in ((3, 5), (4, 5), (5, 105)))
    return later - 100 * value_below(rate, 2, 2)


def riskless(*covenants):
    return pp.price(pp.Bond.fixed(100, 0.05, 5, frequency=1, covenants=covenants), RICH, RATES)


def test_a_call_and_a_put_on_a_safe_bond_are_jamshidians_options():
    """The kink lies across the lines here, and not along them."""
    par = brentq(lambda r: np.dot([5, 5, 105], [zero_price(t, r) for t in (1, 2, 3)]) - 100, -1, 1)
    straight = np.dot([5, 5, 5, 5, 105], RATES.discount([1, 2, 3, 4, 5]))
    call = gain_from_call_below(par)
    put = call - gain_from_call_below(np.inf)
    for covenant, worth in ((pp.Call(100, times=[2]), -call), (pp.Put(100, times=[2]), put)):
        result = riskless(covenant)
        assert abs(result.bond - straight - worth) <= result.error.bond <= 1e-4


def safe_callable(steps, chances, start=1.5, end=2.5):
    """The same bond, with that many `chances` a year to call it, by implicit steps in r alone."""
    r, h = np.linspace(-0.12, 0.2, 801, retstep=True)
    spread, pull = RATES.volatility**2 / 2 / h**2, RATES.speed * (RATES.mean - r) / 2 / h
    up, down = (spread + pull) / steps, (spread - pull) / steps
    up[-1] = down[0] = 0
    bands = np.array([-np.roll(up, 1), 1 + up + down, -np.roll(down, -1)])
    values = sum(
        (5 + 100 * (t == 5)) * np.exp(RATES.log_bond(t - end, r)) for t in range(int(end) + 1, 6)
    )
    for step in range(round(end * steps), 0, -1):
        if step >= start * steps and step % (steps // chances) == 0:
            values = np.minimum(values, 100 + 5 * (step % steps) / steps)
        values = (values + 5 * (step % steps == 0)) * np.exp(-r / steps / 2)
        values = solve_banded((1, 1), bands, values) * np.exp(-r / steps / 2)
    return np.interp(RATES.rate, r, values)


@pytest.mark.parametrize("tol", [1e-3, 2e-5])
def test_a_call_window_on_a_safe_bond(tol):
    bond = pp.Bond.fixed(100, 0.05, 5, frequency=1, covenants=[pp.Call(100, start=1.5, end=2.5)])
    result = pp.price(bond, RICH, RATES, tol=tol)
    exact = 2 * safe_callable(1000, 1000) - safe_callable(500, 500)
    assert abs(result.bond - exact) < result.error.bond


def test_weekly_calls_on_a_safe_bond():
    call = pp.Call(100, times=np.arange(75, 126) / 50)
    result = pp.price(
        pp.Bond.fixed(100, 0.05, 5, frequency=1, covenants=[call]), RICH, RATES, tol=1e-4
    )
    exact = 2 * safe_callable(2000, 50) - safe_callable(1000, 50)
    assert abs(result.bond - exact) < result.error.bond


def test_a_custom_covenant_that_jumps_with_the_rate():
    def redeem(state):
        return pp.Switch(
            when=0.03 - state.rate, equity=state.assets - 100, bond=100, outcome="call"
        )

    result = riskless(pp.CustomCovenant(redeem, times=[2]))
    exact = result.riskless_value - gain_from_call_below(0.03)
    assert abs(result.bond - exact) <= result.error.bond <= 1e-4
    redeemed = 100 * value_below(0.03, 2, 2)
    assert result.breakdown["early_redemption"] == pytest.approx(redeemed, abs=1e-2)
    assert result.present_values[-1] == pytest.approx(
        105 * (RATES.discount(5) - value_below(0.03, 2, 5)), abs=1e-2
    )


def test_the_claims_share_the_firm_whatever_the_covenants():
    firm = pp.Firm(140, 0.25, payout=0.02, payout_to_equity=True, rate_correlation=-0.7)
    covenants = [
        pp.Barrier(75, growth=0.02),
        pp.Call(101, times=[2, 3]),
        pp.Put(96, times=[1.5]),
        pp.Conversion(0.4, times=[2, 4]),
        pp.StepUp(120, 1),
    ]
    result = pp.price(pp.Bond.fixed(100, 0.06, 4, frequency=1, covenants=covenants), firm, RATES)
    assert result.bond + result.equity == pytest.approx(140, abs=1.4e-4)


@pytest.mark.parametrize("tol", [1e-4, 1e-5])
def test_the_range_of_the_rate_allows_for_a_long_life(tol):
    """Refining cannot show this error, so it must be within the fiftieth of tol kept for it."""
    rates = pp.Vasicek(0.0, 0.5, 0.0, 0.05)
    bond = pp.Bond(times=[20, 40], coupons=[50, 50], principals=[0, 100], default="none")
    result = pp.price(bond, RICH, rates, tol=tol)
    assert abs(result.bond - np.dot([50, 150], rates.discount([20, 40]))) < 100 * tol / 50
