"""Tests that need a tool skip without it, except in CI, where every tool must be there."""

import os

import pytest


def need(available, why):
    if not available:
        if os.environ.get("COLANE_REQUIRE_TOOLS") == "1":
            pytest.fail(why)
        pytest.skip(why, allow_module_level=True)
