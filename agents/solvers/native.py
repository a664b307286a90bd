"""Turn CasADi functions into machine code where a C compiler exists, and call them in place."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi as ca

from agents.solvers.cache import cached_library
from scenarios.road import Array

_FLAGS = ["-O1", "-fPIC", "-shared", "-fno-math-errno", "-ffp-contract=off"]


def compiled(functions: list[Any]) -> list[Any] | None:
    """The same functions as C, or None without a compiler or a cache to write to."""
    generator = ca.CodeGenerator("colane")
    for function in functions:
        generator.add(function)
    source = generator.dump()

    def build(folder: Path) -> Path:
        (folder / "solver.c").write_text(source)
        command = [os.environ.get("CC", "cc"), *_FLAGS, "solver.c", "-o", "solver.so", "-lm"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=100)
        return folder / "solver.so"

    try:
        library = cached_library(f"{_FLAGS} {source}", build)
        return [ca.external(function.name(), str(library)) for function in functions]
    except (OSError, RuntimeError, subprocess.SubprocessError):
        return None


class InPlace:
    """A function tied to its argument and result arrays: a call converts and allocates nothing."""

    def __init__(self, function: Any, arguments: list[Array], results: list[Array]) -> None:
        buffer, call = function.buffer()
        self.call: Callable[[], None] = call
        for index, array in enumerate(arguments):
            buffer.set_arg(index, array.reshape(-1, copy=False).data)
        for index, array in enumerate(results):
            buffer.set_res(index, array.reshape(-1, copy=False).data)
        self._keep_alive = function, buffer, arguments, results
