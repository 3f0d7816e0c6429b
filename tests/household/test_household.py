import numpy as np
import pytest
from helpers import POLICIES, conditions, mechanisms, one_pass, rich, sequential, small

import natalis
from natalis.household import stages
from natalis.household.engines import make_backend
from natalis.household.ledger import MASS, WEALTH
from natalis.household.model import Model
from natalis.household.stages.base import Stage, for_every_column, interpolate, split
from natalis.household.year import Year

VARIANTS = {
    "plain": {},
    "quadratic": {"preferences.risk_aversion": 2.0},
    "log": {"preferences.risk_aversion": 1.0},
    "low curvature": {"preferences.risk_aversion": 0.5, "preferences.housing_weight": 0.15},
    "high curvature": {"preferences.risk_aversion": 5.0},
    "houses drift up": {"growth.productivity_growth": -0.02, "grid.house_refinement": 2},
    "q below growth": {"growth.productivity_growth": 0.05, "preferences.risk_aversion": 2.0},
    "hard tenure": {"housing.tenure_sensitivity": np.inf, "housing.max_rental_size": np.inf},
    "floors bind": {"preferences": {"consumption_floor": 0.45, "housing_floor": 1.5, "risk_aversion": 2.0}},
    "needs above income": {"preferences.consumption_need": 1.0, "income.payroll_tax": 0.0},
    "no way out": {"mobility.moving_wedge": [[1.0, 0.0, 0.0], [0.05, 1.0, 0.0], [0.0, 0.1, 1.0]]},
    "odds underflow": {"mobility.sensitivity": 2000.0, "fertility.sensitivity": 500.0},
    "no bequest": {"preferences.bequest_weight": 0.0, "preferences.needs": "lifelong"},
    "policies": {"policy": POLICIES},
    "grant above the down payment": {"policy": {"purchase_grant": 0.6, "property_tax_rebate_to": "owners"}},
    "nothing for sale": {"housing.owner_sizes": [], "life.child_maturity": 1},
}


@pytest.mark.parametrize("changes", VARIANTS.values(), ids=VARIANTS)
def test_back_ends_agree_and_conserve_mass(changes):
    scenario = rich({"grid.wealth_points": 14}).replace(changes)
    (fast, fast_ledger), (plain, plain_ledger) = (one_pass(scenario, backend) for backend in ("fast", "sparse"))
    np.testing.assert_allclose(fast.entry_value, plain.entry_value, rtol=1e-10, atol=1e-10)
    for name, found in vars(fast_ledger).items():
        np.testing.assert_allclose(found, getattr(plain_ledger, name), atol=1e-9, rtol=0, err_msg=name)
    for ledger in (fast_ledger, plain_ledger):
        assert np.abs(ledger.stocks[:, :, MASS].sum(axis=(2, 3, 4)) - 1).max() < 1e-12


def test_mass_is_conserved_on_the_default_grid():
    _, ledger = one_pass(natalis.load("us"), trend=0.01)
    assert np.abs(ledger.stocks[:, :, MASS].sum(axis=(2, 3, 4)) - 1).max() < 1e-12


@pytest.mark.parametrize("backend_name", ["fast", "sparse"])
@pytest.mark.parametrize("stage", [*stages.STAGES, "drift"], ids=lambda stage: getattr(stage, "__name__", stage))
def test_forward_is_the_transposed_derivative_of_backward(stage, backend_name):
    needed = ["skills", "college"] if stage in (stages.College, stages.Amenity) else []
    base = sequential if stage is stages.NextBirth else rich
    given = conditions(mechanisms(*needed, base=base, changes={"policy": POLICIES}))
    backend, random = make_backend(backend_name), np.random.default_rng(1)
    year, space = Year(given, 6), given.model.space  # fertile, and the first children come of age
    if stage == "drift":
        operator, before, after = backend.flow(year), space.shape(6), space.shape(6)
        discount = (given.half_discount**2 * (1 - year.death)) ** space.steps
    else:
        assert stage.applies(year)
        operator = backend.compiled(stage, year) if backend_name == "fast" else stage(year)
        before, after, discount = stage(year).shape_before, stage(year).shape_after, 1.0

    def backward(value):
        return backend.unpack(operator.backward(backend.pack_value(value)), before[1])

    value = 4 * np.sqrt(1 + space.wealth) + random.normal(size=(*after[:3], 1))
    direction, mass = random.normal(size=after), random.random(before)
    slope = (backward(value + 1e-7 * direction) - backward(value - 1e-7 * direction)) / 2e-7
    backward(value)
    carried = backend.unpack(operator.forward(backend.pack_mass(mass), stages.blank_ledger(given.model)), after[1])
    assert discount * (carried * direction).sum() == pytest.approx((mass * slope).sum(), rel=1e-6)
    assert carried.sum() == pytest.approx(mass.sum(), rel=1e-13)
    assert carried.min() >= -1e-15


