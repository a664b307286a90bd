"""Build products, kept by content, made by one process at a time and published by rename."""

import fcntl
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("COLANE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "colane"  # noqa: PTH111


def cached_library(content: str, build: Callable[[Path], Path]) -> Path:
    """The library for this content. If it is new, `build` makes it in an empty scratch folder."""
    key = hashlib.sha256(f"{platform.system()} {platform.machine()} {content}".encode())
    library = cache_folder() / f"{key.hexdigest()[:24]}.so"
    if library.exists():
        return library
    library.parent.mkdir(parents=True, exist_ok=True)
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
                build(Path(scratch)).replace(library)
    return library
