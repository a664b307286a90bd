"""A study's progress, on stderr: a bar on a terminal, some plain lines in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from colane.errors import RunError
from colane.studies.observer import Observer

_PLAIN_LINES = 20

OnProgress = Callable[[int, int], None]


@contextmanager
def observing() -> Iterator[Observer]:
    try:
        with _bar() if sys.stderr.isatty() else _lines() as on_progress:
            yield Observer(on_progress, _note, lambda text: _note(f"warning: {text}"))
    except KeyboardInterrupt:  # Typer would end with status 130, and without a word
        raise RunError("interrupted") from None


def _note(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def _lines() -> Iterator[OnProgress]:
    shown = 0

    def line(done: int, total: int) -> None:
        nonlocal shown
        if done > shown and done % max(total // _PLAIN_LINES, 5) == 0:
            shown = done
            _note(f"{done}/{total} runs")

    yield line


@contextmanager
def _bar() -> Iterator[OnProgress]:
    from rich import progress as bars
    from rich.console import Console

    # Redrawn only between runs, so as not to disturb one in real time.
    columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, auto_refresh=False, transient=True) as bar:
        task = bar.add_task("runs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
