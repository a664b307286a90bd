"""Measurements behind docs/performance.md. Not installed with the package."""
