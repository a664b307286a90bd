"""`python -m benchmarks.headlines` writes the README's figures from docs/performance.md's tables.

It measures nothing. A test fails while the README is behind that page.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README, PERFORMANCE = ROOT / "README.md", ROOT / "docs" / "performance.md"
Row = dict[str, str]
_TOPOLOGIES = ("coordinator", "peers")


def _rows(page: str, benchmark: str) -> list[Row]:
    """Of its first table, by heading. There are none until it has been measured."""
    block = page.split(f"<!-- {benchmark} -->")[1].split("<!-- end -->")[0]
    lines = block.strip().split("\n\n")[0].splitlines()
    cells = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return [dict(zip(cells[0], row, strict=True)) for row in cells[2:]]


def _row(rows: list[Row], *start: str) -> Row:
    """The one whose first cells are these."""
    (row,) = (row for row in rows if tuple(row.values())[: len(start)] == start)
    return row


def _numbers(cells: Iterable[str]) -> list[float]:
    """The number with which each cell begins, where it has one."""
    found = (re.match(r"\d[\d,.]*", cell) for cell in cells)
    return [float(each[0].replace(",", "")) for each in found if each]


def _span(cells: Iterable[str]) -> str:
    numbers = [round(each) for each in _numbers(cells)]
    least, most = min(numbers), max(numbers)
    return f"{least} to {most}" if least < most else str(least)


def _merging(page: str) -> str:
    rows = _rows(page, "merging")
    unaided, half, every, silent = (
        _row(rows, fleet)["Mean delay, s (range over seeds)"].split()[0]
        for fleet in ("0% connected", "50% connected", "100% connected", "100%, algorithm `none`")
    )
    return (
        f"**Delay.** In a rush where two lanes become one, ordinary drivers lose {unaided} s each. "
        f"With half of the cars connected that is {half} s, and with all of them {every} s. Most "
        f"of the gain comes from following closely: with their radios off, they lose {silent} s."
    )


def _capacity(page: str) -> Iterator[str]:
    if rows := _rows(page, "capacity"):
        row = _row(rows, "Perfect link")
        _, first, *_, last, _ = row
        yield (
            f"**Capacity.** With slow sensors, such a road carries {row[first]} cars an hour on a "
            f"perfect network, and {row[last]} if each message takes {last.lstrip('+')}."
        )


def _latency(page: str) -> str:
    limit, rows = "Every deadline met up to, ms", _rows(page, "latency")
    done = sum("not done" not in row["Cost at 250 ms"] for row in rows)
    return (
        "**Latency.** With no loss, the built-in merges agree in time while a message takes up to "
        f"{_span(row[limit] for row in rows)} ms, depending on the scenario; without a "
        f"coordinator, {_span(row[limit] for row in _rows(page, 'peers'))} ms. At 250 ms every "
        f"answer is late, yet {done} of {len(rows)} still finish their lane changes safely."
    )


def _channel(page: str) -> str:
    rows = [_row(_rows(page, "radio_density"), "`dense`", "802.11p", t) for t in _TOPOLOGIES]
    light, heavy = (_span(row[f"{each} a km"] for row in rows) for each in (60, 180))
    return (
        f"**A crowded channel.** On 802.11p, the cars of `dense` agree in time in {light}% of "
        f"steps among 60 other vehicles a kilometre, and in {heavy}% among 180."
    )


def _safety(page: str) -> str:
    runs, unsafe = [], []
    for campaign in ("campaign", "peers_campaign"):
        rows = _rows(page, campaign)
        runs.append(next(iter(rows[0])).removeprefix("Of "))
        unsafe.append(_row(rows, "A contact, a vehicle off the road, or a limit broken")["Count"])
    return (
        f"**Safety.** Of {sum(_numbers(runs)):,.0f} random scenarios on failing networks, "
        f"{sum(_numbers(unsafe)):.0f} had a contact, a vehicle off the road or a limit broken."
    )


def _step(page: str) -> str:
    row = _row(_rows(page, "floor"), "`paper`, with a coordinator")
    return (
        f"**Speed.** In real time on two cores, three cars agree in a median of {row['Median ms']} "
        "ms, of which the radio takes 6."
    )


def headlines(page: str) -> str:
    lines = [_merging(page), *_capacity(page), _latency(page), _channel(page)]
    return "".join(
        textwrap.fill(line, 100, initial_indent="- ", subsequent_indent="  ") + "\n"
        for line in (*lines, _safety(page), _step(page))
    )


def up_to_date(readme: str, page: str) -> str:
    before, _, after = re.split("(?s)<!-- headlines -->(.*?)<!-- end -->", readme)
    return f"{before}<!-- headlines -->\n{headlines(page)}<!-- end -->{after}"


def main() -> None:
    README.write_text(
        up_to_date(README.read_text("utf-8"), PERFORMANCE.read_text("utf-8")), "utf-8"
    )


if __name__ == "__main__":
    main()
