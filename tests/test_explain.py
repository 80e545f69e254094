"""What each covenant is worth, against closed forms, reference deals and identities."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest

import pdepricer as pp

FIRM = pp.Firm(140, 0.25)
CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parent / "reference" / "covenants.json").read_text())
}


def values(*covenants, **options):
    bond = pp.Bond.fixed(100, 0.06, 5, covenants=covenants)
    return pp.price(bond, FIRM, 0.04, **options).covenant_values()


@pytest.mark.parametrize("method", ["pde", "closed-form"])
def test_a_barrier_on_a_zero_is_worth_reisz_perlich_less_merton(method):
    case = CASES["reisz-perlich"]
    merton = pp.price(pp.Bond.fixed(100, 0, 5), FIRM, 0.04, method="closed-form").bond
    [barrier] = pp.Deal.from_dict(case["deal"]).price(method=method).covenant_values()
    assert barrier.value == pytest.approx(case["expect"]["bond"] - merton, abs=2e-4)
    log_gain = math.log(case["expect"]["bond"] / merton)
    assert barrier.basis_points == pytest.approx(1e4 * log_gain / 5, abs=0.01)


def test_the_other_covenants_stay_in_place():
    tables = CASES["callable"]["deal"]
    covenants = [pp.StepUp(120, 1), *tables["bond"]["covenants"]]
    result = pp.Deal.from_dict(tables | {"bond": tables["bond"] | {"covenants": covenants}}).price()
    step_up, call = result.covenant_values()
    for worth, without in ((step_up, "callable"), (call, "step-up")):
        wanted = CASES[without]["expect"]
        assert result.bond - worth.value == pytest.approx(wanted["bond"], abs=1e-4)
        assert result.equity - worth.equity_value == pytest.approx(wanted["equity"], abs=1.4e-4)


def test_with_full_recovery_holders_gain_what_shareholders_lose():
    worths = values(pp.Barrier(90), pp.Call(101, times=[2, 3]), pp.Conversion(0.5, times=[4]))
    assert [worth.value > 0 for worth in worths] == [True, False, True]
    for worth in worths:
        assert worth.value + worth.equity_value == pytest.approx(0, abs=5e-4)
        assert worth.value * worth.basis_points > 0


def test_names_tell_covenants_apart_in_print_and_in_a_table():
    def idle(state):
        return pp.Switch(when=-state.assets, equity=0, bond=0)

    worths = values(
        *(pp.Put(99, times=[t]) for t in (1, 2)),
        pp.Call([102.5, 101], times=[3, 4]),
        pp.CustomCovenant(idle, times=[1]),
        tol=1e-4,
    )
    names = ["put at 99 (1)", "put at 99 (2)", "call at 102.5 to 101", "idle"]
    assert list(pd.DataFrame(worths)["name"]) == names
    assert all(name in str(worths) and name in worths._repr_html_() for name in names)
    assert str(values()) == "The bond has no covenants."
