"""Every kind of report, for one tiny economy with hostile names: what it says, and how a browser shows it."""

import html
import re
from pathlib import Path

import browser as chromium
import numpy as np
import pytest
from helpers import small
from matplotlib.figure import Figure

import natalis
from natalis.display.labels import label
from natalis.display.opening import give_or_take
from natalis.display.page import page
from natalis.experiments.comparison_report import _opening as comparison_opening
from natalis.solution.opening import on_cash, solution_opening
from natalis.solution.report import places_of

FORMATS = Path(__file__).parents[1] / "formats"
NAME = "</title><script>document.title='run'</script>" + "W" * 70
PLACE = "<img src=x onerror=\"document.title='run'\"> $x^$ 서울"
TINY = small(
    {
        "life": {"entry_age": 3, "retirement_age": 9, "max_age": 11, "child_maturity": 3, "mortality": {3: 0.01}},
        "fertility": {"first_age": 4, "last_age": 6, "age_value": {}, "parity_value": [3.0, 9.5], "children": [1, 2.6]},
        "preferences.bequest_weight": 30.0,
        "income.age_profile": {},
        "housing": {"owner_sizes": [3.5], "owner_premium": 1.3, "transaction_cost": 0.03},
        "mobility": {"moving_wedge": 0.12, "sensitivity": 0.2},
        "grid": {"wealth_points": 12, "wealth_max": 20.0, "steps_per_year": 1},
    }
)
PLACED = {
    "locations.centre": {"latitude": 37.5, "longitude": 127.0},
    "locations.periphery": {"latitude": 35.2, "longitude": 129.1},
}
BASE = TINY.replace(
    PLACED | {"locations": {PLACE: {"productivity": 1.1, "latitude": 36, "longitude": 128}}, "name": NAME}
)
OTHER = BASE.replace({"policy.child_benefit": 0.003})
KINDS = ["solution", "comparison", "transition", "sweep", "calibration", "convergence", "optimum"]
BY_LOCATION = ["solution", "comparison", "transition", "calibration"]


@pytest.fixture(scope="module")
def results():
    solution, targets = natalis.solve(BASE), {"moments": {PLACE: {"figure": "tfr", "value": 9.0, "error": 0.1}}}
    return {
        "solution": solution,
        "comparison": natalis.compare(solution, OTHER),
        "transition": natalis.transition(solution, OTHER, 4, tolerance=1e-3),
        "sweep": natalis.sweep(BASE, {"housing.max_ltv": [0.7, 0.8, 0.99]}),
        "calibration": natalis.calibrate(BASE, targets),
        "convergence": natalis.converge(BASE),
        "optimum": natalis.maximise(BASE, {"housing.max_ltv": (0.7, 0.8)}, precision=0.05),
    }


@pytest.fixture(scope="module")
def pages(results, tmp_path_factory):
    folders = {kind: tmp_path_factory.mktemp(kind) for kind in KINDS}
    for kind, folder in folders.items():
        results[kind].save(folder, **{"report": True} if kind == "solution" else {})
    return {kind: next(folder.glob("*.html")) for kind, folder in folders.items()}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (chromium.CHROMIUM and chromium.DRIVER):
        pytest.skip("No browser: put chromium and chromedriver on the path to test the reports in one.")
    with chromium.started(tmp_path_factory.mktemp("profile")) as started:
        yield started


def opening(file):
    section = re.search('<section id="opening">(.*?)</section>', file.read_text(encoding="utf-8"), re.DOTALL)[1]
    return html.unescape(re.sub("<.*?>", " ", section)).replace("\xa0", " ")


def new_axes():
    return Figure().subplots()


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("kind", KINDS)
def test_in_a_browser(pages, browser, kind, width):
    browser.open(pages[kind], width)
    assert browser.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth") == 0
    pictures = browser.evaluate("[...document.images].map(i => [i.alt, i.naturalWidth > 0 && i.width > 300])")
    assert len(pictures) > 2 * (kind != "optimum") and all(decoded for _, decoded in pictures)
    assert any(caption.endswith(": map") for caption, _ in pictures) == (kind in BY_LOCATION)
    assert browser.evaluate("document.querySelector('h1').innerText").startswith(NAME)
    assert browser.evaluate("document.title").startswith(NAME)
    assert browser.evaluate("document.scripts.length + performance.getEntriesByType('resource').length") == 0
    cells = browser.evaluate("[...document.querySelectorAll('td, th')].map(cell => cell.textContent)")
    assert "Total fertility (children) tfr" in cells
    assert any(PLACE in cell for cell in cells) == (kind not in ("sweep", "convergence"))


def test_openings_give_the_results_numbers(results, pages):
    solution, change = results["solution"], results["comparison"].economy.loc["tfr"]
    said = {kind: opening(file) for kind, file in pages.items()}
    assert f"{give_or_take(solution.economy.tfr, solution.grid_error.tfr)} children" in said["solution"]
    assert f"{solution.locations.price.max():#.3g} ({solution.locations.price.idxmax()})" in said["solution"]
    assert f"rises by {give_or_take(change.change, change.grid_error)} children" in said["comparison"]
    assert (
        f"{solution.economy.tfr:.3f} in the base, {results['transition'].economy.tfr[0]:.3f} in" in said["transition"]
    )
    assert f"{results['sweep'].table.ownership_rate.max():#.4g} (at housing.max_ltv = 0.8)" in said["sweep"]
    assert "1 of 3 points failed" in said["sweep"]
    assert "0 of 1 target" in said["calibration"] and "Missed by over 3" in said["calibration"]
    assert f"put at {results['convergence'].economy.error.tfr:#.2g}" in said["convergence"]
    assert f"housing.max_ltv = {results['optimum'].value:.1f}" in said["optimum"] and "is local" in said["optimum"]
    for kind in ("comparison", "transition"):
        assert "policy.child_benefit (0 to 0.003)" in said[kind] and "Nobody pays" in said[kind]
    assert [kind for kind in KINDS if "likely too large" not in said[kind]] == []


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((1.78634, 0.0104), "1.786 ± 0.010"),
        ((-0.01469, 0.00064, "%", "+"), "-1.469 ± 0.064%"),
        ((0.2, np.nan, "%"), "20.0%"),
        ((np.nan, np.nan), "not defined"),
    ],
)
def test_a_figure_is_rounded_to_its_error(arguments, text):
    assert give_or_take(*arguments) == text


