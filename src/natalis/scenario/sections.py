"""The sections of a scenario file. A key's description is the comment that `natalis init` writes beside it."""

from __future__ import annotations

from enum import Enum, Flag, auto
from math import inf
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from natalis.scenario.fields import (
    AGE,
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    RATE,
    SHARE,
    FrozenDict,
    Number,
    by_age,
    checked,
    list_of,
    number_or,
    one_of,
    text,
    word_or,
)


class Kind(Flag):
    """What a key measures. Welfare scales the amounts, and has no meaning across a change in any of the others."""

    MONEY = auto()
    HOUSING = auto()
    UTILITY = auto()
    TASTE = auto()
    SURVIVAL = auto()


class Mark(Enum):
    LATER = auto()  # the first release lacks the key, so at its default it is no part of a scenario's fingerprint
    SEQUENTIAL = auto()  # it needs births in sequence
    SKILLS = auto()  # it needs that table, as do the next two
    SCHOOLING = auto()
    EDUCATION = auto()
    DRAWN = auto()  # only pictures read it, so it is never part of the fingerprint


MONEY, HOUSING, UTILITY, TASTE, SURVIVAL = Kind
LATER, SEQUENTIAL, SKILLS, SCHOOLING, EDUCATION, DRAWN = Mark
Age = Annotated[int, checked(AGE)]
Real = Annotated[float, checked(ANY)]
Positive = Annotated[float, checked(POSITIVE)]
Unbounded = Annotated[float, checked(Number(above=0, infinite=True))]
NonNegative = Annotated[float, checked(NON_NEGATIVE)]
Share = Annotated[float, checked(SHARE)]
Rate = Annotated[float, checked(RATE)]
Count = Annotated[int, checked(Number(least=1, whole=True))]
Money = Annotated[NonNegative, MONEY]
Size = Annotated[NonNegative, HOUSING]
Utility = Annotated[Real, UTILITY]
Sensitivity = Annotated[Positive, TASTE]
Numbers = tuple[float, ...]
Matrix = tuple[Numbers, ...]
AgeTable = dict[int, float]

NEARLY_LOG = 9e-7


def key(description: str, default: Any = ...) -> Any:
    return Field(default, description=description)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    every_key: ClassVar[Kind] = Kind(0)


def kind_of(section: Section, name: str) -> Kind:
    stated = [each for each in type(section).model_fields[name].metadata if isinstance(each, Kind)]
    return section.every_key | (stated[0] if stated else Kind(0))


def changed(section: Section, mark: Mark) -> dict[str, bool]:
    """For each key with the mark, whether it has left its default."""
    fields = type(section).model_fields.items()
    return {name: getattr(section, name) != own.default for name, own in fields if mark in own.metadata}


class Life(Section):
    entry_age: Annotated[Age, SURVIVAL] = key("Age at which a household forms")
    retirement_age: Age = key("First age without earnings")
    max_age: Annotated[Age, SURVIVAL] = key("Everyone dies on reaching this age")
    child_maturity: Count = key("Years that children stay at home")
    mortality: Annotated[AgeTable, checked(by_age(Number(least=0, most=2))), SURVIVAL] = key(
        "Death hazard a year, by the first age of each bracket", FrozenDict()
    )


