"""The tables and arrays of a solved economy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from math import exp, nan
from numbers import Real
from typing import TYPE_CHECKING, Any

from natalis.display.blocks import Printable, by_row
from natalis.equilibrium.outcome import Equilibrium
from natalis.errors import InputError
from natalis.household.engines import make_backend
from natalis.markets.closure import Closure, gaps_by_market
from natalis.markets.economy import ratio
from natalis.scenario.contradictions import cautions
from natalis.scenario.schema import Scenario
from natalis.solution import births, trends
from natalis.solution.checks import Check, check_table
from natalis.solution.extrapolation import Extrapolated, Extrapolation
from natalis.solution.figures import Figures, figures
from natalis.solution.headline import headline
from natalis.solution.states import Replay, States, record_states

if TYPE_CHECKING:
    import pandas as pd
    import scipy.sparse
    import xarray as xr


class Views(Extrapolated, Printable):
    def __init__(
        self,
        equilibrium: Equilibrium,
        checks: Sequence[Check],
        states: States | None = None,
        errors: Figures | None = None,
        summary: dict[str, Any] | None = None,
    ) -> None:
        self._equilibrium, self._totals, self._checks = equilibrium, equilibrium.totals, tuple(checks)
        self._figures = figures(equilibrium.totals, equilibrium.entry_value, equilibrium.regime)
        unknown = self._figures.like(nan * self._figures.vector())
        # An older file lacks the errors of newer figures.
        self._grid_error = unknown.overlaid(errors) if errors else unknown
        self._extrapolation = Extrapolation.from_summary(self._figures, summary or {})
        self._known_states = states

    @property
    def scenario(self) -> Scenario:
        """The scenario as solved, with its grid."""
        return self._equilibrium.scenario

    @property
    def converged(self) -> bool:
        """Whether every market that was to clear does so within the tolerance."""
        return self._equilibrium.converged

    @property
    def residual(self) -> float:
        """The largest relative gap among the markets that were to clear."""
        return self._equilibrium.residual

    @property
    def regime(self) -> str:
        """One of "isoelastic", "fixed_land", "building" and "nothing built"."""
        return self._equilibrium.regime

    @property
    def warnings(self) -> list[str]:
        return [*cautions(self.scenario), *(str(check) for check in self._checks if not check.passed)]

    @property
    def economy(self) -> pd.Series:
        """The figures of the whole economy."""
        return lazy_pandas().Series(self._figures.economy, name="economy")

    @property
    def locations(self) -> pd.DataFrame:
        """The figures of each location, one to a row."""
        return by_row(self._figures.locations, "location")

    @property
    def grid_error(self) -> pd.Series:
        """How far each figure of `economy` may lie from its limit on ever finer grids. NaN if that is not known."""
        return lazy_pandas().Series(self._grid_error.economy, name="grid_error")

    @property
    def location_grid_error(self) -> pd.DataFrame:
        """The same for `locations`."""
        return by_row(self._grid_error.locations, "location")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The checks that every solve runs. `natalis.check` runs all of them."""
        return check_table(self._checks)

    @property
    def flows(self) -> pd.DataFrame:
        """Moves a year from each origin (row) to each destination, per household of the whole economy."""
        names, moves = list(self.scenario.locations), self._totals.yearly(self._totals.ledger.moves)
        return lazy_pandas().DataFrame(moves, names, names).rename_axis(index="origin", columns="destination")

    @property
    def births(self) -> pd.DataFrame:
        """A cohort's children by the parents' age (row) and the order of the birth. They sum to `tfr`."""
        model = self._totals.model
        table = lazy_pandas().DataFrame(
            births.events(self._totals).sum(axis=1) * model.children_by_order, model.space.ages
        )
        return table.set_axis(self.birth_orders.index, axis=1).rename_axis("age")[model.fertile]

    @property
    def birth_orders(self) -> pd.DataFrame:
        """For each order of birth: its children, the share who reach it, parity progression, mean age and spacing."""
        orders = range(1, self.scenario.fertility.top_parity + 1)
        return lazy_pandas().DataFrame(births.by_order(self._totals), orders).rename_axis("order")

    @property
    def spacing(self) -> pd.DataFrame:
        """The share of the births of each order (column) that come so many years after the one before."""
        spaced = births.intervals(self._totals).sum(axis=(0, 1))[1:].T
        table = lazy_pandas().DataFrame(ratio(spaced, spaced.sum(axis=0)), columns=self.birth_orders.index[1:])
        return table.rename_axis("years")

    @property
    def gaps(self) -> pd.Series:
        """How far each market is from clearing, in relative terms, held ones included."""
        return lazy_pandas().Series(
            gaps_by_market(Closure(self._totals.parameters, self.regime).markets, self._totals), name="gap"
        )

    @property
    def trends(self) -> pd.DataFrame:
        """Proposition 1's condition, and the drifts of price and productivity that the path leaves out."""
        return lazy_pandas().DataFrame(trends.trend_conditions(self._totals), self.locations.index)

    def profiles(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Means by age, and by any of "location", "family", "parity", "skill" and "type"."""
        from natalis.solution.profiles import profiles

        return profiles(self._totals, by)

    def levels(self, time: float, households: float | None = None) -> pd.DataFrame:
        """The location figures in levels at a date, given the households at date 0 (by default `population`, or 1)."""
        table, (means, totals) = self.locations, trends.growth_rates(self._totals)
        size = self._totals.prices.population if households is None else households
        for key, rate in (means | totals).items():
            table[key] *= exp(rate * time) * (size if key in totals else 1.0)
        return table.rename(columns={"population_share": "households"})

    def as_isoelastic(self) -> Scenario:
        """The scenario with isoelastic supply, whose scales reproduce this solution: section 4.1 of the paper."""
        changes: dict[str, Any] = {"housing.supply": "isoelastic"}
        agglomeration = self.scenario.growth.agglomeration
        for name, place in self.scenario.locations.items():
            own, alpha = self._figures.locations[name], place.agglomeration
            scale = self._totals.prices.population ** (agglomeration if alpha is None else alpha)
            changes[f'locations."{name}"'] = {
                "supply_scale": own["housing_demand"] / own["price"] ** place.supply_elasticity,
                "productivity": place.productivity * scale,
            }
        return self.scenario.replace(changes)

    def values(self, age: int | None = None) -> xr.DataArray:
        """The value just after the choices of an age."""
        return (
            _labelled().label(self._replay.conditions, self._year(age), self._states.value.__getitem__).rename("value")
        )

    def policies(self, age: int | None = None, step: int = 0) -> xr.Dataset:
        """Consumption, rented size, house size and saving (the drift of b) in one step of the year."""
        return _labelled().policies(self._replay, self._year(age), self._step(step))

    def choices(self, choice: str, age: int | None = None) -> xr.DataArray:
        """The chances of each option of "fertility", "location" or "tenure", by the state just before that choice."""
        return _labelled().choices(self._replay, choice, self._year(age))

    def density(self, age: int | None = None) -> xr.DataArray:
        """The share of all households at each node. Over the whole life it sums to 1."""
        by_year = self._states.density.__getitem__
        return _labelled().label(self._replay.conditions, self._year(age), by_year, 0.0).rename("density")

    def sparse_density(self) -> Any:
        """`density()` as a pydata `sparse.COO`, with the same axes."""
        return _labelled().sparse_density(self._replay)

    def generator(self, age: int, step: int = 0) -> scipy.sparse.csr_array:
        """The generator A of one step. States are in the order of `values(age).values.ravel()`."""
        from natalis.household.drift import generator

        index = self._index(age)
        return generator(self._replay.year(index), self._replay.steps(index)[1][self._step(step)])

    def jump_operator(self, age: int) -> scipy.sparse.csr_array:
        """The Markov matrix of a shock age, from the states of the year before (at entry, the same year's)."""
        from scipy.sparse import eye_array

        index = self._index(age)
        stages, before = self._replay.shocks(index)
        return reduce(lambda so_far, stage: so_far @ stage.operator(), stages, eye_array(before.size, format="csr"))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_replay"}

    def _blocks(self, warnings: bool = True) -> list[Any]:
        problem = [self._equilibrium.problem] if self._equilibrium.problem else []
        cautions = [f"Warning: {message}" for message in self.warnings if warnings]
        return [*headline(self._equilibrium, self._figures, self._grid_error, self._extrapolation), *problem, *cautions]

    @property
    def _states(self) -> States:
        if self._known_states is None:
            with make_backend(self._equilibrium.backend) as backend:
                self._known_states = record_states(self._totals, backend)
        return self._known_states

    @cached_property
    def _replay(self) -> Replay:
        states, backend = self._states, make_backend(self._equilibrium.backend)
        backend.release()
        return Replay(self._totals, states, backend)

    def _require_equilibrium(self, use: str, partial: bool = False) -> None:
        if not self.converged or (self._equilibrium.held and not partial):
            what = "a partial equilibrium" if self.converged else "the last iterate of a failed solve"
            raise InputError(f"This solution is {what}, and cannot be {use}. Give one from natalis.solve.")

    def _year(self, age: int | None) -> int | None:
        return None if age is None else self._index(age)

    def _index(self, age: int) -> int:
        life = self.scenario.life
        return _whole("age", age, range(life.entry_age, life.max_age)) - life.entry_age

    def _step(self, step: int) -> int:
        return _whole("step", step, range(self.scenario.grid.steps_per_year))


def _whole(name: str, value: Any, allowed: range) -> int:
    if not isinstance(value, Real) or value not in allowed:
        raise InputError(f"{name} = {value!r} is out of range. Give a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(float(value))


# pandas and xarray take longer to import than a solve takes, and the command line needs neither.
def lazy_pandas() -> Any:
    import pandas

    return pandas


def _labelled() -> Any:
    from natalis.solution import labelled

    return labelled