@pytest.mark.parametrize("sigma", [1.0, 2.0, 3.5])
def test_convergence_to_the_closed_form_renter(sigma):
    """With q > ρ the limit never binds, and spending above needs grows at (q − ρ)/σ."""
    q, rho, kappa, rent, years, wealth = 0.04, 0.02, 0.3, 0.07 * 0.6, 20, 1.0
    data = small().to_dict()
    data["locations"] = {"only": {"productivity": 1.0}}
    scenario = natalis.Scenario.model_validate(data).replace(
        {
            "life": {"retirement_age": 25, "mortality": {}},
            "preferences": {"risk_aversion": sigma, "housing_weight": kappa, "bequest_weight": 0.0},
            "fertility": {"parity_value": [], "children": None},
            "income": {"payroll_tax": 0.0, "age_profile": {}},
            "housing": {"owner_sizes": [], "max_rental_size": np.inf},
            "growth": {"population_growth": 0.0, "agglomeration": 0.0},
            "bequests": {"entry_wealth": wealth, "estate_share": 0.0, "transfer_per_child": 0.0},
        }
    )
    time = (np.arange(200_000) + 0.5) * years / 200_000
    ratio, path = (kappa / rent) ** (1 / sigma), np.exp((q - rho) / sigma * time)
    resources = wealth + (1 - 0.1 - rent * 2.0) * (1 - np.exp(-q * years)) / q
    surplus = resources / ((1 + rent * ratio) * years * np.mean(path * np.exp(-q * time))) * path

    def utility(s):
        return np.log(s) if sigma == 1 else s ** (1 - sigma) / (1 - sigma)

    value = years * np.mean(np.exp(-rho * time) * (utility(surplus) + kappa * utility(ratio * surplus)))
    exact = np.array([value, 2 + ratio * surplus.mean(), 0.1 + surplus[0]])
    errors = []
    for points in (500, 1000, 2000):
        grid = {"wealth_points": points, "steps_per_year": points // 25, "wealth_max": 10.0}
        solution = natalis.solve_partial(scenario, price=0.6, grid=grid)
        consumption = np.interp(wealth, solution.values(5).x, solution.policies(5).consumption.squeeze())
        errors.append(np.array([solution.economy.entry_value, solution.economy.mean_house_size, consumption]) - exact)
    errors = np.array(errors)
    assert np.abs(errors[-1]).max() < 5e-3
    assert np.all(np.abs(errors[:-1] / errors[1:] - 2) < 0.25), "the error is first order"
    # With nothing to leave, the value's curvature grows like 1/(years left), so the error is a·Δ + b·Δ·log Δ.
    assert np.abs(4 * errors[2] - 4 * errors[1] + errors[0]).max() < 1e-4, "the limit is the closed form"


def test_only_reachable_family_states_are_kept():
    space = Model(natalis.load("us")).space
    assert sum(len(columns.families) for columns in space.columns) == 1672
    assert sum(np.prod(space.shape(year)) for year in range(67)) * space.steps == 11_235_840


def test_a_new_plain_stage_runs_in_both_back_ends(monkeypatch):
    class Windfall(Stage):
        """A stage that states its own maps."""

        @staticmethod
        def applies(year):
            return year.space.ages[year.index] == 10

        def backward(self, value):
            self.lottery = for_every_column(self.year.space.lottery(self.year.space.wealth[None, None] + 0.5))
            return interpolate(value, self.lottery)

        def moves(self, before, after):
            return split(before, after, self.lottery, 1.0)

    without = one_pass(small())[1].stocks[5, 0, WEALTH].sum()
    monkeypatch.setattr(stages, "STAGES", [*stages.STAGES, Windfall])
    fast, plain = (one_pass(small(), backend)[1].stocks for backend in ("fast", "sparse"))
    np.testing.assert_allclose(fast, plain, atol=1e-10)
    assert fast[5, 0, WEALTH].sum() > without + 0.2
