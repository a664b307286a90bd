"""The two numbers in `summary.json` that say what a later Colane can do with a run."""

RUN_FORMAT = 1
"""Of the files. A new file, key or column leaves it as it is. Scenario files have their own."""

CONTROLLER_REVISION = 4
"""Raise it in a release whose roles answer the same journal differently from the last one's."""

FIRST_CONTROLLER_REVISION = 1
"""That of a summary which names none."""
