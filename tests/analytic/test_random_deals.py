"""The closed form is the oracle of the engine's accuracy sweep, so it is checked on the same deals.

`PDEPRICER_DEALS=2000` takes all of them, and `pytest -s` prints the largest differences.
"""

import os
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np

import pdepricer as pp
from pdepricer.analytic import compound
from pdepricer.analytic.panels import Resolution
from pdepricer.analytic.schedule import Schedule
from pdepricer.analytic.valuation import closed_form
from pdepricer.terms import steps

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "random_deals.py"
random_deal = runpy.run_path(str(SCRIPT))["random_deal"]
COUNT = int(os.environ.get("PDEPRICER_DEALS", "20"))


def refined(terms):
    """Both claims on finer panels, with idle breaks that move the nodes of every time integral."""
    intensity, maturity = terms.firm.intensity, terms.bond.maturity
    middles = terms.bond.times - 0.63 * np.diff(terms.bond.times, prepend=0)
    breaks = np.union1d(middles, steps.breaks(intensity))
    same = pp.Step(breaks, steps.value_at(intensity, [*breaks, maturity]))
    schedule = Schedule.of(replace(terms, firm=replace(terms.firm, intensity=same)))
    claims = compound.value(schedule, Resolution(10.5, 1.9))
    return np.array([claims.bond[0], claims.equity[0]])


def leak(terms):
    """What equity and the bond miss of the assets, once nothing goes to anyone else."""
    firm = replace(terms.firm, intensity=0, payout_to_equity=True)
    bond = replace(terms.bond, recovery=pp.AssetRecovery(), coupon_tax=0)
    result = closed_form(replace(terms, firm=firm, bond=bond))
    return abs(result.bond + result.equity - firm.assets)


def test_random_deals_are_exact_to_1e_9_and_say_so():
    rows = []
    for seed in range(COUNT):
        terms = random_deal(seed).terms
        result, scale = closed_form(terms), max(terms.bond.face, terms.firm.assets)
        changes = abs(refined(terms) - (result.bond, result.equity))
        errors = np.array([result.bond_error, result.equity_error])
        assert (changes <= errors).all(), seed
        scales = np.array([terms.bond.face, scale])
        rows.append([max(changes / scales), max(errors / scales), leak(terms) / scale])
    worst = dict(zip(("change", "estimate", "leak"), np.max(rows, axis=0).tolist(), strict=True))
    print(worst)
    assert max(worst.values()) < 1e-9
