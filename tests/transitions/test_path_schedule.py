"""What may differ between the ends of a path with the optional mechanisms, and how it is phased in."""

import numpy as np
import pytest
from short_lives import CAPITAL, COLLEGE, COMMUTING, SCHOOLING, SKILLS, TRADE, TYPES, tiny

import natalis
from natalis.household.model import Model
from natalis.markets.goods import Technology
from natalis.transitions import memory
from natalis.transitions.schedule import Timing, models_by_year, require_possible

close = np.testing.assert_allclose
APART = {"commuting": {"elasticity": 5.0, "cost": [[0.0, np.inf], [0.3, 0.0]]}}


def phased(base, other):
    require_possible(base, other, timing := Timing(8, phase_in=4))
    return models_by_year(natalis.solve(base)._equilibrium, other, timing)


def sectors(key, power=1.0):
    return lambda model: getattr(Technology.of([model.scenario]), key) ** power


@pytest.mark.parametrize(
    ("start", "end", "measure"),
    [
        (SKILLS, {"locations.periphery.skill_amenity": [1.0, 1.2]}, lambda model: model.local("skill_amenity")),
        (SKILLS, {"locations.centre.skill_productivity": 0.7}, lambda model: model.terms.skill_productivity),
        (SKILLS, {"skills.college.age_profile": "common"}, lambda model: model.efficiency),
        (SKILLS, {"income.age_profile": {}}, lambda model: model.efficiency),
        (SKILLS, {"skills.school.entry_share": "equal"}, lambda model: model.skills.entry_share),
        (COLLEGE, {"skills.college.effort": 0.5}, lambda model: model.skills.effort),
        (APART, {"commuting.cost.1.0": 0.5}, lambda model: model.terms.commuting_cost[1]),
        (TRADE, {"sectors.services.trade_cost": 1.2}, sectors("access", -1 / 4)),
        (TRADE, {"sectors.services.border_cost": [1.5, 2.5]}, sectors("imports", -1 / 4)),
        (TRADE, {"sectors.goods.productivity": 1.0}, sectors("productivity")),
        (TRADE, {"sectors.goods": {"inputs": [], "labour_share": 1.0}}, sectors("inputs")),
    ],
)
def test_numbers_phase_in_however_they_are_written(start, end, measure):
    models, warnings = phased(tiny(start), tiny(start, end))
    old, new = measure(Model(tiny(start))), measure(Model(tiny(start, end)))
    assert np.abs(new - old).max() > 0.01 and warnings == []
    for year in range(4):
        close(measure(models[year]), old + (new - old) * (year + 1) / 4, atol=1e-12)


@pytest.mark.parametrize(
    ("start", "end", "key"),
    [
        (APART, {"commuting.cost": [[0.0, 0.4], [0.2, 0.0]]}, "commuting.cost"),
        ({}, COMMUTING, "commuting.cost"),
        (COMMUTING, {"commuting": "none"}, "commuting.cost"),
        (SKILLS, {"production": "none"}, "production.skill_substitution"),
        (TRADE, {"sectors.services.border_cost": [np.inf, 2.5]}, "sectors.services.border_cost"),
        (SCHOOLING, {"schooling.peers": "national"}, "schooling.peers"),
    ],
)
def test_what_cannot_phase_in_is_named(start, end, key):
    (warning,) = phased(tiny(start), tiny(start, end))[1]
    assert warning.startswith(f"{key} cannot be phased in")


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ({}, SKILLS, r"which skills there are: the base has none and the other \['school', 'college'\]"),
        ({"skills": {"a": {}, "b": {}}}, {"skills": {"b": {}, "a": {}}}, "same order"),
        (TRADE, {}, "which sectors there are"),
        ({}, CAPITAL, r"cannot add \[capital\].*as_closed"),
        (SCHOOLING, {}, r"cannot remove \[schooling\]"),
        (SKILLS, COLLEGE, r"cannot add \[education\]"),
        (COLLEGE, COLLEGE | {"education.transfers": [0.0, 0.1]}, "education.transfers"),
    ],
)
def test_unlike_ends_are_refused(start, end, words):
    with pytest.raises(natalis.InputError, match=words):
        natalis.transition(tiny(start), tiny(end), 10)


def test_memory_counts_skills_and_their_unknowns(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 0.0)
    needed = []
    for parts in ((TYPES,), (TYPES, SKILLS), (TYPES, COLLEGE)):
        with pytest.raises(natalis.InputError, match="GB of memory") as refusal:
            natalis.transition(tiny(*parts), tiny(*parts), 2000)
        needed.append(float(str(refusal.value).split("about ")[1].split()[0]))
    assert needed[0] < needed[1] < needed[2] / 2
