"""A scenario as arrays: everything about a household's problem that does not depend on prices."""

from __future__ import annotations

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from natalis.errors import InputError
from natalis.household.budget import Households, Traits
from natalis.household.hours import Hours
from natalis.household.mechanism import REGISTERED, Mechanism
from natalis.household.memory import years_stored
from natalis.household.schooling import SchoolingSpending
from natalis.household.skills import Skills
from natalis.household.space import GROWN, Array, StateSpace
from natalis.household.work import Terms
from natalis.scenario.fields import broken_line
from natalis.scenario.optional import Commuting, Education, Trade
from natalis.scenario.schema import Scenario

# Where the value is flat in wealth the first-order condition asks for unbounded spending. This bounds it.
LARGEST_SURPLUS = 1e6


def utility(surplus: Array | float, sigma: float) -> Array:
    """U(s) of section 2.1 of the paper."""
    return np.log(surplus) if sigma == 1 else np.power(surplus, 1 - sigma) / (1 - sigma)


class Tie(NamedTuple):
    """A node at which the share `saving` of households save and the rest dissave. Each other field is an index."""

    year: int
    step: int
    location: int
    column: int
    house: int
    node: int
    saving: float


class Trying(NamedTuple):
    """What settles a birth in sequence besides its gain. The log odds of trying are the sum of the norms."""

    fecundity: Array  # by age
    unplanned: Array  # by age
    norm: Array  # (age, order of the birth)
    spacing_norm: Array  # by the youngest child's age, and then 0, which GROWN indexes
    birth_norm: Array  # by location
    skill_norm: Array  # by skill


class FixedFertility(NamedTuple):
    """Another economy's chances for each fertile year of life, with the tastes that led to them."""

    chances: dict[int, Array]
    trying: Trying


