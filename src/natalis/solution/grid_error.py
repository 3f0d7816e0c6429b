"""An estimate of each figure's distance from its limit, from the coarser solves made on the way to it.

benchmarks/grid_error.py measures how often it covers the true distance, and docs/accuracy.md has the result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from natalis.equilibrium.ladder import halving
from natalis.equilibrium.newton import Point
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.ledger import SAFETY_NET
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.scenario.schema import Scenario
from natalis.solution.figures import OF_FAMILIES, Figures, figures
from natalis.solution.mechanism_figures import OF_MECHANISMS

# On usual grids the order is often nearer 0.6 than 1, and the error then nearly twice its first-order estimate.
_SAFETY = 1.8
# A figure can agree on two grids by luck, so none is trusted to much better than the typical one.
LUCK = 1.2 / _SAFETY
# Where floors bind, the value has a kink by the borrowing limit that usual grids barely begin to resolve.
_WITH_FLOORS = 3.0
FLOORS_BIND = 1e-3  # the safety net's transfers over earnings
USABLE_RESIDUAL = 5e-3
_LATER = (*OF_FAMILIES, *OF_MECHANISMS)


def error_terms(equilibrium: Equilibrium, own: Array, measure: Callable[[Aggregates], Array] | None = None) -> Array:
    """Signed first-order errors, with the axes (source, figure). NaN if the half grid has no equilibrium.

    The first source is all the axes that the half grid halves. Each further one is an axis that it cannot halve.
    `own` holds the figures, or else what `measure` gives on the solution's grid.
    """

    def values(point: Point) -> Array:
        if point.totals is None or point.entry_value is None or not point.residual <= USABLE_RESIDUAL:
            return np.nan * own
        return (
            measure(point.totals) if measure else figures(point.totals, point.entry_value, equilibrium.regime).vector()
        )

    half = equilibrium.coarser[-1] if equilibrium.coarser else None
    if half is None or half.totals is None or equilibrium.probes is None or not equilibrium.residual <= USABLE_RESIDUAL:
        return np.nan * own[None]
    return first_order(equilibrium.scenario, own, *map(values, (half, *equilibrium.probes)))


def first_order(scenario: Scenario, own: Array, half: Array, *probed: Array) -> Array:
    ratios = halving(scenario)
    finer = ratios[ratios > 1].min() if ratios[0] > 1 else np.nan
    return np.array([(half - own) / (finer - 1), *(2 * (half - each) for each in probed)])


def safety_net_use(equilibrium: Equilibrium) -> float:
    return float(np.nan_to_num(ratio(equilibrium.totals.stocks[SAFETY_NET].sum(), equilibrium.totals.earnings.sum())))


def error_bound(terms: Array, scales: Array, economy: Iterable[str], *solved: Equilibrium) -> Array:
    """The first figures are named in `economy`. Those that the constants were chosen for say what is typical."""
    error = np.abs(terms).sum(axis=0)
    moves = error > 1e-15
    named = zip(economy, error, scales, strict=False)
    typical = [e / scale for name, e, scale in named if e > 1e-15 and scale > 0 and name not in _LATER]
    least = LUCK * float(np.median(typical or [0.0])) * scales * moves
    return safety_factor(*solved) * np.maximum(error, least)


def safety_factor(*solved: Equilibrium) -> float:
    """The stated error over its first-order estimate."""
    use = max(map(safety_net_use, solved))
    return _SAFETY * float(np.interp(use, [FLOORS_BIND / 10, FLOORS_BIND], [1, _WITH_FLOORS]))


def grid_error(equilibrium: Equilibrium, own: Figures, terms: Array) -> Figures:
    """Of the equilibrium's figures, from their `error_terms`."""
    scenario, scales = equilibrium.scenario, own.like(np.abs(own.vector()))
    # Figures whose level says nothing of how much they can move.
    per_generation, alpha = 1 / 25, abs(scenario.growth.agglomeration)
    spans = {"population_growth": per_generation, "trend_growth": alpha * per_generation}
    spans["mean_age_at_birth"] = (scenario.fertility.last_age - scenario.fertility.first_age) / 2
    spans["years_at_home"] = own.economy["years_at_home"] - scenario.life.child_maturity
    spans["mean_hours"] = abs(1 - own.economy["mean_hours"])
    scales.economy.update(spans)
    # Trade and capital move wages too, and by less than they move most figures.
    for place in scales.locations.values():
        place |= {key: alpha * place[key] for key in ("wage", "consumer_price") if key in place}
    return own.like(error_bound(terms, scales.vector(), own.economy, equilibrium))
