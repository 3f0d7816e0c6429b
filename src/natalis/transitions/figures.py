"""From a solved path to its figures by year, its cohorts and their welfare."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from natalis.experiments.welfare import caveats, growth_weights, invert_scaling, scaled_life
from natalis.household import ledger as book
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import EulerLotka
from natalis.markets.government import Budget
from natalis.scenario.schema import Scenario
from natalis.solution.figures import ratio
from natalis.solution.solution import Solution
from natalis.transitions.cohorts import Cohorts, by_tenure
from natalis.transitions.result import Transition
from natalis.transitions.solver import Iterate

_NEAR_THE_END = 0.01
_MATERIAL = 1e-4  # as a share of a year's earnings, or of households


def tabulate(
    cohorts: Cohorts,
    last: Iterate,
    residuals: list[float],
    other: Scenario,
    after: Solution | None,
    settings: dict[str, Any],
    notes: list[str],
) -> Transition:
    markets, origin = cohorts.markets, cohorts.origin
    arrays = _by_year(cohorts, last) | _welfare(cohorts, last)
    arrays["residuals"] = np.array(residuals)

    problem = ""
    if not last.residual <= settings["tolerance"]:
        year, market = np.unravel_index(np.nan_to_num(np.abs(last.gaps), nan=np.inf).argmax(), last.gaps.shape)
        low = (arrays["path/rent"] / arrays["path/price"]).min() < 5e-3
        problem = (
            f"No path found to a tolerance of {settings['tolerance']:g} in {len(residuals)} sweeps: "
            f"{markets.labels[market]} is off by {last.gaps[year, market]:+.2e} in year {year}. "
            + "A rent is being driven to zero, so there may be no path on which every house is occupied. " * bool(low)
            + (
                "The gaps of the scheme have small jumps: accept a wider tolerance, or change the grid."
                if last.residual < 1e-3
                else "Phase the change in, or make it smaller."
            )
        )
    gap: dict[str, float] = {}
    if after is not None:
        for key in ("price", "wage", "population_share", "tfr", "ownership_rate"):
            final = np.array([own[key] for own in after._figures.locations.values()])
            gap[key] = float(
                np.abs((arrays[f"path/{key}"][-1] - final) / (final if key in ("price", "wage", "tfr") else 1)).max()
            )
        # The age structure settles last, and these three show it.
        ending = after._figures.economy
        gap["pension"] = abs(float(arrays["economy/pension"][-1]) - ending["pension"]) / (ending["pension"] or 1.0)
        gap["population_growth"] = abs(float(arrays["economy/population_growth"][-1]) - ending["population_growth"])
        ages, settled = arrays["pyramid"][-1].sum(axis=1), after._totals.weights.event[:-1]
        gap["age_distribution"] = float(np.abs(ages / ages.sum() - settled / settled.sum()).sum() / 2)
        weighed = gap | {"population_growth": EulerLotka.GENERATION * gap["population_growth"]}
        if weighed[worst := max(weighed, key=weighed.__getitem__)] > _NEAR_THE_END:
            notes.append(
                f"In its last year the path is still {gap[worst]:.2g} from the final balanced path, in "
                f"{worst}. Populations settle slowly: raise years. If supply does not "
                "keep pace, or "
                "nothing is built, the path may lead elsewhere."
            )
    if (top := arrays.pop("at_top").max()) > 1e-4:
        notes.append(f"In some year {top:.2g} of households are at the top of the wealth grid. Raise grid.wealth_max.")
    surprise = _surprise(cohorts, last)
    if surprise["written_off"] > _MATERIAL * float(origin.base.totals.earnings.sum()):
        notes.append(
            f"The surprise leaves some owners insolvent, and {surprise['written_off']:.2g} per household is written "
            "off. Nobody pays for that, so the welfare of those alive at the surprise is too high by it."
        )
    terms = [model.scenario.housing for model in markets.models]
    if years := [t for t, (old, new) in enumerate(pairwise(terms), 1) if old.max_ltv + new.transaction_cost > 1 + 1e-9]:
        notes.append(
            f"In year {years[0]} housing.transaction_cost rises so far that a sale does not cover a loan at the year "
            "before's max_ltv. Owners foresee that the rest is written off, and welfare holds that gift. Lower "
            "max_ltv first, or phase the change in."
        )
    summary = {
        "converged": not problem,
        "residual": last.residual,
        "problem": problem,
        "sweeps": len(residuals),
        **settings,
    }
    summary |= {"final_gap": gap, "surprise": surprise, "warnings": notes}
    usual = origin.base.scenario.growth.trend_growth(origin.base.totals.unknowns.population_growth)
    summary["notes"] = caveats(origin.base.scenario, other, arrays["economy/trend_growth"] - usual)
    if surprise["sold"] > _MATERIAL:
        summary["notes"].append(
            "How many owners a small fall in prices forces to sell, and so what they lose, rises as the wealth grid "
            "gets finer. Check it on a finer one."
        )
    if origin.base.scenario.housing.max_ltv != other.housing.max_ltv:
        summary["notes"].append(
            "A change in housing.max_ltv moves owners along the wealth grid, whose error differs from node to node. "
            "On a coarse grid that can decide the sign of a small change in welfare: check it on a finer one."
        )
    return Transition(origin.base.scenario, other, arrays, summary)


def _by_year(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    markets, path, sweep = cohorts.markets, cohorts.markets.decode(last.x), last.sweep
    sums, prices, unit = markets.unpack(last.by_age.sum(axis=1)), markets.prices(path), markets.before.population
    assert prices is not None
    entrants = unit * np.exp(path.entrants)
    households = unit * np.exp(markets.population(path, sums))
    building, trend = markets.building(path, sums), markets.trend(path)
    size = np.exp(np.r_[0, (trend * (markets.of["trend"] != "price"))[:-1, 0].cumsum()])[:, None]
    stock = sums.housing / sums.mass.sum(axis=1, keepdims=True) * households * size
    rows: list[dict[str, Any]] = []
    previous = cohorts.origin.base.totals.ledger
    for year, weights in enumerate(cohorts.weights(path)):
        model, ledger, unknowns = markets.models[year], sweep.ledgers[year], markets.unknowns(path, year)
        totals, cohort = Aggregates(model, unknowns, ledger, weights), entrants[year].sum()
        present = np.vstack([unknowns.entry_share, previous.stocks[:-1, -1, book.MASS].sum(axis=(2, 3))])
        heads = cohort * weights.event[:-1, None] * ledger.stocks[:, 0, book.MASS].sum(axis=(2, 3))
        dead = (heads * np.r_[-np.expm1(-model.hazard[:-1]), 1.0][:, None]).sum(axis=0)
        moves = cohort * np.einsum("a,aod->od", weights.event[:-1], ledger.moves)
        by_age = ledger.stocks.sum(axis=(3, 4, 5)).mean(axis=1).T
        price = unknowns.price + np.outer(np.arange(1, model.space.steps + 1) * model.step, prices[year].gain)
        worth = (ledger.stocks[:, :, book.OWNED].sum(axis=(3, 4)) * price).sum(axis=2).mean(axis=1)
        rows.append(
            {
                "path/rent": prices[year].rent,
                "path/population": heads.sum(axis=0),
                "path/population_share": totals.stocks[book.MASS],
                "path/tfr": np.nansum(ratio(totals.cohort_births, present), axis=0),
                "path/ownership_rate": ratio(totals.stocks[book.OWNERS], totals.stocks[book.MASS]),
                "path/mean_house_size": ratio(totals.housing_demand, totals.stocks[book.MASS]),
                "path/births": cohort * weights.event[:-1] @ totals.cohort_births,
                "path/deaths": dead,
                "path/net_migration": moves.sum(axis=0) - moves.sum(axis=1),
                "economy/tfr": totals.cohort_births.sum(),
                "economy/ownership_rate": totals.stocks[book.OWNERS].sum(),
                "economy/policy_deficit": Budget(totals).deficit,
                "economy/safety_net": totals.stocks[book.SAFETY_NET].sum(),
                "pyramid": heads,
                "ages/fertility": totals.cohort_births.sum(axis=1),
                "ages/ownership_rate": by_age[book.OWNERS],
                "ages/house_size": by_age[book.OWNED] + by_age[book.RENTED],
                "ages/owned_size": by_age[book.OWNED],
                "ages/consumption": by_age[book.CONSUMPTION],
                "ages/net_worth": by_age[book.WEALTH] + (1 - model.scenario.housing.max_ltv) * worth,
                "at_top": totals.stocks[book.AT_TOP].sum(),
            }
        )
        previous = ledger
    arrays = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    local = {"price": path.price, "wage": path.wage, "entrants": entrants, "entry_wealth": path.entry_wealth}
    local |= {"housing_stock": stock, "construction": stock * building, "construction_rate": building}
    national = {"population": households[:, 0], "population_growth": path.growth, "trend_growth": trend[:, 0]}
    national |= {"pension": path.pension, "balancing_instrument": path.instrument}
    arrays |= {f"path/{key}": own for key, own in local.items()} | {
        f"economy/{key}": own for key, own in national.items()
    }

    # A cohort's births before year 0 are the base's. Those after the last year are not known.
    ages, years = cohorts.ages, markets.years
    usual = cohorts.origin.base.totals.cohort_births.sum(axis=1)
    births = np.vstack(
        [
            np.tile(usual, (ages - 1, 1)),
            arrays["ages/fertility"],
            np.tile(np.where(markets.models[-1].fertile, np.nan, 0), (ages, 1)),
        ]
    )
    arrays["cohorts/tfr"] = np.array([births[born : born + ages].trace() for born in range(ages - 1 + years)])
    return arrays


def _welfare(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    """Consumption equivalents against the base, for what is left of each life."""
    origin, markets, path = cohorts.origin, cohorts.markets, cohorts.markets.decode(last.x)
    base, types = origin.base.totals.unknowns, origin.model.entry_types
    mass = np.array([by_tenure(each) for each in origin.masses[1:]])
    shares = np.array([markets.unknowns(path, year).entry_share for year in range(markets.years)])

    def means(living: Array, entering: Array) -> Array:
        groups = ratio(living, np.where(mass > 1e-9, mass, 0)).ravel()
        return np.r_[living.sum(axis=(1, 2))[::-1], entering, groups]

    def of_base(factor: float) -> Array:
        life = scaled_life(origin.base, factor, cohorts.backend, keep=True)
        living = np.array(
            [by_tenure(own * value) for own, value in zip(origin.masses[1:], life.values[1:], strict=True)]
        )
        return means(
            living, np.full(markets.years, base.entry_share @ life.value_at_entry(factor * base.entry_wealth) @ types)
        )

    entering = np.einsum(
        "ti,tiz,tz->t", shares, last.sweep.entry_values, [model.entry_types for model in markets.models]
    )
    extra = markets.trend(path)[:, 0] - origin.base.scenario.growth.trend_growth(base.population_growth)

    def from_growth(year: int, age: int) -> float:
        ahead = np.minimum(np.arange(year, year + cohorts.ages - age), markets.years - 1)
        return float(growth_weights(origin.base.totals, age) @ extra[ahead])

    entering += [from_growth(year, 0) for year in range(markets.years)]
    living = last.sweep.living_values[1:] + mass * np.array([[[from_growth(0, j)]] for j in range(1, cohorts.ages)])
    gains, count = invert_scaling(of_base, means(living, entering))[0], cohorts.ages - 1 + markets.years
    return {
        "cohorts/welfare": gains[:count],
        "cohorts/trend_gain": np.expm1(np.r_[np.zeros(cohorts.ages), extra[:-1].cumsum()]),
        "living/welfare": gains[count:].reshape(mass.shape),
        "living/households": markets.before.population * origin.heads[1:-1, None, None] * mass,
    }


def _surprise(cohorts: Cohorts, last: Iterate) -> dict[str, float]:
    origin, markets = cohorts.origin, cohorts.markets
    prices = markets.prices(markets.decode(last.x))
    assert prices is not None
    jump = Conditions(markets.models[0], prices[0]).revaluation
    assert jump is not None
    mass = np.einsum("a,aikj->ikj", origin.heads[1:-1], [each.sum(axis=1) for each in origin.masses[1:]])
    amounts = {"pushed_past_limit": jump.wealth < -1e-7, "sold": jump.sell, "written_off": jump.written_off}
    return {name: float((mass * amount).sum()) for name, amount in amounts.items()}
