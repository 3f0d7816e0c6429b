"""The record of one diagnostic."""

from __future__ import annotations

from math import isfinite
from typing import Any, NamedTuple


class Check(NamedTuple):
    name: str
    value: float
    threshold: float
    note: str  # what it measures, and what to change if it fails

    @property
    def passed(self) -> bool:
        return isfinite(self.value) and abs(self.value) <= self.threshold

    def __str__(self) -> str:
        return f"{self.name} is {self.value:.3g}, against a threshold of {self.threshold:.3g}. {self.note}"

    def entry(self) -> dict[str, Any]:
        return {"value": self.value, "threshold": self.threshold, "passed": self.passed, "note": self.note}
