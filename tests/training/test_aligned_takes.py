"""Aligned takes, simulated and real, and the labels that training draws from them."""

import gzip
from dataclasses import replace
from fractions import Fraction as F

import mido
import numpy as np
import pytest
from playing import JIG, MARCH, WALTZ, piece, tune

from rhythmtx.core.metre import Metre
from rhythmtx.tracking.network import Pause
from rhythmtx.tracking.states import PULSES, VALUES
from rhythmtx.training import accompaniments, bands
from rhythmtx.training.examples import UNKNOWN, Labels, example
from rhythmtx.training.passages import MARK, Passage, Texture, made_notes
from rhythmtx.training.player import Manner, play
from rhythmtx.training.pop_bars import rebarred_stretches
from rhythmtx.training.real_takes import read_real_takes, real_excerpt
from rhythmtx.training.sampling import Sampler
from rhythmtx.training.tables import read_note_list
from rhythmtx.training.variation import with_flourishes


def line(notes, metre="4/4"):
    return Passage.whole(piece(notes, metre)).as_line(Texture.LINE, "line")


def labels_of(take):
    """Under the true hypothesis, which the first seed that keeps every eighth has drawn."""
    drawn = (example([take], np.random.default_rng(seed)).labels.T for seed in range(20))
    return next(each for each in map(Labels._make, drawn) if each.verdict[0] in (0, UNKNOWN))


def write_table(path, header, rows, separator=","):
    path.parent.mkdir(exist_ok=True)
    lines = (separator.join(map(str, row)) for row in (header.split(), *rows))
    path.write_bytes(gzip.compress("\n".join(lines).encode()))


def test_a_hesitation_changes_neither_the_value_nor_the_tempo():
    quarters = line(tune(20 * "60:1 62:1 64:1 65:1 "))
    take = play(quarters, 100, 0, np.random.default_rng(0), Manner(plain=True, hesitations=0.3))
    labels, gaps = labels_of(take), np.diff(take.groups.seconds)
    late = labels.pause[1:] == Pause.HESITATION
    assert late.sum() > 8 and gaps[late].min() > 0.75 > gaps[~late].max()
    assert set(VALUES[labels.value[1:]]) == {240}
    assert np.median(PULSES[labels.hypothesis % len(PULSES)]) == pytest.approx(1)


def test_the_keys_stay_down_through_a_fermata():
    hymn = line(tune(4 * "60:1 62:1 64:1 65:1 "))
    hymn.notes["marks"][6] = MARK["fermata"]
    take = play(hymn, 80, 0, np.random.default_rng(0), Manner(plain=True, fermatas=True))
    played = take.performance
    assert labels_of(take).pause[1:].tolist() == [0] * 6 + [Pause.FERMATA] + [0] * 8
    assert played.offsets[6] - played.onsets[6] > 0.69 * (played.onsets[7] - played.onsets[6]) > 0.6


def test_swung_eighths_are_labelled_even_and_triplets_stay():
    solo = line(tune(12 * "60:1/2 62:1/2 64:1/3 65:1/3 67:1/3 "))
    take = play(solo, 120, 0, np.random.default_rng(0), Manner(swing=2 / 3, lag=0.05))
    labels, gaps = labels_of(take), np.diff(take.groups.seconds)
    assert set(labels.swing) == {1}
    assert VALUES[labels.value[1:6]].tolist() == [120, 120, 80, 80, 80]
    assert gaps[0::5].mean() / gaps[1::5].mean() == pytest.approx(2, rel=0.2)


def test_compound_time_gets_duplets():
    varied = (with_flourishes(line(JIG, "6/8"), 90, np.random.default_rng(s)) for s in range(6))
    assert any(0.75 in each.values for each in varied)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("notes", "metre"), [(WALTZ, "3/4"), (JIG, "6/8"), (MARCH, "4/4")])
def test_an_accompaniment_strikes_every_downbeat(notes, metre, seed):
    whole = accompaniments.accompanied(line(notes, metre), np.random.default_rng(seed))
    left, bar = whole.notes["onset"][whole.notes["staff"] == 1], float(whole.metre.bar)
    assert set(np.arange(0, left[-1], bar)) <= set(left) and set(left % 0.5) == {0}


def rock_drummer():
    beats = np.arange(16)
    notes = made_notes(beats, 0.1, np.where(beats % 2, 38, 36))
    notes["tempo"] = 110
    return Passage(notes, ((F(0), Metre(4, 4)),), Texture.DRUMS, 0)


def test_a_band_keeps_its_backbeat():
    snares = []
    for rng in map(np.random.default_rng, range(12)):
        notes = bands.with_band(line(MARCH), rock_drummer(), 110, rng).notes
        snares += (
            notes["onset"][(notes["staff"] == bands.DRUMS) & (notes["pitch"] == 38)] % 4
        ).tolist()
    assert np.isin(snares, (1, 3)).mean() > 0.9


