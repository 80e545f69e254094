"""Vasicek discount factors against a published table and mpmath."""

import mpmath as mp
import numpy as np
import pytest

import pdepricer as pp
from pdepricer import analytic

# Suardi and Syamsudin (2010), table 2, less its rows 4 and 16, which do not follow from their
# parameters. T, α, β, η, r and D(0, T), where dr = (α − β r) dt + η dZ.
TABLE_2 = [
    (4.58, 0.0165, 0.0969, 0.0562, 0.1213, 0.5699),
    (4.83, 0.0151, 0.0996, 0.0581, 0.124, 0.5588),
    (4.42, 0.0167, 0.0882, 0.0608, 0.1216, 0.5778),
    (2.58, 0.0204, 0.098, 0.109, 0.1014, 0.7666),
    (3.00, 0.0212, 0.098, 0.1105, 0.1026, 0.7342),
    (5.00, 0.0176, 0.0999, 0.0965, 0.1196, 0.5930),
    (4.83, 0.0182, 0.0929, 0.0989, 0.1164, 0.6040),
    (4.42, 0.0186, 0.0964, 0.0974, 0.1115, 0.6320),
    (4.58, 0.0185, 0.0932, 0.1099, 0.1207, 0.6206),
    (4.50, 0.0206, 0.1064, 0.1101, 0.1174, 0.6263),
    (2.92, 0.0204, 0.1019, 0.1436, 0.115, 0.7405),
    (3.92, 0.0223, 0.0848, 0.1098, 0.1039, 0.6670),
    (2.33, 0.0216, 0.0976, 0.109, 0.099, 0.7867),
    (5.50, 0.0331, 0.0938, 0.1053, 0.1244, 0.4741),
]


@pytest.mark.parametrize("row", TABLE_2)
def test_suardi_syamsudin_table_2(row):
    maturity, alpha, beta, eta, rate, printed = row
    rates = pp.Vasicek(rate, beta, alpha / beta, eta)
    assert rates.discount(maturity) == pytest.approx(printed, abs=3e-4)
    bond = pp.Bond.fixed(100, 0, maturity)
    risky = analytic.longstaff_schwartz(bond, pp.Firm(150, 0.283), rates, barrier=100, recovery=0.3)
    assert 30 * printed < risky.bond < 100 * printed


@pytest.mark.parametrize("speed", [0, 1e-12, 1e-9, 1e-5, 0.0166, 0.0167, 0.4, 50])
@pytest.mark.parametrize("volatility", [0, 1e-9, 0.02])
def test_discount_factors_as_speed_or_volatility_vanish(speed, volatility):
    with mp.workdps(120):
        k, eta, wanted = mp.mpf(speed or 1e-30), mp.mpf(volatility), []
        for t in (1e-6, 1, 30):
            b = -mp.expm1(-k * t) / k
            convexity = (0.05 - eta**2 / (2 * k**2)) * (b - t) - eta**2 * b**2 / (4 * k)
            wanted.append(float(mp.exp(convexity - 0.03 * b)))
    ours = pp.Vasicek(0.03, speed, 0.05, volatility).discount([1e-6, 1, 30])
    np.testing.assert_allclose(ours, wanted, rtol=1e-13)
