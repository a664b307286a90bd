"""Tables for a notebook. They carry their own styles, and take its theme's text colour."""

from collections.abc import Iterable, Sequence

from colane.report.page import TEMPLATES
from colane.runs import RunFiles, summary_text


def summary_html(run: RunFiles) -> str:
    verdicts = summary_text.verdict_rows(run)
    rows = [[(name, ""), (word, _tone(word)), (reason, "")] for name, word, reason in verdicts]
    for label, text in [*summary_text.figure_rows(run), *summary_text.file_rows(run)]:
        rows.append([(label, ""), ("", ""), (text, "")])
    return table_html(summary_text.headline(run), rows)


def table_html(caption: str, rows: Iterable[Sequence[tuple[str, str]]]) -> str:
    """A cell is a text and its tone: pass, fail, warn, heading or none."""
    template = TEMPLATES.get_template("report/assets/notebook.html")
    return template.render(caption=caption, rows=rows)


def _tone(word: str) -> str:
    return {"pass": "pass", "FAIL": "fail"}.get(word, "warn")
