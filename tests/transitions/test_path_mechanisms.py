"""Paths with hours, skills, commuting, trade, capital, schooling and college."""

import numpy as np
import pytest
from helpers import bare_path
from short_lives import (
    CAPITAL,
    CLOSED,
    CLOSURES,
    COLLEGE,
    COMMUTING,
    HOURS,
    IN_SEQUENCE,
    OPEN,
    SCHOOLING,
    SKILLS,
    TRADE,
    TYPES,
    tiny,
)

import natalis
from natalis.household.fast import crew
from natalis.household.model import Model
from natalis.transitions import cohorts, memory, solver
from natalis.transitions.ending import Ending

close = np.testing.assert_allclose
GROWING = {"growth": {"productivity_growth": 0.005, "trend": "quantity"}}
LOG = {"preferences": {"risk_aversion": 1.0, "bequest_weight": 4.0}}
TABLES = ("skills", "skills_by_location", "sectors", "sectors_by_location")


def wide(table, key):
    """A column as an array, with an axis for each level of the index."""
    return table[key].to_numpy().reshape(table.index.levshape)


def year_is_like(path, year, solution, **tolerance):
    close(
        path.economy.loc[
            year,
            shared := path.economy.columns.intersection(solution.economy.index).drop("population", errors="ignore"),
        ],
        solution.economy[shared],
        **tolerance,
    )
    in_levels = ["births", "construction", "deaths", "entrants", "housing_stock", "net_migration"]
    pairs = [(path.path.drop(columns=in_levels), solution.locations)]
    for own, balanced in pairs + [(getattr(path, name), getattr(solution, name)) for name in TABLES]:
        for key in own.columns.intersection(balanced.columns):
            close(own[key].loc[year], balanced[key], err_msg=key, **tolerance)


@pytest.fixture(scope="module")
def boom():
    """Foreign demand is high in years 3 to 7, in an economy with all but capital, and with fixed land."""
    base = natalis.solve(tiny(*OPEN, IN_SEQUENCE, CLOSURES["fixed_land"], {"education.transfers": [0.0]}))
    return base, bare_path(base, base.scenario.replace(BOOM), 16, delay=3, duration=5, tolerance=1e-7)


BOOM = {"sectors.goods.foreign_demand": 0.4}
REFORM = {"locations.periphery.productivity": {"scale": 1.06}, "policy.college_grant": 0.5}


@pytest.fixture(scope="module")
def reform():
    """In an economy with all but trade."""
    base = natalis.solve(tiny(*CLOSED, IN_SEQUENCE))
    return base, bare_path(base, base.scenario.replace(REFORM), 45, tolerance=1e-7)


@pytest.mark.parametrize(
    "parts",
    [
        *((*all_on, IN_SEQUENCE, TYPES, closure) for all_on in (OPEN, CLOSED) for closure in CLOSURES.values()),
        (HOURS, LOG, GROWING),
        (SKILLS, TYPES, {"production": "none"}),
        (COMMUTING, GROWING),
        (TRADE, CLOSURES["fixed_land"]),
        (CAPITAL, GROWING),
        (SCHOOLING, {"schooling.peers": "national"}),
        (COLLEGE, GROWING, {"growth.population_growth": 0.01}),
        ({"education": COLLEGE["education"]},),
    ],
    ids=[
        *(f"{name}, {closure}" for name in ("open", "closed") for closure in CLOSURES),
        *("hours", "skills", "commuting", "trade", "capital", "schooling", "college", "transfers alone"),
    ],
)
def test_no_change_stays_put(parts, monkeypatch):
    made, first = [], cohorts.Cohorts.__init__
    monkeypatch.setattr(cohorts.Cohorts, "__init__", lambda self, *given: first(self, *given) or made.append(self))
    base = natalis.solve(tiny(*parts, {"grid.wealth_points": 18}), tolerance=1e-10)
    path = bare_path(base, base, 10, tolerance=1e-8)
    assert path.summary()["sweeps"] == 1
    for year in (0, 9):
        year_is_like(path, year, base, atol=1e-7)
    close(path.cohorts.welfare, 0, atol=1e-7)
    if len(base.skills):
        close(path.cohorts_by_skill.welfare, 0, atol=1e-7)
        close(path.cohorts_by_skill.tfr.loc[-2], base.skills.tfr, atol=1e-7)
    markets, (unknowns, sums) = made[0].markets, memory.widths(Model(base.scenario))
    assert markets.size <= unknowns < 2 * markets.size and 2 * len(markets.sums) <= sums


def test_a_path_ends_on_the_balanced_path_with_the_landlords_gain(reform):
    base, path = reform
    gain = path.summary()["surprise"]["landlords_gain"]
    final = natalis.compare(base, path.other.replace({"capital.outside_wealth": 4.0 + gain}))
    year_is_like(path, 44, final.other, rtol=3e-4, atol=3e-5)
    assert max(path.summary()["final_gap"].values()) < 2e-4
    without = natalis.solve(path.other).economy.interest_rate
    assert abs(without - final.other.economy.interest_rate) > 10 * abs(
        path.economy.interest_rate[44] - final.other.economy.interest_rate
    )
    close(path.cohorts.welfare[40], final.welfare.loc["(all)", "all"], atol=2e-4)
    assert path.summary()["sweeps"] <= 12


