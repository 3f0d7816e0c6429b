import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import run, sequential, small

import natalis

close = np.testing.assert_allclose
HELD = ("price", "wage", "entry_share", "entry_wealth")


def again(solution, changes=None, **scaled):
    """One pass at the solution's unknowns, with some of them scaled."""
    held = {key: solution.locations[key] for key in HELD} | solution.economy[["pension", "population_growth"]].to_dict()
    held |= {key: factor * held[key] for key, factor in scaled.items()}
    return natalis.solve_partial(solution.scenario.replace(changes or {}), **held)


def test_where_entrants_alone_are_fertile_the_first_year_is_the_cohorts_whole_response():
    base = natalis.solve(small({"fertility": {"first_age": 5, "last_age": 5}, "policy.birth_bonus": 0.02}))
    bonus = 0.02 + 0.1 * base.locations.output.sum() / base.locations.labour.sum()
    shocked = again(base, {"policy.birth_bonus": bonus}), again(base, price=1.1), again(base, wage=1.1, pension=1.1)
    found = natalis.responses(base).value
    close(found[["cash", "price_renters", "income"]], [each.economy.tfr / base.economy.tfr - 1 for each in shocked])
    assert np.isnan(found.price_owners)


def test_responses_are_in_proportion_to_a_small_sensitivity():
    weak, weaker = (natalis.responses(natalis.solve(sequential({"fertility.sensitivity": x}))) for x in (2e-4, 1e-4))
    close(weak.value[:3], 2 * weaker.value[:3], rtol=0.02)  # income also moves people, to places with other norms
    assert weak.value.cash > 0 > weak.value.price_renters
    assert list(weak.index) == ["cash", "price_renters", "price_owners", "income"]
    assert weak.loc["cash", ["low", "high"]].tolist() == [0.005, 0.041] and "Stone" in weak.source.cash


def test_the_bonus_is_paid_everywhere_on_top_of_any_policy():
    def found(**policy):
        solution = natalis.solve(sequential({"policy": policy}))
        return natalis.responses(solution).value, solution.economy

    close(found(birth_bonus_locations=["rural"])[0], found()[0], rtol=1e-5)
    balanced, economy = found(earnings_tax=0.005, balanced_by="birth_bonus", birth_bonus=0.02)
    close(balanced, found(earnings_tax=0.005, birth_bonus=economy.birth_bonus)[0], rtol=1e-5)


def test_the_back_ends_agree_and_the_stated_error_covers_a_finer_grid():
    scenario = sequential({"grid": {"wealth_points": 14, "steps_per_year": 1}})
    fast = natalis.solve(scenario)
    held = {key: fast.locations[key] for key in HELD} | fast.economy[["pension", "population_growth"]].to_dict()
    close(
        natalis.responses(natalis.solve_partial(scenario, backend="sparse", **held)).value,
        natalis.responses(fast).value,
        atol=1e-9,
    )
    rough, fine = (
        natalis.responses(natalis.solve(scenario, grid={"wealth_points": n, "steps_per_year": n // 30}))
        for n in (60, 240)
    )
    assert ((rough.value - fine.value).abs() < rough.grid_error).all()


def test_a_base_outside_the_published_range_gets_a_note_and_no_warning():
    def noted(base):
        other = base.replace({"policy.child_benefit": 0.001})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            printed = [repr(natalis.compare(base, other)), repr(natalis.transition(base, other, 8))]
        assert not any("cash" in str(each.message) for each in caught)
        return [word for text in printed for word in ("large", "small") if f"likely too {word}" in text]

    assert noted(small()) == ["large"] * 2
    assert noted(sequential({"fertility.sensitivity": 1e-4})) == ["small"] * 2
    assert noted(sequential({"fertility.sensitivity": 0.02})) == []


def test_the_command_and_the_report(small_file, tmp_path):
    assert run("solve", small_file, "--out", tmp_path / "solved").exit_code == 0
    wanted = natalis.responses(natalis.open(tmp_path / "solved")).value
    assert f"{wanted.cash:+.2%}" in (tmp_path / "solved/report.html").read_text(encoding="utf-8")
    for source in (small_file, tmp_path / "solved"):
        assert f"{wanted.cash:+.2%}" in run("responses", source, "--out", tmp_path).output
        close(pd.read_csv(tmp_path / "responses.csv", index_col=0).value, wanted, rtol=1e-6)
    with pytest.raises(natalis.InputError, match="Give a solution"):
        natalis.responses("us")
