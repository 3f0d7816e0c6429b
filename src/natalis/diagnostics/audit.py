"""The checks that go through every state: a cohort is carried through its life by assembled sparse operators."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from natalis.diagnostics.optimality import kuhn_tucker_gaps
from natalis.household import drift as plain
from natalis.household.entry import entrants, entry_values
from natalis.household.policy import coverage
from natalis.household.space import Array
from natalis.household.stages import blank_ledger
from natalis.household.year import Policy, Year
from natalis.markets.aggregates import Aggregates
from natalis.scenario.fields import broken_line
from natalis.solution.checks import FAULT, Check, worst
from natalis.solution.states import Replay

_CHECKS = {
    "hjb_residual": (
        1e-9,
        "The implicit HJB step through the assembled generator, relative to the size of the values.",
    ),
    "kfe_residual": (1e-12, "The implicit KFE step through the transpose of the same generator."),
    "row_sums": (1e-12, "Rows of generators sum to 0, relative to their diagonal, and rows of jumps to 1."),
    "off_diagonals": (0.0, "The most negative rate between two states, or chance of a jump."),
    "negative_mass": (1e-15, "The most negative mass at any node."),
    "first_order_conditions": (1e-6, "Marginal utilities against the slope of the value, away from all limits."),
    "kuhn_tucker_wall": (1e-6, "Those who stand still, at the borrowing limit or not, gain nothing by moving."),
    "kuhn_tucker_floors": (1e-6, "Nobody is below a floor, and nobody at one wants more."),
    "kuhn_tucker_rental_cap": (1e-6, "No renter is above the cap, and none at it wants less."),
    "cohort_budget": (1e-9, "Each year's change in the cohort's net worth against its income, spending and costs."),
    "stored_sums": (1e-9, "The stored density and the sums behind the figures, against those of this cohort."),
}


class Audit:
    def __init__(self, totals: Aggregates, replay: Replay) -> None:
        self.totals, self.replay, self.model = totals, replay, totals.model
        self.ledger = blank_ledger(self.model)
        self.found: dict[str, list[float]] = defaultdict(list)
        conditions = replay.conditions
        self.worth = (conditions.prices.price[:, None] * self.model.space.houses)[:, None, :, None]
        self.liquid = self.model.space.wealth - self.model.scenario.housing.max_ltv * self.worth

    def checks(self) -> Iterator[Check]:
        mass = entrants(self.model, self.totals.prices)
        for index in range(len(self.model.space.ages)):
            before = self._net_worth(mass)
            mass, on_birthday = self._birthday(index, mass)
            mass, over_year = self._year(index, mass)
            self._note("cohort_budget", (self._net_worth(mass) - before - on_birthday - over_year) / (1 + abs(before)))
        if self.model.education:
            before_choices = self.replay.shocks(0)[1][:, : self.model.space.groups, 0]
            self.ledger.entry_values[0] = entry_values(self.model, self.totals.prices, before_choices)[1]
        for name, stored in vars(self.totals.ledger).items():
            self._note("stored_sums", (getattr(self.ledger, name) - stored) / (1 + np.abs(stored)))
        for name, (threshold, note) in _CHECKS.items():
            yield Check(name, worst(*self.found[name]), threshold, f"{note} If it fails, {FAULT}")

    def _note(self, name: str, *errors: Array | float) -> None:
        self.found[name].append(worst(*errors))

    def _net_worth(self, mass: Array) -> float:
        return float((mass * (self.liquid + self.worth)).sum())

    def _birthday(self, index: int, mass: Array) -> tuple[Array, float]:
        gained = 0.0
        for stage in self.replay.shocks(index)[0]:
            operator = stage.operator()
            self._note("row_sums", operator.sum(axis=1) - 1)
            self._note("off_diagonals", np.minimum(operator.data, 0))
            stage.record(mass, self.ledger)
            gained += stage.gain(mass)
            mass = (operator.T @ mass.ravel()).reshape(stage.shape_after)
        return mass, gained

    def _year(self, index: int, mass: Array) -> tuple[Array, float]:
        states, (values, best) = self.replay.states, self.replay.steps(index)
        values[0] = states.value[index]
        parts = [self._plan(index, values, best[0], *plan) for plan in self.replay.plans(mass)]
        mass, gained, density = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        self._note("negative_mass", np.minimum(states.density[index], 0))
        self._note("stored_sums", density - states.density[index])
        return mass, float(gained)

    def _plan(
        self, index: int, values: list[Array], stored: Array, mass: Array, drifts: list[Array], masses: list[Array]
    ) -> tuple[Array, float, Array]:
        """The mass at the year's end, its gain in net worth, and its density. `stored` is the stored policy's drift."""
        year, states, step = self.replay.year(index), self.replay.states, self.model.step
        hamiltonian, gained, density = plain.Hamiltonian(year), 0.0, np.zeros_like(mass)
        for s, after in enumerate(masses):
            policy, generator = year.policy(drifts[s]), plain.generator(year, drifts[s])
            plain.record_stocks(year, after, policy, self.ledger, s)
            if s == 0:
                kept = Policy(states.consumption[index], states.rented[index], policy.safety_net)
                policy = Policy(*np.where(drifts[0] == stored, kept, policy))
            entries = generator.tocoo()
            self._note("off_diagonals", np.minimum(entries.data[entries.row != entries.col], 0))
            self._note("row_sums", generator.sum(axis=1) / (1 - generator.diagonal()))

            # Each equation is divided by its diagonal, so that a fast drift does not magnify rounding.
            diagonal = (1 - step * generator.diagonal()).reshape(mass.shape)
            value = values[s] / year.conditions.half_discount
            known = plain.continuation(year, values[s + 1])
            scale = diagonal * (np.abs(value).max(axis=-1, keepdims=True) + 1e-300)
            best_drift, best_flow = hamiltonian.best(value)
            for matrix, flow in (
                (generator, plain.flow_utility(year, policy.consumption, policy.rented)),
                (plain.generator(year, best_drift), best_flow),
            ):
                motion = (matrix @ value.ravel()).reshape(mass.shape)
                self._note("hjb_residual", (value - step * (flow + motion) - known) / scale)
            for name, gap in kuhn_tucker_gaps(year, value, drifts[s], policy).items():
                self._note(name, gap)

            self._note("kfe_residual", after - step * (generator.T @ after.ravel()).reshape(mass.shape) - mass)
            self._note("negative_mass", np.minimum(after, 0))
            gained += step * float((after * self._saving(year, policy)).sum())
            density += self.totals.weights.step[index, s] / self.totals.weights.total * after
            mass = after
        return mass, gained, density

    def _saving(self, year: Year, policy: Policy) -> Array:
        """The drift of net worth, written out from the scenario: (13) of the paper, less the drift of the house."""
        scenario, prices, columns, model = year.scenario, year.conditions.prices, year.columns, self.model
        lost = broken_line(scenario.income.child_penalty, columns.child_age, 0.0)
        time = np.maximum(1 - (lost + scenario.income.time_per_child * columns.parity) * (columns.child_age >= 0), 0)
        pay = year.conditions.work.pay[:, columns.skill, (columns.parity == 0).astype(int)]
        earnings = pay * model.efficiency[year.index, columns.group] * time
        income = (1 - scenario.income.payroll_tax) * earnings + prices.pension * (not model.working[year.index])
        income -= np.outer(model.local("child_cost"), columns.parity * (columns.child_age >= 0))
        rate, at_home = year.conditions.rates, np.r_[0, model.children][columns.parity] * (columns.child_age >= 0)
        income -= earnings * (rate.earnings_tax[:, None] + np.outer(rate.childless_tax, columns.parity == 0))
        income += (
            np.outer(rate.child_benefit, at_home) + prices.rebate * coverage(scenario, "property_tax_rebate")[:, None]
        )
        income += (year.conditions.cash - year.conditions.usual_cash)[:, year.rows]  # by mechanisms
        refund = rate.property_tax_rebate[:, None, None, None] * (scenario.policy.property_tax_rebate_to == "owners")
        shrinking = scenario.growth.size_growth(prices.trend_growth) * (year.conditions.slide_rate[:, None] > 0)
        return (
            income[:, :, None, None]
            + policy.safety_net
            + (prices.interest_rate - prices.trend_growth) * self.liquid
            - (scenario.housing.depreciation + scenario.housing.property_tax * (1 - refund) + shrinking) * self.worth
            - model.local("owner_cost")[:, None, None, None] * self.worth
            - np.outer(scenario.housing.use_cost * model.local("construction_cost"), model.space.houses)[
                :, None, :, None
            ]
            - year.traits.consumption_price * policy.consumption
            - prices.rent[:, None, None, None] * policy.rented
        )
