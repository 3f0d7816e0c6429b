"""Each option that no reference case uses."""

import numpy as np
import pytest
from helpers import case, figures, rich, small

import natalis
from natalis import NoEquilibriumError
from natalis.household.model import Model

close = np.testing.assert_allclose


def test_back_ends_find_the_same_equilibrium():
    scenario = small({"grid.wealth_points": 12})
    fast, plain = (natalis.solve(scenario, backend=backend, tolerance=1e-10) for backend in ("fast", "sparse"))
    close(figures(fast), figures(plain), rtol=1e-8, atol=1e-8)
    close(fast.density(), plain.density(), atol=1e-8)


def test_symmetric_locations_give_a_symmetric_solution():
    place = {"productivity": 1.0, "amenity": 1.0, "supply_scale": 4.0, "supply_elasticity": 1.0}
    place["construction_cost"] = 1.0
    scenario = small({f"locations.{name}": place for name in ("centre", "periphery", "third")})
    lopsided = natalis.solve(scenario.replace({"locations.third.amenity": 1.05}))
    solution = natalis.solve(scenario, start=lopsided, tolerance=1e-11)
    close(solution.locations, solution.locations.iloc[[1, 2, 0]], rtol=1e-8, atol=1e-9)
    close(solution.flows, solution.flows.T, atol=1e-10)


def test_fixed_land():
    scenario = small({"housing.supply": "fixed_land", "locations.periphery.agglomeration": 0.02})
    solution = natalis.solve(scenario)
    size, local = solution.economy.population, solution.locations
    assert solution.economy.population_growth == 0
    assert abs(size - 1) > 0.01
    close(size * local.housing_demand, [3.560648, 9.579725] * local.price ** [0.8, 2.0], rtol=1e-7)
    close(local.wage, [1.047795, 1.032757] * (size * local.labour) ** [0.04, 0.02], rtol=1e-7)
    close(local.entrants.sum(), local.deaths.sum(), rtol=1e-2)
    same = natalis.solve(solution.as_isoelastic())
    assert same.economy.population_growth == pytest.approx(0, abs=1e-8)
    close(same.locations, local, atol=1e-6)


def test_fixed_land_in_levels_scales_the_population():
    scenario = small({"housing.supply": "fixed_land", "growth.agglomeration": 0.0})
    large = scenario.replace(
        {f"locations.{n}.supply_scale": 1e7 * p.supply_scale for n, p in scenario.locations.items()}
    )
    assert natalis.solve(large).economy.population == pytest.approx(1e7 * natalis.solve(scenario).economy.population)


def test_lifelong_needs_and_listed_housing_weights():
    weights = [2.0, 2.5, 4.0, 4.1]
    prices = {"price": 0.6, "wage": 1.0, "pension": 0.5, "population_growth": 0.0}
    for needs, counted in (("at_home", 0), ("lifelong", 2)):
        scenario = small(
            {"preferences": {"needs": needs, "housing_weight": weights}, "housing.max_rental_size": np.inf}
        )
        policy = (
            natalis.solve_partial(scenario, **prices).policies(14).sel(location="centre", house=0).isel(x=10, type=0)
        )
        for family, m in (("parity 2, grown", counted), ("parity 2, child age 4", 2), ("childless", 0)):
            own = policy.sel(family=family)
            space, goods = own.rented - (2 + 0.8 * (m > 0) + 0.35 * m), own.consumption - (0.1 + 0.02 * m)
            assert float(space / goods) == pytest.approx(np.sqrt(weights[m] / (0.07 * 0.6)))


def test_one_price_at_cost_while_nothing_is_built():
    solution = natalis.solve(case("shrinking").replace({"locations.centre.inherited_stock": 0.4}))
    local = solution.locations
    assert solution.regime == "nothing built"
    assert solution.economy.population_growth == pytest.approx(-0.02, abs=1e-15)
    assert local.price.centre == 0.6612
    assert local.price.periphery < 0.58
    assert local.housing_demand.centre / 0.4 > 1.01 * local.housing_demand.periphery / 3.2226
    assert (local.construction == 0).all()


def test_nothing_built_with_trend_growth():
    changes = {"growth": {"productivity_growth": 0.002, "agglomeration": 0.02, "trend": "quantity"}}
    solution = natalis.solve(case("shrinking").replace(changes | {"fertility.parity_value": [-16.0, -6.0, -1.0]}))
    assert solution.regime == "nothing built"
    assert 0.02 + solution.economy.trend_growth + solution.economy.population_growth == pytest.approx(0, abs=1e-15)
    demand = solution.locations.housing_demand
    assert demand.centre / demand.periphery == pytest.approx(2.5574 / 3.2226, rel=1e-7)


