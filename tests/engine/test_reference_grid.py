"""The grid against deals that were valued by quadrature, and against the closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from accuracy import trial

import pdepricer as pp

FOLDER = Path(__file__).parents[1] / "reference"
CASES = {
    case["name"]: case
    for name in ("core", "covenants", "hard", "rates")
    for case in json.loads((FOLDER / f"{name}.json").read_text())
    if not pp.Deal.from_dict(case["deal"]).terms.second_factor()
}


@pytest.mark.parametrize("tol", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("name", CASES)
def test_values_are_within_their_estimates_and_those_within_tol(name, tol):
    deal, expect = pp.Deal.from_dict(CASES[name]["deal"]), CASES[name]["expect"]
    result, face = deal.price(tol=tol), deal.terms.bond.face
    for claim, scale in (("bond", face), ("equity", max(face, deal.firm.assets))):
        estimate = getattr(result.error, claim)
        assert estimate <= tol * scale
        # The reference values are good to 2e-9 of face value.
        assert abs(getattr(result, claim) - expect[claim]) <= max(estimate, 2e-9 * face)


@pytest.mark.parametrize("name", CASES)
def test_derived_figures_are_within_100_tol(name):
    deal, expect = pp.Deal.from_dict(CASES[name]["deal"]), CASES[name]["expect"]
    result = deal.price(tol=1e-6)
    if name.endswith("tomorrow"):  # the reference's own gamma is off by up to 2e-4 of itself there
        expect = expect | {"bond_gamma": deal.price(method="closed-form").bond_gamma}
    floors = {"default_barriers": 0.0, "bond_gamma": 1e-4 / deal.terms.bond.face}
    for figure in expect.keys() - {"bond", "equity"}:
        wanted = np.array(expect[figure], float)
        close = pytest.approx(wanted, rel=1e-4, abs=floors.get(figure, 1e-4), nan_ok=True)
        assert getattr(result, figure) == close, figure


def test_random_deals_meet_tol_and_their_estimates_cover_the_error():
    trials = [trial(seed, 1e-6) for seed in range(10_000, 10_150)]
    assert max(t.error for t in trials) <= 1
    assert not any(t.warned for t in trials)
    assert sum(not t.covered for t in trials) <= 1


@pytest.mark.parametrize("seed", range(20_000, 20_024, 2))
def test_random_deals_agree_with_closed_forms_in_every_figure(seed):
    found = trial(seed, 1e-7, figures=True)
    assert found.error <= 1
    assert found.wrong_figures == []


@pytest.mark.parametrize("row", json.loads((FOLDER / "published.json").read_text())["equity"])
def test_published_equities(row):
    equity = pp.Deal.from_dict(row["deal"]).price().equity
    assert equity == pytest.approx(row["equity"], abs=row["within"])
