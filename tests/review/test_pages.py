"""The static pages in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest
from little_takes import WALTZ, write_take
from review_pages import (
    click_on,
    head,
    heard,
    in_view,
    pitches_of,
    printed,
    staff_height,
    write_parts,
)

import rhythmtx
from rhythmtx.core.metre import Metre
from rhythmtx.notation import notate
from rhythmtx.writers.musicxml_notes import DOUBTFUL_COLOUR

pytest.importorskip("verovio")

MARKUP = '</title></script><img src=x onerror="document.title=1"> & <b>bold</b>'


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
    assert review.title() == review.inner_text("h1") == review.inner_text("#notices") == MARKUP
    assert review.locator("img, b").count() == 0
    assert review.locator("#score .note").count() == len(WALTZ)
    assert review.locator(f'#score .note[fill="{DOUBTFUL_COLOUR}"]').count() == 1
    assert review.locator(".onset").count() == len(WALTZ)
    assert review.locator(".onset.doubtful").count() == 1
    assert review.locator("#roll .key").count() == len(WALTZ)
    assert review.locator(".live:visible").count() == 0
    assert review.locator(".curve").bounding_box()["width"] > 500
    assert result.runners_up[0].flags in review.inner_text("#readings")


@pytest.mark.parametrize("version", ["take", "transcription"])
def test_playback_sounds_the_right_notes_over_a_click(review, result, version):
    review.locator("#score .backdrop").nth(2).click(position={"x": 4, "y": 4})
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


def test_doubtful_bars_are_visited_from_the_most_doubtful_and_each_is_heard(
    visit, result, tmp_path
):
    confidence = np.ones(len(WALTZ))
    confidence[[4, 10]] = 0.5, 0.1
    rhythm = replace(result.rhythm, confidence=confidence, bar_confidence=None)
    score = notate(result.performance, rhythm, result.settings)
    replace(result, rhythm=rhythm, score=score).write(tmp_path / "review.html")
    page = visit(tmp_path / "review.html")
    for bar, first in ((4, 9), (2, 3)):
        page.evaluate("heard.length = 0")
        page.keyboard.press("n")
        assert f"in bar {bar}," in page.inner_text("#selected")
        hertz = page.evaluate("heard.find(sound => sound.type == 'triangle').hertz")
        assert round(69 + 12 * np.log2(hertz / 440)) == result.performance.pitches[first]
    assert page.locator("#score .backdrop.doubtful").count() == 2


def test_the_page_doubts_the_bars_that_the_command_does(visit, result, tmp_path):
    rhythm = replace(result.rhythm, bar_confidence=np.linspace(0.1, 0.6, len(WALTZ)))
    unsure = replace(result, rhythm=rhythm)
    unsure.write(tmp_path / "review.html")
    page = visit(tmp_path / "review.html")
    tinted = page.locator("#score .backdrop.doubtful").evaluate_all(
        "bars => bars.map((bar) => review.state.printed[bar.dataset.bar])"
    )
    assert tinted == unsure.summary["doubtful_bars"]
    assert 0 < len(tinted) < len(result.score.bars) / 2


def test_tints_lie_behind_all_the_music_and_are_not_printed(review):
    behind = """bars => bars.map((bar) => [...bar.ownerSVGElement.querySelectorAll(".measure")]
      .every((music) => bar.compareDocumentPosition(music) == Node.DOCUMENT_POSITION_FOLLOWING))"""
    assert set(review.locator("#score .backdrop").evaluate_all(behind)) == {True}
    assert review.locator("#score .backdrop.doubtful").count() > 0
    pages, colours = printed(review)
    assert (len(pages), colours) == (1, 0)
    assert review.locator(".note:visible").count() == len(WALTZ)
    assert review.locator(".chart:visible").count() == 0


def test_a_phone_gets_shorter_lines(review):
    review.evaluate("review.goTo(9)")
    review.set_viewport_size({"width": 390, "height": 800})
    review.locator("#score .line").nth(1).wait_for()
    assert staff_height(review) > 24
    assert review.evaluate("document.documentElement.scrollWidth") == 390
    assert review.locator("#score .note").count() == len(WALTZ)
    review.keyboard.press("ArrowRight")
    assert in_view(review, review.locator('.selected[id^="n10-"]'))


@pytest.mark.parametrize("key", ["Space", "Shift+Space"])
def test_space_plays_from_the_selected_note_each_time(review, result, key):
    click_on(review, head(review, 6))
    for _ in range(2):
        assert pitches_of(heard(review, key, 4))[:4] == result.performance.pitches[6:10].tolist()


def test_the_take_holds_the_pedal(visit, tmp_path):
    notes = [(0, 1, 60), (1, 1, 64), (2, 1, 60), (3, 1, 67), (4, 1, 72)]
    take = write_parts(tmp_path / "take.mid", [("Piano", 0, notes)], pedal=(0.1, 3.5))
    rhythmtx.transcribe(take).write(tmp_path / "review.html")
    sounds = heard(visit(tmp_path / "review.html"), "Space", 4)[:4]
    beyond = [sound["stop"] - sounds[0]["time"] for sound in sounds]
    # Until the same key again, the pedal's rise, the same, and the key's own.
    assert np.subtract(beyond, beyond[0]) == pytest.approx([0, 0.75, 0.75, 0.975], abs=0.01)


def test_a_note_of_either_pass_is_selected_and_heard(visit, tmp_path):
    strain = (60, 62, 64, 65, 67, 69, 71, 72, 74, 72, 71, 69, 67, 64, 62, 60)
    notes = [(at, 1, pitch) for at, pitch in enumerate((*strain, *strain, 55, 57, 59, 60))]
    take = write_parts(tmp_path / "take.mid", [("Flute", 73, notes)])
    rhythmtx.transcribe(take, repeats=True).write(tmp_path / "review.html")
    page = visit(tmp_path / "review.html")
    assert page.locator("#score .measure").count() == 5
    for words, following in (("pass 1 of 2, 7.50 s", 60), ("pass 2 of 2, 15.50 s", 55)):
        click_on(page, head(page, 15))
        assert page.inner_text("#selected") == f"C4 in bar 4, {words}"
        assert pitches_of(heard(page, "Space", 2))[:2] == [60, following]
    page.locator("#position").fill("10.5")
    assert page.locator("#score .sounding").get_attribute("data-bar") == "1"
