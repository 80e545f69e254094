"""Curves from a day's yields, and Vasicek's model from a history."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import optimize, stats

import pdepricer as pp
from pdepricer.calibrate import nelson_siegel, vasicek, vasicek_history

TENORS = np.array([1, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360]) / 12
# The US Treasury's par yields of 8 December 2023.
TREASURY = np.array([554, 553, 544, 549, 539, 513, 471, 445, 424, 428, 423, 449, 431]) / 1e4
CURVES = {
    nelson_siegel: pp.NelsonSiegel(0.05, -0.03, 0.02, 1.7),
    vasicek: pp.Vasicek(0.02, 0.4, 0.06, 0.02),
}


def par_yield(curve, tenor):
    dates = np.arange(tenor, 1e-9, -0.5)
    return (1 - curve.discount(tenor)) / (np.minimum(dates, 0.5) @ curve.discount(dates))


@pytest.mark.parametrize("par", [False, True])
@pytest.mark.parametrize("fit", CURVES)
def test_a_curve_is_recovered_from_its_own_yields(fit, par):
    curve = CURVES[fit]
    yields = [par_yield(curve, t) for t in TENORS] if par else curve.zero_yield(TENORS)
    found = fit(TENORS, yields, par=par)
    assert astuple(found.rates) == pytest.approx(astuple(curve), rel=1e-4)
    assert found.yields_at(4) == pytest.approx(par_yield(curve, 4) if par else curve.zero_yield(4))


def test_the_better_of_two_local_optima():
    fit = nelson_siegel(TENORS, TREASURY)
    assert (round(fit.rates.tau, 2), round(fit.rms * 1e4, 1)) == (2.43, 6.1)


@pytest.mark.parametrize("seed", range(4))
def test_no_start_of_a_general_optimiser_does_better(seed):
    yields = TREASURY + np.random.default_rng(seed).normal(0, 1e-3, len(TENORS))

    def misses(point):
        return pp.NelsonSiegel(*point).zero_yield(TENORS) - yields

    bounds = (-1, -1, -1, 0.02), (1, 1, 1, 100)
    tries = (
        optimize.least_squares(misses, (0.04, 0, 0, tau), bounds=bounds) for tau in (0.1, 1, 3, 20)
    )
    best = min(np.sqrt(np.mean(each.fun**2)) for each in tries)
    assert nelson_siegel(TENORS, yields).rms <= best + 1e-12


def test_a_flat_curve_needs_no_warning():
    for fit in CURVES:
        assert fit(TENORS, [0.03] * 13).rates.zero_yield(TENORS) == pytest.approx(0.03)


def test_a_bound_is_not_passed_off_as_an_estimate():
    with pytest.warns(pp.AccuracyWarning, match="limit volatility = 0.5"):
        assert vasicek(TENORS, TREASURY).at_limit == ("volatility",)
    with pytest.warns(pp.AccuracyWarning, match="far above any market's"):
        vasicek(TENORS, TREASURY, par=True)
    assert vasicek(TENORS, TREASURY, volatility=0.01).rates.volatility == 0.01
    rising = np.geomspace(0.01, 0.05, 200) + np.random.default_rng(0).normal(0, 1e-5, 200)
    with pytest.warns(pp.AccuracyWarning, match="how the rate reverts"):
        assert np.isnan(vasicek_history(rising).speed_error)


def short_rates(seed, steps, speed=2.0, mean=0.04, volatility=0.01):
    kept = np.exp(-speed * np.asarray(steps))
    shocks = np.random.default_rng(seed).normal(0, volatility * np.sqrt((1 - kept**2) / 2 / speed))
    rates = [mean]
    for share, shock in zip(kept, shocks, strict=True):
        rates.append(mean + share * (rates[-1] - mean) + shock)
    return np.array(rates)


def test_an_even_history_gives_the_autoregression():
    rates = short_rates(0, [0.1] * 300)
    line = stats.linregress(rates[:-1], rates[1:])
    speed = -np.log(line.slope) / 0.1
    variance = np.var(rates[1:] - line.slope * rates[:-1]) * 2 * speed / (1 - line.slope**2)
    expected = rates[-1], speed, line.intercept / (1 - line.slope), variance**0.5
    assert astuple(vasicek_history(rates, dt=0.1).rates) == pytest.approx(expected, rel=1e-6)


def test_intervals_cover_on_uneven_histories():
    steps = np.random.default_rng(1).uniform(0.02, 0.4, 400)
    fits = [vasicek_history(short_rates(seed, steps), dt=steps) for seed in range(150)]
    low, high = stats.binom(len(fits), 0.95).interval(0.99)
    for name, truth in (("speed", 2.0), ("mean", 0.04), ("volatility", 0.01)):
        scores = [(getattr(f.rates, name) - truth) / getattr(f, f"{name}_error") for f in fits]
        assert low <= np.sum(np.abs(scores) < 1.96) <= high


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nelson_siegel(TENORS, TREASURY * 100), "decimals"),
        (lambda: nelson_siegel([1, 2, 3], [0.01, 0.02, 0.03]), "from 4 to"),
        (lambda: vasicek(TENORS, TREASURY[1:]), "one for each maturity"),
        (lambda: vasicek_history([0.03] * 9), "never change"),
        (lambda: vasicek_history([0.1, 0.9, 0.2, 0.8, 0.1]), "give decimals"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pp.InputError, match=message):
        call()
