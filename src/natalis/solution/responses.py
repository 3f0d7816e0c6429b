"""How births respond to cash, house prices and income, beside what studies find.

Each experiment is a surprise, lasts for ever, and holds all other unknowns.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from natalis.display.blocks import Table
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.engines import make_backend
from natalis.household.lifecycle import Life
from natalis.household.space import Array
from natalis.household.stages import birth_stage, blank_ledger
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.solution.grid_error import error_bound, error_terms

_SHOCK = 0.1


class Published(NamedTuple):
    low: float
    high: float
    experiment: str
    source: str


_PRICES = "Dettling and Kearney (2014), per $10,000, and their 2011 draft, per 10%"
PUBLISHED = {
    "cash": Published(
        0.005, 0.041, "A birth bonus of 10% of a year's earnings: first-year births", "Stone (2020), a review"
    ),
    "price_renters": Published(-0.024, -0.01, "House prices and rents up 10%: renters' first-year births", _PRICES),
    "price_owners": Published(0.04, 0.05, "House prices and rents up 10%: owners' first-year births", _PRICES),
    "income": Published(
        0.05,
        0.05,
        "Wages and the pension up 10%: completed fertility",
        "Black et al. (2013), an elasticity of about 0.5, not checked against the paper",
    ),
}


def measure(totals: Aggregates, names: Sequence[str], backend_name: str) -> Array:
    """Relative changes. One is NaN where there are no births to change."""
    model, prices, found = copy(totals.model), totals.prices, {}
    model.ties = ()  # which hold at the solved prices only
    if not model.fertile.any():
        return np.full(len(names), np.nan)
    with make_backend(backend_name) as backend:
        if "income" in names:
            richer = prices.replace(wage=(1 + _SHOCK) * prices.wage, pension=(1 + _SHOCK) * prices.pension)
            births = Life.at(model, richer, backend).from_entry(last=_fertile_years(totals)[-1] + 1)
            found["income"] = ratio((births.parents @ model.born).sum(), totals.cohort_births.sum())
        if set(names) - {"income"}:
            section = _CrossSection(totals, backend)
            usual = section.births(section.life)
        if "cash" in names:
            paid, earnings = Conditions(model, prices), totals.earnings.sum() / totals["labour"].sum()
            paid.rates = paid.rates._replace(birth_bonus=paid.rates.birth_bonus + _SHOCK * earnings)
            found["cash"] = ratio(section.births_under(paid).sum(), usual.sum())
        if set(names) - {"income", "cash"}:
            dearer = prices.replace(price=(1 + _SHOCK) * prices.price, rent=prices.rent + _SHOCK * prices.net_rent)
            found["price_renters"], found["price_owners"] = ratio(
                section.births_under(Conditions(model, dearer)), usual
            )
    return np.array([found[name] - 1 for name in names])


def _fertile_years(totals: Aggregates) -> list[int]:
    return np.flatnonzero(totals.model.fertile).tolist()


class _CrossSection:
    """The households of fertile age, just before their birthdays."""

    def __init__(self, totals: Aggregates, backend: Backend) -> None:
        self._totals, self._backend, self._years = totals, backend, _fertile_years(totals)
        self.life = life = Life.at(totals.model, totals.prices, backend)
        life.keep = True
        life.from_entry(last=self._years[-1] + 1)

    def births_under(self, conditions: Conditions) -> Array:
        return self.births(Life([conditions] * len(self.life.years), self._backend, first=self._years[0]))

    def births(self, life: Life) -> Array:
        """Of renters and of owners, with the policies of the life that was solved last."""
        totals, births = self._totals, np.zeros(2)
        ledger, surprise = (
            blank_ledger(life.model),
            life.years[0].conditions.revaluation_after(self.life.years[0].conditions),
        )
        for index in self._years:
            stages = life.solved(life.years[index])[0][: birth_stage(life.years[index]) + 1]
            mass = surprise.forward(self.life.masses[index]) if surprise else self.life.masses[index]
            for owns in (0, 1):
                packed = self._backend.pack_mass(mass * ((life.model.space.houses[:, None] > 0) == owns))
                for stage in stages:
                    packed = stage.forward(packed, ledger)
                births[owns] += totals.weights.event[index] * (ledger.parents[index] @ life.model.born).sum()
        return births


def response_rows(equilibrium: Equilibrium) -> dict[str, dict[str, float | str]]:
    def of(totals: Aggregates) -> Array:
        return measure(totals, list(PUBLISHED), equilibrium.backend)

    values = of(equilibrium.totals)
    errors = error_bound(error_terms(equilibrium, values, of), np.abs(values), PUBLISHED, equilibrium)
    return {
        name: {"value": value, "grid_error": error, **own._asdict()}
        for (name, own), value, error in zip(PUBLISHED.items(), values.tolist(), errors.tolist(), strict=True)
    }


def printed_responses(rows: dict[str, dict[str, float | str]]) -> list[str | Table]:
    def percent(share: float | str, sign: str = "+") -> str:
        return "-" if np.isnan(float(share)) else f"{share:{sign}.2%}"

    cells = [
        [name, percent(own["value"]), percent(own["grid_error"], ""), published_span(PUBLISHED[name])]
        for name, own in rows.items()
    ]
    notes = [f"{name}. {own.experiment}. Published: {own.source}." for name, own in PUBLISHED.items()]
    return [Table(["response of births", "model", "grid error", "published"], cells), *notes]


def published_span(published: Published) -> str:
    return " to ".join(f"{end:+.1%}" for end in dict.fromkeys(published[:2]))


def cash_note(base: Equilibrium) -> list[str]:
    """Empty unless the base's response to cash is outside the published range."""
    (cash,), published = measure(base.totals, ["cash"], "fast"), PUBLISHED["cash"]
    if not (cash < published.low or cash > published.high):
        return []
    return [
        f"The base's cash response is outside the published range: a birth bonus of 10% of a year's earnings changes "
        f"births by {cash:+.1%}, where studies find {published_span(published)}. "
        "So effects on fertility here are likely too "
        f"{'large' if cash > published.high else 'small'}. Start from us_families or korea_families, or estimate "
        "fertility.sensitivity with that response as a moment."
    ]
