import csv
import json

import numpy as np
import pandas as pd
import pytest
from helpers import rich, run, small

import natalis
from natalis.equilibrium.system import System
from natalis.experiments.fixed_fertility import with_fertility_of
from natalis.experiments.welfare import scaled_entry_value
from natalis.household.engines import make_backend
from natalis.solving.solve import attempt

close = np.testing.assert_allclose
BENEFIT = {"policy": {"child_benefit": 0.04, "child_benefit_locations": ["centre"], "balanced_by": "earnings_tax"}}


@pytest.fixture(scope="module")
def benefit(solved):
    return natalis.compare(solved, rich(BENEFIT))


def test_the_parts_sum_to_the_change(benefit):
    economy, parts = benefit.economy, benefit.tfr_decomposition
    close(economy.loc["tfr", "other"], natalis.solve(rich(BENEFIT)).economy.tfr, rtol=1e-6)
    assert economy.loc["earnings_tax", "base"] == 0 < economy.loc["earnings_tax", "other"]
    close(benefit.channels.sum(axis=1), economy.change[benefit.channels.index], atol=1e-9)

    def shares(solution):
        fertile = solution.profiles("location").population_share.loc[6:11].groupby("location").sum()
        return fertile.to_numpy() / fertile.sum()

    old, new = benefit.base, benefit.other
    close(parts.within, shares(old) @ (new.locations.tfr - old.locations.tfr))
    close(parts.composition, old.locations.tfr @ (shares(new) - shares(old)))
    close(parts.covariance, (new.locations.tfr - old.locations.tfr) @ (shares(new) - shares(old)))
    close(parts.drop("remainder").sum(), shares(new) @ new.locations.tfr - shares(old) @ old.locations.tfr)
    assert abs(parts.remainder) < 0.1 * economy.change.tfr, "the locations account for the national change"


def test_the_direct_effect_is_the_policy_at_old_prices(benefit):
    old = {key: benefit.base.locations[key] for key in ("price", "wage", "entry_share", "entry_wealth")}
    old |= {key: benefit.base.economy[key] for key in ("pension", "population_growth")}
    unfunded = natalis.solve_partial(benefit.other.scenario.replace({"policy.balanced_by": "none"}), **old)
    close(benefit.channels.direct.tfr, unfunded.economy.tfr - benefit.base.economy.tfr)


def test_comparing_an_economy_with_itself(solved):
    same = natalis.compare(solved, solved.scenario)
    close(same.economy[["change", "grid_error"]], 0, atol=1e-5)
    close(same.fixed_fertility.change, 0, atol=1e-6)
    close(same.fixed_fertility.grid_error, 0, atol=1e-5)
    close(same.welfare, 0, atol=1e-7)


def test_holding_fertility(benefit):
    assert abs(benefit.fixed_fertility.change.tfr) < 0.25 * benefit.economy.change.tfr
    tiny = natalis.solve(small({"grid.wealth_points": 8}))
    options = {"held": vars(tiny._equilibrium.unknowns), "make_model": with_fertility_of(tiny._equilibrium)}
    fast, plain = (
        attempt(tiny.scenario.replace({"policy.birth_bonus": 0.2}), backend=b, **options) for b in ("fast", "sparse")
    )
    close(fast.economy, plain.economy, atol=1e-10)


def test_the_grid_error_of_a_difference_is_its_own():
    other = small({"housing.max_ltv": 0.82})
    rough = natalis.compare(small(), other, grid={"wealth_points": 80, "steps_per_year": 4})
    grid = {"wealth_points": 640, "steps_per_year": 32}
    fine = natalis.solve(other, grid=grid).economy - natalis.solve(small(), grid=grid).economy
    keys = ["tfr", "ownership_rate", "entry_value"]
    assert ((rough.economy.change - fine).abs() <= rough.economy.grid_error)[keys].all()
    assert rough.economy.grid_error.entry_value < 0.1 * rough.base.grid_error.entry_value


@pytest.mark.parametrize("sigma", [1.0, 2.0, 0.7])
def test_scaling_surpluses_scales_flow_utility(sigma):
    """Where nothing but flow utility counts, the value has a closed form."""
    changes = {
        "preferences": {"risk_aversion": sigma, "bequest_weight": 0.0, "housing_weight": 0.4},
        "life.mortality": {},
    }
    changes |= {
        "fertility.parity_value": [-1e4] * 3,
        "mobility.moving_wedge": 0.0,
        "housing.tenure_sensitivity": np.inf,
    }
    base = natalis.solve_partial(
        small(changes), price=0.6, wage=1, pension=0.5, population_growth=0, entry_share=0.5, entry_wealth=0.2
    )
    tastes = np.log([1.095844, 1.0])[:, None] / 0.3 * np.exp(-0.02 * np.arange(20)).sum()
    flow, scaled = (
        base._equilibrium.entry_value - tastes,
        scaled_entry_value(base._equilibrium, 1.2, make_backend("fast")),
    )
    years = 0.5 * np.exp(-0.02 * (np.arange(40) + 0.5) / 2).sum()
    close(scaled - tastes, flow + 1.4 * np.log(1.2) * years if sigma == 1 else flow * 1.2 ** (1 - sigma), rtol=1e-9)


