"""Stand-ins for a sweep, from a few of its cohorts.

Cohorts that enter a few years apart differ little at the same age, and so do the errors of a forecast for them, and
what another grid makes of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep
from natalis.transitions.sweeps import Detail, Iterate, by_age_of, iterate_of
from natalis.transitions.years import Markets

_IN_A_LIFE = 13  # cohorts that a sketch solves
_ROUGHEST = 0.25  # the share of the entrants that a close sketch solves in full


def can_sketch(cohorts: Cohorts) -> bool:
    """It saves nothing where lives or paths are short."""
    return _apart(cohorts) > 2


def sketched(
    cohorts: Cohorts,
    x: Array,
    tick: Callable[[], None],
    foreseen: Array | None = None,
    known: Detail = Detail.ROUGH,
    closely: bool = False,
) -> Iterate:
    """What a few cohorts add to `foreseen`, which is per survivor and has the `known` detail, is interpolated between
    them at each age. To sketch `closely` is also to solve all who are surprised, and the entrants least like the next.
    """
    markets, solved = cohorts.markets, _few(cohorts)
    if closely and foreseen is not None:
        solved = sorted({*solved, *range(1 - cohorts.ages, 0), *_unlike_their_neighbours(cohorts, foreseen)})
    sweep = cohorts.sweep(markets.at(x), tick, solved)
    by_age, survivors = by_age_of(cohorts, sweep)
    found = by_age / np.maximum(survivors, 1e-300)
    filled = _filled(found, np.zeros_like(found) if foreseen is None else foreseen, solved, cohorts)
    by_age = np.where(found.min(axis=(0, 1)) >= 0, np.maximum(filled, 0), filled) * survivors
    _recount(by_age[:, :-1], markets.sums, sweep)
    detail = Detail.CLOSE if closely else min(known, Detail.CLOSE)
    return Iterate(x, by_age, survivors, markets.gaps_at(x, by_age.sum(axis=1)), sweep, detail)


def sampled(cohorts: Cohorts, x: Array, tick: Callable[[], None], like: Sweep) -> Iterate:
    """Unlike a sketch it has whole ledgers, and so figures: those of a sweep on a like grid, plus what its cohorts add
    to them. It solves all who live through the surprise or a change, and a few of the rest.
    """
    markets = cohorts.markets
    changes, maturity = [0, *_changes(markets)], markets.scenario.life.child_maturity
    # Entrants jump when the first children after a change leave home.
    jumps = np.add.outer(changes, [maturity - 1, maturity]).clip(max=markets.years - 1)
    born = np.union1d(jumps, [*range(changes[-1] + 1), *range(0, markets.years, _apart(cohorts)), markets.years - 1])
    solved = [*range(1 - cohorts.ages, 0), *born.tolist()]

    def complete(entries: dict[str, Array], entering: Array) -> None:
        for name, own in entries.items():
            other = np.broadcast_to(like.entries[name], own.shape)
            filled = _filled(own, other, solved, cohorts)
            own[:] = np.maximum(filled, 0) if min(own.min(initial=0), other.min(initial=0)) >= 0 else filled
        entering[:] = like.entry_values + _lines(born, (entering - like.entry_values)[born], np.arange(len(entering)))

    return iterate_of(cohorts, x, cohorts.sweep(markets.at(x), tick, solved, complete), Detail.CLOSE)


def _few(cohorts: Cohorts) -> list[int]:
    """Their years of entry. Those who are surprised are half as far apart."""
    apart = _apart(cohorts)
    return sorted([*range(-1, -cohorts.ages, -((apart + 1) // 2)), *range(0, cohorts.markets.years, apart)])


def _apart(cohorts: Cohorts) -> int:
    return min(cohorts.ages // _IN_A_LIFE, cohorts.markets.years // 4)


def _unlike_their_neighbours(cohorts: Cohorts, foreseen: Array) -> Iterator[int]:
    """The entrants between two of the few, where the sums bend most from cohort to cohort."""
    years, apart = cohorts.markets.years, _apart(cohorts)
    shares = foreseen.reshape(years, cohorts.ages + 1, -1) * cohorts.survival[:, :, None]
    shares /= np.abs(shares).sum(axis=1, keepdims=True).clip(1e-12)
    bends = np.zeros(years)
    for age in range(min(cohorts.ages, years - 2)):
        bends[1 : years - age - 1] += np.abs(np.diff(shares[age:, age], 2, axis=0)).max(axis=1)
    between = np.add.reduceat(bends, range(0, years, apart))
    for first in apart * np.argsort(-between, kind="stable")[: int(_ROUGHEST * len(between))]:
        yield from range(first, min(first + apart, years))


def _filled(found: Array, prior: Array, solved: list[int], cohorts: Cohorts) -> Array:
    """Both have the year and the age as their first axes, and `found` holds only for the `solved` cohorts."""
    filled = np.array(prior)
    for years in _spells(cohorts.markets, 2 * _apart(cohorts)):
        for age in range(found.shape[1]):
            known = np.array([born + age for born in solved if years[0] <= born + age <= years[-1]])
            filled[years, age] += _lines(known, found[known, age] - prior[known, age], years)
    return filled


def _lines(known: Array, values: Array, wanted: Array) -> Array:
    """Straight lines along the first axis, which go on past the ends."""
    upper = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    share = (wanted - known[upper - 1]) / (known[upper] - known[upper - 1])
    return ((1 - share) * values[upper - 1].T + share * values[upper].T).T


def _recount(by_age: Array, names: list[str], sweep: Sweep) -> None:
    """How many households each age has is known, wherever a forecast would have them live."""
    weights = [totals.weights for totals in sweep.totals]
    known = {"heads": [own.event[:-1] for own in weights], "mass": [own.step.sum(axis=1) for own in weights]}
    factors = {name: own / by_age[:, :, names.index(name)].sum(axis=2).clip(1e-300) for name, own in known.items()}
    by_age *= np.stack([factors.get(name, factors["mass"]) for name in names], axis=2)[..., None]


def _changes(markets: Markets) -> list[int]:
    """The years whose parameters are not those of the year before."""
    return [year for year, (old, new) in enumerate(pairwise(markets.models), 1) if old is not new]


def _spells(markets: Markets, shortest: int) -> list[Array]:
    """The years between those in which sums jump: a sudden change, and when the first children after it leave home."""
    changes = _changes(markets)
    sudden = [0, *(year for year in changes if year - 1 not in changes and year + 1 not in changes)]
    starts = [0]
    for year in sorted([*sudden, *(own + markets.scenario.life.child_maturity for own in sudden)]):
        if starts[-1] + shortest <= year <= markets.years - shortest:
            starts.append(year)
    return np.split(np.arange(markets.years), starts[1:])
