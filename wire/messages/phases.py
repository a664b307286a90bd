"""The released home of the types that describe a lane change."""

from colane.driving.course import Course, Phase, Request

__all__ = ["Course", "Phase", "Request"]
