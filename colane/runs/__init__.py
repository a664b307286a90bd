"""A run's folder: writing it, and reading it back."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["LaneChange", "RunFiles"]

if TYPE_CHECKING:
    from colane.runs.files import LaneChange, RunFiles


def __getattr__(name: str) -> Any:
    """Loaded on first use: a vehicle's process prints log lines, and needs no scenario reader."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("colane.runs.files"), name)
