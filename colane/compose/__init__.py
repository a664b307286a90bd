"""Runs in containers: the compose file, and what its services do that a local run does not."""
