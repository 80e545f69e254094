"""Surfaces and regions, against fresh prices of what is left of the bond."""

import math
from dataclasses import replace

import numpy as np
import pytest
from sample_deals import FIRM, firm, fixed

import pdepricer as pp

ASSETS = [40.0, 100.0, 140.0, 900.0]


def test_a_surface_holds_the_closed_form_of_the_remaining_bond():
    times = [0, 0.2, 1.0, 1.0, 4.999]
    surface = pp.price(fixed(), FIRM, 0.04).surface(times, ASSETS)
    for row in (0, 1, 3, 4):
        for column, assets in enumerate(ASSETS):
            rest = fixed(maturity=5 - times[row])
            exact = pp.price(rest, firm(assets=assets), 0.04, method="closed-form")
            for name in ("bond", "equity", "bond_delta", "equity_delta"):
                wanted = pytest.approx(getattr(exact, name), abs=1e-2 if "_" not in name else 1e-3)
                assert getattr(surface, name)[row, column] == wanted


def test_a_surface_jumps_by_the_coupon_or_to_the_recovery():
    result = pp.price(fixed(), FIRM, 0.04)
    barrier = result.default_barriers[1]
    surface = result.surface([1, 1], [0.999 * barrier, 1.001 * barrier])
    assert surface.bond[0] == pytest.approx([0.6 * 0.999 * barrier, surface.bond[1, 1] + 3])
    assert surface.equity[0] == pytest.approx([0, surface.equity[1, 1] - 3], abs=1e-6)


def test_delta_is_smooth_down_to_a_barrier_and_the_recovery_lies_below():
    bond, assets = fixed(0.0, covenants=[pp.Barrier(75)]), [60, 75, 75.001, 75.1, 80]
    surface = pp.price(bond, firm(intensity=0), 0.04).surface([0], assets)
    exact = [
        pp.price(bond, firm(assets=v, intensity=0), 0.04, method="closed-form") for v in assets
    ]
    assert surface.bond[0] == pytest.approx([e.bond for e in exact], abs=1e-2)
    assert surface.bond_delta[0] == pytest.approx([e.bond_delta for e in exact], abs=1e-3)


def test_the_default_surface_passes_through_the_price():
    result = pp.price(fixed(covenants=[pp.Barrier(75), pp.Call(102, times=[2, 3])]), FIRM, 0.04)
    surface = result.surface()
    assert surface.bond.shape == (len(surface.times), len(surface.assets))
    assert surface.bond[0, surface.assets == 140] == pytest.approx([result.bond], abs=1e-2)


@pytest.mark.parametrize("payout", [0.01, 0.15])
def test_regions_name_each_way_to_end_once(payout):
    covenants = [pp.Barrier(60), pp.Call(101, times=[2]), pp.Put(99, times=[2])]
    result = pp.price(fixed(0.08, frequency=1, covenants=covenants), firm(payout=payout), 0.03)
    regions = [region for region in result.regions if region.time == 2]
    order = ("barrier", "default", "put", "call")
    assert [r.outcome for r in regions] == [o for o in order if o in {r.outcome for r in regions}]
    assert (regions[0].low, regions[0].high) == pytest.approx((0, 60))
    assert regions[1].high == pytest.approx(result.default_barriers[1], rel=1e-4)
    assert (regions[-1].outcome, regions[-1].high) == ("call", math.inf)


@pytest.mark.parametrize("drift", [-0.05, 0.15])
@pytest.mark.parametrize("bond", [fixed(), fixed(0.0, covenants=[pp.Barrier(90, growth=0.02)])])
def test_real_world_probabilities_agree_with_the_closed_form(bond, drift):
    deal, horizons = pp.Deal(bond, FIRM, 0.04), [0, 0.3, 1, 2.75, 5]
    grid, exact = (
        deal.price(method=method).default_curve(horizons, drift=drift)
        for method in ("pde", "closed-form")
    )
    for cause in ("payment", "barrier", "intensity", "conditional"):
        assert getattr(grid, cause) == pytest.approx(getattr(exact, cause), abs=1e-4)


def test_equity_volatility_is_leverage_times_delta():
    result = pp.price(replace(fixed(0.0), recovery=pp.AssetRecovery(1)), pp.Firm(140, 0.25), 0.04)
    d = (math.log(1.4) + 0.2) / (0.25 * 5**0.5) + 0.25 * 5**0.5 / 2
    delta = (1 + math.erf(d / 2**0.5)) / 2
    assert result.equity_volatility == pytest.approx(0.25 * 140 * delta / result.equity, rel=1e-4)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda r: r.surface([6]), r"times\[0\] is 6.*matures"),
        (lambda r: r.surface([2, 1]), "rising order"),
        (lambda r: r.surface(assets=[0]), r"assets\[0\]"),
        (lambda r: r.surface(np.linspace(0, 5, 9999), np.linspace(1, 2, 9999)), "points"),
        (lambda r: r.default_curve([np.nan]), r"horizons\[0\] is nan"),
        (lambda r: r.default_curve(drift=8), "drift.*decimal"),
        (lambda r: r.default_barrier_curve([0.03]), "not random"),
    ],
)
def test_bad_requests_are_refused(read, message):
    with pytest.raises(pp.InputError, match=message):
        read(pp.price(fixed(), FIRM, 0.04))
