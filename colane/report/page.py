"""One HTML page that works offline: plotly.js, the styles and the data are all inside it.

Users' text stays text in three ways. In the body, pass it through `html.escape`. In the data it
needs nothing. Plotly reads tags and templates in its own labels, so there pass it through
`plotText` in the page's script.
"""

from html import escape
from importlib import resources
from typing import Any

import msgspec

# The browser itself then refuses every request that would leave the page.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
# The first six are from Okabe and Ito's palette for colour-blind readers.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#7a5fc7", "#8c6d31", "#1f3b73", "#b0185e", "#7f9c1b", "#11696e",
)  # fmt: skip


def page(title: str, body: str, data: Any, script: str, style: str = "") -> str:
    """`title` is plain text, and `body` is HTML for the classes of `assets/page.css`.

    `script` finds `data` as `DATA`, with null for NaN, `COLOURS`, and what is in `assets/page.js`.
    """
    payload = msgspec.json.encode(data).decode().replace("<", "\\u003c")
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{asset("page.css")}{style}</style>
</head>
<body>
<main>{body}</main>
<script type="application/json" id="data">{payload}</script>
<script type="text/plain" id="plotly-source">{plotly}</script>
<script>"use strict"; const COLOURS = {list(COLOURS)};
{asset("page.js")}{script}</script>
</body>
</html>
"""


def asset(*names: str) -> str:
    """The text of files in `assets/`, one after the other."""
    folder = resources.files(__package__).joinpath("assets")
    return "\n".join(folder.joinpath(name).read_text("utf-8") for name in names)
