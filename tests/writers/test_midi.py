"""Quantized MIDI, read back with mido."""

import io
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import mido
import numpy as np
import pytest
from midi_files import (
    TICK,
    Note,
    beat,
    changed,
    control,
    meta,
    midi_file,
    named,
    program,
    sizes,
    spread,
    sysex,
    tune,
)
from pages import Key, line, score_of, take

from rhythmtx.core.metre import Metre
from rhythmtx.core.result import Result
from rhythmtx.core.score import Sign
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.corrections.reading import parse_edits
from rhythmtx.notation import notate
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.midi import parse_midi
from rhythmtx.writers.midi import midi_bytes, to_pretty_midi

TUNE = tune(channel=2, jitter=12)
PLACES = [note.start for note in tune(jitter=0)]


def transcribed(content, **options):
    settings = Settings(click=True, **options)
    performance = parse_midi(content, "take.mid", settings.tracks, settings.channels)
    return transcribe_performance(performance, settings)


def quantize(content, **options):
    return midi_bytes(transcribed(content, **options))


def timed(content, *kinds):
    """(tick at 480 a quarter, message), track by track."""
    midi = mido.MidiFile(file=io.BytesIO(content))
    return [
        (tick * 480 / midi.ticks_per_beat, message.copy(time=0))
        for track in midi.tracks
        for tick, message in zip(np.cumsum([each.time for each in track]), track, strict=True)
        if not kinds or message.type in kinds
    ]


def ticks(content, kind="note_on"):
    return [tick for tick, _ in timed(content, kind)]


def counted(content):
    return Counter(str(message) for _, message in timed(content))


def expressive(notes):
    """Something of every kind before, at and after each note."""
    return [
        event
        for at, note in enumerate(notes)
        for event in (
            (note.start - 2, mido.Message("pitchwheel", channel=note.channel, pitch=at)),
            meta("lyrics", note.start, text=f"é{at} "),
            note,
            control(64, 0, note.channel, note.start + 1),
            control(64, 127, note.channel, note.start + 40),
            (note.start + 50, mido.Message("aftertouch", channel=note.channel, value=at)),
            (note.start + 60, mido.Message("polytouch", channel=note.channel, note=note.pitch)),
        )
    ]


LEAD = [named("Lead"), meta("midi_port", port=1), sysex("7e7f0903"), control(0, 121, 2)]
LEAD += [program(73, 2), program(71, 2, at=5000), meta("key_signature", key="G"), *expressive(TUNE)]
BAND = midi_file([*LEAD, meta("marker", 5760, text="B")], [named("Kit"), *beat(0)])


@pytest.mark.parametrize("options", [{}, {"steady_midi": True}, {"strength": 0.4}])
def test_every_message_is_kept_and_in_its_order(options):
    source = midi_file(LEAD)
    assert not counted(BAND) - counted(quantize(BAND, **options))
    before, after = (timed(each) for each in (source, quantize(source, **options)))
    start = next(
        at for at, (_, message) in enumerate(after) if getattr(message, "name", "") == "Lead"
    )
    assert [message for _, message in after[start:]] == [message for _, message in before[2:]]


def test_lyrics_move_with_their_notes_but_markers_and_set_up_stay():
    written = quantize(BAND)
    assert ticks(written)[:30] == ticks(written, "lyrics") == PLACES
    assert ticks(written, "marker") == [5760]
    assert ticks(written, "sysex") == [0]


@pytest.mark.parametrize("strength", [0, 0.25, 1])
def test_strength_moves_notes_part_of_the_way_and_they_keep_their_lengths(strength):
    played = tune(jitter=12, touch=0.5)
    written = quantize(midi_file(played), strength=strength)
    starts = np.array([note.start for note in played])
    assert ticks(written) == pytest.approx(starts + strength * (PLACES - starts), abs=0.51)
    lengths = np.subtract(ticks(written, "note_off"), ticks(written))
    assert lengths == pytest.approx([note.length for note in played], abs=1)


