"""The README's and the manual's examples run as written."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    """Yield the arguments of each epitheory command on a page, and the exit status that its comment gives."""
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if found := re.search(r"(?:^|\.venv/bin/)epitheory (.*)", line):
                status = re.search(r"# exit status (\d)", line)
                words = shlex.split(found[1], comments=True)
                yield words[: words.index(">")] if ">" in words else words, int(status[1]) if status else 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    for arguments, status in commands(page):
        outcome = cli(*arguments)
        assert outcome.status == status, (arguments, outcome.err)
    plt.close("all")


def test_the_readme_shows_what_its_command_prints(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments, _ = next(commands(ROOT / "README.md"))
    printed = cli(*arguments).out.split()
    shown = blocks(ROOT / "README.md", "text")[0].split()
    rounding = re.compile(r"\de-1\d")  # the width of an enclosure depends on the processor
    assert [word for word in shown if not rounding.fullmatch(word)] == [
        word for word in printed[: len(shown)] if not rounding.fullmatch(word)
    ]


def test_ci_calls_the_readmes_test_command():
    (command,) = (
        line for block in blocks(ROOT / "README.md", "sh") for line in block.splitlines() if "pytest" in line
    )
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()


@pytest.mark.parametrize("name", ["reference.md", pytest.param("catalogue.md", marks=pytest.mark.slow)])
def test_generated_pages_are_up_to_date(name):
    write = runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"][name]
    assert write() == (ROOT / "docs" / name).read_text(encoding="utf-8"), "run python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
