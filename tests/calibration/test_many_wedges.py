"""An inversion with more pairs of locations than a dense Jacobian takes."""

import numpy as np
import pytest
from economies import us_metros

import natalis


@pytest.mark.filterwarnings("ignore::natalis.NatalisWarning")
def test_the_wedges_of_22_locations_are_recovered_from_their_own_flows(tmp_path):
    data = (
        us_metros()
        .replace({"grid": {"wealth_points": 12, "steps_per_year": 1}, "housing.owner_sizes": [5.0]})
        .to_dict()
    )
    data["locations"] = dict(list(data["locations"].items())[:22])
    wedge = np.array(data["mobility"]["moving_wedge"])[:22, :22]
    data["mobility"]["moving_wedge"] = (wedge := np.sqrt(wedge * wedge.T)).tolist()
    truth = natalis.solve(natalis.Scenario.model_validate(data).replace({}), tolerance=1e-6)
    places = truth.locations[["population_share", "wage", "price"]].rename(columns={"population_share": "population"})
    truth.flows.to_csv(tmp_path / "moves.csv")
    targets = {"inversion": {"locations": places.to_dict("index"), "migration": {"file": str(tmp_path / "moves.csv")}}}
    found = natalis.calibrate(truth.scenario.replace({"mobility.moving_wedge": 0.001}), targets, out=tmp_path / "out")
    np.testing.assert_allclose(found.scenario["mobility.moving_wedge"], wedge, rtol=1e-3)
