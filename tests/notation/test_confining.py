"""A correction of one note leaves the other bars as they were."""

import xml.etree.ElementTree as ET
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pages import Key, line, placed, read_back, score_of, take

from rhythmtx.core.constraints import Constraints
from rhythmtx.notation import confine
from rhythmtx.writers.musicxml import musicxml_bytes


def measures(score):
    return [ET.tostring(bar) for bar in ET.fromstring(musicxml_bytes(score)).iter("measure")]


@pytest.mark.parametrize("seed", range(8))
def test_a_drop_and_a_length_change_the_bars_that_their_notes_reach(seed):
    rng = np.random.default_rng(seed)
    keys = [
        Key(Fraction(at, 2), rng.uniform(0.3, 0.9), low + rng.integers(12), velocity=40 + at // 2)
        for at in range(96)
        for low in (45, 64)[at % 2 :]
    ]
    performance, rhythm = take(keys)
    before, dropped, named = score_of(performance, rhythm), rng.integers(24, 36), 100
    kept = np.delete(np.arange(len(keys)), dropped)
    fewer = performance.keep(kept), replace(rhythm, ticks=rhythm.ticks[kept])
    after = score_of(*fewer, None, Constraints(lengths={named: Fraction(1, 4)}))
    unchanged = measures(before)
    score = confine(before, after, kept, [named])

    assert measures(before) == unchanged
    assert score.quarters(score.notes[named].length) == Fraction(1, 4)
    changed = {at + 1 for at, bar in enumerate(measures(score)) if bar != unchanged[at]}
    assert 3 in changed
    assert changed <= {2, 3, 4, 8, 9, 10}  # a tie or a reminding accidental may reach a neighbour
    root = ET.fromstring(musicxml_bytes(score))
    assert read_back(root) == sorted(
        (score.quarters(note.start), score.quarters(note.length), note.pitch)
        for note in score.notes
    )
    for number in "12":
        ends = [each.get("type") for _, _, each in placed(root, f".//slur[@number='{number}']")]
        assert ends == ["start", "stop"] * (len(ends) // 2)


def test_a_slur_outlives_its_first_note():
    keys = line("1 1 1 1 1 1 -2 4", touch=1.03, pitches=(72, 74, 76, 77, 79, 81, 60))
    keys = line("4") + [key._replace(position=key.position + 5) for key in keys]
    before, kept = score_of(*take(keys)), np.delete(np.arange(len(keys)), 1)
    score = confine(before, score_of(*take(keys[:1] + keys[2:])), kept, [])
    slur = placed(ET.fromstring(musicxml_bytes(score)), ".//slur")
    assert [mark[:2] for mark in slur] == [(2, 2), (3, 2)]


def test_a_correction_that_changes_the_bars_is_not_confined():
    keys = line("4 4 4")
    after = score_of(*take(keys[:2]))
    assert confine(score_of(*take(keys)), after, np.arange(2), []) is after
