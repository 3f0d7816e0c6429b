"""Entrants' welfare as a consumption equivalent.

It is the λ at which an entrant of the base economy would be as well off as one of the other, if the surplus over needs
of both consumption and housing were 1 + λ times as large at every age. The warm glow and the one-off tastes
for children and places are not scaled, nor is schooling, and choices adjust. Other parents' schooling and the
children's values stay those of the base.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from natalis.equilibrium.outcome import Equilibrium
from natalis.experiments.misreadings import of_comparing
from natalis.household.backends import Backend
from natalis.household.entry import entry_mix
from natalis.household.ledger import MASS
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.stages import shock_stages
from natalis.household.stages.choice import PAY, Choice
from natalis.household.year import Conditions, Year
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import Closure, declared
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Schooling, Sector, Trade
from natalis.scenario.schema import Scenario, keys_of
from natalis.scenario.sections import Kind

_TRENDING_TASTE = (
    'Under growth.trend = "price" homes do not grow, but their utility keeps pace with the trend as if they did. So '
    "welfare credits housing with its share of the change in trend growth, which is a change in tastes."
)
_CHANCE_OF_BIRTH = (
    "The two economies differ in fertility.fecundity or unplanned. Welfare cannot value that: norms, and not the worth "
    "of a child, settle who tries, so a likelier birth counts as a loss to those for whom it is costly."
)
_WIDEST = 3.0  # in log(1 + λ)
_NOBODY = 1e-50  # the share of a group that has no entrants, whose value is still defined


def caveats(base: Scenario, other: Scenario, extra_growth: Array | float = 0.0) -> list[str]:
    """Why a comparison of the two, or of their welfare, would mislead. `extra_growth` is their difference in γ."""
    found = [_TRENDING_TASTE] * bool(base.growth.trend == "price" and np.abs(extra_growth).max() > 1e-6)
    if any(getattr(base.fertility, key) != getattr(other.fertility, key) for key in ("fecundity", "unplanned")):
        found.append(_CHANCE_OF_BIRTH)
    for part, text in (
        (_tastes, "The two economies differ in tastes ({}), so their welfare is on different scales."),
        (
            _survival,
            "The two economies differ in survival ({}). Life has no value of its own in the model, so their welfare is "
            "on different scales, as it is when tastes differ.",
        ),
    ):
        old, new = part(Model(base)), part(Model(other))
        if keys := [key for key in old | new if not np.array_equal(old.get(key, np.nan), new.get(key, np.nan))]:
            found.append(text.format(", ".join(keys)))
    return found + of_comparing(base, other)


def voids_welfare(note: str) -> bool:
    """Whether a result's note is one of `caveats` or `scaling_note`."""
    return (
        note in (_TRENDING_TASTE, _CHANCE_OF_BIRTH) or "different scales" in note or note.startswith("Welfare is off")
    )


def _tastes(model: Model) -> dict[str, Any]:
    """What sets the scale of utility. A logit adds value with every option and every year in which it is open."""
    scenario, housing = model.scenario, model.scenario.housing
    found: dict[str, Any] = {}
    for key, value in keys_of(scenario, Kind.TASTE | Kind.UTILITY).items():
        local = key.rpartition(".")[2]
        if key.startswith("locations."):
            found[local] = model.local(local)
        elif not (model.skills.names and key.startswith("skills.")) or np.any(value):  # a skill's 0 is no taste
            found[key.replace('"', "")] = value
    if not np.ptp(found["skill_amenity"], axis=1).any():
        found["skill_amenity"] = found["skill_amenity"][:, 0]
    if not scenario.income.labour_elasticity:
        del found["income.reference_wage"]
    if model.education:
        found["the skills that parents choose among"] = sorted(model.skills.names)
    if trade := Trade.of(scenario):  # these say what a unit of consumption is
        found["trade.elasticity"] = trade.elasticity
        found |= {f"sectors.{name}.consumption_share": x.consumption_share for name, x in Sector.of(scenario).items()}
    return found | {
        "preferences.risk_aversion": model.sigma,
        "the number of housing.owner_sizes": len(housing.owner_sizes) * (housing.tenure_sensitivity < np.inf),
        "the diagonal of mobility.moving_wedge": np.diag(model.wedge),
    }


def _survival(model: Model) -> dict[str, Any]:
    return keys_of(model.scenario, Kind.SURVIVAL) | {"life.mortality": model.hazard}


def is_entry_value(figure: str) -> bool:
    """Of all entrants, or of one skill's."""
    return figure.partition("[")[0] in ("entry_value", "skill_entry_value")


class Entrants(NamedTuple):
    """Those of one location, skill and earnings type. None means all."""

    place: str | None = None
    skill: str | None = None
    kind: int | None = None


def entrant_weights(totals: Aggregates, groups: list[Entrants]) -> Array:
    """How each of these is made up, with the axes (which of them, location, skill × type)."""
    model, prices = totals.model, totals.prices
    shares = prices.entry_share[:, None, None], entry_mix(model, prices).sum(axis=2, keepdims=True), model.entry_types
    mass = np.prod(np.broadcast_arrays(*(np.maximum(share, _NOBODY) for share in shares)), axis=0)
    labels: list[Any] = [list(model.scenario.locations), model.skills.names, range(model.space.types)]
    weights = np.zeros((len(groups), *mass.shape))
    for own, group in zip(weights, groups, strict=True):
        at = tuple(slice(None) if x is None else names.index(x) for x, names in zip(group, labels, strict=True))
        own[at] = mass[at] / mass[at].sum()
    return weights.reshape(len(groups), len(mass), -1)


