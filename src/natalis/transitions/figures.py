"""From a solved path to its figures by year and by cohort."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household import ledger as book
from natalis.household.space import Array
from natalis.markets.economy import ratio
from natalis.markets.government import PolicyBudget
from natalis.markets.vacancy import building_on_path, vacancy_rate
from natalis.solution.figures import added_figures
from natalis.transitions.cohorts import Cohorts
from natalis.transitions.sweeps import Iterate


def by_year(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    markets, economy = cohorts.markets, cohorts.markets.economy(last.x, last.by_age.sum(axis=1))
    prices, building = economy.prices, building_on_path(economy)
    entrants = markets.parameters.before.population * np.exp(prices.cohort) * prices.entry_share
    size = np.exp(np.r_[0, (prices.trend_growth * (markets.parameters["growth.trend"] != "price"))[:-1].cumsum()])
    empty = vacancy_rate(economy)
    stock = economy["housing"] / (1 - empty) * np.exp(economy.log_population) * size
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
        "vacancy_rate": empty,
        "construction": stock * building,
        "construction_rate": building,
    }
    national = {key: getattr(prices, key) for key in ("population_growth", "trend_growth", "pension")}
    national |= {"population": np.exp(economy.log_population), "balancing_instrument": prices.instrument}
    arrays |= {f"path/{key}": x.T for key, x in local.items()} | {f"economy/{key}": x for key, x in national.items()}
    usual = cohorts.origin.base.totals.cohort_births.sum(axis=1)
    return arrays | {"cohorts/tfr": completed_fertility(cohorts, usual, arrays["ages/fertility"])}


def completed_fertility(cohorts: Cohorts, usual: Array, births: Array) -> Array:
    """From `births` by year and age. A cohort's before year 0 are the `usual`. Those after the last are not known."""
    ages, unknown = cohorts.ages, np.where(cohorts.markets.models[-1].fertile, np.nan, 0)
    births = np.vstack([np.tile(usual, (ages - 1, 1)), births, np.tile(unknown, (ages, 1))])
    return np.array([births[born : born + ages].trace() for born in range(len(births) - ages)])
