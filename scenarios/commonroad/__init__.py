"""CommonRoad scenarios in, and runs out."""

from scenarios.commonroad.export import export_run

__all__ = ["export_run"]
