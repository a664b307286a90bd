"""Do the tests notice a fault? Makes one small change to the source at a time, and runs them.

    python -m benchmarks.mutants netsim/relay.py --tests tests/netsim/test_relay.py

Prints each mutant that survives, and the counts. The status is 1 if any survives.

No file is changed: an import hook swaps the mutant in, in a fork of this process. So a test that
starts a new interpreter, such as a real-time run, sees the true code and cannot kill a mutant.
"""

import argparse
import ast
import copy
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from multiprocessing.connection import Connection
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import pytest

from colane.threads import ONE_THREAD

_SWAPS: dict[type, tuple[type, ...]] = {
    ast.Lt: (ast.LtE, ast.GtE), ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE), ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,), ast.NotEq: (ast.Eq,), ast.Is: (ast.IsNot,), ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,), ast.NotIn: (ast.In,), ast.And: (ast.Or,), ast.Or: (ast.And,),
    ast.Add: (ast.Sub,), ast.Sub: (ast.Add,), ast.Mult: (ast.Div,), ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,), ast.BitAnd: (ast.BitOr,), ast.BitOr: (ast.BitAnd,),
}  # fmt: skip
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_OPPOSITES |= {"lesser": "greater", "greater": "lesser"}
_MEMORY_BYTES = 4_000_000_000  # a mutant may grow a list for ever
_PYTEST = ["-x", "-q", "--assert=plain", "-p", "no:cacheprovider"]


class Mutant(NamedTuple):
    line: int
    change: str
    code: CodeType


class Trial(NamedTuple):
    outcome: str
    """survived, killed or timed out."""
    killer: str = ""
    modules: tuple[str, ...] = ()


def mutants(path: Path) -> Iterator[Mutant]:
    tree = ast.parse(path.read_bytes())
    for parent, field, index, node in list(_places(tree)):
        for changed in _changes(node, is_condition=field in ("test", "ifs")):
            _put(parent, field, index, ast.copy_location(changed, node))
            code = compile(ast.fix_missing_locations(tree), str(path), "exec")
            _put(parent, field, index, node)
            yield Mutant(node.lineno, f"{_short(node)}  ->  {_short(changed)}", code)


def _places(parent: ast.AST) -> Iterator[tuple[ast.AST, str, int | None, Any]]:
    """Every node and where it hangs, except in annotations."""
    for field, value in ast.iter_fields(parent):
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if isinstance(node, ast.AST) and field not in ("annotation", "returns", "pattern"):
                yield parent, field, index, node
                yield from _places(node)


def _changes(node: ast.AST, is_condition: bool) -> Iterator[ast.AST]:
    if is_condition and not isinstance(node, ast.Constant):
        yield from (ast.Constant(True), ast.Constant(False))
    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                for other in _SWAPS[type(op)]:
                    yield _with(node, ops=[*ops[:at], other(), *ops[at + 1 :]])
        case ast.BoolOp(op=op) | ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (_with(node, op=other()) for other in _SWAPS.get(type(op), ()))
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert(), operand=operand):
            yield copy.copy(operand)
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.Call(func=ast.Name(id=name)) if name in _OPPOSITES:
            yield _with(node, func=ast.Name(_OPPOSITES[name], ast.Load()))
    match node:
        case ast.BoolOp(values=values):
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield _with(node, values=rest) if rest[1:] else copy.copy(rest[0])
        case (
            ast.Expr(value=ast.Call() | ast.Yield() | ast.YieldFrom())
            | ast.Assign(targets=[ast.Attribute() | ast.Subscript() | ast.Tuple()])
            | ast.AugAssign()
            | ast.Delete()
            | ast.Raise()
            | ast.Break()
            | ast.Continue()
        ):
            yield ast.Pass()


def _with(node: ast.AST, **fields: Any) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _put(parent: ast.AST, field: str, index: int | None, node: ast.AST) -> None:
    if index is None:
        setattr(parent, field, node)
    else:
        getattr(parent, field)[index] = node


def _short(node: ast.AST) -> str:
    text = ast.unparse(node)
    return text if len(text) <= 110 else f"{text[:107]}..."


class _NeedsSourceError(BaseException):
    """An import reached the file under mutation before there was a mutant of it."""


