"""The reference cases. expected.json comes from two plain implementations of the scheme, written apart."""

import json

import numpy as np
import pytest
from helpers import CASES, EXPECTED, case

import natalis
from natalis.household.entry import entry_mix

EXTENDED = json.loads((CASES / "extensions/expected.json").read_text())
OF_TABLES = {
    "interest_rate": "capital",
    "schooling": "schooling",
    "commuter_share": "commuting",
    "consumer_price": "trade",
}


def assert_matches(solution, expected, tolerance):
    summary = solution.summary()
    assert {key: summary["economy"][key] for key in expected["economy"]} == pytest.approx(
        expected["economy"], rel=tolerance, abs=tolerance
    )
    assert list(summary["locations"]) == list(expected["locations"])
    for name, wanted in expected["locations"].items():
        found = {key: summary["locations"][name][key] for key in wanted}
        assert found == pytest.approx(wanted, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("name", EXPECTED)
def test_cold_start(name):
    solution = natalis.solve(case(name))
    assert solution.converged
    assert solution.residual <= 1e-8
    assert_matches(solution, EXPECTED[name], 2e-3 if name == "paper" else 1e-6)


@pytest.mark.parametrize("name", EXTENDED)
def test_extensions_from_cold(name):
    solution, expected = natalis.solve(case(f"extensions/{name}")), EXTENDED[name]
    off = {key for key, table in OF_TABLES.items() if not hasattr(solution.scenario, table)}
    economy = {key: x for key, x in expected["economy"].items() if key not in off}
    places = {place: {k: x for k, x in own.items() if k not in off} for place, own in expected["locations"].items()}
    assert_matches(solution, {"economy": economy, "locations": places}, 1e-6)
    for skill, wanted in expected.get("skills", {}).items():
        assert solution.skills.loc[skill, list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-6)
    if "responses" in expected:
        assert natalis.responses(solution).value.to_dict() == pytest.approx(expected["responses"], rel=1e-6)

    totals, prices = solution._totals, solution._totals.prices
    found = vars(prices) | {"skill_wages": totals.work.skill_wage}
    found["entry_shares"] = prices.entry_share[:, None, None] * entry_mix(totals.model, prices)
    for key in found.keys() & expected["unknowns"].keys():
        np.testing.assert_allclose(found[key], expected["unknowns"][key], rtol=1e-6)


def test_one_pass_at_the_papers_unknowns():
    economy, places = EXPECTED["paper"]["economy"], EXPECTED["paper"]["locations"]
    local = {key: [own[key] for own in places.values()] for key in ("price", "wage", "entry_share", "entry_wealth")}
    solution = natalis.solve_partial(
        case("paper"), pension=economy["pension"], population_growth=economy["population_growth"], **local
    )
    assert_matches(solution, EXPECTED["paper"], 1e-6)
    assert solution.gaps.abs().max() < 1e-6


@pytest.mark.parametrize("name", ["us", "paper"])
def test_bundled_scenarios_are_the_reference_ones(name):
    assert natalis.load(name) == case(name)
