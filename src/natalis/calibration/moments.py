"""The moments that a targets file can name, as functions of a solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.calibration.birth_moments import OF_BIRTHS, Births
from natalis.errors import InputError, NoEquilibriumError, require_known
from natalis.household.ledger import CONSUMPTION, MASS
from natalis.household.year import Conditions
from natalis.markets.economy import ratio
from natalis.scenario.fields import is_list
from natalis.scenario.optional import Education, Schooling, Skill
from natalis.scenario.schema import Scenario
from natalis.solution.profiles import FAMILY_STAGES, MEANS, cell_sums
from natalis.solution.responses import PUBLISHED, measure
from natalis.solution.solution import Solution

_KINDS = ("figure", "mean", "response")
_CUTS: tuple[str, ...] = ("ages", "location", "family", "parity", "skill", "type")
# Birthday events are kept by age and location only.
_EVENTS: dict[str, tuple[str, ...]] = {
    "fertility": (),
    "migration_rate": (),
    "first_birth_share": (),
    "parity_share": ("parity", "skill"),
    "child_skill_share": ("skill", "child_skill"),
}
OPEN_END = 999  # as the last age of a window: to the end of life


class BrokenMomentError(InputError):
    """A fault in the user's function, which no other value of the parameters should hide."""


class UndefinedMomentError(InputError):
    """The user's function has no value in this economy, though it may have one in another."""


@dataclass(frozen=True)
class Moment:
    """A target: its name, its value in the data, the standard error, and the model's counterpart."""

    name: str
    value: float
    error: float
    function: Callable[[Solution], float]
    cautions: tuple[str, ...] = ()

    def measure(self, solution: Solution) -> float:
        """One finite number, or an error that names the moment."""
        if isinstance(self.function, Statistic):
            if not np.isfinite(value := self.function(solution)):
                raise NoEquilibriumError(
                    f"The moment {self.name!r} is not defined here, as it covers nobody or divides by 0. Widen its cut."
                )
            return value
        whose = f"The function of the moment {self.name!r}"
        try:
            returned = self.function(solution)
        except NoEquilibriumError as error:
            raise NoEquilibriumError(f"{whose} found no equilibrium. {error}", error.solution) from error
        except Exception as error:
            kind = UndefinedMomentError if isinstance(error, InputError) else BrokenMomentError
            raise kind(f"{whose} raised {type(error).__name__}: {str(error).rstrip('.')}. Correct it.") from error
        if (number := _one_number(returned)) is None:
            what = "None" if returned is None else f"a {type(returned).__name__}"
            what += f" of shape {shape}" if (shape := getattr(returned, "shape", ())) else ""
            raise BrokenMomentError(
                f"{whose} returned {what}, and must return one number. Return one entry, or a sum or mean."
            )
        if not np.isfinite(number):
            raise UndefinedMomentError(
                f"{whose} returned {'NaN' if np.isnan(number) else number}, and must return a finite number. "
                "Look in it for a division by 0 or an empty selection, or narrow the bounds to where it is defined."
            )
        return number


def _one_number(value: Any) -> float | None:
    try:
        entry = np.asarray(value).item()
        return None if isinstance(entry, str | bytes) else np.nan if np.ma.is_masked(value) else float(entry)
    except (TypeError, ValueError, OverflowError):
        return None


