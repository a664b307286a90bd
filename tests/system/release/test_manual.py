"""The manual's examples run and print what it shows, and what it cites and links is there."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import colane
from benchmarks import headlines
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
# Such as `agents/agent.py`, or `agents/agent.py`: `Agent.receive`.
CITED = re.compile(r"`((?:\w+/)+\w+\.py)`(?:: `([\w.]+)`)?")
SHELLS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def examples(page):
    """Files to write (their first line is a comment with their name), and code to run."""
    for language, text in FENCE.findall(page.read_text()):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            yield "file", named[1], text
        elif language in SHELLS:
            yield "code", language, text


def output_shown(page, code):
    """The lines of a `text` block straight after the code. `...` stands for any others."""
    shown = re.search(
        re.escape(code) + r"```\n\n```text\n(.*?)^```$", page.read_text(), re.M | re.S
    )
    return [line for line in shown[1].splitlines() if line.strip() != "..."] if shown else []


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
        printed = iter(done.stdout.splitlines())
        for line in output_shown(page, text):
            assert line in printed, f"{text}did not print, in its place:\n{line}\n\n{done.stdout}"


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


def test_the_readmes_figures_are_those_of_the_performance_page():
    readme, page = headlines.README.read_text(), headlines.PERFORMANCE.read_text()
    assert readme == headlines.up_to_date(readme, page), "run python -m benchmarks.headlines"


def test_a_headline_follows_its_table():
    page = headlines.PERFORMANCE.read_text()
    worse = re.sub(r"(or a limit broken \|) [^|]+", r"\1 2: seed 7; seed 9 ", page)
    assert " 4 had a contact" in " ".join(headlines.headlines(worse).split())


def test_the_code_that_the_walkthrough_cites_exists():
    cited = CITED.findall((ROOT / "docs" / "walkthrough.md").read_text())
    assert cited
    for file, name in cited:
        scope = ast.parse((ROOT / file).read_text())
        for part in name.split("."):
            scope = {getattr(node, "name", None): node for node in scope.body}.get(part)
            assert scope, f"{file} has no {name}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_cites_exist(page):
    text = re.sub(r"Save it as `\S+`", "", page.read_text())
    for file, _ in CITED.findall(text):
        assert (ROOT / file).exists(), file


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
