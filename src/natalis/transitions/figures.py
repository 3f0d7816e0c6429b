"""From a solved path to its figures by year, its cohorts and their welfare."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from natalis.experiments.welfare import caveats, growth_weights, invert_scaling, scaled_life
from natalis.household import ledger as book
from natalis.household.space import Array
from natalis.markets.construction import building_on_path
from natalis.markets.government import PolicyBudget
from natalis.markets.population import GENERATION
from natalis.scenario.schema import Scenario
from natalis.solution.figures import added_figures, ratio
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
        hints = [f"{hint} " for own in markets.markets for hint in own.path_hints(markets.at(last.x))]
        problem = (
            f"No path found to a tolerance of {settings['tolerance']:g} in {len(residuals)} sweeps: "
            f"{markets.labels[market]} is off by {last.gaps[year, market]:+.2e} in year {year}. "
            + "".join(hints)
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
        weighed = gap | {"population_growth": GENERATION * gap["population_growth"]}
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
    usual = origin.base.totals.prices.trend_growth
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
    markets, economy = cohorts.markets, cohorts.markets.economy(last.x, last.by_age.sum(axis=1))
    prices, building = economy.prices, building_on_path(economy)
    entrants = markets.parameters.before.population * np.exp(prices.cohort) * prices.entry_share
    size = np.exp(np.r_[0, (prices.trend_growth * (markets.parameters["growth.trend"] != "price"))[:-1].cumsum()])
    stock = economy["housing"] * np.exp(economy.log_population) * size
    rows: list[dict[str, Any]] = []
    previous = cohorts.origin.base.totals.ledger
    for totals, cohort in zip(last.sweep.totals, entrants.sum(axis=0), strict=True):
        model, ledger, weights, own = totals.model, totals.ledger, totals.weights, totals.prices
        present = np.vstack([own.entry_share, previous.stocks[:-1, -1, book.MASS].sum(axis=(2, 3))])
        heads = cohort * weights.event[:-1, None] * ledger.stocks[:, 0, book.MASS].sum(axis=(2, 3))
        dead = (heads * np.r_[-np.expm1(-model.hazard[:-1]), 1.0][:, None]).sum(axis=0)
        moves = cohort * np.einsum("a,aod->od", weights.event[:-1], ledger.moves)
        by_age = ledger.stocks.sum(axis=(3, 4, 5)).mean(axis=1).T
        price = own.price + np.outer(np.arange(1, model.space.steps + 1) * model.step, own.gain)
        worth = (ledger.stocks[:, :, book.OWNED].sum(axis=(3, 4)) * price).sum(axis=2).mean(axis=1)
        rows.append(
            {
                "path/population": heads.sum(axis=0),
                "path/population_share": totals.stocks[book.MASS],
                "path/tfr": np.nansum(ratio(totals.cohort_births, present), axis=0),
                "path/ownership_rate": ratio(totals.stocks[book.OWNERS], totals.stocks[book.MASS]),
                "path/mean_house_size": ratio(totals["housing"], totals.stocks[book.MASS]),
                "path/births": cohort * weights.event[:-1] @ totals.cohort_births,
                "path/deaths": dead,
                "path/net_migration": moves.sum(axis=0) - moves.sum(axis=1),
                "economy/tfr": totals.cohort_births.sum(),
                "economy/ownership_rate": totals.stocks[book.OWNERS].sum(),
                "economy/policy_deficit": PolicyBudget(totals).deficit,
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
            | {
                f"{'path' if np.ndim(x.value) else 'economy'}/{key}": x.value
                for key, x in added_figures(totals).items()
            }
        )
        previous = ledger
    arrays = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    local = {key: getattr(prices, key) for key in ("price", "rent", "wage", "entry_wealth")}
    local |= {
        "entrants": entrants,
        "housing_stock": stock,
        "construction": stock * building,
        "construction_rate": building,
    }
    national = {key: getattr(prices, key) for key in ("population_growth", "trend_growth", "pension")}
    national |= {"population": np.exp(economy.log_population), "balancing_instrument": prices.instrument}
    arrays |= {f"path/{key}": x.T for key, x in local.items()} | {f"economy/{key}": x for key, x in national.items()}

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
    origin, markets, prices = cohorts.origin, cohorts.markets, cohorts.markets.at(last.x)
    base, types = origin.base.totals.prices, origin.model.entry_types
    mass = np.array([by_tenure(each) for each in origin.masses[1:]])

    def means(living: Array, entering: Array) -> Array:
        groups = ratio(living, np.where(mass > 1e-9, mass, 0)).ravel()
        return np.r_[living.sum(axis=(1, 2))[::-1], entering, groups]

    def of_base(factor: float) -> Array:
        life = scaled_life(origin.base, factor, cohorts.backend, keep=True)
        living = np.array(
            [by_tenure(own * value) for own, value in zip(origin.masses[1:], life.values[1:], strict=True)]
        )
        return means(living, np.full(markets.years, base.entry_share @ life.value_at_entry() @ types))

    entering = np.einsum(
        "it,tiz,tz->t", prices.entry_share, last.sweep.entry_values, [model.entry_types for model in markets.models]
    )
    extra = prices.trend_growth - base.trend_growth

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
        "living/households": origin.before.population * origin.heads[1:-1, None, None] * mass,
    }


def _surprise(cohorts: Cohorts, last: Iterate) -> dict[str, float]:
    origin, jump = cohorts.origin, last.sweep.surprise
    mass = np.einsum("a,aikj->ikj", origin.heads[1:-1], [each.sum(axis=1) for each in origin.masses[1:]])
    amounts = (jump.wealth < -1e-7, jump.sell, jump.written_off) if jump else (0, 0, 0)
    return {
        name: float((mass * x).sum())
        for name, x in zip(("pushed_past_limit", "sold", "written_off"), amounts, strict=True)
    }
