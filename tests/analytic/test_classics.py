"""The named models against published figures, reference deals and quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import pdepricer as pp
from pdepricer import analytic

MARKET = {"volatility": 0.25, "rate": 0.04, "maturity": 5}


def test_merton_holds_its_reference_deal_and_broadcasts():
    result = analytic.merton([[140], [14_000]], [100, 10_000], **MARKET)
    assert np.diag(result.equity) == pytest.approx(np.array([1, 100]) * 63.3783541236, rel=1e-11)
    one = analytic.merton(140, 100, **MARKET)
    assert one[1:] == pytest.approx((0.892360430717, 76.6216458764, 0.248200877448), abs=1e-10)
    assert isinstance(one.bond, float)


def test_reisz_perlich_and_black_cox():
    result = analytic.reisz_perlich(140, 100, barrier=70, **MARKET)
    assert (result.equity, result.bond) == pytest.approx((62.7079634767, 77.2920365233), abs=1e-9)
    # A barrier at the riskless value of the face leaves holders nothing to lose.
    safe = analytic.black_cox(140, 100, barrier=100, growth=0.04, payout=0.02, **MARKET)
    assert safe.bond == pytest.approx(100 * np.exp(-0.2), abs=1e-11)
    half = analytic.black_cox(60, 100, barrier=70, recovery=0.5, **MARKET)
    assert half.bond == pytest.approx(30)


def test_brockman_turtle_matches_haugs_table_and_its_own_slope():
    terms = {"barrier": [95, 100, 95], "volatility": [0.25, 0.25, 0.3], "face": [90, 90, 100]}
    terms |= {"rate": 0.08, "payout": 0.04, "maturity": 0.5, "rebate": 3}
    result = analytic.brockman_turtle(100, **terms)
    assert result.equity == pytest.approx([9.0246, 3.0, 7.0285], abs=1e-4)
    low, high = (analytic.brockman_turtle(v, **terms).equity for v in (100 - 1e-4, 100 + 1e-4))
    assert result.equity_delta == pytest.approx((high - low) / 2e-4 * [1, 0, 1], abs=1e-8)


def test_brockman_turtle_with_a_remote_barrier_is_merton():
    assets = np.geomspace(30, 3000, 9)
    result = analytic.brockman_turtle(assets, 100, barrier=1e-3, rebate=1e-3, **MARKET)
    np.testing.assert_allclose(result, analytic.merton(assets, 100, **MARKET)[:2], rtol=1e-12)


def test_ingersoll_is_the_expected_payoff():
    def payoff(z):
        v = 140 * np.exp((0.04 - 0.25**2 / 2) * 5 + 0.25 * 5**0.5 * z)
        return max(0.4 * v, min(100, v)) * norm.pdf(z) * np.exp(-0.2)

    kinks = (np.log(np.array([100, 250]) / 140) - 0.04375) / (0.25 * 5**0.5)
    result = analytic.ingersoll(140, 100, share=0.4, **MARKET)
    assert result.bond == pytest.approx(quad(payoff, -10, 10, points=kinks)[0], abs=1e-9)
    assert result.bond + result.equity == pytest.approx(140)
    low, high = analytic.ingersoll([139.999, 140.001], 100, share=0.4, **MARKET).equity
    assert result.equity_delta == pytest.approx((high - low) / 0.002, abs=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"assets": [140, np.nan]}, r"assets\[1\] is nan"),
        ({"assets": -1}, "assets is -1"),
        ({"assets": "140"}, "give a number"),
        ({"assets": [140, None]}, "give a number"),
        ({"assets": [[1, 2], [3]]}, "equal length"),
        ({"volatility": 25}, "decimals"),
        ({"maturity": 0}, "maturity is 0"),
        ({"assets": [1, 2, 3], "face": [1, 2]}, r"assets \(3,\), face \(2,\)"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pp.InputError, match=message):
        analytic.merton(**{"assets": 140, "face": 100} | MARKET | change)
