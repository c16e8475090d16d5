"""Notes in synthesized sound."""

from dataclasses import replace

import numpy as np
import pytest

from rhythmtx.audio import settle
from rhythmtx.audio.frames import FRAME_SECONDS, RATE, measure
from rhythmtx.audio.hearing import performance_of
from rhythmtx.audio.partials import Peaks, mend_slips
from rhythmtx.audio.segments import _WORST_MISS, _cheapest_segments
from rhythmtx.audio.tuning import follow_tuning, round_to_scale
from rhythmtx.audio.vibrato import find_vibrato
from rhythmtx.core.performance import Origin
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import find_rhythm
from rhythmtx.readers.performances import from_onsets
from rhythmtx.training.audio.examples import pair_notes
from rhythmtx.training.audio.singer import Singer, Tune

PITCHES = np.array([60, 60, 67, 67, 69, 71, 72, 60, 65, 64, 64, 62, 59, 60])
VALUES = np.array([1, 1, 1, 1, 0.5, 0.5, 1, 2, 1, 1, 1, 0.5, 0.5, 2])


def tune(pitches=PITCHES, values=VALUES):
    edges = 0.3 + 0.55 * np.cumsum([0, *values])
    return Tune(edges[:-1], edges[1:], np.array(pitches))


def settled(performance):
    return settle(performance, lambda sure: find_rhythm(sure, Settings()))


def heard(sound):
    return settled(performance_of(measure([sound.astype(np.float32)]), "sound"))


@pytest.mark.parametrize(
    ("shift", "singer"),
    [
        (-17, Singer(vibrato=0, scoop=0, slide=0.03)),
        (5, Singer(vibrato=1.0, vibrato_rate=6.3, vibrato_delay=0, tremolo=0.3)),
        (0, Singer(scoop=2, slide=0.14, fall=2)),
        (-5, Singer(tuning=0.25, drift=-1.0)),
        (0, Singer(breath=0.12, noise=0.1, echo=0.3, hum=0.05)),
    ],
    ids=["plain", "vibrato", "scoops", "drift", "breath and noise"],
)
def test_a_singers_notes_are_found(shift, singer):
    sung = tune(np.tile(PITCHES, 2) + shift, np.tile(VALUES, 2))
    notes = heard(singer.sing(sung, np.random.default_rng(1)))
    right = len(pair_notes(sung.onsets, sung.pitches, notes.onsets, notes.pitches))
    lost_and_extra = len(sung.pitches) + len(notes) - 2 * right
    assert lost_and_extra <= (2 if singer.vibrato else 0)  # of 28; one wrong note counts twice
    assert notes.origin is Origin.AUDIO_LINE
    assert ("cents flat" in " ".join(notes.warnings)) == bool(singer.drift)


def tones(pitches, partials=(1, 2, 3, 4), seconds=0.4):
    hertz = np.repeat(440 * 2 ** ((np.array(pitches) - 69) / 12), int(seconds * RATE))
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return sum(0.2 * np.sin(number * phase) / number for number in partials)


def test_a_slurred_trill_and_a_whistle_are_notes():
    trill = [69, 71] * 6
    assert heard(tones([*trill, 72, 72, 72], seconds=0.125)).pitches.tolist() == [*trill, 72]
    assert heard(tones([91, 96, 98, 103], partials=[1])).pitches.tolist() == [91, 96, 98, 103]


def test_chords_get_a_notice_and_a_line_through_a_small_microphone_does_not():
    line = np.array([43, 47, 50, 48, 45, 43])
    assert not heard(tones(line, partials=range(2, 9))).warnings
    (notice,) = heard(tones(line + 24) + 0.7 * tones(line + 15)).warnings
    assert "only one line is heard" in notice
    assert "polyphonic transcriber" in notice


def test_blocks_of_any_size_measure_alike():
    sound = tones(range(50, 70), seconds=0.9).astype(np.float32)
    whole, pieces = measure([sound]), measure(np.array_split(sound, 37))
    assert np.array_equal(whole, pieces)
    assert whole.pitch[1016:1040] == pytest.approx(68, abs=0.3)  # across the end of a block


def test_vibrato_is_taken_out_and_steps_are_left():
    steps = np.repeat([60.0, 61, 60, 64], 40)
    wave = 0.8 * np.sin(2 * np.pi * 5.6 * FRAME_SECONDS * np.arange(len(steps)))
    found, _ = find_vibrato(steps + wave, np.ones(len(steps)))
    assert found[:-1] == pytest.approx(wave[:-1], abs=0.2)
    assert not find_vibrato(np.repeat([60.0, 61] * 8, 6), np.ones(96))[0].any()


def test_a_slip_of_an_octave_is_mended_and_a_leap_is_kept():
    true = np.repeat([200.0, 400, 200], 20)
    peaks = Peaks(true[:, None] * [1, 2, 3], np.tile([0.3, 0.6, 0.1], (60, 1)), np.ones(60))
    found = true * np.repeat([1, 2, 1, 1, 1, 0.5, 1, 1, 1, 1, 3, 1], 5)
    assert mend_slips(found, np.ones(60), peaks) == pytest.approx(true)


def test_tuning_is_followed_past_a_semitone_and_the_scale_decides_between_two():
    meant = np.tile([60, 62, 64, 65, 67, 69, 71, 72], 8)
    sung, lengths = meant + np.linspace(0.3, -1.4, 64), np.full(64, 0.5)
    sung += np.random.default_rng(0).normal(0, 0.1, 64) + 0.52 * (np.arange(64) == 28)
    tuned = sung - follow_tuning(sung, np.arange(64) / 2, lengths)
    assert round_to_scale(tuned, lengths).tolist() == meant.tolist()


def test_segments_are_the_cheapest_of_all():
    rng, centres, frames = np.random.default_rng(0), np.arange(3.0), 7

    def cost(start, stop):
        misses = np.minimum(np.abs(pitch[start:stop, None] - centres), _WORST_MISS)
        return opening[start] + sounding[start:stop].sum() + misses.sum(axis=0).min()

    def least(start):
        ways = (cost(start, stop) + least(stop) for stop in range(start + 1, frames + 1))
        return min(least(start + 1), *ways) if start < frames else 0

    for _ in range(5):
        pitch, sounding, opening = rng.uniform([[0], [-2.5], [0]], [[2], [1], [1]], (3, frames))
        ones = np.ones(frames)
        found = _cheapest_segments(pitch, ones, 0 * ones, sounding, opening, centres)
        assert sum(cost(*span) for span in found) == pytest.approx(least(0))


def test_the_rhythm_keeps_a_doubtful_repeat_on_the_beat_and_joins_one_off_it():
    onsets = np.sort([*np.arange(16) * 0.6, 6.81])
    pitches = [60, 62, 64, 65, 67, 67, 69, 71, 72, 71, 69, 67, 67, 65, 64, 62, 60]
    confidence = np.ones(17)
    confidence[[5, 12]] = 0.35, 0.65
    notes = from_onsets(onsets, [*onsets[1:], 10], pitches)
    kept = settled(replace(notes, origin=Origin.AUDIO_LINE, confidence=confidence))
    assert kept.onsets == pytest.approx(np.arange(16) * 0.6)
    assert kept.offsets[11] == kept.onsets[12]
