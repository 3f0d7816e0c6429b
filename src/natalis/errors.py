"""What natalis raises and warns with."""

from __future__ import annotations

from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterable


class NatalisError(Exception):
    """Base of the errors whose message is written for the user."""


class InputError(NatalisError, ValueError):
    """A scenario, option or file that cannot be used. The message gives the cause and the remedy."""


class NoEquilibriumError(NatalisError, RuntimeError):
    """The solver stopped short of an equilibrium. `solution` is its last iterate, if it could evaluate one."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution)


class NatalisWarning(UserWarning):
    """The result stands, but something about it deserves a look."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    nearest = get_close_matches(name, names, n=1) or [other for other in names if other.lower() == name.lower()]
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."


def require_known(value: Any, what: str, known: list[Any]) -> Any:
    if value not in known:
        raise InputError(f"{value!r} is not {what}. {suggest(str(value), map(str, known))}")
    return value
