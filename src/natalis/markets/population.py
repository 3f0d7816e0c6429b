"""How many households enter, and where: section 2.7 of the paper."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from natalis.errors import InputError
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log, total
from natalis.scenario.fields import RATE, SHARE
from natalis.scenario.schema import Scenario

GENERATION = 25.0


def shortfall(economy: Economy) -> Array:
    """Euler–Lotka: the entrants are those whom earlier births supply."""
    return -log(total(economy.successors))


class Replacement(Market):
    """The closures differ in which unknown brings fertility to replacement."""

    name, axes = "Euler-Lotka", ()
    channel: ClassVar[str | None] = "demography"

    def gap(self, economy: Economy) -> Array:
        return shortfall(economy)


class Growth(Replacement):
    """On a balanced path that is n. On a transition it is the size of each cohort, and n follows from those."""

    unknown, units, held_in, felt = "population_growth", "per year", RATE, 0.25

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.growth.population_growth is None

    @classmethod
    def is_on_path(cls, scenarios: Any) -> bool:
        return True

    def labels(self) -> list[str]:
        return ["population growth"] if self.parameters.is_path else super().labels()

    def coordinate(self, level: Array) -> Array:
        return GENERATION * level

    def level(self, x: Array) -> Array:
        return x / GENERATION

    def gap(self, economy: Economy) -> Array:
        if not self.parameters.is_path:
            return shortfall(economy)
        change = np.diff(economy.log_population)
        return self.coordinate(economy.prices.population_growth - np.r_[change, change[-1]])

    def refusal(self, prices: Prices) -> str:
        return "population growth is beyond reason." * (not np.all(np.abs(prices.population_growth) < 1))


class PopulationSize(Replacement):
    """Under fixed land, the population grows until housing is so dear that it only replaces itself."""

    unknown, units, moves_prices = "population", "households", False

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {"population": 1.0}

    @classmethod
    def check_held(cls, scenario: Scenario, held: dict[str, Any]) -> None:
        if scenario.housing.supply != "fixed_land":
            if "population" in held:
                raise InputError('population has a meaning only with housing.supply = "fixed_land". Leave it out.')
        elif held.pop("population_growth", 0) != 0:
            raise InputError('population_growth is 0 with housing.supply = "fixed_land". Leave it out.')
        elif "price" in held and "population" not in held:
            raise InputError(
                'With housing.supply = "fixed_land", given prices leave population unsettled. Give it too.'
            )

    def hints(self, economy: Aggregates) -> Iterator[str]:
        if abs(shortfall(economy)) > 1e-3:
            yield (
                f"Fixed land needs replacement fertility, but at a population of {economy.prices.population:.3g} each "
                f"entrant yields {economy.successors.sum():.3g}. Perhaps no population does: change "
                f"{self.scenario.fertility.lever}."
            )


class EntryShares(Market):
    """Entrants start where the children leave home."""

    name, unknown, channel, held_in, moves_prices = "share of entrants", "entry_share", "demography", SHARE, False

    @classmethod
    def check_held(cls, scenario: Scenario, held: dict[str, Any]) -> None:
        if (shares := held.get("entry_share")) is not None:
            if abs(shares.sum() - 1) > 1e-6:
                raise InputError(f"entry_share = {shares.tolist()} does not sum to 1. Make it do so.")
            shares /= shares.sum()  # shares copied from a table are rounded

    def known(self) -> Array | None:
        return None if self.model.space.locations > 1 else np.ones(1)

    def level(self, x: Array) -> Array:
        odds = np.exp(x - x.max(axis=0))
        return odds / total(odds)

    def anchor(self, x: Array) -> float:
        return float(np.log(np.exp(x).sum()))

    def gap(self, economy: Economy) -> Array:
        leaving = np.maximum(economy.per_entrant("leaving_home"), 1e-300)
        return log(economy.prices.entry_share) - log(leaving / total(leaving))

    def hints(self, economy: Aggregates) -> Iterator[str]:
        for name, share in zip(self.scenario.locations, economy["mass"], strict=True):
            if share < 1e-6:
                yield f"{name} is emptying: it has {share:.1e} of households. Raise its amenity or the wedges into it."
        if (tfr := economy.cohort_births.sum()) < 0.05 and self.scenario.fertility.top_parity:
            yield f"Almost nobody has children (TFR {tfr:.2g}). Raise {self.scenario.fertility.lever}."


class Entrants(EntryShares):
    """On a path the same coordinates also hold `cohort`, the log of all entrants. Where n is fixed, it grows at n."""

    name, sizes_cohorts = "entrants", True

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {"cohort": 0.0}

    def encode(self, unknowns: Prices) -> Array:
        return super().encode(unknowns) + unknowns.cohort

    def decode(self, x: Array) -> dict[str, Any]:
        return super().decode(x) | {"cohort": np.logaddexp.reduce(x, axis=0)}

    def start_path(self, unknowns: Prices, end: Prices) -> dict[str, Any]:
        return {"cohort": self.parameters.before.cohorts[0] + np.r_[0, unknowns.population_growth[:-1].cumsum()]}

    def gap(self, economy: Economy) -> Array:
        fixed = self.parameters.of(_fixed_growth)
        paced = np.diff(economy.prices.cohort, prepend=self.parameters.before.cohorts[1]) - fixed
        return super().gap(economy) + np.where(np.isnan(fixed), shortfall(economy), paced)


def _fixed_growth(model: Model) -> float:
    return np.nan if (growth := model.scenario.growth.population_growth) is None else growth
