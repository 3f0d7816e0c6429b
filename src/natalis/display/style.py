"""What all pictures share: colours, labels, and names that stay text."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (7, 2)))
GREY = "#b5b5b5"

LABELS = {
    "population_share": "Share of all households",
    "earnings": "Gross earnings (money a year)",
    "consumption": "Consumption (money a year)",
    "saving": "Saving (money a year)",
    "liquid_wealth": "Liquid wealth b (money)",
    "net_worth": "Net worth (money)",
    "ownership_rate": "Owners (share of households)",
    "house_size": "Home size (housing units)",
    "mean_house_size": "Mean home size (housing units)",
    "rented": "Rented size (housing units)",
    "children": "Children ever born (per household)",
    "childless_share": "Childless (share of households)",
    "fertility": "Births (per household a year)",
    "migration_rate": "Moves (per household a year)",
    "tfr": "Total fertility (children)",
    "population_growth": "Population growth (a year)",
    "trend_growth": "Trend growth (a year)",
    "mean_age_at_birth": "Mean age at the first birth (years)",
    "one_child_share": "One child (share of the cohort)",
    "years_at_home": "Years at home per child",
    "mean_hours": "Hours (share of full time)",
    "wealth_to_earnings": "Net worth (years of earnings)",
    "pension": "Pension (money a year)",
    "safety_net": "Safety net (money a year)",
    "entry_value": "Value at entry (utility)",
    "price": "House price (money per unit)",
    "rent": "Rent (money per unit a year)",
    "wage": "Wage (money a year)",
    "schooling": "Schooling (money a year)",
    "interest_rate": "Interest rate (a year)",
    "capital": "Capital (money per household)",
    "commuter_share": "Commuters (share of working age)",
    "consumer_price": "Price of consumption (money)",
    "outside_transfers": "Transfers from outside (money a year)",
}
AGE = "Age (years)"

_WIDE_FONTS = ("Noto Sans CJK KR", "Noto Sans KR", "NanumGothic", "Malgun Gothic", "Apple SD Gothic Neo", "AppleGothic")


def axes(ax: Axes | None, x_label: str, y_label: str, title: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4.0), layout="constrained")[1]
    for setter, text in ((ax.set_xlabel, x_label), (ax.set_ylabel, y_label)):
        as_text([setter(text)])
    as_text([ax.set_title(title, loc="left", fontsize="medium")])
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def draw_lines(
    ax: Axes, lines: dict[str, tuple[Any, Any]], importance: Sequence[float] | None = None, **style: Any
) -> None:
    """Named lines and their legend. Past seven, only the most important are told apart, and the rest are grey."""
    names = list(lines)
    ranked = (
        names if importance is None else [name for _, name in sorted(zip(importance, names, strict=True), reverse=True)]
    )
    named = names if len(names) <= len(COLOURS) else [name for name in names if name in ranked[: len(COLOURS)]]
    handles, rest = [], None
    for name, line in lines.items():
        if name in named:
            place = named.index(name)
            handles += ax.plot(*line, color=COLOURS[place], linestyle=DASHES[place], linewidth=1.7, **style)
        else:
            (rest,) = ax.plot(*line, color=GREY, linewidth=0.7, zorder=1)
    if rest is not None:
        handles, named = [*handles, rest], [*named, f"{len(names) - len(named)} others"]
    if len(names) > 1:
        legend(ax, handles, named)


def draw_bars(ax: Axes, values: dict[str, float], errors: dict[str, float] | None = None) -> Axes:
    """Horizontal bars, from the top down."""
    places, spread = range(len(values)), list(errors.values()) if errors else None
    ax.barh(places, list(values.values()), xerr=spread, color=COLOURS[0], height=0.7, error_kw={"linewidth": 1})
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(yticks=places, ylim=(len(values) - 0.5, -0.5))
    as_text(ax.set_yticklabels([legible(shortened(name)) for name in values], size=min(10, 220 / len(values))))
    ax.locator_params(axis="x", nbins=6)
    return ax


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[str], outside: bool = False) -> None:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside or len(names) > 4 else {}
    box = ax.legend(handles, [" "] * len(names), frameon=False, fontsize="small", **place)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(shortened(name))  # set afterwards, as a leading underscore would hide the entry
    as_text(box.get_texts())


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
