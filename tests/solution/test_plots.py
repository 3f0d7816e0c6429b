import io
import re
import warnings

import pytest
from helpers import run, small
from matplotlib.figure import Figure
from matplotlib.text import Text

import natalis
from natalis.display.style import legible

NAMES = ["<b>a & b</b>", "$x^$ or $y", "_hidden", "서울"]
PLOTS = ["profiles", "policies", "choices", "wealth", "tenure", "births", "ages", "flows", "solver", "grid_convergence"]
PLOTS += ["birth_orders", "progression", "spacing", "at_home"]


@pytest.fixture(scope="module")
def named():
    return natalis.solve(small({"locations": {name: {"productivity": 1.0} for name in NAMES}}))


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_draws_on_the_axes_given_with_labels(named, name):
    figure = Figure()
    ax = figure.subplots()
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # as for a missing letter
        assert getattr(named.plot, name)(ax=ax) is ax
        figure.savefig(io.BytesIO(), format="png")
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    if name in ("profiles", "flows"):
        assert set(NAMES[:3]) <= {text.get_text() for text in figure.findobj(Text)}


def test_a_profile_plot_shows_the_profile(solved):
    (line,) = solved.plot.profiles("net_worth", only=["rural"], ax=Figure().subplots()).lines
    assert line.get_ydata().tolist() == solved.profiles("location").net_worth.xs("rural", level="location").tolist()


def test_hangul_is_romanised_when_no_font_has_it():
    assert legible("서울 Zürich 東", ("DejaVu Sans",)) == "Seoul Zürich [U+6771]"


def test_the_report_is_self_contained_and_names_stay_text(named, tmp_path):
    page = (named.save(tmp_path, report=True) / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;a &amp; b&lt;/b&gt;" in page
    assert "<b>" not in page
    assert "서울" in page
    assert "euler_lotka" in page
    assert set(re.findall(r'(?:src|href)="(.{10})', page)) == {"data:image"}


def test_a_solve_without_a_report_removes_the_stale_one(small_file, tmp_path):
    run("solve", small_file, "--out", tmp_path / "out", "--set", "locations.centre.amenity=1.0")
    assert (tmp_path / "out/report.html").exists()
    run("solve", small_file, "--out", tmp_path / "out", "--no-report")
    assert not (tmp_path / "out/report.html").exists()
