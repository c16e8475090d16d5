"""The manual's commands and examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import rhythmtx
from rhythmtx.cli import review
from rhythmtx.readers.scores import read_score

ROOT = Path(__file__).parents[1]
CORRECTIONS = "docs/corrections.md"
PAGES = ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data/examples", tmp_path / "data/examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/transcribing.md", "docs/corpus-runs.md", CORRECTIONS]
)
def test_commands(cli, page):
    """What installs or runs make is checked without running it: CI runs those itself."""
    for line in "".join(blocks(page, "sh")).splitlines():
        match shlex.split(line, comments=True):
            case ["rhythmtx", "review", *words]:  # which would serve until it is interrupted
                review.command.make_context("review", [*words])
                assert Path(words[0]).exists(), line
            case ["rhythmtx", *words]:
                assert cli(*words).exit_code == 0, line
            case ["make", *words]:
                subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True)
            case ["pip", "install", target]:
                extras = tomllib.loads(read("pyproject.toml"))["project"]["optional-dependencies"]
                assert set(re.findall(r"\w+", target)) <= set(extras), line
            case _:
                pytest.fail(f"no way to check {line!r}")


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_python_examples_write_the_waltz_and_print_what_they_say(page, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    (waltz,) = Path().rglob("waltz.musicxml")
    (piece,) = read_score(waltz)
    assert {str(bar.metre) for bar in piece.bars} == {"3/4"}
    assert (piece.notes[0].onset, {note.staff for note in piece.notes}) == (2, {0, 1})
    printed = capsys.readouterr().out
    promised = re.findall(r"print\(.*\)  # (.*?)(?: ?\.\.\.)?$", code, re.MULTILINE)
    assert len(promised) == code.count("print(")
    assert [words for words in promised if words not in printed] == []


def test_the_example_edits_all_hold():
    Path("data/examples/piano.edits.toml").write_text("\n".join(blocks(CORRECTIONS, "toml")))
    result = rhythmtx.transcribe("data/examples/piano.mid")
    assert (result.unused_edits, len(result.performance.dropped)) == ((), 1)


def test_the_example_config(cli):
    Path("example.toml").write_text(blocks("docs/transcribing.md", "toml")[0])
    assert cli("transcribe", "data/examples/melody.mid", "--config", "example.toml").exit_code == 0
    assert Path("scores/melody.mid").exists()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        assert page == "README.md" or f"({page})" in read("README.md")
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
            path = (ROOT / page).parent / target if target else ROOT / page
            assert path.exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", read(path).lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page}: {target}#{anchor}"
