"""Notes that were never meant, and the real playing that most resembles them."""

import random

import numpy as np
import pytest
from midi_files import TICK, Note, beat, changed, chords, players, program, tune

from rhythmtx.core.settings import Settings
from rhythmtx.players import false_notes, find_players
from rhythmtx.readers.performances import read_performance
from rhythmtx.training import cleaning
from rhythmtx.training.halves import takes_in

TUNE = tune()
LONG = [note for note in TUNE if note.length > 400]
SAX, VIOLIN = program(65), program(40)


def beside(notes, later, length, shift, velocity=80):
    return [Note(note.start + later, length, note.pitch + shift, velocity) for note in notes]


@pytest.mark.parametrize(
    ("meant", "unmeant", "cause"),
    [
        (TUNE, beside(TUNE[::5], 12, 25, -1, 14), "brushed key"),
        (TUNE + chords(), beside(TUNE[3:4], -10, 40, 2, 22), "brushed key"),
        ([SAX, *TUNE], beside(TUNE[2::3], -19, 18, 3), "passing fingering"),
        ([SAX, *TUNE], beside(LONG, -30, 14, 5) + beside(LONG, -15, 14, 3), "passing fingering"),
        (TUNE, beside(TUNE[2::3], -19, 18, 3), "passing fingering"),
        ([VIOLIN, *TUNE], changed(LONG, -40, pitch=24, length=400), "keyswitch"),
        ([VIOLIN, *TUNE], changed(LONG, -40, pitch=38, length=50), "keyswitch"),
        ([program(43), *tune(shift=-24)], changed(LONG, -40, pitch=96, length=50), "keyswitch"),
        (TUNE, changed(LONG, -40, pitch=25, length=50), "keyswitch"),
        (TUNE + chords(), changed(LONG[:2], -40, pitch=12), "keyswitch"),
        ([program(73), *TUNE], changed(LONG, -40, pitch=48, length=400), "keyswitch"),
        (TUNE, beside(LONG[::2], 0, 420, 12, 42), "ghost note"),
        (TUNE, beside(LONG, 5, 150, 12, 30), "ghost note"),
        (TUNE + chords(), beside(LONG, 20, 200, 19, 35), "ghost note"),
    ],
)
def test_unmeant_notes_are_marked_and_dropped_only_on_request(meant, unmeant, cause):
    expected = [(pytest.approx(note.start * TICK), note.pitch) for note in sorted(unmeant)]
    cleaned = players(meant + unmeant, clean=True)
    assert [note[:2] for note in cleaned.dropped] == expected
    assert {note.cause for note in cleaned.dropped} == {cause}

    kept = players(meant + unmeant)
    assert list(zip(kept.onsets[kept.suspect], kept.pitches[kept.suspect], strict=True)) == expected
    assert not kept.dropped
    assert "--clean" in kept.warnings[-1]


@pytest.mark.parametrize(
    "events",
    [
        TUNE + beside(LONG, -55, 50, -1, 55),
        [SAX, *TUNE, *beside(LONG, -60, 55, 2)],
        changed(TUNE, length=20),
        changed(TUNE, velocity=12),
        TUNE + changed(TUNE, pitch=31)[::3],
        TUNE + changed(LONG, pitch=28, length=90),
        [program(42), *TUNE, *changed(LONG, -40, pitch=36, length=50)],
        TUNE + changed(tune(1, -12), velocity=45),
        [Note(1920 + 240 * at, 240, 60, 60 if at % 2 else 90) for at in range(32)],
        beat() + changed(beat(), 20, pitch=37, length=10, velocity=8)[::6],
    ],
    ids=[
        "grace notes",
        "a wind player's grace notes",
        "staccatissimo",
        "pianissimo",
        "a low bass",
        "a staccato bass",
        "the cello's lowest string",
        "soft octaves",
        "sequenced repeats",
        "a drummer's ghost notes",
    ],
)
def test_clean_playing_is_left_alone(events):
    performance = players(events, clean=True)
    assert not performance.dropped
    assert players(events).suspect is None


@pytest.mark.parametrize(("softer", "touch"), [(0, 1), (5, 1), (25, 1), (-5, 0.8)])
def test_a_split_note_is_whole_again(softer, touch):
    pieces = [
        piece
        for note in tune(touch=touch)
        for piece in (
            [
                note._replace(length=200),
                Note(note.start + 204, note.length - 204, note.pitch, note.velocity - softer),
            ]
            if note.length > 300
            else [note]
        )
    ]
    performance = players(pieces, clean=True)
    assert performance.offsets.tolist() == players(tune(touch=touch)).offsets.tolist()
    assert {note.cause for note in performance.dropped} == {"split note"}


def test_a_transcribers_frames_show_and_make_weaker_evidence_enough():
    chance, frame = random.Random(0), 256 / 22050 / TICK
    heard = [
        note._replace(length=round(frame * (note.length // frame - chance.randrange(5))))
        for note in TUNE
    ]
    ghosts = beside(LONG[:2], 130, round(13 * frame), 19, 45)
    assert [note.pitch for note in players(heard + ghosts, clean=True).dropped] == [79, 83]
    assert not players(TUNE + ghosts, clean=True).dropped
    assert not players(heard + ghosts, [program(33, 1), *tune(1, -24, 1)], clean=True).dropped


def test_the_script_gives_the_shipped_weights_and_they_hold_on_takes_left_out(shared):
    takes = [cleaning.read_take(path) for path in takes_in(shared / "takes/heard-free", "fitting")]
    weights, threshold = cleaning.fit(takes)
    assert [*weights, threshold] == pytest.approx(
        [*false_notes.WEIGHTS, false_notes.THRESHOLD], abs=0.01
    )
    kept, lost = cleaning.cross_validate(takes)
    assert kept <= 0.55
    assert lost <= 0.02


def test_concert_pianists_lose_only_a_few_brushed_keys(shared):
    for path in sorted((shared / "takes/piano-click").glob("*.mid"))[::4]:
        performance = find_players(read_performance(path, Settings()), Settings(clean=True))
        assert {note.cause for note in performance.dropped} <= {"brushed key"}
        assert len(performance.dropped) <= np.ceil(0.01 * len(performance))
