"""A run as a user gets it: judged, summed up, and able to show itself."""

from colane.results.run import Run

__all__ = ["Run"]
