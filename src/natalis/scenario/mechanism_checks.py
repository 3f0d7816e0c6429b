"""The contradictions and cautions of the optional mechanisms. Each message has the keys and the remedy."""

from __future__ import annotations

from collections.abc import Iterator
from math import exp, inf, log10

import numpy as np

from natalis.scenario.fields import broken_line
from natalis.scenario.optional import Capital, Commuting, Education, Production, Schooling, Sector, Skill, Trade
from natalis.scenario.registry import heading, keys_set
from natalis.scenario.sections import Mark, Sections

_SUM = 1e-9


def mechanism_contradictions(scenario: Sections) -> Iterator[str]:
    for check in (_needs, _skills, _commuting, _trade, _capital, _schooling, _education):
        yield from check(scenario)


def mechanism_cautions(scenario: Sections) -> Iterator[str]:
    growth = scenario.growth
    if commuting := Commuting.of(scenario):
        for name, place in scenario.locations.items():
            own = place.agglomeration is not None
            alpha = growth.agglomeration if place.agglomeration is None else place.agglomeration
            if alpha * commuting.elasticity >= 1:
                yield (
                    f"{f'locations.{name}' if own else 'growth'}.agglomeration = {alpha:g} times commuting.elasticity "
                    f"= {commuting.elasticity:g} is at least 1, so jobs can tip into one place and there may be "
                    "several equilibria. Lower either. find_equilibria looks for them, but may miss one in which a "
                    "place has lost all its jobs."
                )
                break
        if own_cost := next((row[i] for i, row in enumerate(commuting.cost) if row[i]), 0):
            yield (
                f"commuting.cost has {own_cost:g} on its diagonal, which multiplies the earnings of those who work "
                f"where they live by {exp(min(-own_cost, 300)):.3g}. Costs are in logs: put 0 there, unless "
                "you mean that."
            )
    if (trade := Trade.of(scenario)) and log10(len(scenario.locations) + 1) > 2 * (trade.elasticity - 1):
        yield (
            f"At trade.elasticity = {trade.elasticity:g}, having several origins lowers a good's price index over a "
            "hundredfold. It is σ_T, the trade elasticity plus 1: raise it."
        )
    from_population = growth.agglomeration and growth.population_growth != 0 and scenario.housing.supply != "fixed_land"
    tables = [heading(kind.table) for kind in (Schooling, Education) if kind.of(scenario)]
    if tables and scenario.preferences.curvature == 1 and (growth.productivity_growth or from_population):
        yield (
            f"With preferences.risk_aversion = 1 and a trend, what parents gain from {' and '.join(tables)} counts "
            "relative to the trend, so it does not rise with growth. To avoid that, set growth.productivity_growth and "
            "growth.agglomeration to 0, or take another risk_aversion."
        )
    for name, sector in Sector.of(scenario).items():
        for key in ("trade_cost", "border_cost"):
            if (least := min(_numbers(getattr(sector, key)))) < 1:
                yield (
                    f"sectors.{name}.{key} has {least:g}, so goods get cheaper as they travel. It multiplies the "
                    "price: write 1.15 for a cost of 15%."
                )


def value_growth(scenario: Sections, trend_growth: float) -> float:
    """The most of its own value that a generation can hand to the one before. At 1 or more, V⁰ explodes."""
    education, fertility, life = Education.within(scenario), scenario.fertility, scenario.life
    discount = scenario.preferences.discount_rate - (1 - scenario.preferences.curvature) * trend_growth
    most = max(fertility.children or [fertility.top_parity])
    generation = fertility.first_age + life.child_maturity - life.entry_age
    return education.altruism * exp(min(-discount * generation, 300)) * most ** min(education.altruism_curvature, 50)


def _numbers(value: float | tuple) -> list[float]:
    return [x for part in value for x in _numbers(part)] if isinstance(value, tuple) else [value]


def _needs(scenario: Sections) -> Iterator[str]:
    policy = scenario.policy
    for mark, kind, instrument in (
        (Mark.SKILLS, Skill, ""),
        (Mark.SCHOOLING, Schooling, "schooling_tax"),
        (Mark.EDUCATION, Education, "college_grant"),
    ):
        balancing = f'policy.balanced_by = "{instrument}"' * (policy.balanced_by == instrument)
        if not kind.of(scenario) and (keys := keys_set(scenario, mark) or balancing):
            yield f"{keys} can be set only with {heading(kind.table)}. Add that, or put each back to its default."
    for given, needed in ((Production, Skill), (Trade, Sector), (Sector, Trade)):
        if given.of(scenario) and not needed.of(scenario):
            yield f'{heading(given.table)} needs {heading(needed.table)}. Add that, or set {given.table} = "none".'


