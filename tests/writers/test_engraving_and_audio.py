import io
import wave
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from little_takes import WALTZ, write_take

import rhythmtx
from rhythmtx.writers import engraving
from rhythmtx.writers.musicxml_notes import DOUBTFUL_COLOUR

pytest.importorskip("verovio")

MARKUP = '</title></script><img src=x onerror="document.title=1"> & <b>bold</b>'


def test_the_engraving_is_well_formed_and_the_same_every_time(tmp_path):
    result = rhythmtx.transcribe(write_take(tmp_path / "take.mid"), title=MARKUP)
    result.score.confidence[4] = 0.2
    svg = result.to_bytes("svg")
    root = ElementTree.fromstring(svg)
    assert len(root.findall(".//*[@class='note']")) == len(WALTZ)
    assert MARKUP in "".join(root.itertext())
    assert DOUBTFUL_COLOUR.encode() not in svg
    assert svg == result.to_bytes("svg")


def test_the_pages_of_a_long_engraving_stand_one_below_the_other(tmp_path, monkeypatch):
    monkeypatch.setitem(engraving._OPTIONS, "pageHeight", 500)
    long = rhythmtx.transcribe(write_take(tmp_path / "long.mid", values=WALTZ * 10))
    root = ElementTree.fromstring(long.to_bytes("svg"))
    spans = [(int(page.get("y")), int(page.get("height"))) for page in root.findall("{*}svg")]
    assert len(spans) > 1
    assert all(sum(above) == below[0] for above, below in pairwise(spans))
    assert len(root.findall(".//*[@class='note']")) == long.to_bytes().count(b"<pitch>")


def test_the_preview_has_the_take_on_the_left_and_the_transcription_on_the_right(tmp_path):
    late = 0.08
    onsets = np.array([0, 1, 2, 3, 4 + late, 5, 6, 7])
    beats = np.arange(9.0)
    result = rhythmtx.transcribe(onsets, offsets=onsets + 0.4, beats=beats, shortest=4, pickup=0)
    with wave.open(io.BytesIO(result.to_bytes("wav"))) as file:
        rate, sound = (
            file.getframerate(),
            np.frombuffer(file.readframes(10**9), "<i2").reshape(-1, 2),
        )

    def loudness(start, stop):
        return np.abs(sound[int(start * rate) : int(stop * rate)]).max(axis=0)

    assert loudness(4, 4.03)[0] > 1000  # the click
    left, right = loudness(4.055, 4 + late - 0.005)
    assert left == 0
    assert right > 1000
    assert loudness(4 + late, 4.2)[0] > 1000
