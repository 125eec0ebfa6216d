"""Runs the commands and code that the manual shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.corpus import CAPTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.M | re.S)


def runnable(page):
    return [
        block
        for block in BLOCK.findall(page.read_text(encoding="utf-8"))
        if block[1] or block[0] in ("console", "python")
    ]


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_page(page, tmp_path, needs):
    shutil.copytree(CAPTURES, tmp_path / "captures")
    environment = {
        "HOME": str(tmp_path),
        "LANG": "C.UTF-8",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
    }

    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )

    for language, title, body in runnable(page):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            assert run(sys.executable, "-c", body).stderr == ""
        for step in re.split(r"^\$ ", body, flags=re.M)[1:] if language == "console" else ():
            command, *shown = step.splitlines()
            needs(shutil.which(command.split()[0], path=environment["PATH"]), command.split()[0])
            done = run("bash", "-c", command)
            fails = "FAIL" in step or "The captures differ." in step
            assert (done.stderr, done.returncode) == ("", int(fails)), command
            pattern = "".join(
                "(?:.*\n)*" if line == "…" else re.escape(line) + "\n" for line in shown
            )
            assert re.fullmatch(pattern, done.stdout), f"{command}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
