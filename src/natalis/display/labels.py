"""The label and the unit of every figure, for all tables and pictures. docs/results.md defines the figures."""

from __future__ import annotations

from typing import NamedTuple


class Label(NamedTuple):
    name: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


_MONEY, _YEARLY = "money", "money a year"
_TOTAL = "money a year per household of the economy"
_FLOW = "a year, per household of the economy"
_SPACE = "housing units per household of the economy"
_LEVEL = "the base's households in year 0 = 1"

# A key such as "skill.earnings" holds where the figure means something else in that table.
FIGURES = {
    "population_growth": Label("Population growth", "rate a year"),
    "trend_growth": Label("Trend growth", "rate a year"),
    "tfr": Label("Total fertility", "children"),
    "childless_share": Label("Childless", "share of the cohort"),
    "one_child_share": Label("One child", "share of the cohort"),
    "mean_age_at_birth": Label("Mean age at the first birth", "years"),
    "years_at_home": Label("Time at home", "years per child"),
    "mean_hours": Label("Hours", "full time = 1"),
    "ownership_rate": Label("Owners", "share of households"),
    "mean_house_size": Label("Mean home size", "housing units"),
    "wealth_to_earnings": Label("Net worth", "years of earnings"),
    "migration_rate": Label("Moves", "per household a year"),
    "pension": Label("Pension", _YEARLY),
    "safety_net": Label("Safety net", _TOTAL),
    "entry_value": Label("Value at entry", "utility"),
    "policy_deficit": Label("Deficit of the policies", _TOTAL),
    "population": Label("Population", "households"),
    "outside_migration": Label("Entrants from outside", _FLOW),
    "interest_rate": Label("Interest rate", "rate a year"),
    "capital": Label("Capital", "money per household"),
    "outside_wealth": Label("Outside wealth", "money per household"),
    "schooling": Label("Schooling", "money a year per child at home"),
    "commuter_share": Label("Commuters", "share of working age"),
    "outside_transfers": Label("Transfers from outside", _TOTAL),
    # The instrument that balances the budget
    "balancing_instrument": Label("Balancing instrument", "as its policy key"),
    "child_benefit": Label("Child benefit", "money a year per child at home"),
    "birth_bonus": Label("Birth bonus", "money per child"),
    "purchase_grant": Label("Purchase grant", "money per purchase"),
    "childless_tax": Label("Tax on the childless", "share of earnings"),
    "earnings_tax": Label("Earnings tax", "share of earnings"),
    "property_tax_rebate": Label("Property tax rebate", "share of the tax"),
    "consumption_tax": Label("Consumption tax", "share of the price"),
    "schooling_tax": Label("Schooling tax", "share of the price"),
    "college_grant": Label("College grant", "share of the fee"),
    # By location
    "price": Label("House price", "money per unit"),
    "rent": Label("Rent", "money per unit a year"),
    "wage": Label("Wage", _YEARLY),
    "population_share": Label("Population", "share of all households"),
    "entry_share": Label("Entrants", "share of all entrants"),
    "entry_wealth": Label("Wealth at entry", _MONEY),
    "transfer": Label("Entry wealth from estates and gifts", _MONEY),
    "housing_demand": Label("Housing occupied", _SPACE),
    "housing_stock": Label("Housing stock", _SPACE),
    "construction": Label("Building", "housing units a year per household of the economy"),
    "construction_spending": Label("Spending on building", _TOTAL),
    "construction_rate": Label("Building", "share of the stock a year"),
    "labour": Label("At work there", "share of all households"),
    "output": Label("Output", _TOTAL),
    "earnings": Label("Residents' gross earnings", _TOTAL),
    "births": Label("Births", _FLOW),
    "entrants": Label("Entrants", _FLOW),
    "deaths": Label("Deaths", _FLOW),
    "net_migration": Label("Net migration", _FLOW),
    "estates": Label("Estates", _TOTAL),
    "gifts": Label("Gifts", _TOTAL),
    "policy_spending": Label("Spending on policies", _TOTAL),
    "policy_revenue": Label("Revenue from policies", _TOTAL),
    "consumer_price": Label("Price of consumption", _MONEY),
    # By skill and sector
    "premium": Label("Earnings premium", "share over the first skill's"),
    "skill.earnings": Label("Mean earnings at working ages", _YEARLY),
    "sector.output": Label("Gross output", _TOTAL),
    "value_added": Label("Value added", _TOTAL),
    "exports": Label("Exports", _TOTAL),
    "imports": Label("Imports", _TOTAL),
    "spending": Label("Spending", _TOTAL),
    "price_index": Label("Price index", _MONEY),
    "employment": Label("Employment", "share of all households"),
    "employment_share": Label("Employment", "share of all at work"),
    "import_share": Label("Imports", "share of spending"),
    # By age, and by state
    "profile.earnings": Label("Gross earnings", _YEARLY),
    "profile.schooling": Label("Schooling", "money a year per household"),
    "profile.childless_share": Label("Childless", "share of households"),
    "consumption": Label("Consumption", _YEARLY),
    "saving": Label("Saving", _YEARLY),
    "liquid_wealth": Label("Liquid wealth b", _MONEY),
    "net_worth": Label("Net worth", _MONEY),
    "house_size": Label("Home size", "housing units"),
    "rented": Label("Rented size", "housing units"),
    "children": Label("Children ever born", "per household"),
    "fertility": Label("Births", "per household a year"),
    # By order of birth
    "order.births": Label("Births", "children per household"),
    "reached": Label("Reach it", "share of the cohort"),
    "progression": Label("Progression", "share of the parity before"),
    "mean_age": Label("Mean age", "years"),
    "mean_spacing": Label("Since the birth before", "years"),
    "mean_gain": Label("Gain from the birth", "utility"),
    # Of parents with children at home
    "children_at_home": Label("Children at home", "per household"),
    "income": Label("Gross income", _YEARLY),
    "per_child": Label("Schooling", "money a year per child"),
    "over_income": Label("Schooling", "share of income"),
    "per_child_over_income": Label("Schooling per child", "share of income"),
    # Of the resource constraint
    "resource.foreign_income": Label("Income from abroad", _TOTAL),
    "resource.pension_deficit": Label("Deficit of the pension", _TOTAL),
    "resource.outside_entry_wealth": Label("Entry wealth from outside", _TOTAL),
    "resource.consumption": Label("Consumption", _TOTAL),
    "resource.schooling": Label("Schooling", _TOTAL),
    "resource.child_cost": Label("Costs of children", _TOTAL),
    "resource.fees": Label("Fees for skills", _TOTAL),
    "resource.investment": Label("Investment in capital", _TOTAL),
    "resource.housing_investment": Label("Investment in housing", _TOTAL),
    "resource.property_tax": Label("Property tax", _TOTAL),
    "resource.owner_cost": Label("Owners' further costs", _TOTAL),
    "resource.landlord_cost": Label("Landlords' further costs", _TOTAL),
    "resource.use_cost": Label("Costs of using homes", _TOTAL),
    "resource.selling_cost": Label("Costs of selling homes", _TOTAL),
    "resource.unclaimed_estates": Label("Unclaimed estates", _TOTAL),
    "resource.landlords_trend": Label("Landlords' trend", _TOTAL),
    "resource.house_drift_lost": Label("Lost at the ends of the house grid", _TOTAL),
    "resource.lost_at_wealth_max": Label("Lost at the top of the wealth grid", _TOTAL),
    "resource.time_step": Label("Error of the time step", _TOTAL),
    # On a path, where totals are in levels
    "welfare": Label("Welfare of entrants", "consumption equivalent"),
    "path.population": Label("Households", _LEVEL),
    "path.births": Label("Births", f"a year; {_LEVEL}"),
    "path.entrants": Label("Entrants", f"a year; {_LEVEL}"),
    "path.deaths": Label("Deaths", f"a year; {_LEVEL}"),
    "path.net_migration": Label("Net migration", f"a year; {_LEVEL}"),
    "path.housing_stock": Label("Housing stock", f"housing units; {_LEVEL}"),
    "path.vacancy_rate": Label("Empty homes", "share of the stock"),
    "path.construction": Label("Building", f"housing units a year; {_LEVEL}"),
}
REGISTERED_UNITS: dict[str, str] = {}  # of the figures of a user's mechanisms, by natalis.extending.register


def label(key: str, table: str = "") -> Label:
    """Of a figure's key, or of a name such as "price[centre]", "skill_tfr[college]" or "grid_error[tfr]"."""
    figure, bracket, place = key.removesuffix("]").partition("[")
    if figure == "grid_error" and bracket:
        return Label(f"Grid error: {label(place).name}", label(place).unit)
    prefix, _, rest = figure.partition("_")
    if bracket and prefix in ("skill", "sector") and figure not in REGISTERED_UNITS:
        table, figure = prefix, rest
    if figure in REGISTERED_UNITS and figure not in FIGURES:
        return Label(figure.replace("_", " ").capitalize(), REGISTERED_UNITS[figure])
    return FIGURES.get(f"{table}.{figure}") or FIGURES.get(figure) or Label(figure)
