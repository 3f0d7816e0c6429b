"""Checks that involve more than one key. Each yields a message with the keys, their values and the remedy."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from natalis.errors import suggest
from natalis.scenario.fields import broken_line
from natalis.scenario.mechanism_checks import mechanism_cautions, mechanism_contradictions
from natalis.scenario.registry import keys_set, sections
from natalis.scenario.sections import INSTRUMENTS, SEQUENTIAL, Sections

ROUNDING = 1e-12


def contradictions(scenario: Sections) -> Iterator[str]:
    for check in (_ages, _family, _sequence, _earnings, _housing, _places, _coordinates, _policy):
        yield from check(scenario)
    yield from mechanism_contradictions(scenario)


def cautions(scenario: Sections) -> Iterator[str]:
    """What is allowed, but is probably not meant."""
    life, fertility = scenario.life, scenario.fertility
    if fertility.top_parity and fertility.entry_timing == "maturity" and life.child_maturity != life.entry_age:
        gap = life.child_maturity - life.entry_age
        yield (
            f"Children leave home at life.child_maturity = {life.child_maturity} but enter aged life.entry_age = "
            f"{life.entry_age}, so a generation is {abs(gap)} years too {'long' if gap > 0 else 'short'}. "
            "Make the two equal."
        )
    upkeep = scenario.housing.depreciation + scenario.housing.property_tax
    for name, place in scenario.locations.items():
        if upkeep + place.owner_cost < 0:
            yield (
                f"locations.{name}.owner_cost = {place.owner_cost:.4g} more than cancels depreciation and the property "
                f"tax ({upkeep:.4g}), so owners there are paid to own. Raise it, or housing.owner_premium if it was "
                "inverted, unless that is meant."
            )
    by_child = {"fertility.spacing_norm": fertility.spacing_norm, "income.child_penalty": scenario.income.child_penalty}
    for key, table in by_child.items():
        if table and min(table) >= life.child_maturity:
            yield (
                f"{key} runs by the age of the youngest child, but starts at {min(table)}, when children have left "
                f"home (life.child_maturity = {life.child_maturity}). Its first value holds throughout. "
                "Give the child's ages."
            )
    yield from mechanism_cautions(scenario)


def _ages(scenario: Sections) -> Iterator[str]:
    life, fertility = scenario.life, scenario.fertility
    if not life.entry_age < life.retirement_age <= life.max_age:
        yield (
            f"life.entry_age = {life.entry_age}, life.retirement_age = {life.retirement_age} and life.max_age = "
            f"{life.max_age} are out of order. Retire after entry, and at max_age at the latest."
        )
    if not life.entry_age <= fertility.first_age <= fertility.last_age:
        yield (
            f"life.entry_age = {life.entry_age}, fertility.first_age = {fertility.first_age} and fertility.last_age = "
            f"{fertility.last_age} are out of order. Make each at least the one before."
        )
    if fertility.last_age + life.child_maturity >= life.max_age:
        yield (
            f"fertility.last_age = {fertility.last_age} plus life.child_maturity = {life.child_maturity} reaches "
            f"life.max_age = {life.max_age}, so the last children would never mature. Lower either, or raise max_age."
        )
    if life.retirement_age == life.max_age and scenario.income.payroll_tax > 0:
        yield (
            f"income.payroll_tax = {scenario.income.payroll_tax} pays for a pension, but nobody retires, as "
            f"life.retirement_age = life.max_age = {life.max_age}. Set the tax to 0, or retire earlier."
        )


def _family(scenario: Sections) -> Iterator[str]:
    tastes, fertility = scenario.preferences, scenario.fertility
    top = fertility.top_parity
    if fertility.children is not None and len(fertility.children) != top:
        yield (
            f"fertility.children = {list(fertility.children)} and fertility.parity_value = "
            f"{list(fertility.parity_value)} differ in length. Give each one entry for every parity."
        )
    if isinstance(tastes.housing_weight, tuple):
        if len(tastes.housing_weight) != top + 1 or tastes.housing_weight_per_child != 0:
            yield (
                f"preferences.housing_weight = {list(tastes.housing_weight)} does not fit a top parity of {top} with "
                f"preferences.housing_weight_per_child = {tastes.housing_weight_per_child}. "
                f"List {top + 1} weights, from no children up, and set the weight per child to 0."
            )
    elif tastes.housing_taste(top) <= 0:
        yield (
            f"preferences.housing_weight_per_child = {tastes.housing_weight_per_child} makes preferences."
            f"housing_weight = {tastes.housing_weight} zero or negative at parity {top}. Raise either."
        )
    if 1 + tastes.bequest_per_child * top < 0:
        yield (
            f"preferences.bequest_per_child = {tastes.bequest_per_child} makes the warm glow negative at parity {top}. "
            f"Raise it to {-1 / top:.4g} or more."
        )
    if tastes.bequest_weight > 0 and tastes.bequest_shift == 0 and tastes.curvature >= 1:
        yield (
            f"preferences.bequest_shift = 0 makes the warm glow infinite at preferences.risk_aversion = "
            f"{tastes.risk_aversion}. Give a shift above 0."
        )
    if top == 0 and (scenario.growth.population_growth is None or len(scenario.locations) > 1):
        yield (
            "fertility.parity_value = [] leaves no births to settle growth or where entrants live. "
            "Give at least one parity, or fix growth.population_growth and keep one location."
        )


def _sequence(scenario: Sections) -> Iterator[str]:
    fertility = scenario.fertility
    if not fertility.sequential:
        if keys := keys_set(scenario, SEQUENTIAL):
            yield (
                f'{keys} can be set only with fertility.births = "sequential". '
                "Set that, or put each back to its default: {} for a table, [] for a list, and 0 for a number."
            )
        return
    if fertility.parity_norm and len(fertility.parity_norm) != fertility.top_parity:
        yield (
            f"fertility.parity_norm = {list(fertility.parity_norm)} and fertility.parity_value = "
            f"{list(fertility.parity_value)} differ in length. Give each one entry for every parity."
        )
    if any(fewer >= more for fewer, more in pairwise(fertility.children or ())):
        yield (
            f"fertility.children = {list(fertility.children or ())} does not rise, so a birth in sequence would add no "
            "child. Make each entry larger than the one before."
        )
    ages = range(fertility.first_age, fertility.last_age + 1)
    trying, not_trying = broken_line(fertility.fecundity, ages, 1.0), broken_line(fertility.unplanned, ages, 0.0)
    for age, most, least in zip(ages, trying, not_trying, strict=True):
        if least > most + ROUNDING:
            yield (
                f"At age {age} fertility.unplanned is {least:.4g}, above the fertility.fecundity of {most:.4g}, so "
                "trying would make a birth less likely. Keep unplanned at most fecundity."
            )
            break


def _earnings(scenario: Sections) -> Iterator[str]:
    income, life = scenario.income, scenario.life
    count = len(income.types)
    if count == 0:
        yield "income.types = [] has no type. Give at least one, such as [1.0]."
        return
    if len(income.transition) != count or any(len(row) != count for row in income.transition):
        yield (
            f"income.transition = {[list(row) for row in income.transition]} does not fit income.types = "
            f"{list(income.types)}. Give {count} rows of {count} chances."
        )
    if len(income.entry_types) != count:
        yield (
            f"income.entry_types = {list(income.entry_types)} does not fit income.types = {list(income.types)}. "
            f"Give {count} shares."
        )
    rows = {f"Row {place + 1} of income.transition": row for place, row in enumerate(income.transition)}
    for name, shares in {"income.entry_types": income.entry_types, **rows}.items():
        if abs(sum(shares) - 1) > 1e-9:
            yield f"{name} = {list(shares)} sums to {sum(shares):.10g}. Make it sum to 1."
    if (working := range(life.entry_age, life.retirement_age)) and not any(
        broken_line(income.age_profile, working, 1.0)
    ):
        yield f"income.age_profile = {income.age_profile} is 0 at every working age. Give some earnings."


def _housing(scenario: Sections) -> Iterator[str]:
    housing, growth, tastes = scenario.housing, scenario.growth, scenario.preferences
    if any(small >= large for small, large in pairwise(housing.owner_sizes)):
        yield f"housing.owner_sizes = {list(housing.owner_sizes)} is not ascending. Sort it, and give each size once."
    if housing.max_ltv > 1 - housing.transaction_cost + ROUNDING or housing.max_ltv >= 1:
        yield (
            f"housing.max_ltv = {housing.max_ltv} with housing.transaction_cost = {housing.transaction_cost} leaves "
            f"an owner unable to sell up. Keep max_ltv below 1 and at most {1 - housing.transaction_cost:.6g}."
        )
    gain = growth.price_growth(growth.trend_growth(growth.population_growth or 0.0))
    user_cost = scenario.income.interest_rate + housing.depreciation + housing.property_tax - gain
    if user_cost <= ROUNDING:
        yield (
            f"The user cost of housing is {user_cost:.4g}: income.interest_rate = {scenario.income.interest_rate} plus "
            f"housing.depreciation = {housing.depreciation} plus housing.property_tax = {housing.property_tax}, less "
            f"price growth of {gain:.4g} from growth.productivity_growth = {growth.productivity_growth}. "
            "Raise one of the three, or lower growth, until it is positive."
        )
    for name, place in scenario.locations.items():
        if user_cost + place.landlord_cost <= ROUNDING < user_cost:
            yield (
                f"locations.{name}.landlord_cost = {place.landlord_cost} leaves no positive rent, as the user cost "
                f"without it is {user_cost:.4g}. Keep it above {-user_cost:.4g}."
            )
    least = tastes.least_housing(scenario.fertility.top_parity) + tastes.housing_floor
    if housing.max_rental_size < least - ROUNDING:
        yield (
            f"housing.max_rental_size = {housing.max_rental_size} is too small for the largest family, whose "
            "preferences.housing_need, housing_need_first_child, housing_need_per_child and housing_floor come to "
            f"{least:.6g}. Raise it to that, or lower the needs."
        )
    if housing.supply == "fixed_land" and growth.productivity_growth != 0:
        yield (
            f'housing.supply = "fixed_land" has no balanced path with growth.productivity_growth = '
            f"{growth.productivity_growth}. Set it to 0."
        )
    if housing.supply == "fixed_land" and growth.population_growth is not None:
        yield (
            f'housing.supply = "fixed_land" lets fertility settle the size of the population, which growth.'
            f'population_growth = {growth.population_growth} prevents. Remove it, or set it to "endogenous".'
        )


def _places(scenario: Sections) -> Iterator[str]:
    count, wedge = len(scenario.locations), scenario.mobility.moving_wedge
    if count == 0:
        yield "locations is empty. Add a [locations.NAME] section with a productivity."
    for table, name in (path for path, _ in sections(scenario) if len(path) == 2):
        if not name.strip() or any(ord(letter) < 32 for letter in name):
            yield f"The {table[:-1]} name {name!r} is blank or holds a control character. Rename it."
    for key, values in scenario.start:
        if isinstance(values, tuple) and len(values) != count:
            yield f'start.{key} has {len(values)} values for {count} locations. Give one each, or set it to "none".'
    if isinstance(wedge, tuple):
        if len(wedge) != count or any(len(row) != count for row in wedge):
            yield (
                f"mobility.moving_wedge has rows of length {[len(row) for row in wedge]}, for {count} locations. "
                f"Give {count} rows of {count}, in the order of the locations, or one number."
            )
        elif any(wedge[i][i] == 0 for i in range(count)):
            yield "mobility.moving_wedge has 0 on its diagonal, so nobody could stay. Make it positive, usually 1."


def _coordinates(scenario: Sections) -> Iterator[str]:
    for name, place in scenario.locations.items():
        if (place.latitude is None) != (place.longitude is None):
            given, lacking = ("longitude", "latitude") if place.latitude is None else ("latitude", "longitude")
            yield (
                f"locations.{name}.{given} = {getattr(place, given)} has no {lacking} beside it. "
                "Give both, in degrees, or neither."
            )


def _policy(scenario: Sections) -> Iterator[str]:
    policy = scenario.policy
    for key in (f"{instrument}_locations" for instrument in INSTRUMENTS):
        if getattr(policy, key) == ():
            yield f'policy.{key} = [] names no location. Name at least one, or write "all".'
        for name in getattr(policy, key) or ():
            if name not in scenario.locations:
                yield f"policy.{key} names {name!r}, which is not a location. {suggest(name, scenario.locations)}"
    if scenario.income.payroll_tax + max(policy.earnings_tax, 0) + max(policy.childless_tax, 0) >= 1:
        yield (
            f"income.payroll_tax = {scenario.income.payroll_tax}, policy.earnings_tax = {policy.earnings_tax} and "
            f"policy.childless_tax = {policy.childless_tax} take all earnings. Keep their sum below 1."
        )
