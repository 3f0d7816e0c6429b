"""`natalis.responses`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from natalis.display.blocks import figure_table
from natalis.solution.responses import response_rows
from natalis.solution.solution import Solution, require_solution

if TYPE_CHECKING:
    import pandas as pd


def responses(solution: Solution) -> pd.DataFrame:
    """How births respond to `cash`, to house prices (`price_renters` and `price_owners`) and to `income`.

    `value` is the model's relative change in births, and `low` to `high` the published range.
    """
    require_solution("solution", solution)._require_equilibrium("asked for its responses", partial=True)
    return figure_table(response_rows(solution._equilibrium)).rename_axis("response")
