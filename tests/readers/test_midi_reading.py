"""MIDI files as they are really saved."""

import io
import random
import struct
from fractions import Fraction

import mido
import numpy as np
import pretty_midi
import pytest

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.files import limits
from rhythmtx.readers.midi import _data, parse_midi
from rhythmtx.readers.midi_file import read_tracks
from rhythmtx.readers.midi_repair import repair_midi
from rhythmtx.readers.performances import from_mido, from_pretty_midi, read_performance

END = bytes.fromhex("00ff2f00")
TEMPO = bytes.fromhex("00ff51030f4240")  # a second a quarter
NOTES = bytes.fromhex("00903c50 60803c00 00903e46 60803e00")  # two quarters


def chunk(body, name=b"MTrk", error=0):
    return name + struct.pack(">L", len(body) + error) + body


def midi(*chunks, form=1, division=96, promised=None):
    count = sum(each.startswith(b"MTrk") for each in chunks) if promised is None else promised
    return chunk(struct.pack(">HHH", form, count, division), b"MThd") + b"".join(chunks)


def one_track(events, **header):
    return midi(chunk(TEMPO + events + END), **header)


def notes(performance):
    columns = performance.onsets, np.nan_to_num(performance.offsets, nan=-1), performance.pitches
    return list(zip(*(column.tolist() for column in columns), strict=True))


PLAIN = one_track(NOTES)

SAVED = {
    "riff": (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + PLAIN, None),
    "tempo last": (midi(chunk(NOTES + END), chunk(TEMPO + END)), None),
    "running status": (one_track(bytes.fromhex("00903c50 603c00 00ff0100 003e46 603e00")), None),
    "sysex": (one_track(bytes.fromhex("00f00343ff01 00f701f7") + NOTES), None),
    "running status after sysex": (
        one_track(bytes.fromhex("00903c50 00f00243f7 603c00 003e46 603e00")),
        None,
    ),
    "unknown meta": (
        one_track(bytes.fromhex("00903c50 60ff080141 00803c00 00903e46 603e00")),
        None,
    ),
    "short signature": (one_track(bytes.fromhex("00ff58020302") + NOTES), None),
    "bad offset": (one_track(bytes.fromhex("00ff540100") + NOTES), "impossible meta"),
    "unannounced track": (midi(chunk(TEMPO + END), chunk(NOTES + END), promised=1), "promises 1"),
    "pedal": (one_track(bytes.fromhex("00b0407f") + NOTES + bytes.fromhex("60b04000")), None),
    "macbinary": (bytes(128) + PLAIN, "128 bytes before"),
    "padding": (PLAIN + b"\x1a" * 40, "stray bytes"),
    "padding, no end": (midi(chunk(TEMPO + NOTES)) + b"\x1a" * 40, "no end-of-track"),
    "unknown chunk": (midi(chunk(b"MTrk", b"XFIH"), chunk(TEMPO + NOTES + END)), "unknown type"),
    "too long": (midi(chunk(TEMPO + END, error=3), chunk(NOTES + END)), "length is wrong"),
    "too short": (midi(chunk(TEMPO + NOTES + END, error=-9)), "length is wrong"),
    "zero length": (midi(b"MTrk" + bytes(4) + TEMPO + NOTES + END), "length is wrong"),
    "cut short": (PLAIN[:-2], "cut short"),
    "early end": (midi(chunk(TEMPO + END + NOTES + END)), "goes on after"),
    "track count": (one_track(NOTES, promised=3), "promises 3"),
    "bad key": (one_track(bytes.fromhex("00ff5902eeff") + NOTES), "impossible key"),
    "bad metre": (one_track(bytes.fromhex("00ff580400021808") + NOTES), "impossible time"),
    "bad tempo": (one_track(bytes.fromhex("00ff5103000000") + NOTES), "impossible tempo"),
    "real time": (one_track(bytes.fromhex("00f8 00f20101") + NOTES), "not events"),
    "spare off": (one_track(bytes.fromhex("00803c00") + NOTES), "not down"),
}