def growth_weights(totals: Aggregates, age: int = 0) -> Array:
    """What a unit of trend growth in each remaining year of life adds to welfare, beyond the detrended value.

    Growth enters the value through the discount rate ρ − (1 − σ)γ, so this is zero except for log utility. There it
    adds (1 + κ) times the log of the trend to each year's utility, which no choice depends on.
    """
    model, steps = totals.model, totals.model.space.steps
    if model.sigma != 1:
        return np.zeros(len(model.hazard) - age)
    traits = Conditions(model, totals.prices).traits_by_cell()
    by_cell = traits.consumption_weight + traits.housing_weight
    weight = np.einsum("asifz,aifz->as", totals.ledger.stocks[age:, :, MASS], by_cell[age:])
    hazard, within = model.hazard[age:, None], (np.arange(steps) + 0.5) / steps
    died = hazard.cumsum(axis=0) - hazard + hazard * np.arange(steps) / steps
    time = np.arange(len(hazard))[:, None] + within
    flow = model.step * weight * np.exp(-model.scenario.preferences.discount_rate * time - died)  # (year, step)
    yearly = flow.sum(axis=1)
    return yearly.sum() - yearly.cumsum() + flow @ within


def scaled_life(base: Equilibrium, factor: float, backend: Backend, keep: bool = False) -> Life:
    model = _scaled_model(base.scenario, factor, _same_schooling(base.scenario, factor))
    if (schooling := Schooling.of(base.scenario)) and model.sigma == 1:
        gained = np.r_[0.0, schooling.weight][model.households.parity_at_home] * np.log(factor)
        model.traits = model.traits._replace(flow_utility=model.traits.flow_utility - gained)
    return Life([_scaled(base, factor, model)] * len(model.space.ages), backend, keep=keep)


def scaling_note(base: Equilibrium) -> list[str]:
    """Empty unless a registered mechanism has an amount of money that is not declared as one."""

    def amounts(factor: float) -> Array:
        own = _scaled(base, factor, _scaled_model(base.scenario, factor, {}))
        years = [Year(own, index) for index in range(len(own.model.space.ages))]
        menus = [kind(y).menu() for y in years for kind in shock_stages(y) if kind.table and issubclass(kind, Choice)]
        return np.concatenate([own.cash, own.traits.consumption_need, *(menu[..., PAY] for menu in menus)], axis=None)

    if not base.totals.model.added or np.allclose(amounts(2.0), 2 * amounts(1.0)):
        return []
    return [
        "Welfare is off: some amount that a registered mechanism charges or pays does not scale with all others. Give "
        "its keys the kind Money, and its unknown the units MONEY or MONEY_A_YEAR."
    ]


def _scaled_model(scenario: Scenario, factor: float, tastes: dict[str, Any]) -> Model:
    """Scaling every amount of money and of housing, at the same prices, scales every surplus and leaves all else alone.

    The wealth grid is scaled too, so each node stands for the same household as in the base.
    """
    amounts = keys_of(scenario, Kind.MONEY | Kind.HOUSING)
    changes = {key: {"scale": factor} for key, value in amounts.items() if not isinstance(value, str | None)}
    changes["preferences.bequest_weight"] = {"scale": factor ** (scenario.preferences.curvature - 1)}
    return Model(scenario.replace(changes | tastes))


def _same_schooling(scenario: Scenario, factor: float) -> dict[str, Any]:
    """b·f^(σ−1)·U(f·s) = b·U(s). With log utility the left is larger by b·log f, which no key can take back."""
    weight = {"scale": factor ** (scenario.preferences.curvature - 1)}
    return {"schooling.weight": weight} if Schooling.of(scenario) else {}


def _scaled(base: Equilibrium, factor: float, model: Model) -> Conditions:
    scenario, prices = base.scenario, base.unknowns
    scaled = {
        name: factor * getattr(prices, name) for name, kind in declared(scenario).items() if kind.is_amount(scenario)
    }
    return Conditions(model, Closure(Parameters([model]), base.regime).prices(prices.replace(**scaled)))


def scaled_entry_value(base: Equilibrium, factor: float, backend: Backend) -> Array:
    """Axes (location, group)."""
    return scaled_life(base, factor, backend).value_at_entry()


def consumption_equivalents(base: Equilibrium, wanted: Array, weights: Array, backend: Backend) -> tuple[Array, Array]:
    """For means of the base's entry values, whose `weights` have the axes (mean, location, group)."""
    return invert_scaling(
        lambda factor: np.einsum("miz,iz->m", weights, scaled_entry_value(base, factor, backend)), wanted
    )


def invert_scaling(values_at: Callable[[float], Array], wanted: Array) -> tuple[Array, Array]:
    """For each value, the λ that brings it to `wanted`, and λ's slope in it. One that no scaling reaches gives NaN."""
    from scipy.interpolate import CubicSpline

    known = {0.0: values_at(1.0)}
    for sign in (-1, 1):
        reach = sign * 0.02
        known[reach] = values_at(float(np.exp(reach)))
        while np.any(sign * (wanted - known[reach]) > 0) and abs(reach) < _WIDEST:
            reach *= 1.6
            known[reach] = values_at(float(np.exp(reach)))
    logs = np.array(sorted(known))
    result = np.full((2, len(wanted)), np.nan)
    for place, values in enumerate(np.array([known[x] for x in logs]).T):
        if values[0] <= wanted[place] <= values[-1] and np.all(np.diff(values) > 0):
            inverse = CubicSpline(values, logs)
            result[:, place] = (
                np.expm1(inverse(wanted[place])),
                np.exp(inverse(wanted[place])) * inverse(wanted[place], 1),
            )
    return result[0], result[1]