def _one_each(key: str, value: object, count: int, what: str) -> Iterator[str]:
    if isinstance(value, tuple) and len(value) != count:
        yield f"{key} has {len(value)} entries. Give {count}: one for each {what}, in order."


def _square(key: str, matrix: object, count: int, diagonal: int) -> Iterator[str]:
    if not isinstance(matrix, tuple):
        return
    if len(matrix) != count or any(len(row) != count for row in matrix):
        yield (
            f"{key} has rows of length {[len(row) for row in matrix]}, for {count} locations. Give {count} rows of "
            f"{count}, in the order of the locations."
        )
    elif any(matrix[i][i] == inf for i in range(count)):
        yield f"{key} has inf on its diagonal, so a location is cut off from itself. Put {diagonal} there."


def _skills(scenario: Sections) -> Iterator[str]:
    if not (skills := Skill.of(scenario)):
        return
    life, production = scenario.life, Production.of(scenario)
    for name, place in scenario.locations.items():
        for key in ("skill_amenity", "skill_productivity"):
            yield from _one_each(f"locations.{name}.{key}", getattr(place, key), len(skills), "skill")
    working = range(life.entry_age, life.retirement_age)
    for name, skill in skills.items():
        yield from _one_each(f"skills.{name}.effort", skill.effort, len(skills), "skill of the parents")
        if working and skill.age_profile and not broken_line(skill.age_profile, working, 1.0).any():
            yield f"skills.{name}.age_profile = {skill.age_profile} is 0 at every working age. Give some earnings."
    stated = {f"skills.{name}.entry_share": own.entry_share for name, own in skills.items()}
    shares = {key: x for key, x in stated.items() if x is not None}
    left = 1 - sum(shares.values())
    if left < -_SUM or (len(shares) == len(skills) and left > _SUM):
        yield (
            f"{' and '.join(f'{key} = {x}' for key, x in shares.items())} sum to {1 - left:.10g}. Make them sum to 1, "
            'or set one to "equal", which takes the rest.'
        )
    elif production and production.skill_substitution < inf and not Education.of(scenario):
        for key in (key for key in stated if shares.get(key, left) <= _SUM):
            yield (
                f"{key} is 0, so at production.skill_substitution = {production.skill_substitution} that skill's wage "
                "is infinite. Give it some entrants, or set the substitution to inf."
            )


def _commuting(scenario: Sections) -> Iterator[str]:
    if commuting := Commuting.of(scenario):
        yield from _square("commuting.cost", commuting.cost, len(scenario.locations), 0)


def _trade(scenario: Sections) -> Iterator[str]:
    if not (sectors := Sector.of(scenario)):
        return
    count = len(scenario.locations)
    faults: list[str] = []
    for name, sector in sectors.items():
        faults += _square(f"sectors.{name}.trade_cost", sector.trade_cost, count, 1)
        faults += _one_each(f"sectors.{name}.inputs", sector.inputs or None, len(sectors), "sector")
        for key in ("border_cost", "productivity", "labour_weight"):
            faults += _one_each(f"sectors.{name}.{key}", getattr(sector, key), count, "location")
        if abs((costs := sector.labour_share + sum(sector.inputs)) - 1) > _SUM:
            faults.append(
                f"sectors.{name}.labour_share = {sector.labour_share} and sectors.{name}.inputs = "
                f"{list(sector.inputs)} sum to {costs:.10g}. They are shares of costs: make them sum to 1."
            )
    if abs((spent := sum(sector.consumption_share for sector in sectors.values())) - 1) > _SUM:
        keys = " and ".join(f"sectors.{name}.consumption_share" for name in sectors)
        faults.append(f"{keys} sum to {spent:.10g}. Make them sum to 1.")
    yield from faults
    if faults:
        return
    exported = [own.foreign_demand > 0 and min(_numbers(own.border_cost)) < inf for own in sectors.values()]
    if not any(exported):
        yield (
            "Nothing is exported, and exports must pay for homes and all else that is not consumption. Give some "
            "sectors.NAME.foreign_demand a value above 0, with a finite border_cost."
        )
    elif cut_off := _cut_off(scenario):
        yield (
            f"No goods of {', '.join(cut_off)} can reach abroad, and exports must pay for homes and all else that is "
            "not consumption. Give each a finite sectors.NAME.border_cost in a sector with foreign_demand, or a finite "
            "trade_cost to a location that has one."
        )
    sold = [abroad or own.consumption_share > 0 for abroad, own in zip(exported, sectors.values(), strict=True)]
    for _ in sectors:
        buyers = [own.inputs for own, wanted in zip(sectors.values(), sold, strict=True) if wanted and own.inputs]
        sold = [wanted or any(inputs[j] for inputs in buyers) for j, wanted in enumerate(sold)]
    for name in (name for name, wanted in zip(sectors, sold, strict=True) if not wanted):
        yield f"Nobody buys from sectors.{name}. Give it a consumption_share or a foreign_demand, or remove it."


