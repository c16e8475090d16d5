"""The manual's commands and examples run, and its links lead somewhere."""

import gc
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
import webbrowser
from pathlib import Path

import click
import pytest
from pypdf import PdfReader
from werkzeug.serving import BaseWSGIServer

import rhythmtx
from rhythmtx.cli import main
from rhythmtx.readers.scores import read_score

ROOT = Path(__file__).parents[1]
CORRECTIONS, RECIPES = "docs/corrections.md", "docs/recipes.md"
HEADLINES = {"Note values": "value", "Bar lines": "bars", "Takes to correct": "spoilt"}
IN_PROSE = {
    "wrong bar lines to": ("bars", "5"),
    "chords are right": ("keys-free", "majmin"),
    "one instrument get": ("Violin, clarinet, saxophone, bassoon", "Wrong values, %"),
    "downbeats score": ("jazz-free", "Downbeat F"),
}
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


def commands(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        yield from filter(None, (shlex.split(each, comments=True) for each in line.split("&&")))


def subcommand(name):
    return main.get_command(click.Context(main), name)


def parsed(words):
    """The command that would run, once it has accepted its flags."""
    name, *rest = words if subcommand(words[0]) else ["transcribe", *words]
    subcommand(name).make_context(name, rest)
    return name


@pytest.mark.parametrize("page", [p for p in PAGES if "```sh" in read(p) and p != RECIPES])
def test_commands(cli, page):
    """A command on the example takes is run. Any other has its flags, targets or extras checked."""
    for command in commands(page):
        match command:
            case ["rhythmtx", *words]:
                examples = [word for word in words if word.startswith("data/examples")]
                assert all(Path(example).exists() for example in examples), command
                if parsed(words) == "transcribe" and examples:
                    assert cli(*words).exit_code == 0, command
            case ["make", *words]:
                subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True)
            case ["pip", "install", target]:
                extras = tomllib.loads(read("pyproject.toml"))["project"]["optional-dependencies"]
                assert set(re.findall(r"\w+", target)) <= set(extras), command
            case _:
                assert " ".join(command) in ("python3 -m venv .venv", ". .venv/bin/activate")


def test_every_recipe_runs_and_gives_the_reading_that_its_picture_shows(cli, monkeypatch):
    served = []
    monkeypatch.setattr(
        BaseWSGIServer, "serve_forever", lambda server, **_: served.append(server.server_close())
    )
    monkeypatch.setattr(webbrowser, "open", lambda address: True)
    for tuning in ("freeze", "set_threshold"):  # which `review` does for a process of its own
        monkeypatch.setattr(gc, tuning, lambda *_: None)
    said = {}
    for _, *words in commands(RECIPES):
        result = cli(*words)
        assert result.exit_code == 0, words
        if "-o" in words:
            said[Path(words[words.index("-o") + 1]).stem] = result.stdout
    assert len(served) == 1
    assert {name: re.search(r"\d/\d, (no )?pickup( of \d)?", said[name])[0] for name in said} == {
        "piano": "3/4, pickup of 1",
        "hymn": "4/4, pickup of 1",
        "song": "4/4, no pickup",
        "band": "4/4, no pickup",
        "guitar": "4/4, no pickup",
        "hummed": "3/4, pickup of 1",
        "wrong": "3/4, pickup of 1",
        "right": "3/4, no pickup",
    }
    pictured = re.findall(r"\(pictures/(.*?)\.png\)", read(RECIPES))
    assert sorted(pictured) == sorted(path.stem for path in ROOT.glob("docs/pictures/*"))
    printed = {name: PdfReader(f"out/{name}.pdf").pages[0].extract_text() for name in pictured}
    assert all(words in printed["song"] for words in ("Bm", "A7", "Boats", "gulls"))
    assert "Trumpet in B" in printed["band-Trumpet"]


def test_the_script_makes_the_example_takes(tmp_path):
    runpy.run_path(ROOT / "data/examples/make_examples.py")["main"](tmp_path)
    made = {path.name: path.read_bytes() for path in tmp_path.glob("*.mid")}
    assert made == {path.name: path.read_bytes() for path in ROOT.glob("data/examples/*.mid")}


def test_every_flag_that_the_manual_names_exists():
    flags = {
        flag
        for name in main.list_commands(click.Context(main))
        for option in subcommand(name).params
        for flag in (*option.opts, *option.secondary_opts)
    }
    named = {flag for page in PAGES for flag in re.findall(r"`(--[a-z][\w-]*)", read(page))}
    assert named - flags == {"--help"}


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
    assert result.unused_edits == ()
    assert b"<fifths>-2</fifths>" in result.to_bytes()


def test_the_example_config(cli):
    Path("example.toml").write_text(blocks("docs/transcribing.md", "toml")[0])
    assert cli("transcribe", "data/examples/melody.mid", "--config", "example.toml").exit_code == 0
    assert Path("scores/melody.mid").exists()


def cells(page):
    """Every cell of a page's tables, by its row's first cell and its column's heading."""
    found = {}
    for table in re.findall(r"(?:^\|.*\n)+", read(page), re.MULTILINE):
        lines = (line[1:-1].split("|") for line in table.splitlines())
        headings, _, *rows = ([cell.strip(" `") for cell in line] for line in lines)
        for row in rows:
            found |= {(row[0], name): cell for name, cell in zip(headings, row, strict=False)}
    return found


def is_rounded(shown, measured):
    return abs(float(shown) - float(measured)) <= 0.501 / 10 ** len(shown.partition(".")[2])


def test_the_readmes_figures_are_the_measured_ones():
    shown, measured = cells("README.md"), cells("docs/measurements.md")
    sets = {row: name for (row, heading), name in shown.items() if heading == "Set"}
    assert sets
    for row, name in sets.items():
        for heading, figure in HEADLINES.items():
            assert is_rounded(shown[row, heading], measured[name, figure]), (row, heading)
    prose = " ".join(read("README.md").split())
    for words, cell in IN_PROSE.items():
        assert is_rounded(re.search(rf"{words} ([\d.]+)", prose)[1], measured[cell]), words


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
