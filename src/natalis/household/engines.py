"""The back ends by name."""

from __future__ import annotations

from natalis.errors import InputError, suggest
from natalis.household.backends import Backend


def make_backend(name: str) -> Backend:
    if name == "fast":
        from natalis.household.fast import FastBackend

        return FastBackend()
    if name == "sparse":
        return Backend()
    raise InputError(f"backend = {name!r} is not a back end. {suggest(str(name), ['fast', 'sparse'])}")
