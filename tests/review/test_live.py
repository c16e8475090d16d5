"""The live page in headless Chromium, used as a musician would."""

import zipfile
from pathlib import Path

import numpy as np
import pretty_midi
import pytest
from little_takes import WALTZ, write_take
from review_pages import (
    BAND,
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
from rhythmtx.corrections.reading import read_edits

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)

EDITS = Path("take.edits.toml")
MARKUP = '</script><img src=x onerror="document.title=1">'


def first_in_its_bar(page, note):
    return page.evaluate(f"review.state.notes.bar[{note - 1}] < review.state.notes.bar[{note}]")


def test_the_whole_round(serve, visit, cli, take):
    EDITS.write_text("# my own words\nversion = 1\n")
    server = serve(take)
    page = visit(server.url)
    edits = page.locator("#edits li")
    click_on(page, head(page, 2))
    expect(page.locator("#selected")).to_contain_text("in bar 1, 3.0")
    page.get_by_role("button", name="Bar starts here").click()
    expect(edits).to_have_count(1)
    assert first_in_its_bar(page, 2)
    assert page.locator('#score .changed [id^="n2-"].selected').count() > 0

    page.keyboard.press("Control+z")
    expect(edits).to_have_count(0)
    assert not first_in_its_bar(page, 2)
    assert EDITS.read_text() == "# my own words\nversion = 1\n"
    page.click("#redo")
    expect(edits).to_have_count(1)

    EDITS.write_text(EDITS.read_text() + "[[key]]\nstart = 1.2\nkey = 'D'  # by hand\n")
    expect(edits).to_have_count(2)
    click_on(page, page.locator('#roll [data-note="4"]'))
    for key in ("ArrowRight", "Delete"):
        page.keyboard.press(key)
    expect(edits).to_have_count(3)
    assert read_edits(EDITS).entries[-1].start == pytest.approx(4.8, abs=0.03)

    for link, format in (("MusicXML", "musicxml"), ("MIDI", "midi")):
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        assert download.value.path().read_bytes() == cli(take, "-o", "-", "-f", format).stdout_bytes

    server.stop()
    visit(serve(take).url)
    expect(edits).to_have_count(3)
    assert first_in_its_bar(page, 2)
    assert EDITS.read_text().count("# my own words") == EDITS.read_text().count("# by hand") == 1