class Preferences(Section):
    every_key = TASTE

    discount_rate: Rate = key("ρ, a year")
    risk_aversion: Annotated[float, checked(Number(least=0.01, most=50))] = key("σ; 1 is log utility")
    housing_weight: Annotated[float | Numbers, checked(number_or(POSITIVE, list_of(POSITIVE)))] = key(
        "κ₀, or the list κ(0), κ(1), ... up to the top parity"
    )
    housing_weight_per_child: Real = key("κ₁", 0.0)
    needs: Annotated[str, checked(one_of("at_home", "lifelong"))] = key(
        'Children raise needs while "at_home", or "lifelong"', "at_home"
    )
    consumption_need: Money = key("Subsistence consumption without children")
    consumption_need_per_child: Money = key("Added for each child")
    housing_need: Size = key("Subsistence housing without children")
    housing_need_first_child: Size = key("Added once, with the first child")
    housing_need_per_child: Size = key("Added for each child")
    consumption_floor: Annotated[Positive, MONEY] = key("Least consumption above the need")
    housing_floor: Annotated[Positive, HOUSING] = key("Least housing above the need")
    bequest_weight: NonNegative = key("θ₀, the weight of the warm glow", 0.0)
    bequest_shift: Money = key("θ₁; higher makes bequests more of a luxury", 1.0)
    bequest_per_child: Real = key("θ_n, the relative rise of the warm glow per child", 0.0)

    @property
    def curvature(self) -> float:
        """σ. Very near 1 the constant 1/(1 − σ) in utility would drown every choice in rounding, so it counts as 1."""
        return 1.0 if abs(self.risk_aversion - 1) < NEARLY_LOG else self.risk_aversion

    def least_housing(self, children: Any) -> Any:
        """h̄(m), for a number of children or an array of them."""
        return (
            self.housing_need + self.housing_need_first_child * (children >= 1) + self.housing_need_per_child * children
        )

    def housing_taste(self, children: int) -> float:
        """κ(m)."""
        if isinstance(self.housing_weight, tuple):
            return self.housing_weight[children]
        return self.housing_weight + self.housing_weight_per_child * children


class Fertility(Section):
    first_age: Annotated[Age, TASTE] = key("First fertile age")
    last_age: Annotated[Age, TASTE] = key("Last fertile age")
    sensitivity: Sensitivity = key("ν_n, the inverse scale of the taste shocks")
    parity_value: Annotated[Numbers, checked(list_of(ANY)), UTILITY] = key(
        "One-off utility of parity 1, 2, ..., or in sequence of each birth; its length is the top parity",
        (0.0, 0.0, 0.0),
    )
    age_value: Annotated[AgeTable, checked(by_age(ANY)), UTILITY] = key(
        "One-off utility of a birth by age, a broken line", FrozenDict()
    )
    children: Annotated[Numbers | None, checked(word_or("parity", None, list_of(POSITIVE)))] = key(
        'Children that each parity stands for; "parity" means 1, 2, ...', None
    )
    entrants_per_child: Positive = key("New households per child", 0.5)
    entry_timing: Annotated[str, checked(one_of("maturity", "birth"))] = key(
        'Children become households at "maturity" or at "birth"', "maturity"
    )
    births: Annotated[str, checked(one_of("at_once", "sequential")), TASTE, LATER] = key(
        'All children come "at_once", or one at a time if "sequential", which the next five keys need', "at_once"
    )
    fecundity: Annotated[AgeTable, checked(by_age(SHARE)), LATER, SEQUENTIAL] = key(
        "Chance of a birth in a year of trying, by age; {} means 1", FrozenDict()
    )
    unplanned: Annotated[AgeTable, checked(by_age(SHARE)), LATER, SEQUENTIAL] = key(
        "Chance of a birth in a year of not trying, by age", FrozenDict()
    )
    parity_norm: Annotated[Numbers, checked(list_of(ANY)), TASTE, LATER, SEQUENTIAL] = key(
        "Log odds of trying for the first, second, ... child; [] means 0 for each", ()
    )
    age_norm: Annotated[AgeTable, checked(by_age(ANY)), TASTE, LATER, SEQUENTIAL] = key(
        "Added to those log odds, by age", FrozenDict()
    )
    spacing_norm: Annotated[AgeTable, checked(by_age(ANY)), TASTE, LATER, SEQUENTIAL] = key(
        "Added for parents, by the age of the youngest child", FrozenDict()
    )

    @property
    def sequential(self) -> bool:
        return self.births == "sequential"

    @property
    def lever(self) -> str:
        """The key that sets the level of fertility."""
        return "fertility.parity_norm" if self.sequential else "fertility.parity_value"

    @property
    def top_parity(self) -> int:
        return len(self.parity_value)


