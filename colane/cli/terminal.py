"""A run's progress and summary: live and in colour on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from colane.results import Run
from colane.runners.progress import PlainProgress
from colane.runners.watch import Progress, Watch
from colane.runs import summary_text
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import printable


@contextmanager
def watching(scenario: Scenario) -> Iterator[Watch]:
    if not sys.stdout.isatty():
        yield Watch(on_step=PlainProgress(scenario).on_step, on_note=print)
        return
    from rich import progress as bars

    # Redrawn only when a step is reported, which is between steps: a timer would land inside them.
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
    )
    with bars.Progress(*columns, auto_refresh=False, transient=True) as bar:
        task, missed = bar.add_task("starting", total=scenario.steps), []
        bar.refresh()

        def on_step(progress: Progress) -> None:
            missed.extend([progress.step] * (not progress.deadline_met))
            time_s = (progress.step + 1) * scenario.control.period_s
            text = (
                f"{time_s:5.1f} s  step {progress.elapsed_ms:5.1f} ms  {len(missed)} missed so far"
            )
            bar.update(
                task, completed=progress.step + 1, description=text, refresh=progress.step % 3 == 0
            )

        yield Watch(
            on_step=on_step,
            on_note=lambda note: bar.console.print(note, markup=False, highlight=False),
        )


def print_summary(run: Run) -> None:
    if not sys.stdout.isatty():
        print(summary_text.plain_summary(run))
        return
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 1))
    table.add_column(style="dim", no_wrap=True, min_width=11)
    table.add_column(overflow="fold")
    for name, word, reason in summary_text.verdict_rows(run):
        style = {"pass": "green", "not judged": "yellow"}.get(word, "bold red")
        table.add_row(name, Text.assemble((word, style), "  ", printable(reason)))
    for label, text in [*summary_text.figure_rows(run), *summary_text.file_rows(run)]:
        table.add_row(label, Text(printable(text)))
    console = Console()
    colour = "yellow" if any(summary_text.excused_contacts(run)) else "green"
    console.print(
        Text(printable(summary_text.headline(run)), f"bold {colour if run.passed else 'red'}")
    )
    console.print(Padding(table, (0, 0, 0, 2), expand=False))
