"""A path's figures, or their grid errors, as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from natalis.errors import InputError, require_known
from natalis.household.space import Array

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

AXES = {
    "path": ("year", "location"),
    "economy": ("year",),
    "pyramid": ("year", "age", "location"),
    "ages": ("year", "age"),
    "cohorts": ("entry_year",),
    "living": ("age_at_surprise", "location", "tenure"),
    "residuals": ("sweep",),
    "skills": ("year", "skill"),
    "skills_by_location": ("year", "location", "skill"),
    "cohorts_by_skill": ("entry_year", "skill"),
    "sectors": ("year", "sector"),
    "sectors_by_location": ("year", "location", "sector"),
    "commuting": ("year", "residence", "workplace"),
}
_FIRST = ["price", "rent", "construction", "population", "tfr", "ownership_rate"]


class PathTables:
    def __init__(self, arrays: dict[str, Array], axes: dict[str, Any]) -> None:
        self._arrays, self._axes = arrays, axes

    @property
    def path(self) -> pd.DataFrame:
        """A row for each year and location."""
        table = self._table("path")
        return table[_FIRST + sorted(set(table) - set(_FIRST))]

    @property
    def economy(self) -> pd.DataFrame:
        """A row for each year. `tfr` is the period's."""
        return self._table("economy")

    @property
    def cohorts(self) -> pd.DataFrame:
        """Each cohort's completed fertility and welfare, by its year of entry, which is negative for those
        alive at 0.
        """
        return self._table("cohorts")

    @property
    def living(self) -> pd.DataFrame:
        """The welfare of those alive at the surprise, by age, location and tenure."""
        return self._table("living")

    @property
    def skills(self) -> pd.DataFrame:
        """A row for each year and skill. `tfr` is the period's. The table of a mechanism that is off is empty."""
        return self._table("skills")

    @property
    def skills_by_location(self) -> pd.DataFrame:
        """A row for each year, location and skill."""
        return self._table("skills_by_location")

    @property
    def cohorts_by_skill(self) -> pd.DataFrame:
        """As `cohorts`, for the members who have each skill."""
        return self._table("cohorts_by_skill")

    @property
    def sectors(self) -> pd.DataFrame:
        """A row for each year and sector."""
        return self._table("sectors")

    @property
    def sectors_by_location(self) -> pd.DataFrame:
        """A row for each year, location and sector."""
        return self._table("sectors_by_location")

    @property
    def commuting(self) -> pd.DataFrame:
        """Working-age households by year, residence and workplace, per household of the whole economy."""
        return self._table("commuting")

    @property
    def pyramid(self) -> xr.DataArray:
        """Households by year, age and location."""
        import xarray as xr

        return xr.DataArray(
            self._arrays["pyramid"].copy(), {axis: self._axes[axis] for axis in AXES["pyramid"]}, AXES["pyramid"]
        )

    def cohort(self, entry_year: int) -> pd.DataFrame:
        """One cohort's profiles, over the ages that it spends on the path."""
        if entry_year not in (known := self._axes["entry_year"]):
            raise InputError(
                f"entry_year = {entry_year!r} is out of range. Give a year from {known[0]} to {known[-1]}."
            )
        table = self._table("ages").reset_index()
        return table[table.year - table.age + self._axes["age"][0] == entry_year].set_index("age")

    def _table(self, group: str) -> pd.DataFrame:
        import pandas as pd

        axes = AXES[require_known(group, "a table", list(AXES))]
        index = pd.MultiIndex.from_product([self._axes.get(axis, []) for axis in axes], names=axes)
        columns = {
            name.split("/")[1]: self._arrays[name].ravel()
            for name in sorted(self._arrays)
            if name.startswith(f"{group}/")
        }
        return pd.DataFrame(columns, index if len(axes) > 1 else index.get_level_values(0), copy=True)