class Income(Section):
    interest_rate: Rate = key("q, a year")
    payroll_tax: Annotated[float, checked(Number(least=0, below=1))] = key("Pays for a flat pension", 0.0)
    age_profile: Annotated[AgeTable, checked(by_age(NON_NEGATIVE))] = key(
        "Efficiency units by age, a broken line", FrozenDict()
    )
    types: Annotated[Numbers, checked(list_of(POSITIVE))] = key(
        "Earnings of each type over the wage, or an AR(1): { persistence = 0.9, shock_variance = 0.04, states = 3 }",
        (1.0,),
    )
    transition: Annotated[Matrix, checked(list_of(list_of(SHARE)))] = key(
        "Yearly Markov matrix of the types (row = from)", ((1.0,),)
    )
    entry_types: Annotated[Numbers, checked(list_of(SHARE))] = key("Shares of the types at entry", (1.0,))
    child_penalty: Annotated[AgeTable, checked(by_age(SHARE)), LATER] = key(
        "Share of working time lost while any child is at home, by the youngest's age", FrozenDict()
    )
    time_per_child: Annotated[Share, LATER] = key("The same, times the parity at home", 0.0)
    labour_elasticity: Annotated[float, checked(Number(least=0, most=20)), TASTE, LATER] = key(
        "ε_L, of hours to the real wage after tax", 0.0
    )
    reference_wage: Annotated[Positive, MONEY | TASTE, LATER] = key("The real wage after tax at which hours are 1", 1.0)


class Housing(Section):
    supply: Annotated[str, checked(one_of("isoelastic", "construction", "fixed_land"))] = key(
        '"isoelastic", "construction" or "fixed_land"', "isoelastic"
    )
    owner_sizes: Annotated[Numbers, checked(list_of(POSITIVE)), HOUSING] = key("Sizes on sale, ascending")
    max_rental_size: Annotated[Unbounded, HOUSING] = key("Largest home that can be rented", inf)
    owner_premium: Annotated[Positive, TASTE] = key("χ, housing services per unit owned")
    depreciation: Share = key("δ, a year")
    property_tax: Share = key("τ_H, a year, on the house's value")
    transaction_cost: Share = key("ψ, the share of the price lost on a sale")
    max_ltv: Share = key("φ, the largest loan over the house's value")
    tenure_sensitivity: Annotated[Unbounded, TASTE] = key(
        "ν_H, the inverse scale of the taste shocks; inf means none", inf
    )
    use_cost: Annotated[Share, LATER] = key("What a year of living in a home costs, over its construction_cost", 0.0)


class Mobility(Section):
    sensitivity: Sensitivity = key("ν_ℓ, the inverse scale of the taste shocks")
    moving_wedge: Annotated[float | Matrix, checked(number_or(NON_NEGATIVE, list_of(list_of(NON_NEGATIVE))))] = key(
        "μ, the odds of a move against staying, all else equal: one number, or a matrix (row = origin)"
    )


class Bequests(Section):
    entry_wealth: Money = key("Wealth that every entrant brings", 0.0)
    estate_share: Share = key("Share of estates that reaches the entrants", 0.0)
    transfer_per_child: Money = key("Parents' gift to each child at maturity", 0.0)
    pool: Annotated[str, checked(one_of("local", "national"))] = key(
        'Estates and gifts go to "local" or "national" entrants', "local"
    )


class Growth(Section):
    productivity_growth: Rate = key("g_A, a year", 0.0)
    agglomeration: Rate = key("α, the elasticity of wages to labour", 0.0)
    trend: Annotated[str, checked(one_of("paper", "quantity", "price"))] = key(
        'What grows with wages: house size ("quantity"), its price ("price"), or both ("paper")', "paper"
    )
    population_growth: Annotated[float | None, checked(word_or("endogenous", None, RATE))] = key(
        'n, a year, or "endogenous"', None
    )

    def trend_growth(self, population_growth: float) -> float:
        """γ = g_A + αn."""
        return self.productivity_growth + self.agglomeration * population_growth

    def size_growth(self, trend_growth: float) -> float:
        """g_h."""
        return 0.0 if self.trend == "price" else trend_growth

    def price_growth(self, trend_growth: float) -> float:
        """g_p."""
        return 0.0 if self.trend == "quantity" else trend_growth


