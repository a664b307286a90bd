"""`python -m benchmarks [NAME...]` measures, and rewrites those tables of docs/performance.md.

The page names the benchmarks. Each is a module with `measure()` and `table(figures)`. Leave the
machine quiet: many are timed. The README's figures are then written from the tables.
"""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

from benchmarks import headlines
from colane.threads import ONE_THREAD

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"


def main(names: list[str]) -> None:
    known = [n for n in re.findall(r"<!-- (\w+) -->", PAGE.read_text("utf-8")) if n != "end"]
    if unknown := set(names) - set(known):
        sys.exit(f"error: no benchmark {', '.join(unknown)}; use {', '.join(known)}")
    os.environ.update(ONE_THREAD)
    for name in names or known:
        benchmark = import_module(f"benchmarks.{name}")
        text = benchmark.table(benchmark.measure())
        print(f"{name}\n\n{text}\n", flush=True)
        before, _, after = re.split(
            f"(?s)<!-- {name} -->(.*?)<!-- end -->", PAGE.read_text("utf-8")
        )
        PAGE.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", "utf-8")
    headlines.main()


if __name__ == "__main__":
    main(sys.argv[1:])
