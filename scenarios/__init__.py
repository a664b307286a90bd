"""Scenario files, roads and importers. Internal to Colane."""
