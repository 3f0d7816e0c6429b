"""`solution.plot`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from natalis.display.labels import label
from natalis.display.style import (
    AGE,
    COLOURS,
    LABELS,
    MANY,
    as_text,
    axes,
    draw_lines,
    legend,
    legible,
    resize,
    shortened,
)
from natalis.errors import InputError, require_known
from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.markets.economy import ratio
from natalis.solution.family_plots import FamilyPlots
from natalis.solution.figures import figures
from natalis.solution.mechanism_figures import commuters
from natalis.solution.place_plots import PlacePlots
from natalis.solution.views import Views


class SolutionPlots(FamilyPlots, PlacePlots):
    """Each method draws on `ax`, or on a new figure, and returns the axes. Money is detrended."""

    def __init__(self, solution: Views) -> None:
        super().__init__(solution)
        self._space, self._names = solution._totals.model.space, list(solution.scenario.locations)

    def profiles(
        self,
        variable: str = "ownership_rate",
        by: str | None = "location",
        only: Sequence[Any] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A column of `solution.profiles` by age, with a line for each group, or for those in `only`."""
        table = self._solution.profiles(by or ())
        require_known(variable, "a profile", list(table.columns))
        lines, shares = {}, []
        groups = dict(iter(table.groupby(level=by, observed=True))) if by else {"all": table}
        for group in groups if only is None else only:
            rows = groups[require_known(group, f"a {by}", list(groups))]
            name = f"{by} {group}" if by in ("parity", "type") else str(group)
            lines[name] = rows.index.get_level_values("age"), rows[variable]
            shares.append(rows.population_share.sum())
        ax = axes(ax, AGE, str(label(variable, "profile")))
        draw_lines(ax, lines, shares)
        return ax

    def policies(
        self,
        variable: str = "consumption",
        age: int | None = None,
        location: str | None = None,
        family: str = "childless",
        type: int = 0,
        ax: Axes | None = None,
        *,
        skill: str | None = None,
    ) -> Axes:
        """A policy against liquid wealth, for renters and for the owners of each size on sale."""
        age = int(self._space.ages[len(self._space.ages) // 3]) if age is None else age
        policies = self._solution.policies(age)
        policy, title = self._pick(
            policies[require_known(variable, "a policy", list(policies))], location, family, type, skill
        )
        ax = axes(ax, LABELS["liquid_wealth"], LABELS[variable], title)
        shown = [policy.isel(house=k, x=self._occupied(age)) for k in (0, *self._space.on_sale)]
        draw_lines(ax, {_home(float(line.house)): (line.b, line) for line in shown})
        return ax

    def choices(
        self,
        choice: str = "fertility",
        age: int | None = None,
        location: str | None = None,
        family: str = "childless",
        type: int = 0,
        ax: Axes | None = None,
        *,
        skill: str | None = None,
    ) -> Axes:
        """A renter's chance of each option of "fertility", "location" or "tenure", against wealth."""
        fertility, ages = self._solution.scenario.fertility, self._space.ages
        usual = (2 * fertility.first_age + fertility.last_age) // 3 if choice == "fertility" else ages[len(ages) // 3]
        age = int(usual) if age is None else age
        chances, title = self._pick(self._solution.choices(choice, age), location, family, type, skill)
        chances = chances.isel(house=0, x=self._occupied(age))
        option = chances.dims[-1]
        if choice == "tenure":
            chances = chances.isel({option: [0, *self._space.on_sale]})
        elif option == "birth":
            chances = chances.sel(birth=[1])
        elif choice == "location" and len(self._names) > 1:
            chances = chances.drop_sel({option: chances.location.item()})
        names = {"fertility": lambda n: f"parity {n}" if n else "no birth", "tenure": _home}.get(choice, "to {}".format)
        lines = {names(each): (chances.b, chances.sel({option: each})) for each in chances[option].values}
        what = f"of moving {next(iter(lines))}" if choice == "location" and len(lines) == 1 else f"({choice} choice)"
        what = "of a birth" if option == "birth" else what
        ax = axes(ax, LABELS["liquid_wealth"], f"Probability {shortened(what)}", f"{title}, renter")
        draw_lines(ax, lines, [float(line.mean()) for _, line in lines.values()])
        ax.set_ylim(bottom=0)
        return ax

    def wealth(self, ax: Axes | None = None) -> Axes:
        """The cumulative distribution of net worth, for renters, owners and all."""
        mass, space = sum(year.sum(axis=1) for year in self._solution._states.density), self._space
        equity = (1 - self._solution.scenario.housing.max_ltv) * self._solution._totals.prices.price
        worth = space.wealth + np.multiply.outer(equity, space.houses)[..., None]
        lines = {}
        for name, houses in {"all": slice(None), "renters": slice(1), "owners": slice(1, None)}.items():
            own, amounts = np.asarray(mass)[:, houses].ravel(), worth[:, houses].ravel()
            if own.sum() > 1e-9:
                order = amounts.argsort()
                lines[name] = amounts[order], own[order].cumsum() / own.sum()
        ax = axes(ax, LABELS["net_worth"], "Share with at most this much")
        draw_lines(ax, lines, drawstyle="steps-post")
        ax.set(xlim=(0, max(x[np.searchsorted(y, 0.999)] for x, y in lines.values()) or 1), ylim=(0, 1.02))
        return ax

    def tenure(self, ax: Axes | None = None) -> Axes:
        """Households by age and home. A house that has drifted counts with the nearest size on sale."""
        from matplotlib import colormaps

        space = self._space
        mass = np.array([year.sum(axis=(0, 1, 3)) for year in self._solution._states.density])
        homes = space.houses[[0, *space.on_sale]]
        nearest = [0, *(1 + np.abs(homes[1:] - house).argmin() for house in space.houses[1:])]
        shares = (mass / mass.sum(axis=1, keepdims=True)) @ np.eye(len(homes))[nearest]
        ax = axes(ax, AGE, "Share of households")
        colours = ["#dddddd", *colormaps["viridis_r"](np.linspace(0.05, 0.95, len(homes) - 1))]
        areas = ax.stackplot(space.ages, shares.T, colors=colours, edgecolor="white", linewidth=0.3)
        legend(ax, areas[::-1], [_home(home) for home in homes[::-1]], outside=True)
        ax.set(xlim=(space.ages[0], space.ages[-1]), ylim=(0, 1))
        return ax

    def births(self, by: str | None = "location", ax: Axes | None = None) -> Axes:
        """Births by age."""
        ax, fertility = self.profiles("fertility", by, ax=ax), self._solution.scenario.fertility
        ax.set_xlim(max(fertility.first_age - 1, self._space.ages[0]), fertility.last_age + 1)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax

    def ages(self, ax: Axes | None = None) -> Axes:
        """The age distribution that the KFE carried, against e^(−na)·ℓ(a)."""
        totals, ages = self._solution._totals, self._space.ages
        time = np.linspace(0, len(ages), 20 * len(ages) + 1)
        decay = np.r_[0, np.cumsum(totals.model.hazard + totals.prices.population_growth)]
        theory = np.exp(-np.interp(time, np.arange(len(decay)), decay))
        ax = axes(ax, AGE, "Share of households (per year of age)")
        bars = ax.bar(ages, totals.cells[:, MASS].sum(axis=(1, 2, 3)), 0.85, align="edge", color=COLOURS[5])
        (line,) = ax.plot(ages[0] + time, theory / np.trapezoid(theory, time), color="black", linewidth=1.2)
        ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
        legend(ax, [bars, line], ["solution", "theory"])
        return ax

    def flows(self, ax: Axes | None = None) -> Axes:
        """Moves a year from each origin to each destination, per 1,000 households of the origin."""
        rates = 1000 * self._solution.flows.div(self._solution.locations.population_share, axis=0).to_numpy()
        return self._matrix(axes(ax, "Destination", "Origin", "Moves a year per 1,000 households of the origin"), rates)

    def commuting(self, ax: Axes | None = None) -> Axes:
        """The share of each residence's working-age households at each workplace."""
        flows = commuters(self._solution._totals)
        shares = 100 * ratio(flows, flows.sum(axis=1, keepdims=True))
        return self._matrix(axes(ax, "Workplace", "Residence", "Per cent of the residence's working age"), shares)

    def _matrix(self, ax: Axes, rates: Array) -> Axes:
        shown, count = np.ma.masked_less_equal(np.nan_to_num(rates), 0), len(self._names)
        wide = shown.count() > 0 and shown.max() > 30 * shown.min()
        scale: dict[str, Any] = {"norm": LogNorm(max(shown.min(), shown.max() / 1e4))} if wide else {"vmin": 0}
        image = ax.imshow(shown, cmap="cividis", aspect="auto", **scale)
        ax.figure.colorbar(image, ax=ax)
        if count > MANY:
            resize(ax, 10.5, 9.5)
        names, size = (
            [shortened(name, 16) for name in self._names],
            min(10, 60 * ax.bbox.height / ax.figure.dpi / count),
        )
        ax.set(xticks=range(count), yticks=range(count))
        for name_ticks, rotation in ((ax.set_xticklabels, 90 * (count > 4)), (ax.set_yticklabels, 0)):
            as_text(name_ticks([legible(name) for name in names], rotation=rotation, size=size))
        for origin, destination in np.argwhere(~np.ma.getmaskarray(shown)) if count <= 6 else ():
            rate = rates[origin, destination]
            colour = "black" if np.asarray(image.norm(rate)) > 0.55 else "white"
            ax.text(destination, origin, f"{rate:.3g}", ha="center", va="center", color=colour)
        return ax

    def solver(self, ax: Axes | None = None) -> Axes:
        """The residual of each pass, by grid. Passes for Jacobians are left out."""
        equilibrium = self._solution._equilibrium
        lines: dict[str, tuple[list[float], list[float]]] = {}
        for grid, run in groupby(enumerate(equilibrium.history, 1), lambda numbered: numbered[1][:2]):
            points = lines.setdefault("{} × {}".format(*grid), ([], []))
            for number, done in [*run, (np.nan, None)]:
                points[0].append(number)
                points[1].append(max(done.residual, 1e-16) if done else np.nan)
        ax = axes(ax, "Pass", "Largest relative gap", "Solver, by wealth points × steps a year")
        draw_lines(ax, lines, marker="o", markersize=3)
        ax.axhline(equilibrium.tolerance, color="grey", linewidth=0.8)
        ax.set_yscale("log")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax

    def grid_convergence(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """A figure on the grids that the solve went through, with its stated error. See also `natalis.converge`."""
        solution = self._solution
        value = solution._figures.economy[require_known(figure, "a figure", list(solution._figures.economy))]
        solved = {
            len(point.totals.model.space.wealth): figures(point.totals, point.entry_value, solution.regime).economy[
                figure
            ]
            for point in solution._equilibrium.coarser
            if point.totals and point.entry_value is not None and point.residual < 1e-2
        }
        points, values = [*solved, len(self._space.wealth)], [*solved.values(), value]
        ax = axes(ax, "Grid spacing (1 = this solution's)", str(label(figure)))
        spacing = [points[-1] / each for each in points]
        (line,) = ax.plot(spacing, values, "o-", color=COLOURS[0])
        bar = ax.errorbar(0, value, solution._grid_error.economy[figure], color=COLOURS[1], capsize=5)
        legend(ax, [line, bar], ["solved", "stated range of the limit"])
        return ax

    def _pick(self, array: Any, location: str | None, family: str, kind: int, skill: str | None) -> tuple[Any, str]:
        if "skill" in array.dims:
            names = array.skill.values.tolist()
            skill = names[0] if skill is None else require_known(skill, "a skill", names)
            array = array.sel(skill=skill)
        elif skill is not None:
            raise InputError(f"skill = {skill!r} needs skills, and this economy has none. Leave it out.")
        chosen = {"location": self._names[0] if location is None else location, "family": family, "type": kind}
        for axis, own in chosen.items():
            if axis in array.dims:
                array = array.sel({axis: require_known(own, f"a {axis} at this age", array[axis].values.tolist())})
        family = family if "family" in array.coords else "childless"
        title = f"Age {int(array.age)}, {shortened(str(chosen['location']))}, {family}"
        return array, title + f", {shortened(str(skill))}" * (skill is not None) + f", type {kind}" * (
            self._space.types > 1
        )

    def _occupied(self, age: int) -> slice:
        """The wealth nodes that hold all but a sliver of the households of an age."""
        mass = self._solution._states.density[age - self._space.ages[0]].sum(axis=(0, 1, 2))
        return slice(max(int(np.searchsorted(mass.cumsum(), 0.9999 * mass.sum())) + 2, len(mass) // 2))


def _home(size: float) -> str:
    return f"own {size:g}" if size else "rent"
