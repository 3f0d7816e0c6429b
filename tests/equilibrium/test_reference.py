"""The reference cases. expected.json comes from two plain implementations of the scheme, written apart."""

import json

import pytest
from helpers import CASES, EXPECTED, case

import natalis

EXTENDED = json.loads((CASES / "extensions/expected.json").read_text())
OF_ABSENT_MECHANISMS = ("interest_rate", "schooling", "commuter_share", "consumer_price")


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
def test_extensions_from_cold_with_their_responses(name):
    solution, expected = natalis.solve(case(f"extensions/{name}")), EXTENDED[name]
    economy = {key: x for key, x in expected["economy"].items() if key not in OF_ABSENT_MECHANISMS}
    places = {
        place: {key: x for key, x in own.items() if key not in OF_ABSENT_MECHANISMS}
        for place, own in expected["locations"].items()
    }
    assert_matches(solution, {"economy": economy, "locations": places}, 1e-6)
    assert natalis.responses(solution).value.to_dict() == pytest.approx(expected["responses"], rel=1e-6)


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
