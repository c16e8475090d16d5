"""From a file's bytes to the page, with the default model."""

import json
import random
import runpy
import subprocess
import sys
import xml.etree.ElementTree as ET
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from pages import read_back
from pretty_midi import note_name_to_number

from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.midi import parse_midi
from rhythmtx.writers.midi import midi_bytes
from rhythmtx.writers.musicxml import musicxml_bytes

EXAMPLES = Path(__file__).resolve().parents[2] / "data/examples"
SCRIPT = runpy.run_path(EXAMPLES / "make_examples.py")


def transcribe(content):
    return transcribe_performance(parse_midi(content, "take.mid"), Settings())


def page_notes(transcription):
    return read_back(ET.fromstring(musicxml_bytes(transcription.score)))


def composed(text):
    position = Fraction(0)
    for word in text.replace("|", " ").split():
        names, value = word.rstrip("'").split(":")
        if names != "-":
            yield from (
                (position, Fraction(value), note_name_to_number(n)) for n in names.split("+")
            )
        position += Fraction(value)


def test_the_script_makes_the_shipped_examples(tmp_path):
    SCRIPT["main"](tmp_path)
    for name in ("melody.mid", "piano.mid"):
        assert (tmp_path / name).read_bytes() == (EXAMPLES / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "lines"), [("melody.mid", ["MELODY"]), ("piano.mid", ["RIGHT_HAND", "LEFT_HAND"])]
)
def test_the_examples_come_back_as_composed_and_so_does_their_quantized_midi(name, lines):
    expected = sorted(note for line in lines for note in composed(SCRIPT[line]))
    first = transcribe((EXAMPLES / name).read_bytes())
    assert page_notes(first) == expected
    for steady in (True, False):
        assert (
            page_notes(
                transcribe(midi_bytes(replace(first, settings=Settings(steady_midi=steady))))
            )
            == expected
        )


def test_mutated_files_give_full_bars_with_every_note_or_a_refusal():
    chance = random.Random(0)
    original = (EXAMPLES / "piano.mid").read_bytes()[:260]
    written = 0
    for _ in range(60):
        content = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            content[chance.randrange(len(content))] = chance.randrange(256)
        try:
            transcription = transcribe(bytes(content))
        except InputError:
            continue
        score = transcription.score
        pitched = [note for note in score.notes if not score.parts[note.part].instrument.drums]
        assert len(score.notes) == len(transcription.performance)
        assert len(page_notes(transcription)) == len(pitched)
        written += 1
    assert written > 40


@pytest.mark.parametrize("name", ["saved-click", "saved-free", "written-click"])
def test_clean_takes_are_wholly_right(shared, tmp_path, name):
    takes = shared / "takes" / name
    for take in takes.glob("*.mid"):
        score = transcribe(take.read_bytes()).score
        (tmp_path / f"{take.stem}.musicxml").write_bytes(musicxml_bytes(score))
    command = [sys.executable, shared / "grade.py", takes, tmp_path, "--json"]
    figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[name]
    assert [figures[each] for each in ("value", "place", "length", "lost", "extra")] == [0] * 5


def test_a_tune_with_words_stays_on_the_upper_staff():
    score = ET.fromstring(musicxml_bytes(transcribe((EXAMPLES / "song.mid").read_bytes()).score))
    syllables = [note.findtext("lyric/text") for note in score.iter("note")]
    # Each has a note of its own. One whose note went to the left hand would share its neighbour's.
    assert "tide," in syllables and "sails," in syllables