@pytest.mark.parametrize("case", SAVED)
def test_recovers_the_notes_and_says_what_was_wrong(case):
    content, warning = SAVED[case]
    performance = parse_midi(content, "take.mid")
    assert notes(performance) == [(0, 1, 60), (1, 2, 62)]
    assert performance.velocities.tolist() == [80, 70]
    assert warning in " ".join(performance.warnings) if warning else not performance.warnings


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("00903c50 603c50 303c00 303c00", [(0, 1.5, 60), (1, 2, 60)]),  # overlapping
        ("00903c50 603c50 003c00 603c00", [(0, 1, 60), (1, 2, 60)]),  # on before off
        ("00903c50 603c50 303c00", [(0, -1, 60), (1, 1.5, 60)]),  # one release lost
        ("00903c50 003c00", [(0, 0, 60)]),
        ("00903c50 60b07b00", [(0, 1, 60)]),  # all notes off
        *((f"00903c50 60b0{mode:x}00", [(0, 1, 60)]) for mode in range(124, 128)),
        ("00903c50 60b07a00 60b17c00", [(0, -1, 60)]),  # local control, and another channel
    ],
)
def test_presses_are_paired_with_releases(events, expected):
    assert notes(parse_midi(one_track(bytes.fromhex(events)), "take.mid")) == expected


def test_smpte_time_has_seconds_but_no_click():
    performance = parse_midi(one_track(NOTES, division=0xE808), "take.mid")  # 24 frames of 8
    assert notes(performance) == [(0, 0.5, 60), (0.5, 1, 62)]
    assert performance.click is None


def test_a_division_that_overflows_into_no_frame_rate_counts_ticks():
    performance = parse_midi(one_track(NOTES, division=48_000), "take.mid")
    assert performance.onsets.tolist() == [0, 96 / 48_000]
    assert "too large" in performance.warnings[0]


def test_format_two_plays_its_pieces_in_turn_from_bar_lines():
    performance = parse_midi(midi(*[chunk(TEMPO + NOTES + END)] * 2, form=2), "take.mid")
    assert performance.onsets.tolist() == [0, 1, 4, 5]
    assert len(performance.instruments) == 1


def test_signatures_are_read_and_the_last_on_a_tick_holds():
    metas = bytes.fromhex("00ff580404021808 00ff580403021808 00ff5902fd01 821fff580406031808")
    performance = parse_midi(midi(chunk(metas + END), chunk(NOTES + END)), "take.mid")
    assert performance.click.metres == ((0, Metre(3, 4)), (Fraction(3), Metre(6, 8)))
    assert performance.key == (-3, True)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Größe <à> & é", "cp1252"),
        ("Prélude № 1", "utf-8"),
        ("メロディ", "shift_jis"),
        ("右手", "shift_jis"),
        ("Мелодия", "cp1251"),
        ("钢琴", "gb2312"),
    ],
)
def test_names_in_legacy_encodings(name, encoding):
    raw = name.encode(encoding) + b"\0"
    performance = parse_midi(one_track(b"\0\xff\x03" + bytes([len(raw)]) + raw + NOTES), "take.mid")
    assert performance.title == performance.instruments[0].name == name


BAND = midi(
    chunk(TEMPO + END),
    chunk(bytes.fromhex("00c049") + NOTES + END),
    chunk(bytes.fromhex("00912850 60812800") + END),
    chunk(bytes.fromhex("00992650 10892600") + END),
)


@pytest.mark.parametrize(
    ("tracks", "channels", "pitches"),
    [((), (), {38, 40, 60, 62}), ((3,), (), {40}), ((4,), (), {38}), ((), (2, 10), {38, 40})],
)
def test_tracks_and_channels_choose(tracks, channels, pitches):
    performance = parse_midi(BAND, "band.mid", tracks, channels)
    assert set(performance.pitches.tolist()) == pitches


