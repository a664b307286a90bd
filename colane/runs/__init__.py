"""A run's folder: writing it, and reading it back."""

from colane.runs.files import LaneChange, RunFiles

__all__ = ["LaneChange", "RunFiles"]
