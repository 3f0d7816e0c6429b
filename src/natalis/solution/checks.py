"""The record of one diagnostic."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from natalis.display.blocks import Table
from natalis.household.space import Array

if TYPE_CHECKING:
    import pandas as pd

FAULT = "the file was altered or the code has a fault: solve again, and report it if it recurs."


def worst(*errors: Array | float) -> float:
    """The largest size among them. NaN wins."""
    return float(np.max([np.abs(error).max(initial=0.0) for error in map(np.asarray, errors)]))


class Check(NamedTuple):
    name: str
    value: float
    threshold: float
    note: str  # what it measures, and what to change if it fails

    @property
    def passed(self) -> bool:
        return bool(abs(self.value) <= self.threshold)

    def __str__(self) -> str:
        return f"{self.name} is {self.value:.3g}, against a threshold of {self.threshold:.3g}. {self.note}"

    def entry(self) -> dict[str, Any]:
        return {"value": self.value, "threshold": self.threshold, "passed": self.passed, "note": self.note}


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame.from_dict({check.name: check.entry() for check in checks}, orient="index").rename_axis("check")


def printed_checks(checks: Sequence[Check]) -> Table:
    rows = [[c.name, f"{c.value:.2g}", f"{c.threshold:.2g}", "passed" if c.passed else "FAILED"] for c in checks]
    return Table(["check", "value", "threshold", "result"], rows)
