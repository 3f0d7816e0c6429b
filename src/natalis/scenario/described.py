"""What a report says of its scenario."""

from __future__ import annotations

from typing import Any

from natalis.display.opening import counted, in_words
from natalis.scenario.naming import differing, off_the_grid, stated
from natalis.scenario.schema import Scenario


def coordinates(*scenarios: Scenario) -> dict[str, tuple[float, float]]:
    """The latitude and longitude of each location that has them in any of the scenarios. A later one's win."""
    return {
        name: (place.latitude, place.longitude)
        for scenario in scenarios
        for name, place in scenario.locations.items()
        if place.latitude is not None and place.longitude is not None
    }


def origin(scenario: Scenario, subject: str = "The scenario") -> str:
    """A sentence on which scenario it is."""
    places = counted(len(scenario.locations), "location")
    if (naming := scenario._naming) is None:
        return f"{subject} has {places}, and was saved without a name."
    keys = naming.changed_in(scenario)
    changes = f" with changes to {in_words(own)}" if (own := off_the_grid(keys)) else ""
    grid = ", on another grid than its own" * (len(own) < len(keys))
    return f"{subject} is {naming.name}{changes}{grid}. It has {places}."


def difference(base: Scenario, other: Scenario) -> str:
    """What changes from one to the other, such as "housing.max_ltv (0.8 to 0.9)". Empty if nothing does."""
    old, new = stated(base), stated(other)

    def change(key: str) -> str:
        ends = _brief(old.get(key)), _brief(new.get(key))
        return f"{key} ({ends[0]} to {ends[1]})" if all(ends) and ends[0] != ends[1] else key

    keys = differing(old, new)
    return in_words([change(key) for key in keys]) if keys else ""


def pair_title(base: Scenario, other: Scenario) -> str:
    """One name will do if the other scenario is the base with some keys changed."""
    names = [each._naming and each._naming.name for each in (base, other)]
    return base.name if names[0] == names[1] else f"From {base.name} to {other.name}"


def grid_size(scenario: Scenario) -> str:
    return f"{scenario.grid.wealth_points} wealth points and {counted(scenario.grid.steps_per_year, 'step')} a year"


def _brief(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, int | float) else value if isinstance(value, str) else ""