@pytest.mark.parametrize("overlap", [-3, 0, 3])
def test_legato_stays_legato_and_a_gap_stays_a_gap(overlap):
    pairs = zip(TUNE, [*TUNE[1:], Note(13_440, 0, 0, 0)], strict=True)
    written = quantize(
        midi_file([a._replace(length=b.start - a.start + overlap) for a, b in pairs])
    )
    overlaps = np.subtract(ticks(written, "note_off")[:-1], ticks(written)[1:])
    assert set(np.sign(overlaps)) == {np.sign(overlap)}


def test_a_layer_stays_with_its_key_and_a_metronome_on_its_beat():
    click = [Note(480 * at, 30, 76, 90, 9) for at in range(28)]
    source = midi_file(TUNE, [program(48, 3), *changed(TUNE, 2, channel=3)], click)
    assert ticks(quantize(source)) == PLACES * 2 + [note.start for note in click]
    assert ticks(quantize(source, steady_midi=True))[60:] == list(range(0, 11_520, 480))


def test_a_flam_is_still_two_strokes():
    flam = [Note(2400 - 12, 10, 38, 50, 9), Note(2400 + 8, 50, 38, 100, 9)]
    written = quantize(midi_file([note for note in beat() if note.pitch != 38] + flam))
    snares = [tick for tick, message in timed(written, "note_on") if message.note == 38]
    assert snares[1] == 2400
    assert 5 < snares[1] - snares[0] <= 25


def test_mpe_keeps_its_channels_and_each_bend_ahead_of_its_note():
    source = midi_file(expressive(spread(TUNE, range(1, 16))))
    kinds = "pitchwheel", "note_on"
    before, after = ([m for _, m in timed(each, *kinds)] for each in (source, quantize(source)))
    assert after == before


def test_only_chosen_and_meant_notes_are_played():
    brushed = Note(TUNE[3].start + 5, 20, TUNE[3].pitch + 1, 10, 2)
    source = midi_file([*LEAD, brushed], [named("Kit"), control(7, 90, 9), *beat()])
    written = quantize(source, tracks=(2,), clean=True)
    assert ticks(written) == PLACES
    assert not any("Kit" in text or "channel=9" in text for text in counted(written))


def test_a_divided_sysex_is_written_as_it_came():
    divided = bytes.fromhex("00f0024312 00f70234f7")
    source = midi_file([meta("text", text="123456"), *TUNE]).replace(
        b"\0\xff\x01\x06123456", divided
    )
    assert divided in quantize(source)


def test_grace_notes_and_ornaments_are_played_as_they_were():
    keys = [Key(0, 0.9, 60), Key(1, 0.1, 61, early=0.07), Key(1, 0.9, 62)]
    keys += [Key(2, 0.14, 64 + at % 2, early=-0.09 * at - 0.02) for at in range(6)] + [
        Key(3, 1, 67)
    ]
    performance, rhythm = take(keys, origin=0.0)
    score = score_of(performance, rhythm, Settings(ornaments=False))
    for at in range(3, 9):
        trilled = {"length": score.resolution * (at == 4), "sign": Sign.TRILL, "main": 4}
        score.notes[at] = score.notes[at]._replace(**trilled)
    starts = ticks(midi_bytes(Result(performance, rhythm, score, Settings(steady_midi=True))))
    assert starts[:4] == [0, 480 - round(0.07 / TICK), 480, 960]
    assert np.diff(starts[3:9]) == pytest.approx([0.09 / TICK] * 5, rel=0.06)


