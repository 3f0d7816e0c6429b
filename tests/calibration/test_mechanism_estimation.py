import helpers
import numpy as np
import pytest
from mechanisms import commuters, data_of, economy, truth

import natalis
from natalis import InputError
from natalis.calibration import run
from natalis.calibration.evaluation import evaluate, slopes
from natalis.calibration.moments import Statistic
from natalis.calibration.targets import read_targets

close = np.testing.assert_allclose
WORKING = {"ages": [5, 19]}


def moments_of(solution, *figures):
    values = {name: Statistic(name, {"figure": name}, solution.scenario)(solution) for name in figures}
    return {name: {"figure": name, "value": x, "error": 0.01 * abs(x)} for name, x in values.items()}


def test_means_by_skill_and_type_agree_with_the_figures():
    known = truth("hours", "types", "skills", "commuting", "schooling")

    def value(mean, **cut):
        return Statistic("", {"mean": mean, **cut}, known.scenario)(known)

    college, local = known.skills.loc["college"], known.skills_by_location
    close(value("earnings", skill="college", **WORKING), college.earnings)
    close(value("earnings", skill="school", location="rural", **WORKING), local.earnings["rural", "school"])
    close(value("population_share", skill="college", location="centre"), local.population_share["centre", "college"])
    close(value("parity_share", parity=0, skill="college"), college.childless_share)
    close(value("children", skill="college", ages=[24, 24]), college.tfr)
    close(value("population_share", type=1, ages=[5, 5]) / value("population_share", ages=[5, 5]), 0.4)
    spent = value("schooling", type=1, family="children at home") / value("children", type=1, family="children at home")
    close(spent, known.schooling.per_child[1])


@pytest.mark.parametrize(
    ("moment", "words"),
    [
        ({"mean": "earnings", "skill": "college"}, r"skill needs \[skills.NAME\]"),
        ({"mean": "schooling"}, r"needs \[schooling\]"),
        ({"mean": "fertility", "skill": "college"}, "'skill' is not a part of this moment"),
    ],
)
def test_moments_of_a_mechanism_that_is_off(moment, words):
    with pytest.raises(InputError, match=words):
        Statistic("", moment, economy())


@pytest.mark.parametrize(
    ("mechanisms", "start", "figures"),
    [
        (
            ("hours", "skills", "commuting", "schooling", "capital"),
            {"production.skill_substitution": 3.0, "commuting.elasticity": 5.0, "schooling.status": 0.3}
            | {"capital.outside_wealth": 2.5, "income.labour_elasticity": 0.5},
            ("skill_premium[college]", "commuter_share", "schooling", "interest_rate", "mean_hours"),
        ),
        (
            ("trade",),
            {"sectors.goods.foreign_demand": 0.4, "sectors.services.trade_cost": 1.5},
            ("sector_exports[goods]", "sector_import_share[services]", "consumer_price[rural]"),
        ),
    ],
)
def test_keys_of_the_mechanisms_are_recovered(mechanisms, start, figures):
    known = truth(*mechanisms)
    targets = {"parameters": {key: [0.55 * x + 0.3 * (x > 1), 1.5 * x] for key, x in start.items()}}
    result = natalis.calibrate(known.scenario.replace(start), targets | {"moments": moments_of(known, *figures)})
    close(result.parameters.estimate, [known.scenario[key] for key in start], rtol=2e-3)


def test_free_shares_keep_their_sums():
    known = truth("skills", "trade")
    start = {"skills.school.entry_share": 0.5, "skills.college.entry_share": 0.5}
    start |= {"sectors.goods.consumption_share": 0.45, "sectors.services.consumption_share": 0.55}
    start |= {"sectors.goods.labour_share": 0.56, "sectors.goods.inputs": [0.28, 0.16]}
    free = ["skills.college.entry_share", "sectors.goods.consumption_share", "sectors.goods.labour_share"]
    moments = moments_of(
        known, "skill_premium[college]", "sector_output[goods]", "sector_value_added[goods]", "sector_imports[goods]"
    )
    result = natalis.calibrate(
        known.scenario.replace(start), {"parameters": {key: [0.2, 0.8] for key in free}, "moments": moments}
    )
    for key in start:
        close(result.scenario[key], known.scenario[key], rtol=1e-3, err_msg=key)
    with pytest.raises(InputError, match="Leave a positive one out"):
        natalis.calibrate(
            known.scenario, {"parameters": {key: [0.2, 0.8] for key in list(start)[:2]}, "moments": moments}
        )


def test_slopes_through_an_inversion_that_moves_productivity_far():
    known, key = truth("skills", "commuting", "college"), "skills.college.fee"
    data = {"locations": data_of(known, "skill_wage", "skill_population"), "commuting": commuters(known)}
    moments = moments_of(known, "skill_entry_share[college]", "skill_tfr[college]")
    targets = read_targets({"inversion": data, "parameters": {key: [0.05, 0.15]}, "moments": moments}, known.scenario)
    near = evaluate(known.scenario, targets, None)
    solved = evaluate(known.scenario.replace({"locations.centre.productivity": 2.0}), targets, near, 1e-10)
    moved = evaluate(solved.start.scenario.replace({key: 0.101}), targets, solved, 1e-10)
    close(slopes(solved, targets, [0])[0], (moved.moments - solved.moments) / 0.001, rtol=0.02)


@pytest.mark.parametrize(
    ("mechanisms", "absent"),
    [
        (("skills", "college", "schooling", "capital"), {"consumer_price"}),
        (("trade",), {"interest_rate", "peer_schooling", "relative_wage", "entry_mix", "entry_values"}),
    ],
)
def test_the_start_that_is_written_has_the_mechanisms_unknowns(mechanisms, absent, monkeypatch):
    known, sound = truth(*mechanisms), run.attempt

    def never_from_cold(scenario, *args, **options):
        if scenario.start.price is None:
            raise natalis.NoEquilibriumError("planted")
        return sound(scenario, *args, **options)

    monkeypatch.setattr(run, "attempt", never_from_cold)
    result = natalis.calibrate(known.scenario, {"inversion": {"locations": data_of(known)}})
    start = {key: x for key, x in result.scenario.start if x is not None}
    assert set(result.scenario["start"]) - set(start) == absent
    for key, x in start.items():
        close(x, getattr(known._totals.prices, key), rtol=1e-6, atol=1e-8, err_msg=key)


def test_childrens_skills_by_parents_average_to_the_entrants():
    solution = natalis.solve(helpers.mechanisms("skills", "college", changes={"life.mortality": {}}))

    def share(**cut):
        return Statistic("", {"mean": "child_skill_share", "child_skill": "college"} | cut, solution.scenario)(solution)

    assert share() == pytest.approx(solution.skills.entry_share.college, rel=1e-6)
    assert share(skill="school") < share() < share(skill="college"), "effort is dearer for those who did not go"
    assert share(skill="school") + share(skill="school", child_skill="school") == pytest.approx(1)
    for scenario, message in (
        (solution.scenario, "needs child_skill"),
        (helpers.mechanisms("skills"), r"\[education\]"),
    ):
        with pytest.raises(natalis.InputError, match=message):
            Statistic("", {"mean": "child_skill_share"}, scenario)