@pytest.mark.parametrize("sigma", [1.0, 2.0])
def test_a_tenth_more_of_everything_is_worth_a_tenth(sigma):
    """With no needs, no sizes on sale and no warm glow, a tenth more income buys a tenth more at the same prices."""
    needs = dict.fromkeys(("consumption_need", "consumption_need_per_child", "housing_need"), 0.0)
    needs |= dict.fromkeys(("housing_need_first_child", "housing_need_per_child", "bequest_weight"), 0.0)
    base = small(
        {
            "preferences": needs | {"risk_aversion": sigma, "housing_weight": 0.4},
            "housing": {"supply": "construction", "owner_sizes": [], "max_rental_size": np.inf},
            "growth": {"agglomeration": 0.0, "population_growth": 0.0},
            "bequests": {"estate_share": 0.0, "transfer_per_child": 0.0},
        }
    )
    keys = ["grid.wealth_max", "grid.wealth_scale", *(f"locations.{name}.productivity" for name in base.locations)]
    richer = natalis.compare(base, base.replace({key: {"scale": 1.1} for key in keys}))
    close(richer.welfare.loc[list(base.locations)], 0.1, atol=1e-5)


def test_the_command_takes_saved_solutions(small_file, tmp_path):
    natalis.solve(small_file).save(tmp_path / "base")
    changes = ["--set", "locations.centre.supply_scale*=2", "--set", "grid.wealth_points=30"]
    result = run("compare", tmp_path / "base", tmp_path / "base", *changes, "--out", tmp_path / "out")
    assert result.exit_code == 0
    written = json.loads((tmp_path / "out/comparison.json").read_text(encoding="utf-8"))
    assert written["changed_keys"] == ["locations.centre.supply_scale"]
    assert list(written["tfr_decomposition"]) == ["within", "composition", "covariance", "remainder"]
    assert written["locations"]["centre"]["price"]["change"] < 0 < written["welfare"]["overall"]
    assert "people born differ" in result.stdout


@pytest.mark.parametrize(
    "key", ["housing.max_ltv", "fertility.parity_value.1", "policy.child_benefit", "policy.property_tax_rebate"]
)
def test_derivatives_agree_with_solving_again(solved, key):
    table, level = natalis.elasticities(solved, [key]), solved.scenario[key]
    step = 1e-3 * abs(level) or 5e-4  # the same span, as the figures of so coarse a grid have small jumps
    sides = [level - step * (level != 0), level + step]
    low, high = (natalis.solve(solved.scenario.replace({key: x}), start=solved, tolerance=1e-11) for x in sides)
    again = (pd.Series(high._figures.flat()) - pd.Series(low._figures.flat())) / (sides[1] - sides[0])
    close(table["derivative"][key], again, rtol=0.03, atol=2e-3 * again.abs().quantile(0.9))
    expected = again.tfr * level / solved.economy.tfr if level else np.nan
    close(table["elasticity"][key].tfr, expected, rtol=0.03)


def test_hitting_a_target_and_maximising_welfare():
    funded = small({"policy.balanced_by": "earnings_tax"})
    hit = natalis.hit_target(funded, "policy.child_benefit", (0, 0.1), figure="tfr", value=2.1)
    assert natalis.solve(funded.replace({hit.key: hit.value})).economy.tfr == pytest.approx(2.1, abs=1e-6)
    with pytest.raises(natalis.InputError, match="does not reach 9"):
        natalis.hit_target(funded, "policy.child_benefit", (0, 0.01), figure="tfr", value=9)

    best = natalis.maximise(small(), "income.payroll_tax", (0.0, 0.4))
    for tax in np.clip(best.value + np.array([-0.01, 0.01]), 0, 0.4):
        assert (
            natalis.solve(small({"income.payroll_tax": tax})).economy.entry_value
            <= best.solution.economy.entry_value + 1e-6
        )


def test_names_stay_text_in_exports(tmp_path):
    table = pd.DataFrame({"a_b": [-1.5e-7, np.nan, 2.0]}, pd.Index(["=1+1", "R&D 50% $x", "서울, 007"], name="place"))
    with natalis.export(table, tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["place", "a_b"],
            ["'=1+1", "-1.5e-07"],
            ["R&D 50% $x", ""],
            ["서울, 007", "2.0"],
        ]
    latex = natalis.export(table, tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"place & a\_b \\" in latex
    assert r"R\&D 50\% \$x" in latex
    assert r"$-1.500 \times 10^{-7}$" in latex


def test_held_fertility_outlasts_a_pass_on_another_grid():
    """The solver goes back and forth between grids, which share one back end."""
    base = natalis.solve(small())
    frozen, backend = with_fertility_of(base._equilibrium), make_backend("fast")
    own, other = (
        System(base.scenario.replace({"grid.wealth_points": points}), "isoelastic", {}, backend, make_model=frozen)
        for points in (base.scenario.grid.wealth_points, 13)
    )
    x = own.encode(base._equilibrium.unknowns)
    for _ in range(2):
        assert own(x).residual < 1e-7
        other(x)