def _cut_off(scenario: Sections) -> list[str]:
    """The locations that sell neither abroad nor, through others, to one that does."""
    sectors, count = Sector.of(scenario).values(), len(scenario.locations)
    ports = [np.isfinite(own.border_cost) & np.full(count, own.foreign_demand > 0) for own in sectors]
    reached = np.any(ports, axis=0)
    sells = np.any([np.broadcast_to(np.isfinite(own.trade_cost), (count, count)) for own in sectors], axis=0)
    while ((further := sells @ reached) > reached).any():
        reached = reached | further
    return [name for name, own in zip(scenario.locations, reached, strict=True) if not own]


def _capital(scenario: Sections) -> Iterator[str]:
    if not (capital := Capital.of(scenario)):
        return
    growth = scenario.growth
    if Trade.of(scenario):
        yield (
            "[capital] cannot go with [trade], where assets are foreign goods at the world's interest rate. "
            'Set capital = "none", or trade and sectors.'
        )
    if growth.trend == "paper" and growth.productivity_growth != 0:
        yield (
            f'[capital] cannot go with growth.trend = "paper" and growth.productivity_growth = '
            f'{growth.productivity_growth}, where landlords\' gains come from nowhere. Set the trend to "quantity" or '
            '"price".'
        )
    if scenario.income.interest_rate + capital.depreciation <= 0:
        yield (
            f"income.interest_rate = {scenario.income.interest_rate} plus capital.depreciation = "
            f"{capital.depreciation} is not positive, so capital would cost nothing. Raise either."
        )


def _schooling(scenario: Sections) -> Iterator[str]:
    if schooling := Schooling.of(scenario):
        yield from _one_each("schooling.weight", schooling.weight, scenario.fertility.top_parity, "parity")
        if not scenario.fertility.top_parity:
            yield '[schooling] needs children, and fertility.parity_value = [] has none. Set schooling = "none".'


def _education(scenario: Sections) -> Iterator[str]:
    if not (education := Education.of(scenario)):
        return
    fertility, skills = scenario.fertility, Skill.of(scenario)
    if fertility.entry_timing != "maturity":
        yield '[education] is chosen as children leave home, so it needs fertility.entry_timing = "maturity". Set that.'
    if not fertility.top_parity:
        yield '[education] needs children, and fertility.parity_value = [] has none. Set education = "none".'
    if len(set(education.transfers)) < len(education.transfers):
        yield f"education.transfers = {list(education.transfers)} repeats an amount. Give each once."
    if 0 not in education.transfers or (skills and all(skill.fee for skill in skills.values())):
        yield (
            "[education] needs an option that costs nothing, for parents with no wealth. Put 0 in "
            "education.transfers, and leave some skills.NAME.fee at 0."
        )
    trend = scenario.growth.trend_growth(scenario.growth.population_growth or 0.0)
    if (factor := value_growth(scenario, trend)) >= 1:
        yield (
            f"education.altruism = {education.altruism} with education.altruism_curvature = "
            f"{education.altruism_curvature} makes children's values explode: the earliest and largest family counts "
            f"them {factor:.3g} times, after preferences.discount_rate. Keep altruism below "
            f"{education.altruism / factor:.3g}."
        )
