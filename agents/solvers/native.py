"""Turn CasADi functions into machine code where a C compiler exists, and call them in place."""

import inspect
import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import casadi as ca

from colane.agents.solvers import condensing, gauss_newton, riccati
from colane.agents.solvers.cache import cache_folder, cached_library, run_tool
from colane.motion import bicycle, problem
from colane.motion.road import Array

_FLAGS = ["-O1", "-fPIC", "-shared", "-fno-math-errno", "-ffp-contract=off"]
_BUILD_LIMIT_S = 100


class NotCompiledError(Exception):
    """Says why, in a few words."""


def compiled(makers: Sequence[Callable[[int], Any]], horizon: int) -> list[Any]:
    """The functions that these make, as machine code.

    The cache goes by the Python that states the problem, so that a hit need not build it.
    """

    def build(folder: Path) -> Path:
        compiler, generator = _compiler(), ca.CodeGenerator("colane")
        for make in makers:
            generator.add(make(horizon))
        (folder / "solver.c").write_text(generator.dump(), encoding="utf-8")
        command = [*compiler, *_FLAGS, "solver.c", "-o", "solver.so", "-lm"]
        if failure := run_tool(command, folder, _BUILD_LIMIT_S):
            raise NotCompiledError(f"{Path(compiler[0]).name} {failure}")
        return folder / "solver.so"

    source = "".join(map(inspect.getsource, (condensing, gauss_newton, riccati, bicycle, problem)))
    try:
        library = cached_library(f"{_FLAGS} {ca.CasadiMeta.version()} {horizon} {source}", build)
    except OSError as error:
        raise NotCompiledError(
            f"the cache {cache_folder()} cannot be written: {error.strerror}; set COLANE_CACHE"
        ) from None
    try:
        return [ca.external(make.__name__, str(library.absolute())) for make in makers]
    except RuntimeError:
        raise NotCompiledError(
            f"no code can be loaded from {cache_folder()}; set COLANE_CACHE"
        ) from None


def _compiler() -> list[str]:
    """`CC` is a program, whose path may hold spaces, or a command such as `gcc -pthread`."""
    chosen = os.environ.get("CC", "").strip() or "cc"
    try:
        program, *options = [chosen] if shutil.which(chosen) else shlex.split(chosen)
    except ValueError as error:
        raise NotCompiledError(f"CC cannot be read: {error}") from None
    if not (found := shutil.which(program)):
        raise NotCompiledError(f"the C compiler {program!r} was not found")
    return [str(Path(found).absolute()), *options]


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
