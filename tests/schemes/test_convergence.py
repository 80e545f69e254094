"""Each scheme converges at its stated order, measured against closed forms."""

import numpy as np
import pytest
from sample_deals import FIRM, firm, fixed

import pdepricer as pp
from schemes.extrapolation import Ladder, climb, extrapolate

TIME_ORDERS = {"crank-nicolson": 2, "plain-crank-nicolson": 2, "implicit-euler": 1, "l-stable": 2}
DEALS = {
    "coupons": pp.Deal(fixed(maturity=3, frequency=1), FIRM, 0.04),
    "barrier": pp.Deal(fixed(0.0, 3, covenants=[pp.Barrier(80)]), firm(intensity=0), 0.04),
}


def fitted_order(counts, errors):
    return -np.polyfit(np.log(counts), np.log(np.abs(errors)), 1)[0]


def bond(deal, scheme, nodes, steps):
    return deal.price(grid=pp.Grid(nodes=nodes, steps=steps), scheme=scheme).bond


@pytest.mark.parametrize("deal", DEALS)
@pytest.mark.parametrize("scheme", TIME_ORDERS)
def test_order_in_time(scheme, deal):
    # Undamped Crank–Nicolson rings unless its steps are short beside the nodes, as they are here.
    steps, exact = [64, 96, 128, 192], DEALS[deal].price(method="closed-form").bond
    errors = [bond(DEALS[deal], scheme, 600, count) - exact for count in steps]
    assert fitted_order(steps, errors) == pytest.approx(TIME_ORDERS[scheme], abs=0.2)


@pytest.mark.parametrize("deal", DEALS)
@pytest.mark.parametrize("scheme", TIME_ORDERS)
def test_order_in_space(scheme, deal):
    def without_time_error(nodes):
        steps = np.array([2000, 4000, 8000])
        values = [bond(DEALS[deal], scheme, nodes, count) for count in steps]
        return np.polyfit(1 / steps, values, 2)[-1]

    nodes, exact = [100, 141, 200, 283], DEALS[deal].price(method="closed-form").bond
    errors = [without_time_error(count) - exact for count in nodes]
    assert fitted_order(nodes, errors) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("scheme", TIME_ORDERS)
def test_every_scheme_can_be_refined_to_a_tolerance(scheme):
    deal = DEALS["coupons"]
    result, exact = deal.price(scheme=scheme, tol=1e-5), deal.price(method="closed-form")
    assert abs(result.bond - exact.bond) <= result.error.bond <= 1e-3


@pytest.mark.parametrize("scheme", ["crank-nicolson", "implicit-euler", "l-stable"])
def test_a_fixed_grid_reports_an_error_that_covers_its_own(scheme):
    deal = DEALS["coupons"]
    result = deal.price(grid=pp.Grid(nodes=200, steps=20), scheme=scheme)
    error = abs(result.bond - deal.price(method="closed-form").bond)
    assert result.error.bond / 10 < error <= 1.05 * result.error.bond


def test_damping_stops_the_ringing_of_plain_crank_nicolson():
    deal = pp.Deal(fixed(0.0, 1), firm(assets=97), 0.04)
    grid, exact = pp.Grid(nodes=2000, steps=20), deal.price(method="closed-form").bond_gamma
    damped, plain = (
        abs(deal.price(grid=grid, scheme=scheme).bond_gamma / exact - 1)
        for scheme in ("crank-nicolson", "plain-crank-nicolson")
    )
    assert damped < 0.01 < 1 < plain


def test_extrapolation_removes_the_powers_that_it_is_given():
    sizes = np.array([4, 6, 8, 12])
    values = 7 + 3 / sizes**2 - 5 / sizes**4
    limit, error = extrapolate(values[:, None, None], tuple(sizes), (2, 4))
    assert limit == pytest.approx(7, abs=1e-13)
    assert error == pytest.approx(5 / (8 * 12) ** 2)  # what the last power was worth


def test_each_problem_climbs_only_as_far_as_it_needs_and_may():
    asked, weights = [], np.array([1e-9, 1.0, 1e9])

    def evaluate(sizes, active):
        asked.extend((size, k) for size in sizes for k in active)
        return (1 + weights[active] / np.array(sizes)[:, None] ** 4.0)[..., None]

    ladder = Ladder((2, 4, 8, 16, 32, 64, 128), (2,))
    limits, errors = climb(ladder, evaluate, 1e-3, np.array([999, 999, 64]))
    assert [max(size for size, k in asked if k == j) for j in range(3)] == [8, 16, 64]
    assert (abs(limits - 1) <= errors).all()
    assert (errors[:, 0] <= 1e-3).tolist() == [True, True, False]
