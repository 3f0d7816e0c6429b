"""Slips in a mechanism that would give a wrong number without a word."""

import numpy as np
import pytest
from helpers import run, small

import natalis
from natalis.calibration.moments import Statistic
from natalis.extending import MONEY_A_YEAR, Choice, Market, Mechanism, Money, Option, Section, key, log, register, total

ON = {"mine": {}}


class Amount(Section):
    amount: Money = key("Some money", 0.2)


def mine(kind, name="Mine", **parts):
    usual = {
        Choice: {"labels": ("a", "b"), "options": lambda _: [Option(), Option(0.02, 0.1)]},
        Market: {"name": "fees", "unknown": "fee", "units": MONEY_A_YEAR, "guess": lambda *_: 0.2, "gap": at_amount},
        Mechanism: {},
    }
    return type(name, (kind,), {"table": "mine", "Keys": Amount} | usual[kind] | parts)


def at_amount(market, economy):
    return log(getattr(economy.prices, market.unknown) / market.parameters["mine.amount"])


def budget(change):
    return classmethod(lambda _, budget, prices: change(budget, prices))


def charging(amount):
    return budget(lambda budget, prices: setattr(budget, "cash", budget.cash - amount(budget, prices)))


def in_units(price, weight):
    def change(budget, _):
        budget.consumption_price, budget.consumption_weight = price, weight

    return budget(change)


@pytest.mark.parametrize(
    ("kind", "parts", "words"),
    [
        (Mechanism, {"counts": {"housing": "1"}}, "'housing', and that name is taken"),
        (Mechanism, {"counts": {"forgotten": "1"}}, "'forgotten' must be both"),
        (Mechanism, {"change_budget": budget(lambda budget, _: budget.count("more", 1.0))}, "'more' must be both"),
        (Mechanism, {"change_budget": lambda *_: None}, "@classmethod"),
        (Choice, {"labels": ("free", "paid")}, "names the money"),
        (Choice, {"sensitivity": 2.0}, "must be a method"),
        (Choice, {"sensitivity": lambda _: -2.0}, "sensitivity above 0"),
        (Choice, {"options": lambda _: [Option(), Option(forced=1.5)]}, "sum to at most 1"),
        (Choice, {"options": lambda _: [Option(value=-np.inf), Option()]}, "finite options"),
        (Choice, {"options": lambda own: [Option(), Option(column=own.choosers + 1)]}, "own family"),
        (Market, {"unknown": "tfr"}, "figure 'tfr'"),
        (Market, {"unknown": "rent"}, "none of rent"),
        (Market, {"axes": "location"}, "Give a tuple"),
        (Market, {"held_in": (-1, 1)}, "Give ANY"),
        (Market, {"guess": lambda *_: 0.0}, "takes its log"),
        (Market, {"gap": lambda _, economy: log(total(economy.prices.fee))}, r"needs \(2,\)"),
        (Market, {"gap": lambda _, economy: log(economy["birth"])}, "Did you mean 'births'"),
    ],
)
def test_refused(kind, parts, words):
    with pytest.raises(natalis.InputError, match=words):
        register(mine(kind, **parts))
        natalis.solve(small(ON))


def test_two_choices_cannot_share_a_table_and_a_renamed_class_is_pointed_out():
    with pytest.raises(natalis.InputError, match="'mine_paid'"):
        register(mine(Choice), mine(Choice, "Other", labels=("c", "d")))
    register(mine(Mechanism))
    with pytest.warns(natalis.NatalisWarning, match="already switches on Mine"):
        register(mine(Mechanism, "Renamed"))


def test_a_misspelt_part_of_the_budget_fails():
    register(mine(Mechanism, change_budget=budget(lambda budget, _: setattr(budget, "consumption_prices", 1.2))))
    with pytest.raises(AttributeError, match="consumption_prices"):
        natalis.solve(small(ON))


def test_one_truth_value_picks_every_column():
    register(mine(Choice, who=lambda _: True))
    solution = natalis.solve(small(ON))
    own = solution.locations.sum()
    assert own.mine_a + own.mine_b == pytest.approx(solution._totals["heads"].sum())