@pytest.fixture(scope="module")
def real_takes(tmp_path_factory):
    """A solo that swings 3:2 and is 40 ms late, and a duet."""
    folder = tmp_path_factory.mktemp("performances")
    beats = [(10 + 0.4 * beat, beat % 4 + 1, 40 + beat % 5) for beat in range(65)]
    notes = [
        (seconds + 0.04 + 0.24 * off, 0.12, 60 + 2 * off + count, 70, 1 + off)
        for seconds, count, _ in beats[:-1]
        for off in (0, 1)
    ]
    write_table(folder / "weimar/A.beats.csv.gz", "onset beat bass", beats)
    write_table(folder / "weimar/A.notes.csv.gz", "onset duration pitch loud_median tatum", notes)
    duet = [
        (11_025 * at, 11_025 * at + 9000, 41 + at % 2, 60 + at % 7, at / 2, 0.5) for at in range(80)
    ]
    header = "start_time end_time instrument note start_beat end_beat"
    write_table(folder / "musicnet/duet.csv.gz", header, duet)
    return read_real_takes(folder)


def test_a_late_soloist_is_aligned_with_the_tapped_beats(real_takes):
    solo = real_takes[0]
    assert solo.swings and solo.lag == pytest.approx(0.04, abs=0.006)
    assert solo.quarters().tolist() == [at / 2 for at in range(128)]


def test_music_without_bars_teaches_values_and_tempo_alone(real_takes):
    labels = labels_of(real_excerpt(real_takes[1], 60, np.random.default_rng(0)))
    for masked in (labels.hypothesis, labels.eighth, labels.level, labels.verdict, labels.pause):
        assert set(masked) == {UNKNOWN}
    assert np.median(VALUES[labels.value[1:]]) == 120
    assert np.median(PULSES[labels.tempo]) == pytest.approx(2)


def test_every_kind_of_recording_gives_an_example(real_takes):
    pianos = [Passage.whole(piece(each, m, split=60)) for each, m in ((MARCH, "4/4"), (JIG, "6/8"))]
    pop = replace(pianos[0], texture=Texture.POP_PIANO, notes=pianos[0].notes.copy())
    pop.notes["tempo"] = 80
    repertoire = {
        ("hymns", Texture.PIANO): pianos,
        ("ryans", Texture.LINE): [line(JIG, "6/8"), line(MARCH).rewritten(Metre(2, 4), 0.5)],
        ("openewld", Texture.SONG): [replace(line(MARCH), texture=Texture.SONG)],
        ("pop909", Texture.POP_PIANO): [pop],
        ("groove", Texture.DRUMS): [rock_drummer()],
    }
    sampler, rng, textures = Sampler(repertoire, real_takes), np.random.default_rng(0), set()
    for _ in range(120):
        takes = sampler.recording(rng)
        assert all(np.isfinite(each).all() for each in example(takes, rng))
        textures.add(takes[0].passage.texture)
    assert textures >= {Texture.BAND, Texture.SONG, Texture.LINE, Texture.PIANO}


def test_a_note_list_keeps_its_pickup_and_its_empty_bar(tmp_path):
    rows = [(0, 1, 2, 67, "3/4", 1), (1, 6, 0, 48, "3/4", 2), (7, "1/2", 0, 60, "2/4", 1)]
    write_table(tmp_path / "a.tsv.gz", "onset length place pitch metre staff", rows, "\t")
    read = read_note_list(tmp_path / "a.tsv.gz")
    assert [(note.onset, note.staff) for note in read.notes] == [(2, 0), (3, 1), (9, 0)]
    assert [(bar.start, bar.length) for bar in read.bars] == [(0, 3), (3, 3), (6, 3), (9, 2)]


def test_changes_of_chord_move_a_pop_songs_bar_lines(tmp_path):
    """Its chords change on the second beat of its own bars, and their file starts elsewhere."""
    pitches = np.random.default_rng(0).integers(60, 80, 48).tolist()
    song = piece(tune(" ".join(f"{pitch}:1" for pitch in pitches)), "4/4")

    def track(keys, start, length):
        messages = mido.MidiTrack()
        for index, key in enumerate(keys):
            messages.append(mido.Message("note_on", note=key, time=0 if index else start))
            messages.append(mido.Message("note_off", note=key, time=length))
        return messages

    tracks = [track(pitches, 240, 480), track([48, 53] * 6, 720, 1920)]
    mido.MidiFile(tracks=tracks).save(tmp_path / "chords.mid")
    (barred,) = rebarred_stretches(song, tmp_path / "chords.mid")
    assert barred.notes["onset"][:3].tolist() == [3, 4, 5]
