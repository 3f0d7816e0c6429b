"""Skills, which are fixed for life. An economy without any has one, with no name."""

from __future__ import annotations

import numpy as np

from natalis.household.space import Array
from natalis.scenario.fields import broken_line
from natalis.scenario.optional import Skill
from natalis.scenario.schema import Scenario


class Skills:
    """Arrays whose last axis is the skill."""

    def __init__(self, scenario: Scenario, ages: Array) -> None:
        self.names = list(Skill.of(scenario))
        skills, common = list(Skill.of(scenario).values()) or [Skill()], scenario.income.age_profile
        profiles = [broken_line(common if own.age_profile is None else own.age_profile, ages, 1.0) for own in skills]
        self.efficiency = np.transpose(profiles) * [own.earnings for own in skills]  # (age, skill)
        self.child_value, self.birth_norm, self.fee = np.array([(s.child_value, s.birth_norm, s.fee) for s in skills]).T
        self.effort = np.transpose([np.broadcast_to(own.effort, len(skills)) for own in skills])  # (parents', chosen)

        stated = np.array([own.entry_share for own in skills], dtype=float)
        rest = max(1 - np.nansum(stated), 0) / max(np.isnan(stated).sum(), 1)
        shares = np.where(np.isnan(stated), rest, stated)
        self.entry_share = shares / shares.sum()  # typed to ten digits, they sum to 1 only that closely