def test_a_start_in_the_other_regime_finds_its_way_back():
    idle = natalis.solve(case("shrinking"))
    solution = natalis.solve(idle.scenario.replace({"fertility.parity_value": [-5.0, 7.0, 16.0]}), start=idle)
    assert solution.regime == "building"
    close(solution.locations.price, [0.6612, 0.58])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"growth.population_growth": -0.03}, r"population_growth = -0.03 .* -0.01 a year.* -0.02 or more"),
        ({"locations.centre.inherited_stock": None}, r"grows at -0.03\d+ .*locations.centre.inherited_stock"),
        ({"fertility.parity_value": [-60.0, -60.0, -60.0]}, r"no price lifts fertility enough \(growth is -0"),
    ],
)
def test_no_balanced_path_is_said_with_the_numbers(changes, words):
    with pytest.raises(NoEquilibriumError, match=words) as caught:
        natalis.solve(case("shrinking").replace(changes), grid={"wealth_points": 24, "steps_per_year": 1})
    assert caught.value.solution is None or not caught.value.solution.converged


def test_isoelastic_mapping_reproduces_a_construction_economy():
    built = natalis.solve(small({"housing.supply": "construction"}))
    local, economy = built.locations, built.economy
    close(local.construction, (0.02 + economy.trend_growth + economy.population_growth) * local.housing_demand)
    close(local.construction_spending, local.construction * [0.6612, 0.58])
    close(figures(natalis.solve(built.as_isoelastic())), figures(built), rtol=1e-6, atol=1e-6)


def test_fixed_growth_reports_the_migration_from_outside():
    free = natalis.solve(small({"fertility.entry_timing": "birth"}))
    same, faster = (
        natalis.solve(free.scenario.replace({"growth.population_growth": free.economy.population_growth + extra}))
        for extra in (0, 0.01)
    )
    assert same.economy.outside_migration == pytest.approx(0, abs=1e-8)
    assert faster.economy.outside_migration > 0
    close(faster.economy.outside_migration, (faster.locations.entrants - 0.5 * faster.locations.births).sum())


def test_the_three_trends_coincide_without_growth():
    results = [
        figures(natalis.solve(small({"growth": {"agglomeration": 0.0, "trend": t}})))
        for t in ("paper", "quantity", "price")
    ]
    close(results[0], results[1])
    close(results[0], results[2])


def test_automatic_house_range():
    def houses(growth):
        changes = {"growth": {"productivity_growth": growth, "population_growth": 0.0}, "grid.house_range": "auto"}
        return Model(small(changes)).space.houses

    close(houses(0.0), [0, 3.5, 5.5, 8])
    close(houses(0.01), [0, 3.5 * np.exp(-0.2), 3.5, 5.5, 8])
    close(houses(0.05), [0, 2.1 / 1.05165, 3.5, 5.5, 8])
    close(houses(-0.01), [0, 3.5, 5.5, 8, 8 * np.exp(0.2)])


def test_a_short_house_range_is_warned_of_and_auto_cures_it():
    scenario = rich({"growth.productivity_growth": 0.015, "grid.house_range": []})
    with pytest.warns(natalis.NatalisWarning, match='house_range = "auto"'):
        natalis.solve(scenario)
    assert not any("house_drift" in text for text in natalis.solve(scenario, grid={"house_range": "auto"}).warnings)


def test_a_generation_of_the_wrong_length_is_warned_of():
    with pytest.warns(natalis.NatalisWarning, match="a generation is 2 years too long"):
        natalis.solve(small({"life.child_maturity": 7}))


def test_partial_equilibrium_holds_what_is_given_and_solves_the_rest():
    solution = natalis.solve_partial(small(), price={"periphery": 0.5, "centre": 0.9})
    assert solution.locations.price.to_dict() == {"centre": 0.9, "periphery": 0.5}
    assert abs(solution.gaps["housing in centre"]) > 0.01
    assert solution.gaps.drop(["housing in centre", "housing in periphery"]).abs().max() < 1e-8
    assert "Partial equilibrium, holding price" in repr(solution)


def test_a_failure_names_the_market_and_keeps_the_last_iterate():
    scenario = small(
        {"locations.centre": {"supply_scale": 0.01, "supply_elasticity": 0.0}, "mobility.sensitivity": 1e-9}
    )
    with pytest.raises(NoEquilibriumError, match=r"housing in centre is off by -\d") as caught:
        natalis.solve(scenario)
    last = caught.value.solution
    assert not last.converged
    assert last.residual == pytest.approx(last.gaps.abs().max())
    assert "NOT CONVERGED" in repr(last)


def test_nan_is_never_converged(monkeypatch):
    monkeypatch.setattr("natalis.household.year.Year.cash", lambda year: np.full((2, len(year.columns.kind)), np.nan))
    with pytest.raises(NoEquilibriumError, match="not finite"):
        natalis.solve(small())
