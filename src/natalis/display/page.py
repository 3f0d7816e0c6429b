"""Self-contained HTML pages of text, tables and pictures."""

from __future__ import annotations

import io
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

from natalis._version import __version__
from natalis.display.blocks import Blocks, as_html
from natalis.display.opening import Opening

Drawing = Callable[..., Any]  # takes ax=

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a;
  background: white; overflow-wrap: anywhere }
h1 { margin: 0; line-height: 1.2 } h2 { margin: 2rem 0 .5rem; font-size: 1.25rem }
p, ul { max-width: 52rem } p { white-space: pre-line } ul { padding-left: 1.2rem } li { margin: .3rem 0 }
.kind, footer, small { color: #555 } .kind { margin: 0 } footer { margin-top: 2rem }
.failure, .cautions { padding: .5rem 1rem; border-left: 4px solid; box-sizing: border-box }
.failure { background: #fdecea; border-color: #b3261e; font-weight: 600 }
.cautions { background: #fff6e0; border-color: #e69f00; padding-left: 2rem }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; overflow-wrap: normal;
  font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd } td { white-space: nowrap }
th { vertical-align: bottom } th small { font-weight: normal } th small, th code { display: block }
td code { margin-left: .3rem } code { color: #555; font-size: .8em; font-weight: normal }
th:first-child, td:first-child { text-align: left; white-space: normal; padding-left: 0; max-width: 38rem }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0; break-inside: avoid; min-width: 0 } figure.wide { grid-column: 1 / -1; max-width: 60rem }
figcaption { font-weight: 600 } img { width: 100% } pre { overflow-x: auto } details { margin-top: 2rem }
@media (max-width: 40rem) {
  td small, td code { display: block; margin: 0 } th, td { padding: .2rem .4rem }
}
"""
_WIDE = 7.5  # inches, past which a picture takes a whole row


def picture(draw: Drawing, kind: str = "svg") -> bytes:
    """Drawn off screen, so that neither a display nor pyplot's state is involved."""
    return _drawn(draw, kind)[0]


def _drawn(draw: Drawing, kind: str) -> tuple[bytes, float]:
    from matplotlib.figure import Figure

    from natalis.display.style import OWN_FIGURE

    figure, data = Figure(**OWN_FIGURE), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue(), figure.get_figwidth()


def page(
    title: str,
    sections: Mapping[str, Blocks],
    pictures: Mapping[str, Drawing],
    scenario: str = "",
    *,
    opening: Opening | None = None,
    places: Mapping[str, Drawing] | None = None,
) -> str:
    """`places` are the pictures by location, which come before the tables."""
    body = [
        f'<p class="kind">{escape(opening.kind)}</p>' if opening else "",
        f"<h1>{escape(title)}</h1>\n",
        _opening(opening) if opening else "",
        _gallery("By location", places or {}),
        *(f"<h2>{escape(heading)}</h2>{as_html(blocks)}" for heading, blocks in sections.items()),
        _gallery("Pictures", pictures),
        f"<details><summary>Scenario</summary><pre>{escape(scenario)}</pre></details>" if scenario else "",
    ]
    tab = f"{title}: {opening.kind.lower()}" if opening else title
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(tab)}</title><style>{_STYLE}</style></head>\n"
        f"<body>{''.join(body)}\n<footer>natalis {__version__}</footer></body></html>\n"
    )


def _opening(opening: Opening) -> str:
    def paragraph(sentences: Sequence[str]) -> str:
        text = escape(" ".join(sentences)).replace(" ± ", "&nbsp;±&nbsp;")
        return f"<p>{text}</p>" if text else ""

    cautions = "".join(f"<li>{escape(caution)}</li>" for caution in opening.cautions)
    parts = [
        f'<p class="failure">{escape(opening.failure)}</p>' if opening.failure else "",
        paragraph([opening.subject]),
        "<h2>What was found</h2>" * bool(opening.found),
        paragraph(opening.found),
        "<h2>Whether to trust it</h2>",
        paragraph(opening.assurances),
        f'<ul class="cautions">{cautions}</ul>' if cautions else "",
    ]
    return f'<section id="opening">{"".join(parts)}</section>'


def _gallery(heading: str, pictures: Mapping[str, Drawing]) -> str:
    def figure(caption: str, svg: bytes, width: float) -> str:
        start = '<figure class="wide">' if width > _WIDE else "<figure>"
        return (
            f'{start}<figcaption>{escape(caption)}</figcaption><img alt="{escape(caption)}" '
            f'src="data:image/svg+xml;base64,{b64encode(svg).decode()}"></figure>'
        )

    drawn = "".join(figure(caption, *_drawn(draw, "svg")) for caption, draw in pictures.items())
    return f'<h2>{heading}</h2><div class="pictures">{drawn}</div>' if drawn else ""