def test_the_cash_response_is_judged_against_the_studies():
    (inside,), (low,) = on_cash(0.02), on_cash(0.001)
    assert inside[0] and not low[0] and "too small" in low[1] and not list(on_cash(np.nan))


def test_a_failed_solve_and_a_failed_check_are_cautions(results):
    with pytest.raises(natalis.NoEquilibriumError) as failure:
        natalis.solve(BASE, start=results["solution"], tolerance=1e-30)
    said = solution_opening(failure.value.solution)
    assert not said.assurances and 'class="failure">NOT CONVERGED' in page("", {}, {}, opening=said)
    cramped = solution_opening(natalis.solve(TINY.replace({"grid.wealth_max": 0.6})))
    assert any("failed: " in each and "mass_at_wealth_max" in each for each in cramped.cautions)
    assert not any("checks passed" in each for each in cramped.assurances)


@pytest.mark.parametrize(("error", "words"), [(9.0, "within its grid error"), (np.nan, "could not be estimated")])
def test_an_effect_is_not_vouched_for_without_a_smaller_error(results, error, words):
    comparison, data = results["comparison"], results["comparison"].summary()
    data["economy"]["tfr"]["grid_error"] = error
    said = comparison_opening(comparison.base, comparison.other, data)
    assert any(f"{words} for fertility" in each for each in said.cautions)
    assert not any("for fertility" in each for each in said.assurances)


def test_no_gain_is_claimed_across_tastes_and_coordinates_are_no_change(results):
    comparison = natalis.compare(TINY, TINY.replace(PLACED | {"locations.centre.amenity": 1.2}))
    said = comparison_opening(comparison.base, comparison.other, comparison.summary())
    assert said.found[-1].startswith("Welfare cannot be compared")
    assert comparison.summary()["changed_keys"] == ["locations.centre.amenity"] and "latitude" not in said.subject
    assert comparison.plot.map(ax=new_axes()).has_data()
    with pytest.raises(natalis.InputError, match="latitude and a longitude"):
        comparison.base.plot.map()


def test_maps_show_their_tables(results, pages):
    solution, comparison = results["solution"], results["comparison"]
    path = natalis.open_transition(pages["transition"].parent)
    assert (path.base.name, path.other.name) == (NAME, f"{NAME} (changed)")
    for ax, column in (
        (solution.plot.map("rent", new_axes()), solution.locations.rent),
        (comparison.plot.map("rent", new_axes()), comparison.locations.change.xs("rent", level="figure")),
        (path.plot.map("rent", 1, new_axes()), path.path.rent[1]),
        (path.plot.map("rent", ax=new_axes(), change=True), path.path.rent[3] - solution.locations.rent),
    ):
        drawn = dict(zip(ax.collections[0].get_offsets()[:, 1], ax.collections[0].get_array(), strict=True))
        assert drawn == pytest.approx({BASE.locations[name].latitude: x for name, x in column.items()}, rel=1e-5)
    with pytest.raises(natalis.InputError, match="Did you mean 'price'"):
        solution.plot.map("prise")
    with pytest.raises(natalis.InputError, match="at most 3"):
        path.plot.map(year=4)
    with pytest.raises(natalis.InputError, match="without its base's figures"):
        natalis.open_transition(FORMATS / "transition_v2.h5").plot.path(change=True)


def test_fifty_locations_are_ranked_and_make_no_wall_of_lines():
    places = {f"n{n}": {"productivity": 1.0} for n in range(48)}
    held = {"price": np.linspace(0.5, 0.7, 50), "wage": np.ones(50), "entry_share": np.full(50, 0.02)}
    held |= {"entry_wealth": np.full(50, 0.1), "pension": 0.3, "population_growth": 0.0}
    solution = natalis.solve_partial(TINY.replace({"locations": places}), **held)
    pictures = places_of(solution)
    assert pictures["House price: ranking"](ax=new_axes()).get_yticklabels()[0].get_text() == "n47"
    points = pictures["Fertility against the house price"](ax=new_axes()).collections[0].get_offsets()
    assert sorted(points.tolist()) == solution.locations[["price", "tfr"]].to_numpy().tolist()
    assert len(solution.plot.profiles(ax=new_axes()).lines) == 5
    assert "no full equilibrium" in solution_opening(solution).cautions[0]


def test_every_figure_has_a_label_and_a_unit():
    solution, path = natalis.open(FORMATS / "solution_v3.h5"), natalis.open_transition(FORMATS / "transition_v3.h5")
    assert len(solution.skills) and len(path.sectors)
    tables = [solution.economy.index, solution.locations, solution.skills, solution.sectors, solution.profiles()]
    tables += [
        solution.birth_orders,
        solution.schooling,
        path.path,
        path.economy,
        path.skills,
        path.sectors_by_location,
    ]
    assert [key for table in tables for key in table if not label(key).unit] == []
    assert [key for key in solution.resources.index if not label(key, "resource").unit] == []
    assert label("skill_earnings[college]") == label("earnings", "skill") != label("earnings[centre]")