def test_a_wrong_choice_lists_the_right_ones():
    with pytest.raises(InputError, match="no notes on track 1; tracks with notes: 2, 3, 4"):
        parse_midi(BAND, "band.mid", tracks=[1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<html>", "not a MIDI file"),
        (PLAIN[:10], "cut short"),
        (midi(), "no tracks"),
        (one_track(b""), "no notes"),
        (one_track(NOTES, division=0), "division is zero"),
        (one_track(bytes.fromhex("ffffff7f903c50"), division=1), "too long"),
        (PLAIN + bytes(limits.MAX_FILE_BYTES), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, cause):
    path = tmp_path / "Take.MID"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"Take.MID: .*{cause}"):
        read_performance(path, Settings())


def test_too_many_notes_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NOTES", 1)
    with pytest.raises(InputError, match="too many notes"):
        parse_midi(PLAIN, "take.mid")


def test_mutated_bytes_give_a_sound_performance_or_a_refusal():
    chance = random.Random(0)
    originals = [BAND, *(content for content, _ in SAVED.values())]
    refused = 0
    for _ in range(2000):
        content = bytearray(chance.choice(originals))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content))
            content[at : at + chance.randint(0, 2)] = chance.randbytes(chance.randint(0, 2))
        try:
            performance = parse_midi(bytes(content), "take.mid")
        except InputError:
            refused += 1
            continue
        assert (np.diff(performance.onsets) >= 0).all()
        assert not (performance.offsets < performance.onsets).any()
        assert performance.pitches.max() <= 127
    assert 0 < refused < 1000


def test_a_pretty_midi_object_keeps_its_tempo_names_and_instrument_order():
    source = pretty_midi.PrettyMIDI(initial_tempo=60)
    for name, pitch in (("笛", 72), ("Bass", 40)):
        source.instruments.append(pretty_midi.Instrument(73, name=name))
        source.instruments[-1].notes.append(pretty_midi.Note(90, pitch, 1.0, 2.0))
    performance = from_pretty_midi(source, Settings(tracks=(1,)))
    assert notes(performance) == [(1, 2, 72)]
    assert performance.instruments[0].name == source.instruments[0].name == "笛"
    assert performance.click.tempo_map.to_quarters(3.0) == 3


@pytest.mark.parametrize("charset", ["latin1", "utf-8"])
def test_a_mido_object_is_read_as_its_file_is(charset):
    content = one_track(b"\0\xff\x03\x03" + "笛".encode() + NOTES)
    source = mido.MidiFile(file=io.BytesIO(content), charset=charset)
    before = repr(source)
    performance = from_mido(source, Settings())
    assert (notes(performance), performance.title) == ([(0, 1, 60), (1, 2, 62)], "笛")
    assert (performance.warnings, repr(source)) == ((), before)


def test_a_mido_object_made_by_hand_is_read_or_refused():
    track = [mido.MetaMessage("track_name", name="笛"), mido.Message("note_on", note=60, time=480)]
    track += [mido.Message("clock", time=240), mido.Message("note_off", note=60, time=240)]
    performance = from_mido(mido.MidiFile(tracks=[track]), Settings())
    assert (notes(performance), performance.title) == ([(0.5, 1, 60)], "笛")
    for time, cause in ((0.25, "not whole ticks"), (-1, "negative")):
        with pytest.raises(InputError, match=cause):
            from_mido(mido.MidiFile(tracks=[[track[1].copy(time=time)]]), Settings())
    with pytest.raises(InputError, match="no notes"):
        from_mido(mido.MidiFile(), Settings())


def test_mido_and_the_mender_agree_on_public_files(shared):
    for path in (shared / "formats/midi").glob("*.mid"):
        content = path.read_bytes()
        if content.startswith(b"MThd") and len(content) < 10_000:
            read, mended = (
                [[(tick, _data(message)) for tick, message in track] for track in each.tracks]
                for each in (read_tracks(content, ""), repair_midi(content, ""))
            )
            assert read == mended


def test_public_files_with_notes_are_read_and_the_rest_refused(shared):
    causes = set()
    for path in [*(shared / "formats/midi").glob("*.mid"), *(shared / "refused").iterdir()]:
        try:
            read_performance(path, Settings())
        except InputError as error:
            causes.add(error.cause.split(":")[0])
            assert path.parent.name == "refused" or b"\x00\x90" not in path.read_bytes()
        else:
            assert path.parent.name != "refused"
    assert {"the file is empty", "the file has no notes", "not a MIDI file", "too long"} <= causes
