import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import rich, run, small, twins

import natalis
from natalis import InputError
from natalis.calibration import estimation
from natalis.calibration.moments import Statistic
from natalis.calibration.targets import read_targets

close = np.testing.assert_allclose
BOUNDS = {
    "preferences.housing_weight": [2.0, 9.0],
    "fertility.parity_value.1": [-8.0, 4.0],
    "mobility.moving_wedge": [0.01, 0.1],
}
OWNERS = {"mean": "ownership_rate", "ages": [10, 20]}
MOMENTS = {
    "tfr": {"figure": "tfr"},
    "rooms": {"mean": "house_size", "family": "children at home", "over": {"figure": "mean_house_size"}},
    "gap": OWNERS | {"location": "centre", "less": OWNERS | {"location": "periphery"}},
    "moves": {"mean": "migration_rate", "ages": [6, 15]},
    "size": {"figure": "mean_house_size"},
    "price": {"figure": "price[centre]"},
}


def made_by(solution, **more):
    values = {name: Statistic(name, spec, solution.scenario)(solution) for name, spec in MOMENTS.items()}
    return {
        "parameters": BOUNDS,
        "moments": {n: MOMENTS[n] | {"value": x, "error": 0.01 * abs(x)} for n, x in values.items()},
    } | more


def data_of(solution):
    local = solution.locations.rename(columns={"population_share": "population"})[
        ["population", "wage", "price", "tfr"]
    ]
    return {"locations": local.to_dict("index"), "migration": solution.flows.to_numpy()}


def off(scenario):
    return scenario.replace({key: 1.2 * scenario[key] for key in BOUNDS})


def test_moments_agree_with_the_profiles(solved):
    def value(**spec):
        return Statistic("", spec, solved.scenario)(solved)

    rows = solved.profiles(["location", "family"]).loc[10:20].xs(("rural", "childless"), level=[1, 2])
    close(
        value(**OWNERS, location="rural", family="childless"),
        np.average(rows.ownership_rate, weights=rows.population_share),
    )
    close(value(mean="parity_share", parity=0), solved.economy.childless_share)
    close(value(mean="migration_rate", ages=[8, 8]), solved.profiles().migration_rate[8])
    close(value(mean="first_birth_share", ages=[6, 8]) + value(mean="first_birth_share", ages=[9, 11]), 1)


def test_known_parameters_are_recovered():
    scenario = small({"grid.wealth_points": 48})
    truth = natalis.solve(scenario)
    targets = made_by(truth)
    targets["moments"]["own"] = {"function": lambda s: float(s.density(12).sel(house=0).sum()), "error": 1e-3}
    targets["moments"]["own"]["value"] = targets["moments"]["own"]["function"](truth)
    result = natalis.calibrate(off(scenario), targets)
    close(result.parameters.estimate, [small()[key] for key in BOUNDS], rtol=1e-3)
    assert result.fit.gap.abs().max() < 0.01
    assert result.warnings == []


def test_sensitivity_predicts_how_the_estimates_follow_a_target():
    targets = made_by(natalis.solve(small()))
    targets["moments"] = {name: targets["moments"][name] for name in ("tfr", "size", "moves")}
    result = natalis.calibrate(small(), targets)
    targets["moments"]["tfr"]["value"] += 0.3 * targets["moments"]["tfr"]["error"]
    moved = natalis.calibrate(result.scenario, targets).parameters.estimate - result.parameters.estimate
    close(result.sensitivity.tfr, moved / 0.3, rtol=0.08)


def test_slopes_agree_with_the_elasticities(solved):
    figures = {name: {"figure": name, "value": 1, "error": 1} for name in ("tfr", "mean_house_size", "price[rural]")}
    targets = read_targets({"parameters": {"preferences.housing_weight": [1, 4]}, "moments": figures}, solved.scenario)
    (found,) = estimation.slopes(estimation.evaluate(solved.scenario, targets, None), targets, [0])
    close(found, natalis.elasticities(solved, targets.keys)["derivative"].loc[list(figures)].squeeze(), rtol=0.03)


def test_a_parameter_that_no_moment_sees_is_called_weak():
    targets = made_by(natalis.solve(small()))
    targets["parameters"] = {"locations.centre.construction_cost": [0.1, 2.0], "preferences.housing_weight": [2.0, 9.0]}
    (warning,) = natalis.calibrate(small(), targets).warnings
    assert (
        warning.startswith("Weakly identified") and "construction_cost" in warning and "housing_weight" not in warning
    )


