"""The figures of the optional mechanisms. An economy has those of the mechanisms that are on."""

from __future__ import annotations

import numpy as np

from natalis.household.entry import entry_groups, entry_mix
from natalis.household.ledger import MASS, OWNERS
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.capital import capital
from natalis.markets.economy import ratio
from natalis.markets.goods import Goods
from natalis.markets.trade import goods_markets, supplies
from natalis.scenario.optional import Capital, Schooling

OF_MECHANISMS = ("interest_rate", "capital", "schooling", "commuter_share", "outside_transfers")


def output(totals: Aggregates) -> Array:
    """By workplace: what labour and capital earn there."""
    keys = Capital.of(totals.model.scenario)
    return (totals.employed_units * totals.work.skill_wage).sum(axis=1) / (1 - (keys.share if keys else 0.0))


def commuters(totals: Aggregates) -> Array:
    """Working-age households by residence and workplace."""
    if totals.work.commuting is None:
        return np.diag(totals["labour"])
    return np.einsum("ike,ie->ik", totals.work.commuting, totals.detailed("workers", "skill"))


def transfers(totals: Aggregates) -> tuple[float, float]:
    """What entrants get of [education]'s transfers, and what living parents give."""
    model, prices = totals.model, totals.prices
    if model.education is None:
        return 0.0, 0.0
    got = prices.entry_share @ entry_mix(model, prices).sum(axis=1) @ model.transfers
    given = (totals.yearly(totals.ledger.chosen_skills) @ model.transfers).sum()
    return float(got / model.scenario.fertility.entrants_per_child / totals.households), float(given)


def national(totals: Aggregates) -> dict[str, Array | float]:
    scenario = totals.model.scenario
    found: dict[str, Array | float] = {}
    if Capital.of(scenario):
        found |= {"interest_rate": totals.prices.interest_rate, "capital": capital(totals)}
    if Schooling.of(scenario):
        found["schooling"] = ratio(totals["schooling"].sum(), totals["children_at_home"].sum())
    if totals.work.commuting is not None:
        found["commuter_share"] = ratio(_commuting_out(totals).sum(), totals["labour"].sum())
    if totals.model.education:
        found["outside_transfers"] = np.subtract(*transfers(totals))
    return found


def local(totals: Aggregates) -> dict[str, Array]:
    scenario, commutes, found = totals.model.scenario, totals.work.commuting is not None, {}
    if commutes or Capital.of(scenario):
        found["earnings"] = totals.earnings
    if commutes:
        found["commuter_share"] = ratio(_commuting_out(totals), totals["labour"])
    if totals.model.terms.trades:
        found["consumer_price"] = totals.work.consumer_price
    if Schooling.of(scenario):
        found["schooling"] = ratio(totals["schooling"], totals["children_at_home"])
    return found


def _commuting_out(totals: Aggregates) -> Array:
    flows = commuters(totals)
    return (flows * (1 - np.eye(len(flows)))).sum(axis=1)


def by_skill(totals: Aggregates, entry_value: Array) -> dict[str, Array]:
    model, prices, space = totals.model, totals.prices, totals.model.space

    def summed(by_group: Array) -> Array:
        return by_group.reshape(-1, space.skills, space.types).sum(axis=(0, 2))

    entering = prices.entry_share[:, None] * entry_groups(model, prices)
    share, last, mass = summed(entering), totals.ledger.stocks[-1, -1, MASS], summed(totals.cells[:, MASS])
    earnings = ratio(totals.skill_earnings.sum(axis=0), totals.detailed("workers", "skill").sum(axis=0))
    return {
        "entry_share": share,
        "tfr": ratio(summed(last * np.r_[0, model.children, model.children][:, None]), share),
        "earnings": earnings,
        "premium": ratio(earnings, earnings[0]) - 1,
        "childless_share": ratio(summed(last[:, 0]), share),
        "ownership_rate": ratio(summed(totals.cells[:, OWNERS]), mass),
        "entry_value": ratio(summed(entering * entry_value), share),
    }


def by_location_and_skill(totals: Aggregates) -> dict[str, Array]:
    space, work, workers = totals.model.space, totals.work, totals.detailed("workers", "skill")
    earnings = ratio(totals.skill_earnings, workers)
    return {
        "population_share": totals.cells[:, MASS].sum(axis=(0, 2)).reshape(-1, space.skills, space.types).sum(axis=2),
        "entry_share": totals.prices.entry_share[:, None] * entry_mix(totals.model, totals.prices).sum(axis=2),
        "wage": work.skill_wage,
        "earnings": earnings,
        "premium": ratio(earnings, earnings[:, :1]) - 1,
    }


def cleared_goods(totals: Aggregates) -> Goods:
    """From a cold start, so that no digit depends on what was solved before."""
    return goods_markets(totals.parameters).clear(supplies(totals))


def by_location_and_sector(totals: Aggregates) -> dict[str, Array]:
    goods = cleared_goods(totals)
    arrays = {
        "wage": np.exp(goods.log_wage),
        "price_index": np.exp(goods.log_price),
        "output": goods.output,
        "value_added": goods.output * goods.technology.labour_share,
        "employment": goods.employment * totals.employed[:, None],
        "employment_share": goods.employment,
        "spending": goods.spending,
        "exports": goods.exports,
        "imports": goods.imports,
    }
    return {name: array[0, :, :, 0].T for name, array in arrays.items()}


def by_sector(totals: Aggregates) -> dict[str, Array]:
    sums = {name: array.sum(axis=0) for name, array in by_location_and_sector(totals).items()}
    return {name: sums[name] for name in ("output", "value_added", "exports", "imports")} | {
        "employment_share": ratio(sums["employment"], sums["employment"].sum()),
        "import_share": ratio(sums["imports"], sums["spending"]),
    }


def trade_shares(totals: Aggregates) -> Array:
    """Of each buyer's spending, with the axes (sector, buyer, seller). The last seller is abroad."""
    goods = cleared_goods(totals)
    at_home = goods.technology.access[0].swapaxes(1, 2) * goods.appeal[0].swapaxes(1, 2)
    return np.concatenate([at_home, goods.technology.imports[0]], axis=2) / goods.offered[0]
