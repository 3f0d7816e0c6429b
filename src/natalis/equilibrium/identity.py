"""What stored sweep points and checkpoints are filed under."""

from __future__ import annotations

import numpy as np

from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.system import System
from natalis.household.engines import make_backend
from natalis.household.mechanism import REGISTERED
from natalis.household.model import Model
from natalis.markets.closure import first_regime
from natalis.markets.guess import cold_guess
from natalis.scenario.schema import Scenario, fingerprint


def identity(scenario: Scenario) -> str:
    """The scenario, and what its registered mechanisms do: their code may have been edited since.

    That is judged by one rough pass, a little off the first guess, at which a gap is often zero whatever its form.
    """
    # What format 2 stored for a single location left its amenity out of the values.
    name = fingerprint(scenario) + " amenity" * bool(len(scenario.locations) == 1 and Model(scenario).stay_bonus.any())
    if not any(mechanism.is_on(scenario) for mechanism in REGISTERED):
        return name
    with make_backend("fast") as backend:
        system = System(pilot(scenario), first_regime(scenario), {}, backend)
        point = system(system.encode(cold_guess(system.model)) + 0.03)
    outcome = np.r_[point.push, np.ravel(np.nan if point.entry_value is None else point.entry_value)]
    return name + " ".join(f"{x:.7g}" for x in outcome.round(10) + 0.0)
