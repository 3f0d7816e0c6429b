"""Maps, rankings and bands, drawn from made-up numbers at the bundled coordinates."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation

import natalis
from natalis.display.places import draw_map, draw_ranked
from natalis.display.style import OWN_FIGURE, draw_lines
from natalis.scenario.described import coordinates


def own_axes():
    return FigureCanvasAgg(Figure(**OWN_FIGURE)).figure.subplots()


def mapped(places, values=None, **options):
    values = values or {name: float(n) for n, name in enumerate(places, 1)}
    population = {name: 1 / n for n, name in enumerate(values, 1)}
    ax = draw_map(own_axes(), places, values, population, "Thing (unit)", **options)
    ax.figure.canvas.draw()
    return ax


def test_a_kilometre_is_as_long_either_way():
    # At 60°N, two degrees east are as far as one degree north.
    ax = mapped({"a": (59.5, 10), "east": (59.5, 12), "north": (60.5, 10)})
    a, east, north = ax.transData.transform(ax.collections[0].get_offsets())
    assert east[0] - a[0] == pytest.approx(north[1] - a[1], rel=0.01) and east[0] > a[0]


def test_neighbours_across_the_date_line_stay_neighbours():
    ax = mapped({"Fiji": (-18, 178), "Samoa": (-14, -172)})
    assert ax.collections[0].get_offsets()[:, 0].tolist() == [178, 188]
    assert {"180°", "174°W"} <= {text.get_text() for text in ax.get_xticklabels()}


def test_changes_are_centred_on_zero_and_the_unsure_are_marked():
    places = {"a": (0, 0), "b": (1, 1)}
    ax = mapped(places, {"a": 0.1, "b": 0.4}, change=True, errors={"a": 0.2, "b": 0.2})
    dots, crosses = ax.collections
    assert dots.get_clim() == (-0.4, 0.4) and crosses.get_offsets().tolist() == [[0, 0]]
    assert dots.get_sizes()[0] == 2 * dots.get_sizes()[1]
    assert dots.colorbar.ax.get_ylabel() == "Thing (unit)"
    assert mapped(places, {"a": 0.1, "b": 0.4}).collections[0].get_clim() == (0.1, 0.4)


@pytest.mark.parametrize("value", [0.0, 2.0, np.nan])
def test_one_placed_location_is_drawn_and_the_others_are_named(value):
    ax = mapped({"pole": (90, 0)}, {"pole": value, "nowhere": 1.0})
    assert "No coordinates: nowhere" in ax.get_title("left")
    assert np.isfinite([*ax.get_xlim(), *ax.collections[0].get_clim()]).all()


@pytest.mark.parametrize("name", ["korea", "us_metros", "us_states"])
def test_names_do_not_overlap_and_nothing_is_cut_off(name):
    ax = mapped(places := coordinates(natalis.load(name)))
    boxes = [text.get_window_extent() for text in ax.findobj(Annotation) if text.get_visible()]
    assert len(boxes) > len(places) / 2
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    drawn, paper = ax.figure.get_tightbbox(), ax.figure.bbox_inches
    assert paper.contains(*drawn.min) and paper.contains(*drawn.max)


@pytest.mark.parametrize(("count", "own", "rows"), [(51, True, 51), (200, True, 61), (51, False, 29)])
def test_a_ranking_is_in_order_and_legible(count, own, rows):
    values = {f"n{n}": float(n * 7 % count) for n in range(count)}
    ax = draw_ranked(own_axes() if own else Figure().subplots(), values)
    labels, shown = ax.get_yticklabels(), np.asarray(ax.lines[0].get_xdata(), float)
    assert len(labels) == rows and min(text.get_fontsize() for text in labels) >= 7
    np.testing.assert_array_equal(shown, [values.get(text.get_text(), np.nan) for text in labels])
    assert (shown[0], shown[-1]) == (count - 1, 0) and (np.diff(shown[np.isfinite(shown)]) < 0).all()
    assert rows == count or labels[rows // 2].get_text() == f"… {count - rows + 1} others"
    assert own or ax.figure.get_figheight() == Figure().get_figheight()


def test_many_lines_become_a_band_that_covers_them():
    draw_lines(ax := own_axes(), {f"n{n}": ([0, 1], [n, 2 * n]) for n in range(51)}, range(51))
    assert [line.get_ydata()[0] for line in ax.lines] == [46, 47, 48, 49, 50]
    assert {tuple(x) for x in ax.collections[0].get_paths()[0].vertices} == {(0, 0), (1, 0), (0, 45), (1, 90)}
