"""Self-contained HTML pages of text, tables and pictures."""

from __future__ import annotations

import io
from base64 import b64encode
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

from natalis._version import __version__
from natalis.display.blocks import Blocks, as_html

Drawing = Callable[..., Any]  # takes ax=

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a }
p { white-space: pre-line; max-width: 52rem }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0 } figcaption { font-weight: 600 } img { width: 100% } pre { overflow-x: auto }
"""


def picture(draw: Drawing, kind: str = "svg") -> bytes:
    """Drawn off screen, so that neither a display nor pyplot's state is involved."""
    from matplotlib.figure import Figure

    figure, data = Figure(figsize=(6.4, 4.0), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()


def page(title: str, sections: Mapping[str, Blocks], pictures: Mapping[str, Drawing], scenario: str = "") -> str:
    body = [f"<h2>{escape(heading)}</h2>{as_html(blocks)}" for heading, blocks in sections.items()]
    drawn = [
        f'<figure><figcaption>{escape(caption)}</figcaption><img alt="{escape(caption)}" '
        f'src="data:image/svg+xml;base64,{b64encode(picture(draw)).decode()}"></figure>'
        for caption, draw in pictures.items()
    ]
    body.append(f'<h2>Pictures</h2><div class="pictures">{"".join(drawn)}</div>' if drawn else "")
    body.append(f"<details><summary>Scenario</summary><pre>{escape(scenario)}</pre></details>" if scenario else "")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{''.join(body)}\n<p>natalis {__version__}</p></body></html>\n"
    )
