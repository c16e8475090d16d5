import pytest
from little_songs import CHORDS, TUNE, VOICINGS, Part, figured, notes, struck


def symbols(result):
    return [str(symbol) for part in result.score.parts for _, symbol in part.symbols]


def places(result):
    score = result.score
    return [tick / score.resolution for part in score.parts for tick, _ in part.symbols]


KINDS = {
    "C6": "C3+E3+G3+A3",
    "Caug": "C3+E3+G#3+C4",
    "Dm6": "D3+F3+A3+B3",
    "D#dim7": "D#3+F#3+A3+C4",
    "Em7": "E3+G3+B3+D4",
    "Fmaj7": "F2+C3+E3+A3",
    "F#m7b5": "F#2+C3+E3+A3",
    "G7sus4": "G2+F3+C4+D4",
    "G7": "G2+F3+B3+D4",
    "Am(maj7)": "A2+E3+G#3+C4",
    "Bdim": "B2+D3+F3+B3",
    "C/E": "E2+C3+G3+C4",
    "Dsus2": "D3+A3+D4+E4",
    "Gsus4": "G2+D3+G3+C4",
    "C/G": "G2+E3+G3+C4",
    "F/G": "G2+F3+A3+C4",
    "C": "C3+G3+C4+E4",
}


@pytest.mark.parametrize("lengths", [(4,), (1, 1, 1, 1), (1.5, 1.5, 1)])
def test_every_kind_of_chord_is_named(play, lengths):
    assert symbols(play(struck(" ".join(KINDS.values()), lengths), chords=True)) == list(KINDS)


def test_a_block_chords_lowest_note_is_its_bass_unless_another_is_held_below(play):
    inverted = "A2+E3+G3+C4 E2+C3+G3+C4 D3+F3+A3+C4 F2+D3+G3+B3 E2+G3+C4"
    assert symbols(play(notes(inverted), chords=True)) == ["Am7", "C/E", "Dm7", "G7/F", "C/E"]
    over_c = notes("C2:12") + notes("E3+G3+C4 F3+A3+C4 E3+G3+C4")
    assert symbols(play(over_c, chords=True)) == ["C", "F/C", "C"]


def test_a_band_that_plays_a_rare_chord_plainly_gets_its_name(play):
    chords = " ".join(KINDS.values())
    bass = [(start, 4, 28 + (pitch - 28) % 12) for start, _, pitch in notes(chords)[::4]]
    band = (struck(chords, (1.5, 1.5, 1)), Part(notes(chords, up=12), 48), Part(bass, 33))
    assert symbols(play(*band, chords=True)) == list(KINDS)


@pytest.mark.parametrize(
    "left_hand",
    [
        notes(VOICINGS),
        figured(VOICINGS, (0, 2, 1, 2)),
        figured(VOICINGS, (0, 1, 2), step=1 / 3),
        struck(VOICINGS, (1, 0.5, 0.5, 2)),
    ],
    ids=["held", "alberti", "triplets", "struck"],
)
def test_passing_notes_change_no_chord(play, left_hand):
    result = play(notes(TUNE) + left_hand, chords=True)
    assert symbols(result) == CHORDS
    assert places(result) == list(range(0, 32, 4))


@pytest.mark.parametrize(
    ("up", "named"),
    [(3, "Eb Cm Ab Bb"), (4, "E C#m A B"), (1, "Db Bbm Gb Ab"), (-1, "B G#m E F#")],
)
def test_chords_are_spelled_by_the_key(play, up, named):
    result = play(notes(TUNE, up=up) + notes(VOICINGS, up=up), chords=True)
    assert symbols(result)[:4] == named.split()


def test_rootless_voicings_take_their_root_from_the_bassist(play):
    piano = struck("F3+A3+C4+E4 F3+A3+B3+E4 E3+G3+B3+D4 G3+Bb3+C#4+F#4 " * 2, (1.5, 2.5))
    bass = notes("D2 F2 A2 Ab2 G2 D2 G2 B1 C2 E2 G2 Bb1 A1 C#2 E2 Eb2 " * 2, length=1)
    assert symbols(play(piano, Part(bass, 32), chords=True)) == ["Dm7", "G7", "Cmaj7", "A7"] * 2


def test_a_pushed_chord_changes_where_it_is_struck(play):
    bars = "C3+G3+C4+E4:2 C3+G3+C4+E4:1.5 F2+A3+C4+F4:2.5 F2+A3+C4+F4:2 "
    assert places(play(notes(bars * 3), chords=True)) == [0, 3.5, 8, 11.5, 16, 19.5]


def test_two_chords_in_a_bar(play):
    result = play(notes(VOICINGS, length=2), chords=True)
    assert (symbols(result), places(result)) == (CHORDS, list(range(0, 16, 2)))


def test_a_long_stretch_of_the_tune_alone_has_no_chord(play):
    left_hand = notes(VOICINGS) + notes(VOICINGS, start=64)
    result = play(notes(f"{TUNE} {TUNE} {TUNE}") + left_hand, chords=True)
    assert symbols(result) == [*CHORDS, "N.C.", *CHORDS]


@pytest.mark.parametrize("pedal", [(), [(at + 0.1, at + 3.9) for at in range(0, 32, 4)]])
def test_a_line_alone_gets_a_notice_and_no_chords(play, pedal):
    result = play(notes(TUNE), pedal=pedal, chords=True)
    assert not symbols(result)
    assert any("one line alone" in line for line in result.performance.warnings)


def test_broken_chords_under_the_pedal_are_no_line(play):
    pedal = [(at + 0.1, at + 3.9) for at in range(0, 32, 4)]
    assert symbols(play(figured(VOICINGS, (0, 1, 2, 1), up=12), pedal=pedal, chords=True)) == CHORDS


def test_drums_are_no_part_of_a_chord_and_carry_no_symbols(play):
    drums = Part(notes("C2+F#2 F#2 D2+F#2 F#2 " * 16, length=0.5), drums=True)
    result = play(drums, notes(VOICINGS), chords=True)
    assert symbols(result) == CHORDS
    assert not any(part.symbols for part in result.score.parts if part.instrument.drums)


def test_a_chord_spells_its_own_notes(play):
    blues = "C3+E3+Bb3 F2+Eb3+A3 F#2+Eb3+A3+C4 C3+E3+Bb3 D3+F#3+A3+C4 Db3+F3+Ab3+B3 C3+E3+G3+Bb3"
    result = play(notes(blues), chords=True, key="C")
    part = result.score.parts[0]
    for (_, symbol), voices in zip(part.symbols, part.voices, strict=True):
        heads = (head for voice in voices for event in voice.events for head in event.heads)
        names = {"FCGDAEB".index(h.spelling.step) - 1 + 7 * h.spelling.alter for h in heads}
        assert names <= set(symbol.places), symbol


def test_nothing_is_written_unless_asked_for(play):
    assert not symbols(play(notes(TUNE) + notes(VOICINGS)))
