"""A year between shock ages, by the textbook method: sparse generators and policy iteration."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from natalis.household.ledger import Ledger
from natalis.household.model import LARGEST_SURPLUS, utility
from natalis.household.space import Array
from natalis.household.stages.base import Move, assemble, numbered
from natalis.household.year import Policy, Year


def generator(year: Year, drift: Array) -> sparse.csr_array:
    """The upwind generator A: rates to the wealth nodes above and below, and to the next house node."""
    state, gap = numbered(drift.shape), np.diff(year.space.wealth)
    flows: list[Move] = [
        (state[..., :-1], state[..., 1:], np.maximum(drift[..., :-1], 0) / gap),
        (state[..., 1:], state[..., :-1], np.maximum(-drift[..., 1:], 0) / gap),
        (state, state[:, :, year.conditions.next_house], year.conditions.slide_rate[:, None]),
    ]
    return assemble([*flows, *((source, source, -rate) for source, _, rate in flows)], (state.size, state.size))


def flow_utility(year: Year, consumption: Array, rented: Array) -> Array:
    """U(c − c̄) + κ·U(s_h), from section 2.1 of the paper."""
    tastes, sigma, own = year.scenario.preferences, year.model.sigma, year.traits
    services = year.scenario.housing.owner_premium * year.space.houses[:, None] + rented
    goods = utility(np.maximum(consumption - own.consumption_need, tastes.consumption_floor), sigma)
    space = utility(np.maximum(services - own.housing_need, tastes.housing_floor), sigma)
    return own.consumption_weight * goods + own.housing_weight * space + own.flow_utility


def continuation(year: Year, later: Array) -> Array:
    """√β·[(1 − D)·V′ + D·B], the known side of the implicit step."""
    return year.conditions.half_discount * ((1 - year.death) * later + year.death * year.warm_glow())


class Motion(NamedTuple):
    drift: Array
    utility: Array
    slope: Array
    gain: Array  # utility + slope·drift


class Hamiltonian:
    """The best drift against the upwind differences of a value: the maximisation in (12) of the paper."""

    def __init__(self, year: Year) -> None:
        self.year, self.resources = year, year.resources()
        still = year.policy(np.zeros_like(self.resources))
        self.still_utility = flow_utility(year, still.consumption, still.rented)
        # Above the wall there is no safety net, so those who cannot afford the floors must move down.
        self.still_utility[..., 1:][self._at_slope(np.full(self.resources.shape, np.inf))[0][..., 1:] < 0] = -np.inf

    def moves(self, value: Array) -> Iterator[Motion]:
        """Moving down and moving up, by their first-order conditions. Either may turn out to point the other way."""
        slope = np.diff(value) / np.diff(self.year.space.wealth)
        for padding in ((1, 0), (0, 1)):
            upwind = np.pad(slope, [(0, 0)] * 3 + [padding], constant_values=np.nan)
            drift, flow = self._at_slope(upwind)
            yield Motion(drift, flow, upwind, flow + upwind * drift)

    def best(self, value: Array) -> tuple[Array, Array]:
        """The drift and the flow utility of the best of standing still, moving down and moving up."""
        best_drift, best_utility, best_gain = np.zeros_like(value), self.still_utility, self.still_utility
        for direction, (drift, flow, _, gain) in zip((-1, 1), self.moves(value), strict=True):
            # A first-order condition that points the right way beats standing still, even if rounding hides it.
            better = (direction * drift > 0) & ((best_drift == 0) | (gain > best_gain))
            best_drift = np.where(better, drift, best_drift)
            best_utility = np.where(better, flow, best_utility)
            best_gain = np.where(better, gain, best_gain)
        return best_drift, best_utility

    def _at_slope(self, slope: Array) -> tuple[Array, Array]:
        """Drift and flow utility from the first-order conditions, with their floors and the rental cap."""
        year = self.year
        tastes, sigma = year.scenario.preferences, year.model.sigma
        need_c, need_h, weight, _, price, weight_c, _ = year.traits
        rent = year.conditions.prices.rent[:, None, None, None]
        wanted = np.maximum(slope, LARGEST_SURPLUS**-sigma) ** (-1 / sigma)
        consumption = need_c + np.maximum((weight_c / price) ** (1 / sigma) * wanted, tastes.consumption_floor)
        room = np.maximum((weight / rent) ** (1 / sigma) * wanted, tastes.housing_floor)
        rented = np.minimum(need_h + room, year.scenario.housing.max_rental_size) * (year.space.houses[:, None] == 0)
        return self.resources - price * consumption - rent * rented, flow_utility(year, consumption, rented)


class Drift:
    """The steps of one year. `drifts[s]` is the policy of step s, once `backward` has run."""

    def __init__(self, year: Year) -> None:
        self.year = year
        self.drifts: list[Array] = []

    def backward(self, value: Array) -> Array:
        *_, value = self.backward_steps(value)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        *_, mass = self.forward_steps(mass, ledger)
        return mass

    def backward_steps(self, value: Array) -> Iterator[Array]:
        """The value at the start of each step, last step first: W = max{Δu + ΔAW} + known, and V = √β·W."""
        year, hamiltonian = self.year, Hamiltonian(self.year)
        self.drifts = []
        for _ in range(year.space.steps):
            known = guess = continuation(year, value)
            # A change of direction can spread by as little as one node a round.
            for _ in range(100 + 4 * len(year.space.wealth)):
                drift, flow = hamiltonian.best(guess)
                guess, last = _solve(self._implicit(drift), known + year.model.step * flow), guess
                if np.all(np.abs(guess - last) <= 1e-12 * np.abs(guess).max(axis=-1, keepdims=True)):
                    break
            else:
                raise FloatingPointError(f"policy iteration did not settle at age {year.space.ages[year.index]}")
            self.drifts.insert(0, hamiltonian.best(guess)[0])
            value = year.conditions.half_discount * guess
            yield value

    def forward_steps(self, mass: Array, ledger: Ledger) -> Iterator[Array]:
        """The mass at the end of each step: (I − ΔAᵀ)⁻¹ g, which is (15) of the paper."""
        for step, drift in enumerate(self.drifts):
            mass = _solve(self._implicit(drift).T, mass)
            record_stocks(self.year, mass, self.year.policy(drift), ledger, step)
            yield mass

    def _implicit(self, drift: Array) -> sparse.csr_array:
        return sparse.eye_array(drift.size, format="csr") - self.year.model.step * generator(self.year, drift)


def record_stocks(year: Year, mass: Array, policy: Policy, ledger: Ledger, step: int) -> None:
    space, columns = year.space, year.columns
    house = space.houses[:, None]
    stranded = house * (year.conditions.slide_rate[:, None] == 0)
    amounts = (  # in the order of ledger.STOCKS
        *(1.0, space.wealth, house > 0, house, policy.rented, policy.consumption, policy.safety_net),
        *(space.wealth == space.wealth[-1], stranded),
    )
    by_column = np.array([(mass * amount).sum(axis=(2, 3)) for amount in amounts])
    np.add.at(ledger.stocks[year.index, step].T, (columns.group, columns.status), by_column.T)
    year.record_counts(by_column[None], ledger, slice(step, step + 1))


def _solve(matrix: sparse.sparray, known: Array) -> Array:
    """With houses running fastest the matrix is a narrow band, and being diagonally dominant it needs no pivoting."""
    order = numbered(known.shape).swapaxes(2, 3).ravel()
    factors = splu(matrix[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
    result = np.empty(known.size)
    result[order] = factors.solve(known.ravel()[order])
    return result.reshape(known.shape)
