"""How a command ends."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any, NoReturn, TextIO

from colane.scenarios.errors import InputError
from colane.scenarios.wording import printable

_TYPER_INTERRUPTED = 130


class Status(IntEnum):
    PASSED = 0
    VERDICT_FAILED = 1
    BAD_INPUT = 2
    BROKE = 3

    @classmethod
    def of(cls, complete: bool, passed: bool) -> "Status":
        return cls.PASSED if passed else cls.VERDICT_FAILED if complete else cls.BROKE


class RunError(RuntimeError):
    """The run itself broke, which says nothing about the scenario."""


def run_program(main: Callable[[], object]) -> None:
    """Python, Typer and Rich all end with 1 on a failure. Here only a failed verdict does."""
    try:
        main()
    except InputError as error:
        _fail(Status.BAD_INPUT, *error.faults)
    except RunError as error:
        _fail(Status.BROKE, str(error))
    except BrokenPipeError:
        _end_unheard()
    except OSError as error:
        _fail(Status.BROKE, describe_os_error(error))
    except KeyboardInterrupt:
        _fail(Status.BROKE, "interrupted")
    except MemoryError:
        _fail(Status.BROKE, "out of memory")
    except SystemExit as ending:
        _check_ending(ending)
        raise
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
        _fail(Status.BROKE, "a fault in Colane, in its installation, or in code that it has loaded")


def _check_ending(ending: SystemExit) -> None:
    if isinstance(ending.code, Status) or ending.code in (None, Status.PASSED, Status.BAD_INPUT):
        return
    if isinstance(ending.__context__, BrokenPipeError):
        _end_unheard()
    if ending.code == _TYPER_INTERRUPTED:
        _fail(Status.BROKE, "interrupted")
    _fail(Status.BROKE, f"code that Colane had loaded ended it, with {ending.code!r}")


class _PatientStream:
    """Goes on writing, to nowhere, once its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unheard():
            return self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._unheard():
            self._stream.flush()

    @contextmanager
    def _unheard(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def outlive_readers() -> None:
    """For a command whose work is its files, which `| head` must not cut short."""
    sys.stdout, sys.stderr = (each and _PatientStream(each) for each in (sys.stdout, sys.stderr))


def _end_unheard() -> NoReturn:
    """The reader has gone, as `head` does. What is still unwritten must not fail again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(Status.BROKE)


def _fail(status: Status, *lines: str) -> NoReturn:
    with suppress(OSError):
        for line in lines:
            print(f"error: {printable(line)}", file=sys.stderr)
    sys.exit(status)


def check_real_time() -> None:
    if sys.platform == "win32":
        raise InputError(
            "real time does not work on Windows itself: use WSL or Docker, or --clock virtual"
        )


def describe_os_error(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Around the first writes to a place that the user chose, where a failure is bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
