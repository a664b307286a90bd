"""A comparison as tables of text, for the terminal, a notebook and the page."""

from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any, NamedTuple

from colane.results import Run
from colane.runs import summary_text
from colane.studies.compare.differences import brief
from colane.studies.compare.figures import Figures, TableLine, tables

DIFFERENCES = "What differs"

_LISTED_DIFFERENCES = 16
_LABEL_WIDTH, _CELL_WIDTH = 36, 26
_NO_FIGURE = "-"


class Sheet(NamedTuple):
    letters: list[str]
    names: list[str]
    facts: list[str]
    """What each run was, in a few words."""
    caveats: list[str]
    groups: dict[str, list[TableLine]]

    def as_text(self) -> str:
        groups = self._shortened()
        lines = [line for group in groups.values() for line in group]
        label_width = min(max(len(line.label) for line in lines), _LABEL_WIDTH) + 2
        columns = zip(*(line.cells for line in lines), strict=True)
        widths = [min(max(map(len, column)), _CELL_WIDTH) for column in columns]
        text = [
            f"{letter}  {name}: {facts}"
            for letter, name, facts in zip(self.letters, self.names, self.facts, strict=True)
        ]
        for heading, group in groups.items():
            text += ["", *_aligned([heading, *self.letters], [label_width, *widths])]
            for label, cells in group:
                rows = _aligned([label, *cells], [label_width - 2, *widths])
                text += [f"  {row}" for row in rows]
        notes = [f"note: {caveat}" for caveat in self.caveats]
        return "\n".join([*text, *[""] * bool(notes), *notes])

    def as_html(self) -> str:
        from colane.report.notebook import table_html

        rows = [[("", ""), *((name, "") for name in self.names)]]
        for heading, group in self._shortened().items():
            rows.append([(text, "heading") for text in (heading, *self.letters)])
            rows += [
                [(label, ""), *((c, tone(heading, c)) for c in cells)] for label, cells in group
            ]
        return table_html(" ".join([f"{len(self.names)} runs compared.", *self.caveats]), rows)

    def _shortened(self) -> dict[str, list[TableLine]]:
        lines, blank = self.groups[DIFFERENCES], [""] * len(self.letters)
        if len(lines) <= _LISTED_DIFFERENCES + 1:
            return self.groups
        more = TableLine(f"and {len(lines) - _LISTED_DIFFERENCES} more keys", blank)
        return self.groups | {DIFFERENCES: [*lines[:_LISTED_DIFFERENCES], more]}


def sheet_of(
    runs: Sequence[Run],
    letters: list[str],
    rows: Sequence[Figures],
    differing: Mapping[str, list[Any]],
    caveats: list[str],
) -> Sheet:
    keys = [TableLine(key, list(map(brief, values))) for key, values in differing.items()]
    groups = {DIFFERENCES: keys or [TableLine("nothing", [""] * len(runs))]}
    for heading, lines in tables(runs, rows).items():
        groups[heading] = [
            TableLine(label, [c or _NO_FIGURE for c in cells]) for label, cells in lines
        ]
    facts = [f"a run of {r.scenario.name} ({summary_text.clock_in_words(r.clock)})" for r in runs]
    return Sheet(letters, [row["run"] for row in rows], facts, caveats, groups)


def tone(heading: str, cell: str) -> str:
    if heading != "Verdicts":
        return ""
    return "pass" if cell in ("pass", "PASSED") else "fail" if cell.startswith("FAIL") else "warn"


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> list[str]:
    """A cell that is too long goes on in the lines below."""
    wrapped = [wrap(cell, max(width, 1)) for cell, width in zip(cells, widths, strict=True)]
    return [
        "   ".join(
            "".join(lines[row : row + 1]).ljust(width)
            for lines, width in zip(wrapped, widths, strict=True)
        ).rstrip()
        for row in range(max(map(len, wrapped)))
    ]
