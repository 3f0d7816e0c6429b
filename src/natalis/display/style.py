"""What all pictures share: colours, labels, and names that stay text."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from natalis.display.labels import FIGURES

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (7, 2)))
GREY = "#b5b5b5"

FEW = len(COLOURS)  # more locations than this are ranked, and set against each other in scatter plots
MANY = 20  # more lines than this become a band
OWN_FIGURE: dict[str, Any] = {"figsize": (6.4, 4.0), "layout": "constrained", "gid": "natalis"}
_ROW = 0.15  # inches for a row with a legible name

LABELS = {key: str(own) for key, own in FIGURES.items()}
AGE = "Age (years)"

_WIDE_FONTS = ("Noto Sans CJK KR", "Noto Sans KR", "NanumGothic", "Malgun Gothic", "Apple SD Gothic Neo", "AppleGothic")


def axes(ax: Axes | None, x_label: str, y_label: str, title: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(**OWN_FIGURE)[1]
    as_text([ax.set_xlabel(wrapped(x_label, 56)), ax.set_ylabel(wrapped(y_label))])
    as_text([ax.set_title(title, loc="left", fontsize="medium")])
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def resize(ax: Axes, width: float, height: float) -> None:
    """Only a figure that natalis made. The user's own keeps its size."""
    if isinstance(ax.figure, Figure) and ax.figure.get_gid() == OWN_FIGURE["gid"]:
        ax.figure.set_size_inches(width, height)


def rows_that_fit(ax: Axes, wanted: int) -> int:
    """How many named rows stay legible, after making what room can be made for them."""
    resize(ax, 6.4, max(4.0, 1 + 1.1 * _ROW * wanted))
    return min(wanted, max(int(1.2 * ax.bbox.height / ax.figure.dpi / _ROW), 8))


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """From the top down."""
    size = min(10 if len(names) <= MANY else 8.5, 72 * ax.bbox.height / ax.figure.dpi / max(len(names), 1))
    ax.set(yticks=range(len(names)), ylim=(len(names) - 0.5, -0.5))
    as_text(ax.set_yticklabels([legible(shortened(name)) for name in names], size=size))
    ax.locator_params(axis="x", nbins=5)


def draw_lines(
    ax: Axes, lines: dict[str, tuple[Any, Any]], importance: Sequence[float] | None = None, **style: Any
) -> None:
    """Named lines and their legend. Past seven, only the most important are told apart, and the rest are grey.

    Past twenty, five are told apart, and a band covers the rest if they share their x.
    """
    names = list(lines)
    ranked = (
        names if importance is None else [name for _, name in sorted(zip(importance, names, strict=True), reverse=True)]
    )
    named = [name for name in names if name in ranked[: FEW if len(names) <= MANY else 5]]
    handles: list[Any] = []
    for name, colour, dashes in zip(named, COLOURS, DASHES, strict=False):
        handles += ax.plot(*lines[name], color=colour, linestyle=dashes, linewidth=1.7, **style)
    rest = [line for name, line in lines.items() if name not in named]
    if len(names) > MANY and all(np.array_equal(x, rest[0][0]) for x, _ in rest):
        heights = np.array([y for _, y in rest], dtype=float)
        ends = np.fmin.reduce(heights), np.fmax.reduce(heights)
        handles.append(ax.fill_between(np.asarray(rest[0][0]), *ends, color=GREY, alpha=0.45, linewidth=0))
        named.append(f"range of {len(rest)} others")
    elif rest:
        for line in rest:
            (grey,) = ax.plot(*line, color=GREY, linewidth=0.7, zorder=1)
        handles.append(grey)
        named.append(f"{len(rest)} others")
    if len(names) > 1:
        legend(ax, handles, named)


def draw_bars(ax: Axes, values: dict[str, float], errors: dict[str, float] | None = None) -> Axes:
    """Horizontal bars, from the top down."""
    places, spread = range(len(values)), list(errors.values()) if errors else None
    rows_that_fit(ax, len(values))
    ax.barh(places, list(values.values()), xerr=spread, color=COLOURS[0], height=0.7, error_kw={"linewidth": 1})
    ax.axvline(0, color="black", linewidth=0.8)
    name_rows(ax, list(values))
    return ax


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[str], outside: bool = False) -> None:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside or len(names) > 4 else {}
    box = ax.legend(handles, [" "] * len(names), frameon=False, fontsize="small", **place)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(shortened(name))  # set afterwards, as a leading underscore would hide the entry
    as_text(box.get_texts())


def wrapped(label: str, letters: int = 42) -> str:
    """A long label has its unit on a line of its own."""
    lines = label.replace(" (", "\n(", 1).split("\n") if max(map(len, label.split("\n"))) > letters else [label]
    return "\n".join(textwrap.fill(line, letters + 4) for line in lines) if len(lines) > 1 else label


def shortened(name: str, letters: int = 28) -> str:
    return name if len(name) <= letters else name[: letters - 1] + "…"


def as_text(texts: Iterable[Any]) -> None:
    """No mathematics, and no empty boxes for letters that the font lacks."""
    for text in texts:
        text.set(text=legible(text.get_text()), parse_math=False, usetex=False, fontfamily=list(_families()))


def _families() -> tuple[str, ...]:
    return (*rcParams["font.family"], *_installed_wide_fonts())


def legible(text: str, families: tuple[str, ...] | None = None) -> str:
    """With no font for it, Hangul is romanised and any other letter is given by its code."""
    known, parts, in_word = _letters(families or _families()), [], False
    for letter in text:
        name = unicodedata.name(letter, "")
        hangul = ord(letter) not in known and name.startswith("HANGUL SYLLABLE ")
        if hangul:
            sound = name.removeprefix("HANGUL SYLLABLE ")
            parts.append(sound.lower() if in_word else sound.capitalize())
        else:
            parts.append(letter if ord(letter) in known or letter == "\n" else f"[U+{ord(letter):04X}]")
        in_word = hangul
    return "".join(parts)


@cache
def _installed_wide_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _WIDE_FONTS if name in installed][:1]


@cache
def _letters(families: tuple[str, ...]) -> frozenset[int]:
    files = [font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families]
    return frozenset(code for file in files for code in font_manager.get_font(file).get_charmap())