def test_a_tremolo_still_alternates():
    tremolo = [Note(1925 + 61 * at, 50, 48 + 12 * (at % 2), 80) for at in range(31)]
    starts = ticks(quantize(midi_file(tremolo + changed(tune(), 1920))))
    assert np.diff(starts[:31]).min() > 50


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize("opening", [0.3, 1.4, 30.0])
def test_downbeats_fall_on_bar_lines(steady, opening):
    positions = np.array([2, 3, 4, 4 + 1 / 3, 5, 6, 8])
    performance, rhythm = take(line("1 1 1/3 2/3 1 2 2", start=2), {0: "3/4", 6: "2/4"})
    rubato = TempoMap(np.array([2, 4, 6.0]), opening + np.array([0, 1.0, 2.6]))
    rhythm = replace(rhythm, tempo_map=rubato)
    settings = Settings(title="メロディ", steady_midi=steady)
    result = Result(performance, rhythm, notate(performance, rhythm, settings), settings)
    back = parse_midi(midi_bytes(result), "out.mid")

    quarters = back.click.tempo_map.to_quarters(back.onsets)
    lead_in = round(quarters[0] - 2)
    assert lead_in % 3 == 0
    assert quarters - lead_in == pytest.approx(positions)
    assert back.click.metres == ((0, Metre(3, 4)), (6 + lead_in, Metre(2, 4)))
    expected = 0.6 * positions if steady else rubato.to_seconds(positions)
    assert back.onsets == pytest.approx(expected, abs=1e-3)
    assert (back.title, back.warnings, set(back.velocities)) == ("メロディ", (), {72})
    assert back.pitches.tolist() == performance.pitches.tolist()


@pytest.mark.parametrize(
    ("pickup", "opening", "short"),
    [("1", 0, "1/4"), ("1/2", 0, "1/8"), ("1/3", 0, "3/32"), ("1", 0.1, "2/4")],
)
def test_a_pickup_with_no_time_before_it_gets_a_short_signature(pickup, opening, short):
    start = 4 - Fraction(pickup)
    performance, rhythm = take(line(f"{pickup} 1 1 2 4", start=start), {0: "4/4"})
    rhythm = replace(rhythm, tempo_map=TempoMap.steady(100, opening - 0.6 * float(start)))
    result = Result(performance, rhythm, notate(performance, rhythm, Settings()), Settings())
    content = midi_bytes(result)
    signatures = timed(content, "time_signature")
    assert [f"{each.numerator}/{each.denominator}" for _, each in signatures] == [short, "4/4"]
    assert signatures[1][0] == ticks(content)[1] == 480 * Metre.parse(short).bar
    expected = rhythm.tempo_map.to_seconds(rhythm.quarters)
    assert parse_midi(content, "out.mid").onsets == pytest.approx(expected, abs=0.003)


def test_onsets_alone_get_their_written_lengths():
    performance, rhythm = take([Key(0, np.nan, 60), Key(1, np.nan, 60), Key(3, 1, 60)], origin=0.0)
    result = Result(performance, rhythm, notate(performance, rhythm, Settings()), Settings())
    events = timed(midi_bytes(result), "note_on", "note_off")
    assert [tick for tick, _ in events] == [0, 480, 480, 1440, 1440, 1920]
    assert [message.type for _, message in events] == ["note_on", "note_off"] * 3


def test_a_damaged_file_keeps_what_was_read_from_it():
    chance = random.Random(0)
    for _ in range(25):
        content = bytearray(BAND)
        for _ in range(3):
            content[chance.randrange(14, len(content))] = chance.randrange(128)
        before = parse_midi(bytes(content), "take.mid")
        after = parse_midi(quantize(bytes(content)), "out.mid")
        assert sorted(after.pitches) == sorted(before.pitches)
        sent, kept = (Counter(m.data for m in each.recording.messages) for each in (before, after))
        assert not sent - kept


def keys(content):
    return [message.note for _, message in timed(content, "note_on", "polytouch")]


def test_a_tuned_channel_keeps_its_keys_and_so_its_sound():
    source = midi_file([control(101, 0, 2), control(100, 2, 2), control(6, 66, 2), *TUNE])
    assert keys(quantize(source)) == keys(source)
    assert parse_midi(quantize(source), "").pitches.tolist() == [n.pitch + 2 for n in TUNE]


def test_a_transposed_score_moves_all_keys_but_the_drums():
    result = transcribed(BAND)
    plain = keys(midi_bytes(result))
    moved = replace(result, score=replace(result.score, transposed=3))
    assert np.subtract(keys(midi_bytes(moved)), plain).tolist() == [3] * 60 + [0] * 72


