"""The `colane` command. It ends with status 1 only when a verdict has failed."""

import gc
import os
import sys

from colane.errors import outlive_readers, run_program
from colane.threads import ONE_THREAD

_WRITE_FOLDERS = ("run", "replay", "sweep", "budget", "node")


def main() -> None:
    os.environ.update(ONE_THREAD)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(line_buffering=True, errors="backslashreplace")
    if sys.argv[1:2] and sys.argv[1] in _WRITE_FOLDERS:
        outlive_readers()
    run_program(_dispatch)


def _dispatch() -> None:
    # Imports make no garbage worth looking for. A node collects its own, between steps.
    gc.disable()
    if sys.argv[1:2] == ["node"]:  # without the full command line's imports
        from colane.node import main as node

        sys.exit(node(sys.argv[2:]))
    from colane.cli import app

    gc.freeze()
    gc.enable()
    app(prog_name="colane")


if __name__ == "__main__":
    main()
