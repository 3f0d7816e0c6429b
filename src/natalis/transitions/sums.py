"""The few sums over households that the markets of a year depend on. They are linear in each age's ledger."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.household.ledger import MASS, OWNED, RENTED, WEALTH, Ledger
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.demography import Weights


class Sums(NamedTuple):
    """Each is an array whose last axis is the location, per entrant of the year."""

    heads: Array  # households on their birthday
    mass: Array  # and on average over the year, deflated by its growth
    labour: Array
    efficiency: Array
    housing: Array
    estate_wealth: Array
    estate_houses: Array
    gifts: Array
    successors: Array
    # Only policies need the rest.
    owned: Array
    children_at_home: Array
    births: Array
    granted: Array
    childless_efficiency: Array


WITHOUT_POLICY = Sums._fields.index("owned")


def by_age(model: Model, ledger: Ledger, weights: Weights, dying: Array, gain: Array | float = 0.0) -> Array:
    """Axes (age, sum, location). One more age holds those who reach max_age, whose stocks by location are `dying`.

    Those who die within the year leave their houses at its mean price, which holds part of the year's `gain`.
    """
    housing = model.scenario.housing
    unrealised = (1 - housing.transaction_cost - housing.max_ltv) * gain * (1 + model.step) / 2
    cells = np.einsum("as,askifz->akifz", weights.step, ledger.stocks)
    stock, event = cells.sum(axis=(3, 4)), weights.event[:-1, None]
    efficiency = model.efficiency[:, None, None] * (cells[:, MASS] @ model.type_earnings)
    births, fertility = ledger.parents @ model.children, model.scenario.fertility
    children = ledger.maturing if fertility.entry_timing == "maturity" else births
    sums = Sums(
        heads=event * ledger.stocks[:, 0, MASS].sum(axis=(2, 3)),
        mass=stock[:, MASS],
        labour=model.working[:, None] * stock[:, MASS],
        efficiency=efficiency.sum(axis=2),
        housing=stock[:, OWNED] + stock[:, RENTED],
        estate_wealth=model.hazard[:, None] * (stock[:, WEALTH] + unrealised * stock[:, OWNED]),
        estate_houses=model.hazard[:, None] * stock[:, OWNED],
        gifts=event * ledger.gifts,
        successors=fertility.entrants_per_child * weights.entry[:, None] * children,
        owned=stock[:, OWNED],
        children_at_home=cells[:, MASS].sum(axis=3) @ model.children_at_home,
        births=event * births,
        granted=event * ledger.granted,
        childless_efficiency=efficiency[..., 0],
    )
    result = np.pad(np.stack(sums, axis=1), [(0, 1), (0, 0), (0, 0)])
    for name, stock_of in (("estate_wealth", WEALTH), ("estate_houses", OWNED)):
        result[-1, Sums._fields.index(name)] = weights.event[-1] * dying[stock_of]
    return result
