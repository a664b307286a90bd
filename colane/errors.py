"""How a command ends."""

from enum import IntEnum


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


def describe_os_error(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