def test_extrapolated_moments_depend_less_on_the_grid():
    truth = natalis.solve(small(), grid={"wealth_points": 640, "steps_per_year": 32})
    targets = {"parameters": {"preferences.discount_rate": [0.0, 0.05]}}
    targets["moments"] = {"value": {"figure": "entry_value", "value": truth.economy.entry_value, "error": 0.01}}
    grid = {"wealth_points": 80, "steps_per_year": 4}
    plain, extrapolated = (
        natalis.calibrate(small(), targets | {"extrapolate": flag}, grid=grid).parameters.estimate.item()
        for flag in (False, True)
    )
    assert abs(extrapolated - 0.02) < abs(plain - 0.02) / 2


def test_a_failed_solve_is_no_fit(monkeypatch):
    targets, sound = made_by(natalis.solve(small())), estimation.evaluate

    def evaluate(scenario, *args):
        if scenario.preferences.housing_weight < 5.6:
            raise natalis.NoEquilibriumError("planted")
        return sound(scenario, *args)

    monkeypatch.setattr(estimation, "evaluate", evaluate)
    result = natalis.calibrate(off(small()), targets)
    assert result.scenario.preferences.housing_weight >= 5.6
    assert any("had no equilibrium" in warning for warning in result.warnings)
    with pytest.raises(natalis.NoEquilibriumError, match="planted"):
        natalis.calibrate(small(), targets)


@pytest.mark.parametrize("supply", ["isoelastic", "construction"])
def test_inversion_gives_the_data_back_from_cold(supply):
    wedge = [[1.0, 0.04, 0.02], [0.05, 1.0, 0.03], [0.02, 0.0, 1.0]]
    truth = natalis.solve(
        rich({"housing.supply": supply, "growth.agglomeration": 0.01, "mobility.moving_wedge": wedge})
    )
    blank = {"productivity": 1.0, "amenity": 1.0, "supply_scale": 1.0, "child_value": 0.0, "construction_cost": 1.0}
    unknown = truth.scenario.replace(
        {"mobility.moving_wedge": 0.1, "locations": dict.fromkeys(truth.scenario.locations, blank)}
    )
    cold = natalis.solve(natalis.calibrate(unknown, {"inversion": data_of(truth) | {"net_flows": True}}).scenario)
    close(
        cold.locations[["population_share", "wage", "price", "tfr"]],
        truth.locations[["population_share", "wage", "price", "tfr"]],
        rtol=1e-5,
    )
    close(cold.scenario.mobility.moving_wedge, wedge, rtol=1e-3)
    close(cold.flows, truth.flows, rtol=1e-5)
    close([place.child_value for place in cold.scenario.locations.values()], [0, 0, 0.3], atol=1e-4)


def test_flows_that_no_balanced_path_has_are_matched_both_ways(solved):
    data = data_of(solved)
    data["migration"] = data["migration"] * [[1, 1.3, 1], [1, 1, 1], [1, 1, 1]]
    misses = natalis.calibrate(solved.scenario, {"inversion": data}).summary()["inversion"]
    assert misses.pop("one_way_flows") > 0.01
    assert max(misses.values()) < 1e-5


def test_another_equilibrium_is_named_and_the_intended_one_kept():
    intended = max(natalis.find_equilibria(twins(), starts=4), key=lambda s: s.locations.population_share.centre)
    data = {
        "locations": {
            name: {k: own[k] for k in ("population", "wage", "price")}
            for name, own in data_of(intended)["locations"].items()
        }
    }
    result = natalis.calibrate(twins(), {"inversion": data})
    assert "another equilibrium" in result.warnings[0]
    close(natalis.solve(result.scenario).locations.population_share, intended.locations.population_share, rtol=1e-5)


def test_the_intended_equilibrium_is_kept_where_the_half_grid_lacks_it():
    places = {
        "centre": {"population": 0.5, "wage": 1.0, "price": 0.7, "tfr": 2.0},
        "periphery": {"population": 0.5, "wage": 1.0, "price": 0.55, "tfr": 2.1},
    }
    built = small({"housing.supply": "construction", "grid": {"wealth_points": 10, "steps_per_year": 1}})
    result = natalis.calibrate(built, {"inversion": {"locations": places}})
    for solution in (result.solution, natalis.solve(result.scenario)):
        close(solution.locations.population_share, 0.5, rtol=1e-5)


