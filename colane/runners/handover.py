"""Carry a class that was given from Python into its vehicle's process, past the scenario file."""

import os
import pickle
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import NamedTemporaryFile

from msgspec.structs import replace

from colane.scenarios.given_class import GivenClass
from colane.wire.messages.setup import AgentSetup, Setup

_VARIABLE = "COLANE_GIVEN_CLASS"


def hand_over(names: Iterable[str | None], files: ExitStack) -> dict[str, str]:
    """The variables for a process that may have to run these controllers or plants."""
    if not (given := {str(name): name for name in names if isinstance(name, GivenClass)}):
        return {}
    file = files.enter_context(NamedTemporaryFile(prefix="colane-"))  # noqa: SIM115
    pickle.dump(given, file)
    file.flush()
    return {_VARIABLE: file.name}


def handed_classes() -> dict[str, GivenClass]:
    path = os.environ.get(_VARIABLE)
    return pickle.loads(Path(path).read_bytes()) if path else {}


def with_handed_class(setup: Setup) -> Setup:
    if not (isinstance(setup, AgentSetup) and setup.custom):
        return setup
    name = handed_classes().get(setup.custom.name, setup.custom.name)
    return replace(setup, custom=replace(setup.custom, name=name))