def test_capital_is_given_and_then_follows_saving(reform):
    base, path = reform
    economy, price = path.economy, wide(path.path, "price")
    assert economy.capital[0] == pytest.approx(base.economy.capital, rel=1e-6)
    assert economy.interest_rate[0] > base.economy.interest_rate, "labour is more productive, and capital the same"
    close((economy.interest_rate + 0.08) * economy.capital, 0.3 * wide(path.path, "output").sum(axis=1))

    let = base._totals["housing"] - base._totals["owned"]
    gain = (price[0] - base.locations.price) @ let
    assert gain < -0.01, "the higher rate lowers house prices"
    close(economy.outside_wealth, 4.0 + gain, atol=1e-6)

    # With one step a year, wealth is counted at the year's end, and so at next year's price.
    decay = economy.population_growth.to_numpy()[:, None] + np.where(np.arange(3, 15) < 9, 0.004, 0.03)
    weights = path.pyramid.sum("location").to_numpy() * -np.expm1(-decay) / decay
    net_worth = np.average(path._arrays["ages/net_worth"], axis=1, weights=weights)
    homes = (wide(path.path, "mean_house_size") * wide(path.path, "population_share"))[1:-1] * price[2:]
    close(economy.capital[1:-1] + homes.sum(axis=1), (net_worth + economy.outside_wealth)[1:-1], rtol=1e-6)
    user_cost = (economy.interest_rate + 0.03 - economy.trend_growth).to_numpy()[:-1, None]
    close(wide(path.path, "rent")[:-1], user_cost * price[:-1] - np.diff(price, axis=0))


def test_people_and_budgets_add_up(boom, reform):
    for _, result in (boom, reform):
        path, economy = result.path.unstack(), result.economy
        arrived = (path.entrants + path.net_migration).iloc[1:]
        close((path.population - path.deaths).iloc[:-1].to_numpy() + arrived, path.population.iloc[1:], atol=1e-13)
        close(0.5 * path.births.sum(axis=1).iloc[:-3], path.entrants.sum(axis=1).iloc[3:], rtol=1e-6)
        close(economy.policy_deficit, 0, atol=1e-6)
        close(economy.pension * (1 - path.labour.sum(axis=1)), 0.179 * path.earnings.sum(axis=1), atol=1e-6)
        close(wide(result.commuting, "workers").sum(axis=1), wide(result.path, "labour"))
        close(wide(result.skills_by_location, "population_share").sum(axis=2), wide(result.path, "population_share"))
        # A cohort's births are those of its skills.
        known = result.cohorts.tfr.loc[0:].dropna().index
        by_skill = result.cohorts_by_skill.tfr.loc[known].to_numpy() * result.skills.entry_share.loc[known].to_numpy()
        close(by_skill.reshape(-1, 2).sum(axis=1), result.cohorts.tfr[known])


def test_wages_are_marginal_products_in_every_year(reform):
    path, efficiency = reform[1], np.array([[0.8, 0.78], [0.86, 0.72]])
    wage = wide(path.skills_by_location, "wage")
    # With a CES and ρ = 3, the cost of a unit of the composite is the location's wage.
    close(((efficiency**3 / wage**2).sum(axis=2)) ** -0.5, wide(path.path, "wage"), rtol=1e-6)
    productivity = [place.productivity for place in path.other.locations.values()]
    deepening = (0.12 / (path.economy.interest_rate.to_numpy()[:, None] + 0.08)) ** (0.3 / 0.7)
    close(wide(path.path, "wage"), productivity * wide(path.path, "labour") ** 0.04 * deepening, rtol=1e-6)


def test_trade_adds_up_in_every_year(boom):
    path = boom[1]
    sectors = {key: wide(path.sectors_by_location, key) for key in path.sectors_by_location}
    close(sectors["value_added"].sum(axis=2), wide(path.path, "output"), rtol=1e-6)
    close(np.exp(np.log(sectors["price_index"]) @ [0.35, 0.65]), wide(path.path, "consumer_price"), rtol=1e-6)
    # Exports less imports pay for all that is earned and not consumed.
    inputs = sectors["output"].sum(axis=1) @ [0.55, 0.3]
    consumed = sectors["spending"].sum(axis=(1, 2)) - inputs
    surplus = (sectors["exports"] - sectors["imports"]).sum(axis=(1, 2))
    close(surplus, wide(path.path, "earnings").sum(axis=1) - consumed, atol=1e-6)


