"""Binaries against SciPy's multivariate normal, mpmath and exact identities."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy.stats import multivariate_normal

import pdepricer as pp
from pdepricer.analytic import asset_binary, cash_binary

STEPS = {
    "volatility": pp.Step([0.7], [0.4, 0.2]),
    "rate": pp.Step([1.5], [0.01, 0.06]),
    "payout": pp.Step([2], [0.03, 0.0]),
}
TIMES, STRIKES = np.array([0.5, 1.0, 3.0]), np.array([90.0, 110.0, 105.0])
VARIANCES = np.array([0.08, 0.124, 0.204])
INTEREST, PAID_OUT = np.array([0.005, 0.01, 0.105]), np.array([0.015, 0.03, 0.06])
DRIFTLESS = {"volatility": 0.2, "rate": 0.0, "payout": -0.02}


@pytest.mark.parametrize(
    "signs", [signs for n in (1, 2, 3) for signs in itertools.product((1, -1), repeat=n)]
)
def test_low_orders_match_the_multivariate_normal(signs):
    n, s = len(signs), np.array(signs)
    v = VARIANCES[:n]
    correlations = np.outer(s, s) * np.sqrt(np.minimum.outer(v, v) / np.maximum.outer(v, v))
    normal = multivariate_normal(cov=correlations, seed=1)
    within = 5e-5 if n == 3 else 1e-12  # SciPy samples from three dimensions up
    for binary, half, prize in (
        (asset_binary, 0.5, 100 * np.exp(-PAID_OUT[n - 1])),
        (cash_binary, -0.5, np.exp(-INTEREST[n - 1])),
    ):
        d = (np.log(100 / STRIKES) + INTEREST - PAID_OUT + half * VARIANCES)[:n] / np.sqrt(v)
        value = binary(100, TIMES[:n], STRIKES[:n], signs=signs, **STEPS)
        assert value / prize == pytest.approx(normal.cdf(s * d), abs=within)


@pytest.mark.parametrize("order", [2, 10, 150])
def test_staying_above_the_start_follows_sparre_andersen(order):
    value = cash_binary(100, np.arange(1, order + 1), [100] * order, **DRIFTLESS)
    assert value == pytest.approx(math.comb(2 * order, order) / 4**order, abs=1e-13)


@pytest.mark.parametrize("times", [(1e-7, 1, 30), (10, 10 + 1e-7, 10 + 3e-7), (1, 50, 50 + 1e-5)])
def test_orthant_of_order_three_for_very_unequal_periods(times):
    angles = sum(mp.asin(mp.sqrt(mp.mpf(a) / b)) for a, b in itertools.combinations(times, 2))
    value = cash_binary(100, times, [100] * 3, **DRIFTLESS)
    assert value == pytest.approx(float(1 / 8 + angles / (4 * mp.pi)), abs=1e-11)


def test_all_signs_add_up_to_the_assets():
    values = [
        asset_binary(100, [0.5, 1, 2, 2.01, 3], [90, 110, 105, 104, 80], signs=signs, **STEPS)
        for signs in itertools.product((1, -1), repeat=5)
    ]
    assert sum(values) == pytest.approx(100 * np.exp(-0.06), abs=1e-11)


def test_far_tail_keeps_its_relative_accuracy():
    first, second = mp.log(10) / 0.2, mp.log(40) / 0.2
    exact = mp.quad(
        lambda w: mp.npdf(w) * mp.ncdf(w - second) * 1e42, np.linspace(0, 6, 25) + first
    )
    value = cash_binary(100, [1, 2], [1000, 4000], **DRIFTLESS)
    assert value * 1e42 / float(exact) == pytest.approx(1, abs=1e-9)


def test_a_strike_of_zero_is_no_test():
    assert asset_binary(100, [1, 3], [0, 105], **STEPS) == asset_binary(100, [3], [105], **STEPS)
    assert cash_binary(100, [1, 3], [0, 105], signs=[-1, 1], **STEPS) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signs": [1, 0]}, r"signs\[1\] is 0"),
        ({"signs": [1]}, "one for each time"),
        ({"strikes": [90, -1]}, r"strikes\[1\] is -1"),
        ({"times": [2, 1]}, "sort the times"),
        ({"times": [0, 1]}, "above zero"),
        ({"times": range(1, 2002)}, "times"),
        ({"volatility": 25}, "decimals"),
        ({"volatility": pp.Step(["2030-01-01"], [0.2, 0.3])}, "not dates"),
        ({"rate": pp.Vasicek(0.03, 1, 0.03, 0.01)}, "known in advance"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pp.InputError, match=message):
        cash_binary(100, **{"times": [1, 2], "strikes": [90, 90]} | STEPS | change)