INSTRUMENTS = (
    *("child_benefit", "birth_bonus", "purchase_grant", "childless_tax", "earnings_tax", "property_tax_rebate"),
    *("consumption_tax", "schooling_tax", "college_grant"),
)
Markup = Annotated[float, checked(Number(above=-1))]
BySkill = Annotated[float | Numbers, checked(number_or(POSITIVE, list_of(POSITIVE))), LATER, SKILLS]
Places = Annotated[tuple[str, ...] | None, checked(word_or("all", None, list_of(text)))]
_WHERE = 'Where it applies: a list of names, or "all"'


class Policy(Section):
    child_benefit: Annotated[Real, MONEY] = key("Money a year for each child at home", 0.0)
    child_benefit_locations: Places = key(_WHERE, None)
    birth_bonus: Money = key("Money for each child, once, at birth", 0.0)
    birth_bonus_locations: Places = key(_WHERE, None)
    purchase_grant: Money = key("Money towards each purchase of a house", 0.0)
    purchase_grant_locations: Places = key(_WHERE, None)
    purchase_grant_for: Annotated[str, checked(one_of("all", "parents"))] = key(
        '"all" buyers, or "parents" with children at home', "all"
    )
    childless_tax: Rate = key("Share of the earnings of those who have never had children", 0.0)
    childless_tax_locations: Places = key(_WHERE, None)
    earnings_tax: Rate = key("Share of everyone's earnings", 0.0)
    earnings_tax_locations: Places = key(_WHERE, None)
    property_tax_rebate: NonNegative = key("Share of the property tax that is paid back", 0.0)
    property_tax_rebate_locations: Places = key(_WHERE, None)
    property_tax_rebate_to: Annotated[str, checked(one_of("households", "owners"))] = key(
        'In equal sums to all "households", or to "owners" on their own bill', "households"
    )
    consumption_tax: Annotated[Markup, LATER] = key("Share added to the price of all consumption", 0.0)
    consumption_tax_locations: Annotated[Places, LATER] = key(_WHERE, None)
    schooling_tax: Annotated[Markup, LATER, SCHOOLING] = key("Share added to spending on schooling", 0.0)
    schooling_tax_locations: Annotated[Places, LATER, SCHOOLING] = key(_WHERE, None)
    college_grant: Annotated[Share, LATER, EDUCATION] = key("Share of a skill's fee that is paid", 0.0)
    college_grant_locations: Annotated[Places, LATER, EDUCATION] = key(_WHERE, None)
    college_grant_limit: Annotated[Unbounded, MONEY, LATER, EDUCATION] = key(
        "The grant is whole up to these earnings of the parents, and ends at twice as much", inf
    )
    balanced_by: Annotated[str | None, checked(word_or("none", None, one_of(*INSTRUMENTS)))] = key(
        'The instrument that adjusts to balance the budget, or "none"', None
    )

    def uses(self, instrument: str) -> bool:
        return getattr(self, instrument) != 0 or self.balanced_by == instrument