def test_foreign_demand_raises_wages_and_hours_while_it_lasts(boom):
    base, path = boom
    during = np.isin(np.arange(16), range(3, 8))
    rise = wide(path.path, "wage") / base.locations.wage.to_numpy() - 1
    assert rise[during].min() > 0.03 > 2 * np.abs(rise[~during]).max()
    assert path.economy.mean_hours[during].min() > path.economy.mean_hours[~during].max()
    goods = wide(path.sectors, "employment_share")[:, 0]
    assert goods[during].min() > goods[~during].max()
    assert (path.cohorts_by_skill.welfare.loc[-3:3] > 0).all()


def test_parents_foresee_what_their_childrens_skill_will_be_worth():
    """The premium rises in year 7, when those who enter from year 0 on are at work, and not those before -2."""
    base = natalis.solve(tiny(COLLEGE, IN_SEQUENCE, {"education.transfers": [0.0]}))
    path = bare_path(base, base.scenario.replace({"skills.college.earnings": 1.35}), 14, delay=7)
    college = path.skills.xs("college", level="skill")
    assert (np.diff([base.skills.entry_share["college"], *college.entry_share[[0, 3, 6]]]) > 0).all()
    assert college.premium[6] < base.skills.premium["college"] < college.premium[7]
    gains = path.cohorts_by_skill.welfare.loc[7]
    assert gains["college"] > 0 and gains["college"] != pytest.approx(gains["school"], abs=0.005)


def test_parents_use_the_final_values_after_the_last_year(monkeypatch):
    base, seen, solved = natalis.solve(tiny(COLLEGE, IN_SEQUENCE)), [], cohorts.Cohorts._solved
    other = base.scenario.replace({"skills.college.earnings": 1.3})
    monkeypatch.setattr(crew, "size", lambda _: 1)  # so that the last cohort is solved last
    monkeypatch.setattr(cohorts.Cohorts, "_solved", lambda *a, **k: seen.append(a[2]) or solved(*a, **k))
    monkeypatch.setattr(solver, "MOST_SWEEPS", 1)
    with pytest.raises(natalis.NoEquilibriumError):
        bare_path(base, other, 5)
    last_year, later = (conditions.prices for conditions in seen[-1][:2])
    close(later.entry_values, natalis.solve(other)._totals.prices.entry_values, rtol=1e-6)
    assert np.abs(later.entry_values - last_year.entry_values).max() > 0.1 and (later.wage == last_year.wage).all()
    assert Ending(other, base, supply_keeps_pace=False).entry_values(later) is None


def test_welfare_by_skill_is_each_skills_own():
    """At fixed prices, a rise in one skill's earnings leaves the other as it was."""
    fixed = {"growth": {"agglomeration": 0.0, "population_growth": 0.1}, "income.payroll_tax": 0.0}
    fixed |= {"bequests": {"estate_share": 0.0, "transfer_per_child": 0.0}, "mobility.moving_wedge": 1e-9}
    base = tiny(SKILLS, TYPES, CLOSURES["construction"], fixed, {"production": "none"})
    path = bare_path(base, base.replace({"skills.college.earnings": 1.26}), 3, tolerance=1e-7)
    close(wide(path.path, "price"), [[0.6612, 0.58]] * 3, rtol=1e-6)
    school, college = wide(path.cohorts_by_skill, "welfare").T
    close(school[:12], 0, atol=1e-5)
    close(college[:3], 0, atol=1e-5, err_msg="the retired")
    assert (np.diff(college[2:12]) > 0).all() and college[11] > 0.05


def test_commuting_can_begin():
    base, other = natalis.solve(tiny()), natalis.solve(tiny(COMMUTING))
    path = bare_path(base, other, 40, delay=3)
    share = path.economy.commuter_share
    assert (share[:3] == 0).all() and (share[3:] > 0.1).all()
    year_is_like(path, 39, other, rtol=1e-3, atol=1e-4)


def test_schooling_can_begin_from_nearly_none():
    base = tiny(SCHOOLING, {"schooling.weight": [1e-9, 1e-9]})
    path = bare_path(base, tiny(SCHOOLING), 12, delay=2)
    assert path.economy.schooling[1] < 2e-5 and path.economy.schooling[2] > 0.005
    assert path.economy.tfr[1] < natalis.solve(base).economy.tfr and path.summary()["sweeps"] <= 10


def test_a_tie_on_the_final_path_is_named(monkeypatch):
    base = natalis.solve(tiny(*CLOSED, IN_SEQUENCE, TYPES))
    assert base.summary()["ties"]
    monkeypatch.setattr(solver, "MOST_SWEEPS", 1)
    with pytest.raises(natalis.NoEquilibriumError, match="splits some households at a tie"):
        bare_path(base, base, 5)


def test_a_base_with_no_capital_to_hand_on_is_flagged():
    base = tiny(CAPITAL, {"capital": {"share": 0.0, "outside_wealth": 1.5}})
    with pytest.warns(natalis.NatalisWarning, match="bring no capital"):
        bare_path(base, base.replace({"capital.share": 0.02}), 5, tolerance=1e-2)