class Model:
    def __init__(self, scenario: Scenario, fixed_fertility: FixedFertility | None = None) -> None:
        self.scenario, self.fixed_fertility = scenario, fixed_fertility
        self.ties: tuple[Tie, ...] = ()
        self.space = space = StateSpace(scenario)
        life, fertility, income, tastes = scenario.life, scenario.fertility, scenario.income, scenario.preferences
        self.sigma = tastes.curvature
        self.years_stored = years_stored(scenario)
        self.step = 1 / space.steps

        self.hazard = _step_function(life.mortality, space.ages)
        self.death: list[float] = (-np.expm1(-self.hazard * self.step)).tolist()  # the chance in one step
        self.working = space.ages < life.retirement_age
        self.fertile = (space.ages >= fertility.first_age) & (space.ages <= fertility.last_age) & (space.parities > 0)

        self.type_earnings = np.array(income.types)
        self.type_transition = _shares(income.transition)
        self.entry_types = _shares(income.entry_types)
        self.skills, self.education = Skills(scenario, space.ages), Education.of(scenario)
        self.efficiency = np.kron(self.skills.efficiency * self.working[:, None], self.type_earnings)  # (age, group)
        self.transfers = np.array(self.education.transfers if self.education else [0.0])
        self.fee_scale = self.local("fee_scale")
        self.use_cost = scenario.housing.use_cost * self.local("construction_cost")  # a year, for a unit lived in
        commuting = Commuting.of(scenario)
        self.terms = Terms(
            payroll_tax=income.payroll_tax,
            labour_elasticity=income.labour_elasticity,
            reference_wage=income.reference_wage,
            skill_productivity=self.local("skill_productivity"),
            commuting_cost=np.array(commuting.cost) if commuting else None,
            commuting_elasticity=commuting.elasticity if commuting else 2.0,
            has_skills=bool(self.skills.names),
            trades=bool(Trade.of(scenario)),
        )

        parities = np.arange(1, space.parities + 1)
        self.children = np.array(fertility.children or parities, dtype=float)
        self.children_at_home = np.r_[0, self.children, 0 * parities]  # by status
        # Whether reaching a parity (row) takes a birth of each order (column), and the children that it brings.
        self.orders = (np.eye if fertility.sequential else np.tri)(space.parities)
        self.children_by_order = np.diff(self.children, prepend=0.0)
        self.born = self.children_by_order if fertility.sequential else self.children
        self.trying = fixed_fertility.trying if fixed_fertility else self._trying()
        self._levels = {key: self.local(key) for key in ("amenity", "skill_amenity", "child_value", "owner_cost")}
        self.adjust(
            moving_wedge=np.array(scenario.mobility.moving_wedge),
            parity_value=np.array(fertility.parity_value),
            birth_norm=self.trying.birth_norm,
            commuting_cost=self.terms.commuting_cost,
        )

        # One table has a row for each column of each age, and `rows[j]` are those of year j.
        counts = [len(columns.kind) for columns in space.columns]
        self.rows = [slice(end - count, end) for count, end in zip(counts, accumulate(counts), strict=True)]
        year = np.repeat(np.arange(len(counts)), counts)
        parity, child_age, kind, skill, group, status = map(np.concatenate, list(zip(*space.columns, strict=True))[1:7])
        penalty = broken_line(income.child_penalty, child_age, 0.0) + income.time_per_child * parity
        self.time_off = np.minimum(penalty, 1.0) * (child_age != GROWN) * self.working[year]  # 1 − T
        self.takes_time_off = np.bincount(year, self.time_off) > 0  # by age
        self.households = Households(
            *(space.ages[year], parity, child_age, kind, self.working[year]),
            efficiency=self.efficiency[year, group] * (1 - self.time_off),
            children_at_home=self.children_at_home[status],
            parity_at_home=parity * (child_age != GROWN),
            skill=skill,
            tax_class=2 * skill + (parity == 0),
        )
        self.traits = Traits(*(trait[status] for trait in self._traits_by_status()))
        self.added = [mechanism for mechanism in REGISTERED if mechanism.is_on(scenario)]
        # Schooling comes last, as it follows whatever the others make of consumption.
        in_order: list[type[Mechanism]] = [Hours, *self.added, SchoolingSpending]
        self.mechanisms = [each for each in in_order if each.is_on(scenario)]
        names = [name for each in self.mechanisms for name in (*each.entries(), getattr(each, "unknown", "")) if name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two mechanisms of this scenario use the name {twice[0]!r}. Rename one.")

    def adjust(self, **levels: Any) -> None:
        """Give new levels to the keys that a calibration recovers, between passes. The scenario keeps its own."""
        self._levels = own = self._levels | levels
        count, ages, wedge = self.space.locations, self.space.ages, own["moving_wedge"]
        common = own["parity_value"] + broken_line(self.scenario.fertility.age_value, ages, 0.0)[:, None]
        # (age, location, parity)
        self.birth_value = common[:, None] + np.outer(own["child_value"], self.orders.sum(axis=1))
        self.trying = self.trying._replace(birth_norm=own["birth_norm"])
        self.owner_cost, self.terms = own["owner_cost"], self.terms._replace(commuting_cost=own["commuting_cost"])
        self.wedge = wedge if wedge.ndim else np.where(np.eye(count, dtype=bool), 1.0, wedge)
        attraction = self.wedge * own["amenity"]
        self.stay_bonus = np.log(np.diag(attraction)) / self.scenario.mobility.sensitivity
        self.skill_bonus = np.log(own["skill_amenity"]) / self.scenario.mobility.sensitivity
        self.skill_bonus += self.stay_bonus[:, None] * (count == 1)
        self.move_odds = attraction * (1 - np.eye(count))  # (origin, destination)
        self.arrival_odds = self.move_odds.T.copy()

    def local(self, key: str) -> Array:
        """One key of every location. One that can differ by skill has that as a second axis."""
        values = [getattr(place, key) for place in self.scenario.locations.values()]
        by_skill = key.startswith("skill_")
        return np.array([np.zeros(self.space.skills) + own for own in values] if by_skill else values, dtype=float)

    def fits(self, year: int, column: Any = np.s_[:, None], house: Array | None = None) -> Array:
        """Whether a house can be bought or kept: χh − h̄(m) ≥ h₀. By default the axes are (column, house node)."""
        services = self.scenario.housing.owner_premium * (self.space.houses if house is None else house)
        surplus = services - self.traits.housing_need[self.rows[year]][column]
        # A size that fits exactly on paper must not be lost to rounding.
        return surplus >= self.scenario.preferences.housing_floor - 1e-12

    def _trying(self) -> Trying:
        fertility, ages = self.scenario.fertility, self.space.ages
        by_order = np.array(fertility.parity_norm or [0.0] * self.space.parities)
        return Trying(
            fecundity=broken_line(fertility.fecundity, ages, 1.0),
            unplanned=broken_line(fertility.unplanned, ages, 0.0),
            norm=broken_line(fertility.age_norm, ages, 0.0)[:, None] + by_order,
            spacing_norm=np.r_[broken_line(fertility.spacing_norm, np.arange(self.space.sizes["child_age"]), 0.0), 0],
            birth_norm=self.local("birth_norm"),
            skill_norm=self.skills.birth_norm,
        )

    def _traits_by_status(self) -> Traits:
        tastes, top = self.scenario.preferences, self.space.parities
        parity = np.r_[0 : top + 1, 1 : top + 1]
        at_home = np.r_[0 : top + 1, np.zeros(top, dtype=int)]
        needy = parity if tastes.needs == "lifelong" else at_home
        return Traits(
            consumption_need=tastes.consumption_need + tastes.consumption_need_per_child * needy,
            housing_need=tastes.least_housing(needy),
            housing_weight=np.array([tastes.housing_taste(children) for children in needy]),
            bequest_weight=tastes.bequest_weight * (1 + tastes.bequest_per_child * parity),
            consumption_price=np.ones(len(parity)),
            consumption_weight=np.ones(len(parity)),
            flow_utility=np.zeros(len(parity)),
        )


def _step_function(table: dict[int, float], ages: Array) -> Array:
    if not table:
        return np.zeros(len(ages))
    return np.array(list(table.values()))[np.maximum(np.searchsorted(list(table), ages, side="right") - 1, 0)]


def _shares(written: tuple[float, ...] | tuple[tuple[float, ...], ...]) -> Array:
    """Shares typed to ten digits sum to 1 only that closely, which would leak mass every year."""
    shares = np.array(written)
    return shares / shares.sum(axis=-1, keepdims=True)