class _Hook:
    """Serves `code` in place of a file, by whichever link the file is reached."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.code: CodeType | None = None
        self.was_used = False

    def find_spec(self, name: str, folders: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, folders)
        if spec is None or spec.origin is None or Path(spec.origin).resolve() != self.path:
            return None
        if self.code is None:
            raise _NeedsSourceError
        spec.loader = SourceFileLoader(name, spec.origin)
        spec.loader.get_code = lambda _: self.code
        self.was_used = True
        return spec


class _KillersFirst:
    """A pytest plugin. Neighbouring mutants mostly die by the same test."""

    def __init__(self, killers: list[str]) -> None:
        self._ranks = {name: rank for rank, name in enumerate(killers, 1)}
        self.killer = ""

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items.sort(key=lambda item: -self._ranks.get(item.nodeid, 0))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.killer = report.nodeid


def _test(hook: _Hook, arguments: list[str], killers: list[str], answer: Connection) -> None:
    os.setsid()
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    plugin = _KillersFirst(killers)
    passed = pytest.main([*_PYTEST, *arguments], [plugin]) == pytest.ExitCode.OK
    modules = tuple(sys.modules) if hook.was_used else ()
    answer.send(Trial("survived" if passed else "killed", plugin.killer, modules))


def _trial(hook: _Hook, tests: list[str], killers: list[str], patience_s: float | None) -> Trial:
    ours, theirs = multiprocessing.Pipe(duplex=False)
    with ours, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        arguments = (hook, [f"--basetemp={folder}/tests", *tests], killers, theirs)
        child = multiprocessing.get_context("fork").Process(target=_test, args=arguments)
        child.start()
        theirs.close()
        try:
            return ours.recv() if ours.poll(patience_s) else Trial("timed out")
        except EOFError:  # it crashed
            return Trial("killed")
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.join()


def _prepare(hook: _Hook, tests: list[str]) -> float:
    """Import all that the tests need and no mutant can touch. Gives the time the tests take."""
    for _ in range(2):  # the second time shows that the imports did no harm
        hook.code, began_s = compile(hook.path.read_bytes(), hook.path, "exec"), time.monotonic()
        trial = _trial(hook, tests, [], None)
        took_s, hook.code = time.monotonic() - began_s, None
        if trial.outcome != "survived":
            sys.exit(f"error: the tests fail without any mutant: {trial.killer or ' '.join(tests)}")
        if not trial.modules:
            sys.exit(f"error: {hook.path}: the tests do not import it")
        for name in trial.modules:
            if name.partition(".")[0] != "tests":
                with suppress(_NeedsSourceError, Exception):
                    import_module(name)
    return took_s


def _mutate(path: Path, tests: list[str], lines: set[int] | None) -> None:
    hook, killers, counts = _Hook(path), [], Counter[str]()
    sys.meta_path.insert(0, hook)
    patience_s = 10 + 5 * _prepare(hook, tests)
    for mutant in mutants(path):
        if lines is None or mutant.line in lines:
            hook.code = mutant.code
            trial = _trial(hook, tests, killers, patience_s)
            killers.append(trial.killer)
            counts[trial.outcome] += 1
            if trial.outcome != "killed":
                print(f"{path}:{mutant.line}: {trial.outcome}: {mutant.change}", flush=True)
    tally = ", ".join(f"{counts[each]} {each}" for each in ("killed", "timed out", "survived"))
    print(f"{path}: {counts.total()} mutants: {tally}", flush=True)
    sys.exit(counts["survived"] > 0)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.mutants",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("sources", nargs="+", type=Path, help="the files to mutate")
    parser.add_argument("--tests", nargs="+", required=True, help="files, folders or pytest ids")
    parser.add_argument("--lines", nargs="+", type=int, help="only the mutants on these lines")
    options = parser.parse_args()
    if missing := [str(path) for path in options.sources if not path.is_file()]:
        parser.error(f"no such file: {', '.join(missing)}")
    os.environ.update(ONE_THREAD)
    statuses = []
    for path in options.sources:  # each in a fork, since each needs its own set of imports
        arguments = (path, options.tests, options.lines and set(options.lines))
        child = multiprocessing.get_context("fork").Process(target=_mutate, args=arguments)
        child.start()
        child.join()
        statuses.append(child.exitcode)
    sys.exit(any(statuses))


if __name__ == "__main__":
    main()
