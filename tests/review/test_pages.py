"""The pages in headless Chromium, and the engraving and the preview on their own."""

import io
import shutil
import wave
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from little_takes import WALTZ, write_take

import rhythmtx
from rhythmtx.core.metre import Metre
from rhythmtx.notation import notate
from rhythmtx.writers import engraving
from rhythmtx.writers.musicxml_notes import DOUBTFUL_COLOUR

pytest.importorskip("verovio")

MARKUP = '</title></script><img src=x onerror="document.title=1"> & <b>bold</b>'
OFFLINE = "background-networking component-update sync quic gpu"

# Notes the time and frequency of every sound that the page starts.
EAVESDROP = """
window.heard = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (time) {
  heard.push({ time, type: this.type, hertz: this.frequency.value });
  start.call(this, time);
};
"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with api.sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in OFFLINE.split()]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a file offline, and fails the test if the page has an error or asks for anything."""
    page, trouble = browser.new_page(offline=True), []
    page.add_init_script(EAVESDROP)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))

    def open_file(path):
        own = (path.as_uri(), "data:")
        page.on("request", lambda sent: sent.url.startswith(own) or trouble.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A transcription with one doubtful note and a runner-up."""
    take = write_take(tmp_path_factory.mktemp("take") / "take.mid", jitter=0.02, title=MARKUP)
    result = rhythmtx.transcribe(take, title=MARKUP, click=True)
    confidence = np.where(np.arange(len(WALTZ)) == 4, 0.2, 1.0)
    other = replace(result.reading, metre=Metre(6, 8), probability=0.3)
    rhythm = replace(result.rhythm, confidence=confidence, runners_up=(other,))
    performance = replace(result.performance, warnings=(MARKUP,))
    score = notate(performance, rhythm, result.settings)
    return replace(result, performance=performance, rhythm=rhythm, score=score)


@pytest.fixture
def review(visit, result, tmp_path):
    result.write(tmp_path / "review.html")
    return visit(tmp_path / "review.html")


def test_the_review_page_shows_everything_and_markup_stays_text(review, result):
    assert review.title() == review.inner_text("h1") == review.inner_text(".notices") == MARKUP
    assert review.locator("img, b").count() == 0
    assert review.locator("#score .note").count() == len(WALTZ)
    assert review.locator(f'#score .note[fill="{DOUBTFUL_COLOUR}"]').count() == 1
    assert review.locator(".onset").count() == len(WALTZ)
    assert review.locator(".onset.doubtful").count() == 1
    assert review.locator(".curve").bounding_box()["width"] > 500
    assert result.runners_up[0].flags in review.inner_text("#readings")


@pytest.mark.parametrize("version", ["take", "transcription"])
def test_playback_sounds_the_right_notes_over_a_click(review, result, version):
    review.locator("#score .measure").nth(2).dispatch_event("click")
    review.click(f"#{version}")
    notes = "heard.filter(sound => sound.type == 'triangle')"
    while review.evaluate(f"{notes}.length") < 3:
        review.wait_for_timeout(50)
    review.click(f"#{version}")
    heard = review.evaluate(notes)[:3]
    played = slice(3, 6)  # the notes of bar 2
    times = result.performance.onsets
    if version == "transcription":
        times = result.rhythm.tempo_map.to_seconds(result.onsets)
    assert np.diff([s["time"] for s in heard]) == pytest.approx(np.diff(times[played]), abs=0.002)
    pitches = [round(69 + 12 * np.log2(sound["hertz"] / 440)) for sound in heard]
    assert pitches == result.performance.pitches[played].tolist()
    assert review.evaluate("heard.some(sound => sound.type == 'square')")
    assert review.locator("#score .sounding").count() == 1


def test_the_page_of_an_evaluation_has_its_tables_plots_and_failures(cli, visit, result, tmp_path):
    name = '<img src=x onerror="document.title=1">'
    folder, page = tmp_path / name, tmp_path / "evaluation.html"
    write_take(folder / f"{name}.mid")
    (folder / "<b>bad.mid").write_text("not MIDI")
    for stem in (name, "<b>bad"):
        result.write(folder / f"{stem}.musicxml")
    run = cli("evaluate", folder, "--model", "MetMM1", "--jobs", 1, "--report", page)
    assert run.exit_code == 1

    shown = visit(page)
    assert shown.title() == f"Evaluation of {name}"
    cells = shown.locator("td").all_inner_texts()
    assert cells[:3] == ["MetMM1", "0", str(len(WALTZ) - 1)]
    assert f"{name}.mid" in cells
    assert "<b>bad.mid: not a MIDI file" in shown.inner_text(".notices")
    assert shown.locator("b").count() == 0
    assert shown.evaluate("[...document.images].map(plot => plot.naturalWidth > 100)") == [True]


def test_the_engraving_is_well_formed_and_the_same_every_time(result):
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