class Statistic:
    """A figure or a mean over some households, less another such, over another such."""

    def __init__(self, key: str, written: Any, scenario: Scenario) -> None:
        if not isinstance(written, Mapping) or sum(kind in written for kind in _KINDS) != 1:
            raise InputError(
                f'{key} must name one statistic, as figure = "tfr", mean = "ownership_rate" or response = "cash".'
            )
        self.key, self.written, cuts = key, dict(written), _CUTS
        try:
            if "mean" in written:
                means = [*MEANS, *_EVENTS, *OF_BIRTHS, "migration_elasticity", "schooling"]
                _require_mechanisms(name := require_known(written["mean"], "a mean", means), written, scenario)
                cuts = ("ages", "location", *_EVENTS[name]) if name in _EVENTS else _CUTS
                cuts = OF_BIRTHS[name][1] if name in OF_BIRTHS else cuts
                for part in ("years", "order"):
                    if cuts[-1] == part and name in ("spacing_share", "parity_progression") and part not in written:
                        raise InputError(
                            f"{name} needs {part}, such as {part} = {'2' if part == 'order' else '[1, 2]'}."
                        )
            if "response" in written:
                require_known(written["response"], "a response", list(PUBLISHED))
            for part in written:
                require_known(part, "a part of this moment", [*_KINDS, "less", "over", *cuts * ("mean" in written)])
            self.cut = self._cut(scenario)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        self.less, self.over = (
            Statistic(f"{key}.{p}", written[p], scenario) if p in written else None for p in ("less", "over")
        )

    def __repr__(self) -> str:
        return repr(self.written)

    def __call__(self, solution: Solution) -> float:
        own = self._own(solution) - (self.less(solution) if self.less else 0.0)
        return own / (self.over(solution) or np.nan) if self.over else own

    def clipped(self) -> list[str]:
        """Each window, here or in `less` and `over`, that has ages which the model lacks."""
        found = [text for part in (self.less, self.over) if part for text in part.clipped()]
        if "ages" in self.written:
            (first, last), low, high = self.written["ages"], self.cut["age"][0], self.cut["age"][-1]
            if (first < low and self.written["mean"] != "parity_share") or high < last < OPEN_END:
                asked = f"{first}-{last}" if last < OPEN_END else f"{first}+"
                found.insert(0, f"only {low}-{high} of the ages {asked}")
        return list(dict.fromkeys(found))

    def _cut(self, scenario: Scenario) -> dict[str, list[Any]]:
        life = scenario.life
        cut: dict[str, list[Any]] = {
            "age": self._window("ages", "age", range(life.entry_age, life.max_age), [30, 55]),
            "years": self._window("years", "gap between births", range(life.child_maturity), [1, 2]),
        }
        known: dict[str, list[Any]] = {"location": list(scenario.locations), "family": list(FAMILY_STAGES)}
        known |= {
            "parity": list(range(scenario.fertility.top_parity + 1)),
            "order": list(range(1, scenario.fertility.top_parity + 1)),
            "type": list(range(len(scenario.income.types))),
        }
        if skills := list(Skill.of(scenario)):
            known["skill"] = known["child_skill"] = skills
        elif "skill" in self.written:
            raise InputError("skill needs [skills.NAME] in the scenario. Add those, or cut by type.")
        for part, values in known.items():
            given, what = self.written.get(part, values), "an order of birth" if part == "order" else f"a {part}"
            cut[part] = [require_known(each, what, values) for each in (given if is_list(given) else [given])]
        return cut

    def _window(self, part: str, what: str, allowed: range, example: list[int]) -> list[int]:
        ends = self.written.get(part, [0, OPEN_END])
        if not is_list(ends) or len(ends) != 2 or not all(isinstance(end, int) for end in ends):
            raise InputError(f"{part} = {ends!r} is not a window. Give the first and last {what}, such as {example}.")
        if inside := [each for each in allowed if ends[0] <= each <= ends[1]]:
            return inside
        raise InputError(f"{part} = {ends} holds no {what} of the model. Stay within {allowed[0]} to {allowed[-1]}.")

    def _own(self, solution: Solution) -> float:
        if "figure" in self.written:
            figures = solution._figures.flat()
            return float(figures[require_known(self.written["figure"], f"a figure, in {self.key}", list(figures))])
        if "response" in self.written:
            return float(measure(solution._totals, [self.written["response"]], "fast")[0])
        totals, name = solution._totals, self.written["mean"]
        if name in OF_BIRTHS:
            return float(OF_BIRTHS[name][0](Births(totals, self.cut)))
        ages = np.isin(totals.model.space.ages, self.cut["age"])
        places = np.isin(list(solution.scenario.locations), self.cut["location"])
        if name in _EVENTS:
            return self._event(solution, name, ages, places)
        sums = cell_sums(totals)
        inside = np.logical_and.reduce(
            [np.isin(sums[part], values) for part, values in self.cut.items() if part in sums]
        )
        if name == "migration_elasticity":
            return _migration_elasticity(solution, sums, inside)
        mass = sums["mass"][inside].sum()
        return float(mass if name == "population_share" else ratio(sums[name][inside].sum(), mass))

    def _event(self, solution: Solution, name: str, ages: Any, places: Any) -> float:
        totals = solution._totals
        ledger, weights = totals.ledger, np.outer(totals.weights.event[:-1] * ages, places)
        if name == "first_birth_share":
            return float(Births(totals, self.cut | {"order": [1]}).share())
        if name == "child_skill_share":
            parents, children = (np.isin(totals.model.skills.names, self.cut[part]) for part in _EVENTS[name])
            chosen = np.einsum("a,i,aipet,p->e", totals.weights.entry * ages, places, ledger.chosen_skills, parents)
            return float(ratio(chosen[children].sum(), chosen.sum()))
        if name == "parity_share":  # of the cohort, at the last age of the window
            groups = np.isin(totals.model.skills.names or [""], self.cut.get("skill", "")).repeat(
                totals.model.space.types
            )
            by_status = ledger.stocks[ages.nonzero()[0][-1], -1, MASS][places][..., groups].sum(axis=(0, 2))
            parity = np.r_[0 : ledger.parents.shape[2] + 1, 1 : ledger.parents.shape[2] + 1]
            return float(ratio(by_status[np.isin(parity, self.cut["parity"])].sum(), by_status.sum()))
        events = totals.cohort_births if name == "fertility" else ledger.moves.sum(axis=2)
        return float(ratio((weights * events).sum(), (weights * totals.mass_at_choice).sum()))


def _require_mechanisms(mean: str, written: Mapping[str, Any], scenario: Scenario) -> None:
    if mean == "schooling" and not Schooling.of(scenario):
        raise InputError('mean = "schooling" needs [schooling] in the scenario. Add that, or drop it.')
    if mean == "child_skill_share":
        if not (Skill.of(scenario) and Education.of(scenario)):
            raise InputError(f"{mean} needs [skills.NAME] and [education] in the scenario. Add those, or drop it.")
        if "child_skill" not in written:
            raise InputError(f'{mean} needs child_skill, such as child_skill = "{list(Skill.of(scenario))[-1]}".')


def _migration_elasticity(solution: Solution, sums: dict[str, Any], inside: Any) -> float:
    """The response of the log odds of a move to one year's log income there: ν_ℓ·u′(c)·spending, at cell means."""
    totals = solution._totals
    mass, consumption = (totals.cells[:, stock] for stock in (MASS, CONSUMPTION))
    traits = Conditions(totals.model, totals.prices).traits_by_cell()
    surplus = np.maximum(
        ratio(consumption, mass) - traits.consumption_need, solution.scenario.preferences.consumption_floor
    )
    marginal = np.nan_to_num(traits.consumption_weight / traits.consumption_price * surplus**-totals.model.sigma)
    spending = (
        sums["consumption"] * traits.consumption_price.ravel()
        + np.broadcast_to(totals.prices.rent[:, None, None], mass.shape).ravel() * sums["house_size"]
    )
    mean = ratio((marginal.ravel() * spending)[inside].sum(), sums["mass"][inside].sum())
    return solution.scenario.mobility.sensitivity * float(mean)