def test_a_long_score_keeps_its_place_and_engraves_only_what_is_near(serve, visit, take):
    write_take(take, values=WALTZ * 40)
    page = visit(serve(take).url)
    head(page, 0).wait_for()
    page.locator("#position").fill("300")
    note = page.evaluate("review.state.take.findIndex(([onset]) => onset > 300)")
    click_on(page, head(page, note))
    line = page.locator(f'.line:has([id^="n{note}-"])').first
    before = line.bounding_box()["y"]
    for key in ("l", "1", "/", "4", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#edits")).to_contain_text("lasts 0.25")
    assert line.bounding_box()["y"] == pytest.approx(before, abs=2)
    assert page.locator(f'#score .changed [id^="n{note}-"]').count() == 1
    assert page.locator("#overview .changed").count() == 1
    assert head(page, 0).count() == 0
    page.keyboard.press("Delete")  # which shifts every later note
    expect(page.locator("#edits")).to_contain_text("dropped")
    patched, whole = page.evaluate("""async () => {
      await queue;
      return [review.state, await ask("state", { width, view: [0, 0] })];
    }""")
    for key in ("take", "transcription", "notes", "bars", "visits", "clicks"):
        assert patched[key] == whole[key]
    expect(page.locator(".changed:not(.swatch)")).to_have_count(0)

    pages, colours = printed(page)
    assert page.locator("#paper .note").count() >= len(WALTZ) * 40 - 1
    assert len(pages) >= 3
    assert min(pages[:-1]) > 0.02
    assert colours == 0


def test_a_runner_up_and_tapped_downbeats(serve, visit, take):
    write_take(take, values=(1,) * 24, jitter=0.02)
    page = visit(serve(take, click=False).url)
    other = page.locator("#readings button").first
    flags = other.get_attribute("title")
    listed = page.locator("#readings li").all_inner_texts()
    other.click()
    expect(page.locator("#edits li")).to_have_count(1)
    assert rhythmtx.transcribe(take).reading.flags.endswith(flags[flags.index("--time") :])
    assert page.locator("#readings .chance").first.inner_text() == "your choice"
    assert sorted(page.locator("#readings li").all_inner_texts()[1:]) == sorted(
        listed[:1] + listed[2:]
    )
    page.locator("#readings button").first.click()  # the model's own again
    expect(page.locator("#edits li")).to_have_count(0)

    page.locator("#position").fill("1.2")
    page.keyboard.press("t")
    # In the page's own time, since a busy machine may stall between two calls from here.
    page.evaluate("""async () => {
      for (const time of [1.8, 3]) {
        while (review.player.time < time) await new Promise(requestAnimationFrame);
        element("tap").dispatchEvent(new PointerEvent("pointerdown"));
      }
    }""")
    page.click("#finish")
    expect(page.locator("#edits li")).to_have_count(1)
    (bar,) = read_edits(EDITS).entries
    assert (bar.start, bar.end) == pytest.approx((1.8, 3), abs=0.1)


def test_titles_and_lyrics_stay_text(serve, visit, take):
    midi = pretty_midi.PrettyMIDI(str(take))
    midi.lyrics = [
        pretty_midi.Lyric(f"{MARKUP} ", note.start) for note in midi.instruments[0].notes
    ]
    midi.write(str(take))
    page = visit(serve(take, title=MARKUP).url)
    expect(page.locator("#score .syl").first).to_contain_text("<")
    assert (page.title(), page.inner_text("h1")) == (MARKUP, MARKUP)
    assert page.locator("img").count() == 0


def test_a_band_keeps_its_drums_in_view_and_each_player_has_a_sound_and_a_colour(
    serve, visit, take
):
    page = visit(serve(write_parts(take, BAND)).url)
    head(page, 0).wait_for()
    kick = page.evaluate("review.state.take.findIndex((row) => row[4] == 6)")
    drum = head(page, kick)
    drum.evaluate("head => head.scrollIntoView({ block: 'center' })")
    before = drum.bounding_box()
    click_on(page, drum)
    expect(page.locator("#selected")).to_contain_text("Drums: Bass drum")
    assert (drum.bounding_box(), in_view(page, drum)) == (before, True)
    assert page.get_by_role("button", name="Respell").is_disabled()

    sounds = heard(page, "Space", 15)
    assert {sound["type"] for sound in sounds} == {"sine", "sawtooth", "noise"}
    assert 36 not in pitches_of([sound for sound in sounds if sound["type"] == "sine"])
    fills = "keys => new Set(keys.map((key) => getComputedStyle(key).fill)).size"
    assert page.locator("#roll .key:not(.selected)").evaluate_all(fills) == len(BAND)

    page.keyboard.press("Delete")
    expect(page.locator("#edits")).to_contain_text("Bass drum 1 dropped")
    last = page.evaluate("review.state.take.findLastIndex((row) => row[4] == 6)")
    page.evaluate(f"review.goTo({last})")
    head(page, last).wait_for()
    assert in_view(page, head(page, last))
    page.locator("#position").fill("1")  # the playhead is followed on the same staff
    first_bar = page.locator('.measure[data-bar="0"] > .staff').last.locator("> path").first
    first_bar.wait_for(state="attached")
    assert in_view(page, first_bar)


def test_the_pdf_and_the_parts_are_those_of_the_command(serve, visit, cli, take):
    page = visit(serve(write_parts(take, BAND[:2])).url)
    assert (
        cli("transcribe", take, "--parts", "-f", "pdf", "-f", "musicxml", "-o", "out/").exit_code
        == 0
    )
    files = {}
    for link in ("PDF", "Parts"):
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        files[download.value.suggested_filename] = download.value.path()
    assert files["take.pdf"].read_bytes() == Path("out/take.pdf").read_bytes()
    with zipfile.ZipFile(files["take-parts.zip"]) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert parts == {path.name: path.read_bytes() for path in Path("out").glob("take-*")}
    assert len(parts) == 4


def test_a_phone_on_its_side_has_room_for_a_line(serve, visit, take):
    page = visit(serve(take).url, 844, 390)
    head(page, 0).wait_for()
    page.evaluate("review.goTo(30)")
    music = page.locator('.line:has([id^="n30-"])')
    assert staff_height(page) > 20
    assert (page.locator("#roll").is_hidden(), in_view(page, music)) == (True, True)
    page.click("#fold")
    assert page.locator("#roll .key.selected").is_visible()
    assert in_view(page, head(page, 30))


def test_cuts_and_fermatas(serve, visit, take):
    page = visit(serve(take).url)
    edits = page.locator("#edits li")
    click_on(page, head(page, 3))
    page.keyboard.down("Shift")
    click_on(page, head(page, 6))
    page.keyboard.up("Shift")
    page.get_by_role("button", name="Cut this").click()
    expect(edits).to_have_count(1)
    assert page.evaluate("review.state.notes.id.slice(0, 5)") == [0, 1, 2, 6, 7]
    assert page.locator("#roll .cut").count() == 1
    click_on(page, head(page, 2))
    before, after = heard(page, "Space", 2)[:2]
    assert after["time"] - before["time"] < 1.2  # and not a whole bar more

    click_on(page, head(page, 6))
    for count in (1, 0):
        page.keyboard.press("f")
        expect(edits).to_have_count(1 + count)
        expect(page.locator('.measure[data-bar="3"] .fermata')).to_have_count(count)
    page.keyboard.press("x")
    page.get_by_role("button", name="All from this note on").click()
    expect(edits).to_have_count(2)
    assert page.evaluate("review.state.take.length") == len(rhythmtx.transcribe(take).onsets) == 6


def test_a_suspected_restart_is_cut_with_one_click(serve, visit, take, shared):
    take.write_bytes((shared / "jobs/play-restart-kept.mid").read_bytes())
    page = visit(serve(take).url)
    page.get_by_role("button", name="Cut the first try").click()
    expect(page.locator("#edits li")).to_have_count(1)
    assert page.locator("#restarts li").count() == 0
    assert rhythmtx.transcribe(take).onsets.tolist() == (
        rhythmtx.transcribe(take, clean=True, edits=False).onsets.tolist()
    )


def test_the_chords_and_the_melody_of_a_lead_sheet(serve, visit, take):
    triads = ((48, 52, 55), (47, 50, 55), (48, 52, 55), (47, 50, 55))
    chords = [(4 * bar, 4, pitch) for bar, triad in enumerate(triads) for pitch in triad]
    write_parts(take, [("Piano", 0, chords + BAND[0][2][:16])])
    page = visit(serve(take, lead_sheet=True, repeats=False).url)
    click_on(page, page.locator('.measure[data-bar="2"] .harm').first)
    page.keyboard.press("c")
    page.fill("#answer", "H7")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("'H7' is not a chord symbol")
    page.keyboard.press("c")
    page.fill("#answer", "Am7")
    page.keyboard.press("Enter")
    expect(page.locator('.measure[data-bar="2"] .harm').first).to_contain_text("Am7")

    click_on(page, head(page, 5))
    page.get_by_role("button", name="Not melody").click()
    expect(head(page, 5)).to_have_count(0)
    page.keyboard.press("Escape")
    click_on(page, page.locator('#roll .accompaniment[data-note="5"]'))
    page.get_by_role("button", name="Is melody").click()
    expect(head(page, 5)).to_have_count(1)
    assert [edit.value for edit in read_edits(EDITS).entries] == ["Am7", True]


def test_a_string_is_chosen_among_those_that_reach_the_note(serve, visit, take):
    page = visit(serve(write_parts(take, BAND[3:4]), tab=True).url)
    click_on(page, page.locator('#score [id^="n0-"][id$="-tab"]'))  # G3
    page.keyboard.press("g")
    expect(page.locator("#choices button")).to_have_text(["3", "4", "5", "6"])
    page.get_by_role("button", name="5", exact=True).click()
    expect(page.locator('#score [id^="n0-"][id$="-tab"]')).to_contain_text("10")


def test_an_audio_take_plays_its_own_recording(serve, visit, take):
    soundfile = pytest.importorskip("soundfile")
    pytest.importorskip("swift_f0")
    from rhythmtx.training.audio.singer import Singer, made_up_tune

    chance, sung = np.random.default_rng(0), Path("sung.wav")
    soundfile.write(sung, Singer().sing(made_up_tune(chance, 6, 60, 90), chance), 16000)
    rhythmtx.transcribe(sung).write("sung.html")
    for where in (Path("sung.html").resolve(), serve(sung).url):
        page = visit(where)
        click_on(page, head(page, 3))
        page.evaluate("heard.length = 0; element('clicks').checked = false")
        page.keyboard.press("Space")
        onset, position = page.evaluate(
            "[review.state.take[3][0], element('recording').currentTime]"
        )
        assert position > onset - 0.06
        while page.evaluate("review.time") < onset + 0.2:
            assert page.evaluate("review.player.version") == "take"
            page.wait_for_timeout(30)
        assert page.evaluate("[heard.length, element('recording').paused]") == [0, False]
    page.keyboard.press("Delete")
    expect(page.locator("#edits li")).to_have_count(1)