class Location(Section):
    productivity: Annotated[Positive, MONEY] = key("A_i")
    amenity: Annotated[Positive, TASTE] = key("Multiplies the odds of living here", 1.0)
    agglomeration: Annotated[float | None, checked(word_or("common", None, RATE))] = key(
        'α_i, for the wage level only; "common" takes growth.agglomeration', None
    )
    supply_scale: Annotated[Positive, HOUSING] = key("Housing supplied at a price of 1", 1.0)
    supply_elasticity: NonNegative = key("η_i", 1.0)
    construction_cost: Positive = key("Cost of building one unit", 1.0)
    inherited_stock: Annotated[float | None, checked(word_or("none", None, POSITIVE))] = key(
        'Relative housing stock when nothing is built, or "none"', None
    )
    child_cost: Annotated[Real, MONEY] = key("Money a year per child at home", 0.0)
    child_value: Utility = key("One-off utility for each step in parity taken here", 0.0)
    birth_norm: Annotated[Real, TASTE, LATER, SEQUENTIAL] = key("Added to the log odds of trying for a child", 0.0)
    owner_cost: Annotated[Rate, LATER] = key("An owner's further cost, a year, as a share of the house's value", 0.0)
    landlord_cost: Annotated[Rate, LATER] = key("A landlord's further cost, which the rent includes", 0.0)
    skill_amenity: Annotated[BySkill, TASTE] = key("Multiplies the amenity: one number, or a list by skill", 1.0)
    skill_productivity: BySkill = key("a_ke, each skill's weight in production: likewise", 1.0)
    fee_scale: Annotated[NonNegative, LATER, EDUCATION] = key("Multiplies the fees of skills", 1.0)
    latitude: Annotated[float | None, checked(word_or("none", None, Number(least=-90, most=90))), DRAWN] = key(
        'Degrees north, for maps only, or "none"', None
    )
    longitude: Annotated[float | None, checked(word_or("none", None, Number(least=-180, most=180))), DRAWN] = key(
        'Degrees east, for maps only, or "none"', None
    )


class Grid(Section):
    wealth_points: Annotated[int, checked(Number(least=3, whole=True))] = key("N, nodes on the wealth grid", 120)
    wealth_max: Annotated[Positive, MONEY] = key("Top of the wealth grid, above the borrowing limit", 40.0)
    wealth_scale: Annotated[Positive, MONEY] = key(
        "Nodes are evenly spaced below about this wealth, and geometrically above", 0.5
    )
    steps_per_year: Count = key("S, time steps a year", 4)
    house_refinement: Count = key("R, parts that each interval between house sizes is cut into", 1)
    house_range: Annotated[Numbers | str, checked(word_or("auto", "auto", list_of(POSITIVE))), HOUSING] = key(
        'Further sizes that a house can drift to, or "auto"', ()
    )


def _optional(check: Any) -> Any:
    return checked(word_or("none", None, check))


class Start(Section):
    price: Annotated[Numbers | None, _optional(list_of(POSITIVE))] = key("Where the solver starts, by location", None)
    wage: Annotated[Numbers | None, _optional(list_of(POSITIVE))] = key("Likewise", None)
    entry_share: Annotated[Numbers | None, _optional(list_of(POSITIVE))] = key("Likewise", None)
    entry_wealth: Annotated[Numbers | None, _optional(list_of(NON_NEGATIVE))] = key("Likewise", None)
    pension: Annotated[float | None, _optional(NON_NEGATIVE)] = key("Where the solver starts", None)
    population_growth: Annotated[float | None, _optional(RATE)] = key("Likewise", None)
    interest_rate: Annotated[float | None, _optional(RATE), LATER] = key("Likewise, with capital", None)
    consumer_price: Annotated[Numbers | None, _optional(list_of(POSITIVE)), LATER] = key(
        "By location, with trade", None
    )
    peer_schooling: Annotated[Numbers | None, _optional(list_of(POSITIVE)), LATER] = key(
        "By location, with schooling", None
    )
    relative_wage: Annotated[Matrix | None, _optional(list_of(list_of(POSITIVE))), LATER] = key(
        "By location and skill", None
    )
    entry_mix: Annotated[tuple[Matrix, ...] | None, _optional(list_of(list_of(list_of(ANY)))), LATER] = key(
        "By location, skill and transfer, with education", None
    )
    entry_values: Annotated[tuple[Matrix, ...] | None, _optional(list_of(list_of(list_of(ANY)))), LATER] = key(
        "Likewise", None
    )


class Sections(Section):
    life: Life
    preferences: Preferences
    fertility: Fertility
    income: Income
    housing: Housing
    mobility: Mobility
    bequests: Bequests = Bequests()
    growth: Growth = Growth()
    policy: Policy = Policy()
    grid: Grid = Grid()
    start: Start = Start()
    locations: Annotated[dict[str, Location], AfterValidator(lambda places: FrozenDict(places))]
