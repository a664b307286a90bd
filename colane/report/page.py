"""One HTML page that works offline: plotly.js, the styles and the data are all inside it.

A page is a Jinja template that extends `assets/page.html`. Templates escape every value, so users'
text stays text. Plotly reads tags and templates in its own labels, so there pass it through
`plotText` in the page's script.
"""

from collections.abc import Iterator
from importlib import resources
from typing import Any

import msgspec
from jinja2 import Environment, FunctionLoader, StrictUndefined
from plotly.offline import get_plotlyjs

# The first six are from Okabe and Ito's palette for colour-blind readers.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#7a5fc7", "#8c6d31", "#1f3b73", "#b0185e", "#7f9c1b", "#11696e",
)  # fmt: skip


def page(template: str, data: Any, **values: Any) -> str:
    """`template` is a path inside the package `colane`, and `values` are its variables.

    Its script finds `data` as `DATA`, with null for NaN, `COLOURS`, and what `assets/page.js` has.
    """
    return "".join(page_in_pieces(template, data, **values))


def page_in_pieces(template: str, data: Any, **values: Any) -> Iterator[str]:
    """The same, for a page that is too large to be copied about."""
    return TEMPLATES.get_template(template).generate(data=data, **values)


def _source(*paths: str) -> str:
    """The text of files in the package `colane`, one after the other."""
    return "\n".join(resources.files("colane").joinpath(path).read_text("utf-8") for path in paths)


TEMPLATES = Environment(
    loader=FunctionLoader(_source),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals |= {"colours": COLOURS, "plotly": get_plotlyjs, "source": _source}
TEMPLATES.policies["json.dumps_function"] = lambda data, **_: msgspec.json.encode(data).decode()
