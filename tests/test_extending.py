"""The two examples of docs/extending.md, run from the page, and the rest of what a mechanism can say."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import bare_path, conditions, figures, one_pass, rich, small

import natalis
from natalis.extending import Choice, Market, Mechanism, Option, Positive, Section, key, log, register, total
from natalis.household.engines import make_backend
from natalis.household.fast.choice import FastChoice
from natalis.household.year import Year

close = np.testing.assert_allclose
PAGE = (Path(__file__).parents[1] / "docs/extending.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[:2]
TUTORING = {"tutoring": {"fee": 0.05, "worth": 0.1}}
CHILDCARE = {"childcare": {"school_age": 3, "places": 0.15, "usual_fee": 0.03, "elasticity": 2.0}}


@pytest.fixture(autouse=True)
def page():
    names = {"__name__": "__main__"}
    for example in EXAMPLES:
        exec(example, names)
    return names


def on(**changes):
    """A mechanism that changes the budget, with a table of no keys."""

    def change_budget(cls, budget, prices):
        for name, change in changes.items():
            setattr(budget, name, change(getattr(budget, name), budget.households))

    register(
        type("Change", (Mechanism,), {"table": "change", "Keys": Section, "change_budget": classmethod(change_budget)})
    )
    return {"change": {}}


def agree(scenario):
    (fast, found), (plain, wanted) = (one_pass(scenario, backend) for backend in ("fast", "sparse"))
    close(fast.entry_value, plain.entry_value, rtol=1e-10)
    for name, array in vars(found).items():
        close(array, wanted[name], atol=1e-9, err_msg=name)
    return found


def test_each_example_is_under_50_lines_and_off_without_its_table(solved):
    assert [len(example.splitlines()) < 50 for example in EXAMPLES] == [True, True]
    close(figures(natalis.solve(rich())), figures(solved), rtol=1e-12)


def test_both_are_compiled_audited_and_stored(page, tmp_path):
    scenario = rich(TUTORING | CHILDCARE)
    agree(scenario.replace({"grid.wealth_points": 14}))
    assert isinstance(make_backend("fast").compiled(page["Tutoring"], Year(conditions(scenario), 6)), FastChoice)
    solution = natalis.solve(scenario)
    opened = natalis.open(solution.save(tmp_path, report=True))
    assert opened.summary() == solution.summary()
    assert opened.plot.locations("childcare_fee").get_xlabel() == "Childcare fee (money, detrended, a year)"
    checks = natalis.check(opened)
    assert set(checks.index[~checks.passed]) <= {"mass_at_wealth_max", "house_drift_lost"}
    assert {"cohort_budget", "childcare_fee_clearing"} <= set(checks.index)
    close(opened.jump_operator(10).sum(axis=1), 1)


def test_free_tutoring_is_taken_by_the_logits_share_and_dearer_tutoring_by_fewer():
    def share(fee):
        one_child = small({"fertility.children": [1.0, 1.0, 1.0], "tutoring": {"fee": fee, "worth": 0.1}})
        own = natalis.solve(one_child).locations
        close(own.tutoring_paid, fee * own.tutoring_lessons)
        return own.tutoring_lessons.sum() / (own.tutoring_lessons + own.tutoring_none).sum()

    assert share(0.0) == pytest.approx(1 / (1 + np.exp(-2 * 0.1)))
    assert share(0.0) > share(0.02) > share(0.2) > 0


def test_simulated_parents_buy_as_the_solution_says():
    solution = natalis.solve(small(TUTORING), grid={"wealth_points": 200})
    panel, own = natalis.simulate(solution, 4000), solution.locations.sum()
    assert (panel.tutoring.notna() == panel.child_age.notna()).all()
    parents = panel[panel.tutoring.notna()]
    bought = np.average(parents.tutoring == "lessons", weights=parents.weight)
    assert bought == pytest.approx(own.tutoring_lessons / (own.tutoring_lessons + own.tutoring_none), abs=0.015)


def test_childcare_clears_and_equals_a_child_cost_of_its_fee():
    every_age = small(CHILDCARE).replace({"childcare.school_age": 5, "fertility.children": "parity"})
    solution = natalis.solve(every_age)
    own = solution.locations
    close(own.childcare_places, 0.15 * (own.childcare_fee / 0.03) ** 2, rtol=1e-7)
    costs = {f"locations.{name}.child_cost": fee for name, fee in own.childcare_fee.items()}
    same = natalis.solve(small({"fertility.children": "parity"} | costs))
    close(own[same.locations.columns], same.locations, atol=1e-6)

    held = natalis.solve_partial(every_age, childcare_fee=0.2)
    assert held.economy.tfr < solution.economy.tfr
    assert held.gaps["childcare in centre"] > 0.1


def test_more_places_raise_births_and_welfare_through_their_price():
    base = small(CHILDCARE | TUTORING)
    result = natalis.compare(base, base.replace({"childcare.places": 0.3}))
    close(result.channels.direct, 0, atol=1e-12)
    assert result.channels.prices.tfr > 0 and result.welfare.loc["(all)", "all"] > 0
    assert (result.locations.change.xs("childcare_fee", level="figure") < 0).all()
    introduced = natalis.compare(small(), base)
    close(introduced.channels.sum(axis=1), introduced.economy.change, atol=1e-9)
    assert any("tastes (tutoring.worth" in note for note in introduced.summary()["notes"])


def test_both_on_a_transition(tmp_path):
    base = small(CHILDCARE | TUTORING)
    still = bare_path(base, base, 12, tolerance=1e-7)
    assert still.summary()["sweeps"] == 1

    other = base.replace({"childcare.places": 0.25, "tutoring.fee": 0.02})
    bare_path(base, other, 60, delay=2, phase_in=2, out=tmp_path)
    path = natalis.open_transition(tmp_path).path
    places = np.interp(path.index.get_level_values("year"), [1, 3], [0.15, 0.25])
    close(path.childcare_places, places * (path.childcare_fee / 0.03) ** 2, rtol=2e-6)
    shown = ["childcare_fee", "tutoring_lessons", "tutoring_paid", "price"]
    close(path.loc[59][shown], natalis.solve(other).locations[shown], rtol=2e-3)
    with pytest.raises(natalis.InputError, match="registered tables"):
        bare_path(small(), base, 12)


def test_workers_are_sent_what_was_registered():
    vary = {"childcare.places": [0.1, 0.2]}
    theirs, ours = (natalis.sweep(small(CHILDCARE), vary, workers=workers).table for workers in (1, None))
    close(theirs["childcare_fee[centre]"], ours["childcare_fee[centre]"], rtol=1e-9)


def test_a_stage_can_pay_a_national_markets_price():
    class Tutors(Market):
        table, name, unknown, axes = "tutoring", "tutors", "tutors_pay", ()

        def guess(self, rough):
            return 0.05

        def gap(self, economy):
            return log(economy.prices.tutors_pay / 0.5) - log(total(economy["tutoring_lessons"]))

    class Tutoring(Choice):
        table, labels = "tutoring", ("none", "lessons")

        def options(self):
            return [Option(), Option(pay=self.year.conditions.prices.tutors_pay, value=0.1)]

        def sensitivity(self):
            return 5.0

    register(Tutoring, Tutors)
    base = natalis.solve(small(TUTORING))
    assert base.economy.tutors_pay == pytest.approx(0.5 * base.locations.tutoring_lessons.sum())
    result = bare_path(base, small(TUTORING | {"locations.centre.productivity": 1.08}), 20)
    close(result.economy.tutors_pay, 0.5 * result.path.tutoring_lessons.groupby("year").sum(), rtol=2e-6)


@pytest.mark.parametrize("sensitivity", [3.0, np.inf])
def test_options_that_cost_move_and_befall(sensitivity):
    class Training(Choice):
        table, labels, Keys, before_ageing = "training", ("dear", "none", "cheap"), Section, True

        def options(self):
            other_type = self.choosers + 1 - 2 * self.columns.kind
            by_place = np.array([[0.1], [0.6], [0.0]])
            return [Option(0.4, 0.3, other_type), Option(forced=0.1), Option(by_place, 0.2, forced=0.05)]

        def sensitivity(self):
            return sensitivity

    register(Training)
    scenario = rich({"training": {}, "grid.wealth_points": 14})
    ledger = agree(scenario)
    close(sum(ledger[f"training_{label}"][1:].sum(axis=1) for label in Training.labels), 1)
    assert ledger.training_dear.sum() > 0.1 and ledger.training_none[1:].sum(axis=1).min() > 0.1 - 1e-12
    assert natalis.check(natalis.solve(scenario, tolerance=1e-2)).passed.cohort_budget


@pytest.mark.parametrize("sigma", [1.0, 2.0, 1.7])
def test_each_column_can_have_its_own_price_weight_and_need(sigma):
    table = on(
        consumption_price=lambda price, rows: price * np.array([[1.2], [1.0], [0.9]]) * (1 + 0.05 * rows.parity),
        consumption_weight=lambda weight, rows: weight + 0.1 * rows.children_at_home,
        consumption_need=lambda need, rows: need + 0.03 * rows.efficiency,
        flow_utility=lambda flow, rows: flow - 0.1 * rows.working,
    )
    scenario = rich(
        table | {"preferences": {"risk_aversion": sigma, "consumption_floor": 0.3}, "grid.wealth_points": 14}
    )
    agree(scenario)
    checks = natalis.check(natalis.solve(scenario))
    assert checks.passed[["hjb_residual", "first_order_conditions", "kuhn_tucker_floors", "cohort_budget"]].all()


def test_dearer_goods_are_a_change_of_units():
    """At σ = 2, goods at twice the price with half the needs and half the weight are the same goods in larger units."""
    halved = {f"preferences.consumption_{part}": {"scale": 0.5} for part in ("need", "need_per_child", "floor")}
    table = on(consumption_price=lambda price, _: 2 * price, consumption_weight=lambda weight, _: weight / 2)
    usual, dear = natalis.solve(small()), natalis.solve(small(table | halved))
    close(figures(dear), figures(usual), atol=1e-7)
    close(2 * dear.profiles().consumption, usual.profiles().consumption, rtol=1e-7)


def test_a_market_can_settle_the_interest_rate():
    class Bonds(Market):
        table, name, unknown, axes = "bonds", "bonds", "interest_rate", ()

        class Keys(Section):
            rate: Positive = key("What lenders abroad ask")

        def guess(self, rough):
            return 0.04

        def gap(self, economy):
            return log(economy.prices.interest_rate / self.parameters["bonds.rate"])

    register(Bonds)
    settled, given = (
        natalis.solve(small(each)) for each in ({"bonds": {"rate": 0.03}}, {"income.interest_rate": 0.03})
    )
    close(settled.locations, given.locations, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tutoring": {"fee": -1, "worth": 0}}, "tutoring.fee = -1 is not allowed"),
        ({"tutoring": {"fees": 1, "worth": 0}}, "Did you mean 'fee'"),
        ({"tutorin": {}}, "Did you mean 'tutoring'"),
    ],
)
def test_bad_tables(changes, words):
    with pytest.raises(natalis.InputError, match=words):
        small(changes)


def test_bad_mechanisms():
    with pytest.raises(natalis.InputError, match="cannot switch it on"):
        register(type("Twin", (Mechanism,), {"table": "housing", "Keys": Section}))
    register(type("Toll", (Choice,), {"table": "toll", "Keys": Section, "options": lambda _: [Option(pay=1.0)]}))
    with pytest.raises(natalis.InputError, match=r"Toll needs .* one that costs nothing"):
        natalis.solve(small({"toll": {}}))