def test_a_part_has_its_own_notes_and_messages_and_what_all_share():
    kit = counted(midi_bytes(transcribed(BAND), part=1))
    assert sum(count for text, count in kit.items() if text.startswith("note_on")) == 72
    assert not any(word in text for text in kit for word in ("channel=2", "Lead", "lyrics"))
    assert all(any(word in text for text in kit) for word in ("Kit", "marker", "set_tempo"))


def test_pretty_midi_gets_decoded_text_and_any_tracks_key():
    words = [
        meta("lyrics", note.start, text=text) for note, text in zip(TUNE, "さくら", strict=False)
    ]
    track = [named("フルート"), meta("key_signature", key="Cb"), *words, *TUNE]
    for charset in ("utf-8", "shift-jis"):
        midi = to_pretty_midi(transcribed(midi_file(track, charset=charset)))
        assert [midi.instruments[0].name, *(each.text for each in midi.lyrics)] == [
            "フルート",
            *"さくら",
        ]
        assert [key.key_number for key in midi.key_signature_changes] == [11]
        midi.write(io.BytesIO())


def test_pretty_midi_takes_fine_ticks_and_any_sysex():
    source = mido.MidiFile(file=io.BytesIO(midi_file([sysex("4312"), *changed(TUNE, 300_000)])))
    source.ticks_per_beat *= 40
    for message in (message for track in source.tracks for message in track):
        message.time *= 40
    source.save(file=(file := io.BytesIO()))
    result = transcribed(file.getvalue().replace(b"\x43\x12\xf7", b"\x43\x92\xf7"))
    starts = [note.start for note in to_pretty_midi(result).instruments[0].notes]
    assert starts == pytest.approx((np.array(PLACES) + 300_000) * TICK, abs=0.002)


@pytest.mark.parametrize("steady", [False, True])
def test_a_cut_leaves_no_gap_and_its_settings_but_not_its_words(steady):
    sent = [
        program(71, 2, at=6000),
        meta("lyrics", 6240, text="gone"),
        meta("marker", 9600, text="C"),
    ]
    performance = parse_midi(midi_file(TUNE + sent), "take.mid")
    edits = parse_edits(b"[[cut]]\nstart = 7.1\nend = 11.9\n", "take.edits.toml")
    settings = Settings(click=True, steady_midi=steady)
    written = midi_bytes(transcribe_performance(performance, settings, edits))
    assert ticks(written) == [tick - 1920 * steady for tick in PLACES[:20]]
    assert parse_midi(written, "").onsets == pytest.approx(
        np.array(ticks(written)) * TICK, abs=0.02
    )
    assert ticks(written)[9] < ticks(written, "program_change")[0] <= ticks(written)[10]
    assert (ticks(written, "lyrics"), ticks(written, "marker")) == ([], [ticks(written)[10]])


def test_a_stretch_starts_at_its_start_and_ends_with_its_notes():
    sent = [program(71, 2, at=3000), control(64, 127, 2, 9000), control(64, 0, 2, 13_000)]
    sent += [control(7, 0, 2, 12_000), *(Note(480 * at, 30, 76, 90, 9) for at in range(28))]
    back = parse_midi(quantize(midi_file(TUNE + sent), start=6.8, end=11.9), "")
    assert sizes(back) == [10, -8]
    assert back.onsets[0] == pytest.approx(0.4, abs=0.02)
    assert back.instruments[0].program == 71
    assert back.pedals[0].up == pytest.approx(back.offsets.max(), abs=0.05)
    assert back.recording.messages[-1].seconds < 5.2


def test_one_tempo_does_not_squeeze_the_note_before_a_stop():
    performance, rhythm = take(line("1 1 1 1"), origin=0.0)
    onsets = np.array([0, 0.6, 6.6, 7.2])
    performance = replace(performance, onsets=onsets, offsets=onsets + 0.5)
    rhythm = replace(rhythm, tempo_map=TempoMap(np.arange(4.0), onsets))
    settings = Settings(steady_midi=True)
    written = midi_bytes(
        Result(performance, rhythm, notate(performance, rhythm, settings), settings)
    )
    assert np.subtract(ticks(written, "note_off"), ticks(written)).tolist() == [400, 200, 400, 400]
