"""The manual's examples run, in page order, and its links and key tables are whole."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import colane
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
SHELLS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def examples(page):
    """Files to write (their first line is a comment with their name), and code to run."""
    for language, text in FENCE.findall(page.read_text()):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            yield "file", named[1], text
        elif language in SHELLS:
            yield "code", language, text


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for kind, name, text in examples(page):
        if kind == "file":
            (tmp_path / name).write_text(text)
            continue
        done = subprocess.run(
            [*SHELLS[name], text],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text())
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_every_scenario_key_is_in_the_manual():
    schema = colane.Scenario.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    pages = ("scenarios.md", "network.md", "radio.md", "flows.md", "plants.md", "sumo.md")
    text = "".join((ROOT / "docs" / name).read_text() for name in pages)
    assert keys - set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", text)))) == set()


def test_every_public_name_loads_and_is_in_the_manual():
    text = (ROOT / "docs" / "commands.md").read_text()
    for name in colane.__all__:
        assert getattr(colane, name).__name__ == name
        assert f"`{name}" in text
