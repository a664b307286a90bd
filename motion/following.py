"""The released home of the types that a user's controller is shown."""

from colane.driving.detection import Detection, Strip

__all__ = ["Detection", "Strip"]