def test_inversion_inside_the_loop_with_several_starts_on_workers():
    truth = natalis.solve(small())
    targets = made_by(truth, inversion=data_of(truth), parameters={"preferences.housing_weight": [3.0, 8.0]})
    result = natalis.calibrate(
        small({"preferences.housing_weight": 6.5}), targets, starts=3, workers=1
    )  # 6.5 leads to a local minimum
    assert result.parameters.estimate.item() == pytest.approx(5.1715, rel=2e-3)
    assert result.scenario["locations.centre.supply_scale"] == pytest.approx(3.560648, rel=2e-3)


def test_the_command_writes_its_files_and_resumes(small_file, tmp_path, monkeypatch):
    (tmp_path / "ages.csv").write_text("age,rate\n12-17,20%\n18+,30%\n")
    (tmp_path / "t.toml").write_text(
        '[parameters]\nhousing.owner_premium = [0.9, 1.3]\n[moments.owners]\nmean = "ownership_rate"\nerror = 0.02\n'
        'profile = { file = "ages.csv", columns = { age = "age", value = "rate" } }'
    )
    arguments, sound, calls = (
        ["calibrate", small_file, tmp_path / "t.toml", "--out", tmp_path / "out"],
        estimation.slopes,
        [],
    )

    def interrupted(solved, *args):
        calls.append(solved.start.scenario.housing.owner_premium)
        if len(calls) == 2:
            raise InputError("interrupted")
        return sound(solved, *args)

    monkeypatch.setattr(estimation, "slopes", interrupted)
    assert [run(*arguments).exit_code for _ in range(2)] == [2, 0]
    assert calls[2] == pytest.approx(calls[1]) != calls[0]
    fit = pd.read_csv(tmp_path / "out/fit.csv")
    assert fit.moment.tolist() == ["owners 12-17", "owners 18+"]
    close(fit.gap, (fit.model - [0.2, 0.3]) / 0.02)
    written = json.loads((tmp_path / "out/calibration.json").read_text(encoding="utf-8"))
    assert natalis.solve(tmp_path / "out/calibrated.toml").economy.tfr == pytest.approx(
        written["solution"]["economy"]["tfr"]
    )


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        ({"parameter": {}}, "Did you mean 'parameters'"),
        ({"parameters": {"housing.max_ltv": [0.85, 0.9]}}, "outside its bounds"),
        ({"parameters": {"housing.max_ltv": [0.5, 0.9]}}, "at least as many moments"),
        ({"moments": {"a": {"mean": "ownership", "value": 1, "error": 1}}}, "ownership_rate"),
        ({"moments": {"a": {"figure": "tfr", "value": 1, "error": 0}}}, "moments.a.error = 0"),
        ({"moments": {"a": {"figure": "tfr", "ages": [1, 2], "value": 1, "error": 1}}}, "'ages' is not a part"),
        ({"inversion": {"locations": {"centre": {"population": 1, "wage": 1, "price": 1}}}}, "no row for 'periphery'"),
    ],
)
def test_bad_targets(targets, words):
    with pytest.raises(InputError, match=words):
        natalis.calibrate(small(), targets)


@pytest.mark.parametrize("name", ["korea", "us_metros", "us_estimated"])
def test_a_bundled_calibration_has_its_data_as_an_equilibrium(name):
    """At the data's prices and wages, households must live where the data have them."""
    folder = Path(__file__).parents[2] / "calibrations"
    data = read_targets(folder / f"{name}_targets.toml", natalis.load(folder / f"{name}.toml")).observed
    assert list(natalis.load(name).locations) == list(natalis.load(folder / f"{name}.toml").locations)
    if name != "us_estimated":
        grid, slack = {"wealth_points": 24, "steps_per_year": 1}, 0.2  # their own grids take too long
    else:
        grid, slack = None, 1e-5
    solution = natalis.solve_partial(
        name, price=data.price, wage=data.wage, grid=grid, tolerance=1e-6 if grid is None else 1e-2
    )
    assert np.abs(solution.locations.population_share - data.population).sum() < slack
