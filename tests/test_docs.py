"""Every snippet and command of the README and the manual runs.

Each page runs from top to bottom in one namespace and one empty folder. The line before a block
may be `<!-- run: elsewhere -->`, to leave it to another test or to CI, or `<!-- file: NAME -->`, to
save it under that name. Of a console block, the lines that start with `$ ` are run.
"""

import os
import re
import subprocess
import sysconfig
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib
import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def blocks(page):
    """The language, the text, the first line's number and the directive of each fenced block."""
    before = ""
    for token in tokens(page):
        if token.type == "fence":
            directive = re.fullmatch(r"<!-- (.*) -->\s*", before)
            language = token.info.partition(" ")[0]
            yield language, token.content, token.map[0] + 2, directive[1] if directive else ""
        before = token.content if token.type == "html_block" else ""


def run_page(page):
    namespace = {"__name__": "__main__"}
    for language, text, line, directive in blocks(page):
        if directive == "run: elsewhere":
            continue
        if directive.startswith("file: "):
            Path(directive.removeprefix("file: ")).write_text(text, "utf-8")
        elif language in ("python", "py"):
            exec(compile("\n" * (line - 1) + text, str(page), "exec"), namespace)
        elif language in ("sh", "bash", "shell", "console"):
            if language == "console":
                text = "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", text, re.MULTILINE))
            assert text, f"{page.name}:{line} has no command"
            assert "pip install" not in text, f"{page.name}:{line} installs; run it elsewhere"
            command = ["bash", "-e", "-o", "pipefail", "-c", text]
            done = subprocess.run(command, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, f"{page.name}:{line}\n{text}\n{done.stderr}"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    matplotlib.use("Agg")
    return tmp_path


@each_page
def test_snippets_and_commands_run(page, empty_folder):
    run_page(page)


@each_page
def test_links_lead_to_files(page):
    inline = [child for token in tokens(page) for child in token.children or ()]
    links = [urlsplit(child.attrs.get("href") or child.attrs.get("src", "")) for child in inline]
    local = [unquote(link.path) for link in links if link.path and not link.scheme]
    assert [path for path in local if not (page.parent / path).exists()] == []


@pytest.mark.parametrize(
    "block", ["python\nassert False", "sh\nfalse\ntrue", "console\n$ false | cat\noutput"]
)
def test_a_broken_block_fails_unless_it_runs_elsewhere(block, empty_folder):
    page = empty_folder / "page.md"
    page.write_text(f"Text.\n\n<!-- run: elsewhere -->\n```{block}\n```\n")
    run_page(page)
    page.write_text(f"Text.\n\n```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_page(page)
