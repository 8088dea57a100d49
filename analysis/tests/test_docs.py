"""Every `sh` block in the manual is run, a page at a time, in an empty folder.

A `python` block is saved first if its first line names a file, and otherwise run. A `text` block must be
part of what has been printed. Commands that install things or need a cluster are fenced as `shell`.
"""

import re
import subprocess

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.M | re.S)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)\n", page.read_text())], ids=name
)
def test_the_commands_work_and_print_what_is_shown(page, tmp_path):
    printed = ""
    for language, body in BLOCK.findall(page.read_text()):
        if saved := re.match(r"(?:#|//) (\S+\.(?:py|ron|csv))\n", body):
            (tmp_path / saved[1]).write_text(body[saved.end() :])
        elif language in ("sh", "python"):
            command = ["bash", "-euo", "pipefail", "-c", body] if language == "sh" else ["python", "-c", body]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, body + done.stderr
            printed += done.stdout
        elif language == "text":
            assert all(" ".join(line.split()) in " ".join(printed.split()) for line in body.splitlines()), (
                printed
            )


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ], anchor
