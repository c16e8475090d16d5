import pytest
from little_songs import TUNE, VOICINGS, Part, figured, notes, struck

from rhythmtx.core.errors import InputError

BASS = Part(notes("C2 A1 F1 G1 C2 F1 G1 C2"), 33)
PAD = Part(notes(VOICINGS, up=12), 48)
DESCANT = "G5:2 A5:1 G5:1 A5:2 C6:2 C6:2 A5:2 B5:2 D6:2 C6:2 G5:2 A5:2 C6:2 B5:2 G5:2 G5:4"


def melody(result):
    score = result.score
    return [
        (note.start / score.resolution, note.pitch)
        for at, note in enumerate(score.notes)
        if at not in score.accompaniment
    ]


def tune(text=TUNE, **options):
    return [(start, pitch) for start, _, pitch in notes(text, **options)]


@pytest.mark.parametrize(
    "accompaniment",
    [
        notes(VOICINGS),
        figured(VOICINGS, (0, 2, 1, 2)),
        struck(VOICINGS, (1, 1, 1, 1)),
        notes(VOICINGS) + notes(TUNE, up=-12),
        BASS.notes + [(start + 0.5, 0.5, p + 12) for start, _, p in struck(VOICINGS, (1,) * 4)],
    ],
    ids=["held", "alberti", "struck", "octaves", "offbeats"],
)
def test_the_tune_is_found_over_its_accompaniment(play, accompaniment):
    assert melody(play(notes(TUNE) + accompaniment, lead_sheet=True)) == tune()


def test_the_tune_need_not_be_on_top(play):
    above = [(start, 0.5, p + 24) for start, _, p in struck(VOICINGS, (1,) * 4) if start % 2]
    found = melody(play(notes(TUNE, up=-12) + above + BASS.notes, lead_sheet=True))
    assert len(set(found) ^ set(tune(up=-12))) <= 2


def test_a_hymns_tune_is_its_top_line(play):
    hymn = (
        "C3+G3+E4+G4 C3+G3+E4+C5 G2+G3+D4+B4 C3+G3+E4+C5 F3+A3+F4+D5 G3+B3+D4+G4 C3+G3+C4+E4:2 "
        "F3+A3+C4+F4 E3+G3+C4+G4 F3+F3+C4+A4 D3+A3+F4+D5 G3+G3+E4+C5 G2+G3+D4+B4 C3+G3+E4+C5:2 "
    )
    played = sorted(set(notes(hymn * 2, length=1)))
    top = {start: pitch for start, _, pitch in played}
    assert melody(play(played, lead_sheet=True)) == list(top.items())


@pytest.mark.parametrize("lengths", [(4,), (1, 1, 1, 1), (1, 0.5, 1, 0.5, 0.5, 0.5)])
def test_chords_alone_have_no_tune(play, lengths):
    result = play(struck(VOICINGS, lengths), lead_sheet=True)
    assert not melody(result)
    assert any("no one has the tune" in line for line in result.performance.warnings)


def test_a_line_alone_is_all_tune(play):
    assert melody(play(notes(TUNE, up=-24), lead_sheet=True)) == tune(up=-24)


def test_in_a_band_the_tune_is_a_part_and_need_not_be_the_highest(play):
    guitar = Part(figured(VOICINGS, (0, 1, 2, 1), up=24), 27)
    parts = (Part(notes(DESCANT), 49), guitar, Part(notes(TUNE, up=-12), 66), BASS, PAD)
    result = play(*parts, lead_sheet=True)
    assert melody(result) == tune(up=-12)
    assert result.score.parts[0].instrument.program == 66


def test_a_rhythm_section_has_no_tune(play):
    guitar = Part(figured(VOICINGS, (0, 1, 2, 1), up=12), 27)
    assert not melody(play(guitar, BASS, PAD, lead_sheet=True))


def test_another_player_takes_over_while_the_leader_rests(play):
    backing = [
        Part(part.notes + [(s + 32, *rest) for s, *rest in part.notes], part.program)
        for part in (BASS, PAD)
    ]
    parts = (Part(notes(TUNE), 73), Part(notes(TUNE, start=32), 56), *backing)
    assert melody(play(*parts, lead_sheet=True)) == tune() + tune(start=32)


def test_the_words_or_a_name_say_who_sings(play):
    parts = (Part(notes(TUNE), 73), Part(notes(DESCANT), 53), BASS, PAD)
    words = [(start, "la ") for start, _ in tune(DESCANT)]
    assert melody(play(*parts, lead_sheet=True)) == tune()
    assert melody(play(*parts, lyrics=words, lead_sheet=True)) == tune(DESCANT)
    named = (parts[0], parts[1]._replace(name="Lead vocal"), *parts[2:])
    assert melody(play(*named, lead_sheet=True)) == tune(DESCANT)


def test_melody_track_overrides_even_with_the_bass_or_chords(play):
    parts = (Part(notes(TUNE), 73), BASS, PAD)
    assert melody(play(*parts, lead_sheet=True, melody_track=3)) == [n[::2] for n in BASS.notes]
    assert melody(play(*parts, lead_sheet=True, melody_track=4)) == [
        n[::2] for n in PAD.notes[2::3]
    ]


def test_a_melody_track_without_notes_is_refused_with_those_that_have_some(play):
    with pytest.raises(InputError, match=r"song.mid: track 1 has no melody.*: 2, 3$"):
        play(Part(notes(TUNE), 73), PAD, lead_sheet=True, melody_track=1)
