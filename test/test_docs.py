"""Runs the manual's commands and examples, and follows its links.

A page's blocks run in order in one scratch folder; its Python blocks form one program. A block is left out
if the line before it is a comment that begins "not run".
"""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run[^\n]*\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NEEDS_ROS = re.compile(r"bipm-mpc (drive|realtime)")


def runnable(page, language):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for skipped, kind, code in blocks if kind == language and not skipped]


def name_of(page):
    return page.name


@pytest.mark.parametrize(
    "page", [p for p in PAGES if runnable(p, "bash") + runnable(p, "python")], ids=name_of
)
def test_the_blocks_run(page, tmp_path):
    shell, program = ("\n".join(runnable(page, language)) for language in ("bash", "python"))
    if NEEDS_ROS.search(shell) and not importlib.util.find_spec("rclpy"):
        pytest.skip("rclpy is not installed")
    for folder in ("config", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    commands = f'python() {{ "{sys.executable}" "$@"; }}\nbipm-mpc() {{ python -m bipm_mpc "$@"; }}\n'
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    for command in (["bash", "-euo", "pipefail", "-c", commands + shell], [sys.executable, "-c", program]):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": paths},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
