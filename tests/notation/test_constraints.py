"""What the user says of a note is obeyed, and reaches that note alone."""

import xml.etree.ElementTree as ET
from fractions import Fraction

import numpy as np
import pytest
from pages import Key, line, read_back, score_of, take

from rhythmtx.core import score as written
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.settings import Settings
from rhythmtx.inference.lstm import Network
from rhythmtx.notation import Memo
from rhythmtx.notation import memo as stretches
from rhythmtx.notation.spelling import spelling_at
from rhythmtx.writers.musicxml import musicxml_bytes


def notate(played, settings=None, exact=False, **given):
    return score_of(*take(played, exact=exact), settings, Constraints(**given))


def spellings(score):
    voices = (voice for part in score.parts for bar in part.voices for voice in bar)
    return {h.note: h.spelling for voice in voices for event in voice.events for h in event.heads}


@pytest.mark.parametrize("seed", range(30))
def test_any_constraints_are_obeyed(seed):
    rng = np.random.default_rng(seed)
    keys = [
        Key(Fraction(int(start), 4), rng.uniform(0.05, 2), int(pitch), rng.choice([0, 0.08]))
        for start, pitch in zip(rng.integers(0, 24, 30), rng.integers(55, 70, 30), strict=True)
    ]
    pitches = take(keys)[0].pitches.tolist()
    some = [rng.choice(30, 5, replace=False).tolist() for _ in range(3)]
    lengths = {n: Fraction(int(rng.integers(1, 12)), int(rng.choice([2, 3, 5]))) for n in some[0]}
    staves = {n: int(rng.integers(2)) for n in some[1]}
    names = {n: spelling_at(pitches[n], 7 * pitches[n] % 12 - 12 * (n % 2)) for n in some[2]}
    settings = Settings(split=60 if seed % 3 else None, ornaments=False)
    score = notate(keys, settings, seed % 2 == 1, lengths=lengths, staves=staves, spellings=names)
    assert {note: score.quarters(score.notes[note].length) for note in lengths} == lengths
    assert {note: score.notes[note].staff for note in staves} == staves
    assert {note: spellings(score)[note] for note in names} == names
    assert len(read_back(ET.fromstring(musicxml_bytes(score)))) == len(keys)


def test_a_spelling_reaches_one_note():
    keys = [Key(at, 1.9, pitch) for at in (0, 2) for pitch in (66, 70, 73)]
    before = spellings(notate(keys, Settings(key="D")))
    name = spelling_at(66, -6)
    assert spellings(notate(keys, Settings(key="D"), spellings={0: name})) == before | {0: name}
    assert before[0] != name


def test_a_staff_reaches_one_note():
    keys = [Key(2 * at, 1.9, pitch) for at in range(4) for pitch in (43, 55, 59, 62, 74)]
    staves = [note.staff for note in notate(keys).notes]
    for note in (1, 3):
        moved = [staff ^ (at == note) for at, staff in enumerate(staves)]
        assert [each.staff for each in notate(keys, staves={note: moved[note]}).notes] == moved


def test_a_melody_gets_a_second_staff_for_a_note_that_is_put_there():
    score = notate(line("1 " * 8, pitches=(72, 74, 55, 76)), staves={2: 1})
    assert [note.staff for note in score.notes[:4]] == [0, 0, 1, 0]


def test_a_length_reaches_one_note():
    keys = line("1/2 1/2 1 " * 8, 0.6, (60, 64, 67))
    lengths = [note.length for note in notate(keys).notes]
    score = notate(keys, lengths={2: Fraction(1, 4)})
    lengths[2] = score.resolution // 4
    assert [note.length for note in score.notes] == lengths


def test_a_memo_spares_the_networks_and_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    keys = [
        Key(Fraction(at // 2, 2), rng.uniform(0.2, 1), rng.integers(40, 85)) for at in range(80)
    ]
    performance, rhythm = take(keys)
    runs, run, memo = [], Network.__call__, Memo()
    monkeypatch.setattr(Network, "__call__", lambda *given: runs.append(1) or run(*given))

    def runs_for(played=(performance, rhythm), **given):
        fresh = musicxml_bytes(score_of(*played, None, Constraints(**given)))
        runs.clear()
        assert musicxml_bytes(score_of(*played, None, Constraints(**given), memo=memo)) == fresh
        return len(runs)

    assert runs_for() == 4
    assert (
        runs_for(
            spellings={9: spelling_at(performance.pitches[9], 7 * performance.pitches[9] % 12)}
        )
        == 0
    )
    assert runs_for(keys={40: written.Key(3, False)}) == 1
    assert runs_for(take(keys[:40] + keys[41:])) == 4
    assert runs_for() == 0


def test_in_a_long_take_a_drop_is_worked_out_again_for_its_own_stretch(monkeypatch):
    monkeypatch.setattr(stretches, "_LONG", 100)
    monkeypatch.setattr(stretches, "_FEWEST_BARS", 32)
    rng = np.random.default_rng(1)
    keys = [Key(at // 2, rng.uniform(0.5, 1.2), rng.integers(40, 85)) for at in range(8 * 128)]
    heard, run, memo = [], Network.__call__, Memo()
    monkeypatch.setattr(
        Network, "__call__", lambda *given: heard.append(len(given[1])) or run(*given)
    )
    score_of(*take(keys), memo=memo)
    whole, fewer = sum(heard), take(keys[:384] + keys[386:])
    heard.clear()
    written = musicxml_bytes(score_of(*fewer, memo=memo))
    assert 0 < sum(heard) < whole / 2
    assert written == musicxml_bytes(score_of(*fewer))
    assert len(read_back(ET.fromstring(written))) == len(keys) - 2


def test_a_given_key_holds_from_its_bar_on_and_steers_the_spelling():
    keys = line("1 " * 16, pitches=(66, 68, 70, 73))
    score = notate(keys, Settings(key="Gb"), keys={9: written.Key(6, False)})
    assert [key.sharps for key in score.keys] == [-6, -6, 6, 6]
    assert [spellings(score)[note].step for note in (4, 8)] == ["G", "F"]
