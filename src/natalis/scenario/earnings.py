"""Earnings risk given as an AR(1) in logs, turned into types by the method of Rouwenhorst (1995)."""

from __future__ import annotations

from collections.abc import Mapping
from math import comb
from typing import Any

from natalis.errors import InputError, suggest
from natalis.scenario.fields import NON_NEGATIVE, RATE, Number, argument, is_list

_PARTS = {"persistence": RATE, "shock_variance": NON_NEGATIVE, "states": Number(least=1, most=50, whole=True)}
_WIDEST = 20.0  # in logs, from the middle type to the top


def is_process(value: Any) -> bool:
    return isinstance(value, Mapping) and "scale" not in value


def chain(income: Mapping[str, Any], inherited: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of [income] that the process under `types` settles.

    The chain has the process's persistence and variance exactly, and mean earnings of 1 in the long run. Entrants are
    spread as in the long run, unless `entry_types` is stated or an inherited one fits.
    """
    import numpy as np

    written = income["types"]
    for part in written:
        if part not in _PARTS:
            raise InputError(f"income.types has the unknown part {part!r}. {suggest(str(part), _PARTS)}")
    if missing := [part for part in _PARTS if part not in written]:
        raise InputError(f"income.types.{missing[0]} is missing. Give persistence, shock_variance and states.")
    persistence, variance, states = (argument(f"income.types.{p}", written[p], own) for p, own in _PARTS.items())
    if "transition" in income and not np.array_equal(income["transition"], inherited.get("transition", ())):
        raise InputError("income.transition follows from the AR(1) in income.types. Remove it, or list the types.")
    top, stay = states - 1, (1 + persistence) / 2
    reach = np.sqrt(top * variance / (1 - persistence**2))
    if reach > _WIDEST or (states == 1 and variance > 0):
        raise InputError(
            f"income.types = {dict(written)} has {'too wide a spread' if top else 'risk, but only one state'}. "
            f"{'Lower persistence or shock_variance' if top else 'Give 2 states or more'}."
        )

    def heads(coins: int, chance: float) -> Any:
        return np.array([comb(coins, k) * chance**k * (1 - chance) ** (coins - k) for k in range(coins + 1)])

    # A state counts the heads among coins, each of which keeps its side with the chance `stay`.
    transition = [np.convolve(heads(state, stay), heads(top - state, 1 - stay)).tolist() for state in range(states)]
    levels, settled = np.exp(np.linspace(-reach, reach, states)), heads(top, 0.5)
    keys = {"types": (levels / (settled @ levels)).tolist(), "transition": transition}
    entry = income.get("entry_types")
    stated = entry is not None and not np.array_equal(entry, inherited.get("entry_types", ()))
    return (
        keys if stated or (is_list(entry) and len(entry or ()) == states) else keys | {"entry_types": settled.tolist()}
    )
