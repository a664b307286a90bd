"""Which Colane this is, closely enough to tell two checkouts of one version apart."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path

from colane import __version__

# Those whose code decides what a run of a study gives.
_PACKAGES = """agents agreement coordinator driving motion netsim results runners runs scenarios
    studies verdicts wire world"""


@cache
def build_name() -> str:
    """The same from a wheel and from a checkout, with either kind of line ending."""
    digest = hashlib.sha256()
    for package in _PACKAGES.split():
        folder = Path(import_module(f"colane.{package}").__path__[0])
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"Colane {__version__} (code {digest.hexdigest()[:10]})"
