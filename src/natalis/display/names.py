"""Names beside points, as many as stay legible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from natalis.display.style import as_text, shortened

_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7))
_MOST = 80


class Names(Artist):
    """Each name, in the order given, takes the first side of its point on which it covers nothing, or is left out.

    That is settled when the picture is drawn, as only then is its size known. `areas` are the markers', in points².
    """

    zorder = 5

    def __init__(self, ax: Axes, names: Sequence[str], points: Any, areas: Any) -> None:
        super().__init__()
        self._ax, self._points, self._radii = ax, np.asarray(points), np.sqrt(areas) / 2
        self._texts = [
            Annotation(_brief(name, names), tuple(point), (0, 0), textcoords="offset points", size=8)
            for name, point in zip(names[:_MOST], self._points, strict=False)
        ]
        as_text(self._texts)
        for text in self._texts:
            text.axes = ax
            text.set_figure(ax.figure)
        self.set_in_layout(False)
        ax.add_artist(self)

    def get_children(self) -> list[Artist]:
        return list(self._texts)

    def draw(self, renderer: Any) -> None:
        centres, pixel = self._ax.transData.transform(self._points), renderer.points_to_pixels(1.0)
        radii, frame, taken = self._radii * pixel, self._ax.bbox, list[Bbox]()

        def is_free(box: Bbox, own: int) -> bool:
            gaps = np.hypot(*(centres - centres.clip(box.min, box.max)).T) - radii
            inside = frame.contains(*box.min) and frame.contains(*box.max)
            # A name that lies nearer to another point would be read as that point's.
            nearest = gaps.min() >= max(gaps[own] - 0.5 * pixel, 0)
            return bool(inside and nearest and not box.count_overlaps(taken))

        for place, text in enumerate(self._texts):
            text.set_visible(True)
            for x, y in _SIDES:
                text.xyann = (x * (self._radii[place] + 2), y * (self._radii[place] + 2))
                text.set(ha=("right", "center", "left")[int(np.sign(x)) + 1])
                text.set(va=("top", "center", "bottom")[int(np.sign(y)) + 1])
                if is_free(box := text.get_window_extent(renderer), place):
                    taken.append(box.padded(1.5 * pixel))
                    text.draw(renderer)
                    break
            else:
                text.set_visible(False)


def _brief(name: str, names: Sequence[str]) -> str:
    """A long name such as "New York-Newark-Jersey City, NY-NJ" goes by its first part, if no other starts so."""
    first = name.replace(",", "-").partition("-")[0]
    alone = len(first) > 3 and sum(other.startswith(first) for other in names) == 1
    return shortened(f"{first}…" if len(name) > 20 and alone and first != name else name, 20)
