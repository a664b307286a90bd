"""`python -m benchmarks [NAME...]` measures, and rewrites those tables of docs/performance.md.

Leave the machine quiet: most of these are timed.
"""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.tables import TABLES
from colane.threads import ONE_THREAD

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"


def main(names: list[str]) -> None:
    if unknown := set(names) - set(TABLES):
        sys.exit(f"error: no benchmark {', '.join(unknown)}; use {', '.join(TABLES)}")
    os.environ.update(ONE_THREAD)
    for name in names or TABLES:
        text = TABLES[name](import_module(f"benchmarks.{name}").measure())
        print(f"{name}\n\n{text}\n", flush=True)
        before, _, after = re.split(
            f"(?s)<!-- {name} -->(.*?)<!-- end -->", PAGE.read_text("utf-8")
        )
        PAGE.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
