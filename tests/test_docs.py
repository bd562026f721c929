"""The manual is run, and held against the program."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from cases import EXAMPLES, ROOT

import oasis_cli
from oasis_cli.cli.main import oasis
from oasis_cli.report.formats import FORMATS
from oasis_cli.report.tabular import FIELDS

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```(bash|python)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text()):
        shell = ["bash", "-eo", "pipefail"] if language == "bash" else [sys.executable]
        done = subprocess.run(
            [*shell, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, ""), code
        assert done.stdout or "search" not in code


def test_everything_public_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    options = {
        name
        for command in oasis.commands.values()
        for option in command.params
        for name in option.opts
        if name.startswith("--")
    }
    names = {
        *options,
        *oasis.commands,
        *FIELDS,
        *FORMATS,
        *oasis_cli.__all__,
        *oasis_cli.Hit._fields,
    }
    assert [name for name in names if not re.search(rf"(`|# ){name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
