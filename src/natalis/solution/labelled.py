"""State arrays with labels, in the user's units."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from natalis.errors import InputError, suggest
from natalis.household.space import CHILDLESS, GROWN, Array, Family
from natalis.household.stages import FertilityChoice, HouseMarket, KeepOrSell, LocationChoice
from natalis.household.stages.base import for_every_column, interpolate
from natalis.household.year import Conditions
from natalis.solution.states import Replay, group_axes


def all_families(conditions: Conditions) -> list[Family]:
    reached = {family for columns in conditions.model.space.columns for family in columns.families}
    return sorted(reached, key=lambda family: (family.parity, family.child_age == GROWN, family.child_age))


def label(
    conditions: Conditions, index: int | None, by_year: Callable[[int], Array], fill: float = np.nan, **last: Any
) -> xr.DataArray:
    """One age's array, or for None the whole life's, with `fill` at family states that an age cannot reach.

    `by_year` gives the axes (location, column, house, wealth), and one more for each keyword, which labels it.
    """
    space, groups = conditions.model.space, group_axes(conditions.model)

    def split_columns(year: int) -> Array:
        array = by_year(year)
        return array.reshape(len(array), -1, *groups.values(), *array.shape[2:])

    if index is not None:
        data = split_columns(index).copy()
        families, ages = list(space.columns[index].families[: data.shape[1]]), {"age": space.ages[index]}
    else:
        families, ages = all_families(conditions), {"age": space.ages}
        data = np.zeros(0)
        for year, columns in enumerate(space.columns):
            array = split_columns(year)
            if year == 0:
                families = [CHILDLESS] if "parity" in last else families  # only they choose a parity
                data = np.full((len(space.ages), len(array), len(families), *array.shape[2:]), fill)
            data[year][:, [families.index(family) for family in columns.families[: array.shape[1]]]] = array
    dims = ("age",) * (index is None) + ("location", "family", *groups, "house", "x", *last)
    return xr.DataArray(data, dims=dims, coords=ages | _coordinates(conditions, families, "parity" not in last) | last)


def _coordinates(conditions: Conditions, families: list[Family], with_parity: bool) -> dict[str, Any]:
    model, space = conditions.model, conditions.model.space
    liquid = space.wealth - conditions.loan[..., None]
    worth = conditions.prices.price[:, None, None] * space.houses[:, None]
    of_family = {
        "parity": ("family", [family.parity for family in families]),
        "child_age": ("family", [np.nan if family.child_age == GROWN else family.child_age for family in families]),
    }
    return (of_family if with_parity else {}) | {
        "location": list(model.scenario.locations),
        "family": [str(family) for family in families],
        **({"skill": model.skills.names} if model.skills.names else {}),
        "type": np.arange(space.types),
        "house": ("house", space.houses, {"long_name": "size owned (0 = renter)"}),
        "x": ("x", space.wealth, {"long_name": "wealth above the borrowing limit"}),
        "b": (("location", "house", "x"), liquid, {"long_name": "liquid wealth"}),
        "net_worth": (("location", "house", "x"), liquid + worth),
    }


def policies(replay: Replay, index: int | None, step: int) -> xr.Dataset:
    conditions, states = replay.conditions, replay.states
    space, price = conditions.model.space, conditions.prices.rent[:, None, None, None]

    def of_year(year: int) -> Array:
        own = replay.year(year)
        if step == 0:
            consumption, rented = states.consumption[year], states.rented[year]
        else:
            consumption, rented, _ = own.policy(replay.steps(year)[1][step])
        drift = own.resources() - own.traits.consumption_price * consumption - price * rented
        drift[..., 0] = np.maximum(drift[..., 0], 0)  # the safety net
        # x = b + φph also moves as the house drifts.
        saving = drift + (conditions.size_growth * (conditions.slide_rate > 0) * conditions.loan)[:, None, :, None]
        return np.stack([consumption, rented, rented + space.houses[:, None], saving], axis=-1)

    names = ["consumption", "rented", "house_size", "saving"]
    return label(conditions, index, of_year, policy=names).to_dataset("policy")


def choices(replay: Replay, choice: str, index: int | None) -> xr.DataArray:
    model = replay.conditions.model
    kinds: dict[str, tuple[Callable[[Replay, int], Array], dict[str, Any]]] = {
        "fertility": (_fertility, {"parity": np.arange(model.space.parities + 1)}),
        "location": (_location, {"destination": list(model.scenario.locations)}),
        "tenure": (_tenure, {"new_house": model.space.houses}),
    }
    if sequential := model.scenario.fertility.sequential:
        kinds["fertility"] = _next_birth, {"birth": np.arange(2)}
    if choice not in kinds:
        raise InputError(f"{choice!r} is not a choice. {suggest(str(choice), kinds)}")
    chances, options = kinds[choice]
    labelled = label(replay.conditions, index, lambda year: chances(replay, year), **options).rename("probability")
    return labelled.squeeze("family", drop=True) if choice == "fertility" and not sequential else labelled


def _stage(replay: Replay, index: int, kind: type) -> Any:
    return next((stage for stage in replay.shocks(index)[0] if isinstance(stage, kind)), None)


def _fertility(replay: Replay, index: int) -> Array:
    space = replay.conditions.model.space
    if replay.conditions.model.fertile[index]:
        return np.moveaxis(_stage(replay, index, FertilityChoice).chances, 0, -1)
    locations, _, *rest = space.shape(index)
    return np.ones((locations, space.groups, *rest, 1)) * (np.arange(space.parities + 1) == 0)


def _next_birth(replay: Replay, index: int) -> Array:
    chances = np.ones((*replay.conditions.model.space.shape(index), 1)) * [1.0, 0.0]
    if stage := _stage(replay, index, FertilityChoice):
        chances[:, stage.choosers] = np.moveaxis(stage.chances, 0, -1)
    return chances


def _location(replay: Replay, index: int) -> Array:
    stage = _stage(replay, index, LocationChoice)
    if stage is None:
        return np.ones((*replay.states.value[index].shape, 1))
    sale, places = for_every_column(replay.conditions.sale), np.arange(len(stage.leave))
    chances = np.stack([stage.leave * interpolate(stage.destination[:, d, :, None], sale) for d in places], axis=-1)
    chances[places, ..., places] = 1 - stage.leave
    return chances


def _tenure(replay: Replay, index: int) -> Array:
    space = replay.conditions.model.space
    nodes = np.arange(len(space.houses))
    chances = np.zeros((*space.shape(index), len(nodes)))
    if len(nodes) == 1:
        return chances + 1
    market, sell = _stage(replay, index, HouseMarket).chances, _stage(replay, index, KeepOrSell).sell
    selling = np.concatenate([np.ones_like(sell[:, :, :1]), sell], axis=2)
    for option, node in enumerate([0, *space.on_sale]):
        chances[..., node] = selling * interpolate(market[option][:, :, None], for_every_column(replay.conditions.sale))
    for node in nodes:
        chances[:, :, node, :, node] += 1 - selling[:, :, node]
    return chances


def sparse_density(replay: Replay) -> Any:
    import sparse

    space, families = replay.conditions.model.space, all_families(replay.conditions)
    coordinates, data, groups = [], [], tuple(group_axes(replay.conditions.model).values())
    for year, density in enumerate(replay.states.density):
        place, column, house, node = density.nonzero()
        family = np.array([families.index(family) for family in space.columns[year].families])[column // space.groups]
        group = np.unravel_index(column % space.groups, groups)
        coordinates.append(np.stack([np.full_like(place, year), place, family, *group, house, node]))
        data.append(density[place, column, house, node])
    shape = (len(space.ages), space.locations, len(families), *groups, len(space.houses), len(space.wealth))
    return sparse.COO(np.concatenate(coordinates, axis=1), np.concatenate(data), shape=shape, has_duplicates=False)
