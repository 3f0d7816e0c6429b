"""The tables whose presence switches a mechanism on."""

from __future__ import annotations

from math import inf
from typing import Annotated, ClassVar, Self

from natalis.scenario.fields import (
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    SHARE,
    Number,
    by_age,
    checked,
    list_of,
    number_or,
    one_of,
    word_or,
)
from natalis.scenario.sections import (
    MONEY,
    SEQUENTIAL,
    TASTE,
    UTILITY,
    AgeTable,
    Mark,
    Matrix,
    Money,
    NonNegative,
    Numbers,
    Positive,
    Real,
    Section,
    Sections,
    Sensitivity,
    Share,
    Utility,
    key,
)

_BARRIER = Number(above=0, infinite=True)
AboveOne = Annotated[float, checked(Number(above=1))]
ByLocation = Annotated[float | Numbers, checked(number_or(POSITIVE, list_of(POSITIVE)))]


class Table(Section):
    """A registered mechanism may take the same `table` for itself, and this one is then off."""

    table: ClassVar[str]

    @classmethod
    def of(cls, scenario: Sections) -> Self | None:
        found = (scenario.model_extra or {}).get(cls.table)
        return found if isinstance(found, cls) else None

    @classmethod
    def within(cls, scenario: Sections) -> Self:
        """For code that runs only when the mechanism is on."""
        found = cls.of(scenario)
        assert found is not None
        return found


class Named(Section):
    """One of several, as in [skills.NAME]. They keep the order of the file."""

    table: ClassVar[str]

    @classmethod
    def of(cls, scenario: Sections) -> dict[str, Self]:
        found = (scenario.model_extra or {}).get(cls.table)
        return found if isinstance(found, dict) else {}


class Skill(Named):
    table = "skills"

    earnings: Positive = key("Multiplies efficiency units", 1.0)
    age_profile: Annotated[AgeTable | None, checked(word_or("common", None, by_age(NON_NEGATIVE)))] = key(
        'Efficiency units by age; "common" takes income.age_profile', None
    )
    entry_share: Annotated[float | None, checked(word_or("equal", None, SHARE))] = key(
        'Share of entrants; skills with "equal" share what the others leave. With [education], parents choose', None
    )
    child_value: Utility = key("Adds to the location's child_value", 0.0)
    birth_norm: Annotated[Real, TASTE, SEQUENTIAL] = key("Added to the log odds of trying for a child", 0.0)
    fee: Annotated[Money, Mark.EDUCATION] = key("What this skill costs the parents, once for each child", 0.0)
    effort: Annotated[float | Numbers, checked(number_or(ANY, list_of(ANY))), UTILITY, Mark.EDUCATION] = key(
        "One-off disutility of choosing this skill: one number, or a list by the parents' skill", 0.0
    )


class Production(Table):
    table = "production"

    skill_substitution: Annotated[float, checked(Number(above=1, infinite=True))] = key(
        "ρ_S, the elasticity of substitution between skills", inf
    )


class Commuting(Table):
    table = "commuting"

    elasticity: AboveOne = key("θ_C, of the odds of a workplace to its wage")
    cost: Annotated[Matrix, checked(list_of(list_of(Number(infinite=True))))] = key(
        "Log costs, with a row for each residence; inf means no commuting"
    )


class Trade(Table):
    table = "trade"

    elasticity: AboveOne = key("σ_T, between the origins of a good")
    sector_elasticity: AboveOne = key("θ_S, of labour between a location's sectors")


class Sector(Named):
    table = "sectors"

    labour_share: Annotated[float, checked(Number(above=0, most=1))] = key("γ_j, labour's share of costs")
    inputs: Annotated[Numbers, checked(list_of(SHARE))] = key("Each sector's share of costs; [] means 0 for each", ())
    consumption_share: Share = key("α_j, the sector's share of consumption")
    trade_cost: Annotated[float | Matrix, checked(number_or(_BARRIER, list_of(list_of(_BARRIER))))] = key(
        "Multiplies the price between locations: one number, or a matrix (row = seller)"
    )
    import_price: Positive = key("The price of the foreign good", 1.0)
    foreign_demand: Money = key("Exports per household, at a price of 1", 0.0)
    border_cost: Annotated[float | Numbers, checked(number_or(_BARRIER, list_of(_BARRIER)))] = key(
        "Multiplies the price of imports and exports: one number, or a list by location", 1.0
    )
    productivity: ByLocation = key("A_ij: one number, or a list by location", 1.0)
    labour_weight: ByLocation = key("E_ij, the sector's pull on workers: likewise", 1.0)


class Capital(Table):
    table = "capital"

    share: Annotated[float, checked(Number(least=0, below=1))] = key("α_K, capital's share of output")
    depreciation: Share = key("δ_K, a year")
    outside_wealth: Annotated[Real, MONEY] = key("Wealth per household that others hold here, of either sign", 0.0)


class Schooling(Table):
    table, every_key = "schooling", TASTE

    weight: Annotated[Numbers, checked(list_of(POSITIVE))] = key("b_n, the weight of schooling, by parity")
    status: Annotated[float, checked(Number(least=0, below=1))] = key(
        "χ_S, the share of other parents' spending that counts for nothing", 0.0
    )
    peers: Annotated[str, checked(one_of("national", "local"))] = key(
        'Those other parents are "national" or "local"', "national"
    )


class Education(Table):
    table = "education"

    altruism: Annotated[NonNegative, TASTE] = key("β_A, the weight of a child's value")
    altruism_curvature: Annotated[NonNegative, TASTE] = key("η_A, the power of the number of children", 1.0)
    reference_value: Utility = key("A child's value counts from here")
    sensitivity: Sensitivity = key("ν_E, the inverse scale of the taste shocks")
    transfers: Annotated[Numbers, checked(list_of(NON_NEGATIVE)), MONEY | TASTE] = key(
        "The amounts that parents can give each child", (0.0,)
    )


OPTIONAL: tuple[type[Table] | type[Named], ...] = (
    *(Skill, Production, Commuting, Trade, Sector),
    *(Capital, Schooling, Education),
)