def test_a_sweep_does_not_resume_what_edited_code_gave(tmp_path):
    for sign in (1, -1):
        register(mine(Mechanism, change_budget=charging(lambda b, _, s=sign: s * 0.02 * b.households.children_at_home)))
        swept = natalis.sweep(small(ON), {"mine.amount": [0.2]}, out=tmp_path).table
        assert swept.tfr[0] == pytest.approx(natalis.solve(small(ON)).economy.tfr)
    natalis.sweep(small(ON), {"mine.amount": [0.2]}, out=tmp_path)
    assert len(list((tmp_path / "points").iterdir())) == 2


def test_a_sum_over_years_is_refused_on_a_path():
    register(mine(Market, axes=(), gap=lambda _, economy: log(economy.prices.fee / economy["births"].sum())))
    with pytest.raises(natalis.InputError, match="with total"):
        natalis.transition(small(ON), small(ON), 12)


def test_welfare_scales_what_a_market_shows_and_notes_what_it_cannot_scale():
    def cheaper(kind, **parts):
        register(mine(kind, **parts))
        result = natalis.compare(small(ON), small({"mine": {"amount": 0.19}}))
        return result.welfare.iloc[0, 0], any("Welfare is off" in note for note in result.summary()["notes"])

    right, noted = cheaper(Mechanism, change_budget=charging(lambda budget, _: budget.scenario.mine.amount))
    shown = {
        "show": lambda _, prices: setattr(prices, "due", prices.fee),
        "change_budget": charging(lambda _, prices: prices.due[:, None]),
    }
    assert cheaper(Market, **shown) == (pytest.approx(right, rel=1e-5), False) and not noted
    assert cheaper(Market, **shown, units="1")[1]


def test_an_introduced_interest_rate_acts_through_prices():
    register(mine(Market, unknown="interest_rate", axes=(), units="1", guess=lambda *_: 0.04))
    channels = natalis.compare(small(), small({"mine": {"amount": 0.05}})).channels
    assert abs(channels.direct.tfr) < 1e-7 < abs(channels.prices.tfr)


@pytest.mark.parametrize(("unknown", "axes"), [("pension", ()), ("price", ("location",))])
def test_a_replaced_condition_is_not_checked(unknown, axes):
    register(mine(Market, unknown=unknown, axes=axes, guess=lambda *_: 0.55))
    solution = natalis.solve(small({"mine": {"amount": 0.55}}))
    assert np.allclose(getattr(solution._totals.prices, unknown), 0.55)
    assert not any("has a fault" in warning for warning in solution.warnings)


def test_the_units_of_consumption_leave_the_migration_elasticity_alone():
    register(mine(Mechanism, change_budget=in_units(2.0, 0.5)))
    halved = {f"preferences.consumption_{part}": {"scale": 0.5} for part in ("need", "need_per_child", "floor")}
    elasticity = Statistic("", {"mean": "migration_elasticity"}, small())
    assert elasticity(natalis.solve(small(ON | halved))) == pytest.approx(elasticity(natalis.solve(small())), rel=1e-6)


def test_the_units_of_log_utility_leave_the_gain_from_growth_alone():
    base = small({"preferences": {"risk_aversion": 1.0, "housing_weight": 0.4, "bequest_weight": 3.0}})
    register(mine(Mechanism, change_budget=in_units(1.0, 2.0)))
    doubled = [
        "preferences.housing_weight",
        "preferences.bequest_weight",
        "fertility.parity_value",
        "fertility.age_value",
    ]
    halved = ["fertility.sensitivity", "mobility.sensitivity", "housing.tenure_sensitivity"]
    scaled = base.replace(ON | {key: {"scale": 2} for key in doubled} | {key: {"scale": 0.5} for key in halved})
    faster = {"growth": {"productivity_growth": 0.004, "trend": "quantity"}}
    gains = [natalis.compare(each, each.replace(faster)).welfare.iloc[0, 0] for each in (base, scaled)]
    assert gains[0] == pytest.approx(gains[1], rel=1e-4)


def test_the_command_line_loads_a_mechanism(tmp_path):
    code, scenario = tmp_path / "toll.py", tmp_path / "toll.toml"
    code.write_text(
        "from natalis.extending import *\nclass Toll(Mechanism):\n table, Keys = 'toll', Section\nregister(Toll)"
    )
    scenario.write_text(small().to_toml() + "[toll]\n", encoding="utf-8")
    arguments = "solve", scenario, "--no-report", "--out", tmp_path / "out"
    assert "--with FILE" in run(*arguments).output
    assert run("--with", code, *arguments).exit_code == 0
