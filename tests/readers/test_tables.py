"""Lists of onsets and of beats, as spreadsheets and annotation tools save them."""

import numpy as np
import pytest

from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.files.csv_table import csv_bytes
from rhythmtx.files.table import parse_table
from rhythmtx.readers.beats import read_beats
from rhythmtx.readers.performances import from_onsets, parse_performance


def read(text, encoding="utf-8"):
    return parse_performance(text.encode(encoding), "notes.csv", Settings())


@pytest.mark.parametrize(
    "text",
    [
        "onset,offset,pitch\n0.5,1,60\n1.25,2,61\n",
        "0.5,1,60\n1.25,2,61",
        "0,5;1;60\r\n1,25;2;61\r\n",
        "0,5 1 60\r1,25   2 61\r",
        '"0,5","1","60"\n"1,25","2","61"\n',
        "sep=;\nTake 3, März;;\n;;\nPitch;Start (s);End (s);\n60;0,5;1;\n;;\n61;1,25;2;\n",
        "2024 session\n# onset\toffset\tpitch\n0.5\t1\tC4\n1.25\t2\tDb4\n",
        "Start of the take\n```\n0.5 1 60\n1.25 2 61\n```\n",
        "onset,offset,pitch\n(ms),(ms),-\n500,1000,60\n1250,2000,61\n",
        "onset_ms | duration_ms | note\n1250 | 750 | 61\n500 | 500 | 60\n",
        ",time,end,midi,comment\n0,0:00.5,0:01,60,a\n1,0:01.25,0:02,61,b\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_same_notes_however_they_are_saved(text, encoding):
    performance = read(text, encoding)
    assert performance.onsets.tolist() == [0.5, 1.25]
    assert performance.offsets.tolist() == [1, 2]
    assert performance.pitches.tolist() == [60, 61]
    assert performance.click is None


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1\n1.25\n",
        "0,5\n1\n1,25\n",
        "0,50\n1,00\n1,25\n",
        "Onset\n0,5\n1,0\n1,25\n",
        "0.5,New Point\n1,New Point\n1.25,New Point\n",
        "0.5, 1, 1.25, 2, ",
        "0.5,1,1.25",
        "0,5; 1; 1,25; 2",
        "onsets = [0.5, 1,\n  1.25]\n",
        "[\n  0.5,\n  1,\n  1.25\n]\n",
        "array([0.5 , 1.  , 1.25])",
        "onset\n0.5 1 1.25\n2 2.5 3\n",
        "500\n1000\n1250\n",
        "0.5\t1\n1\t2\n1.25\t3\n2\t1\n",
    ],
)
def test_onsets_alone(text):
    performance = read(text)
    assert performance.onsets[:3].tolist() == [0.5, 1, 1.25]
    assert np.isnan(performance.offsets).all()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,60,0.5,0.63,\n1.25,43,0.75,0.63,a\n", None),
        ("TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,262,0.5,0.63,\n1.25,98.1,0.75,0.63,\n", "hertz"),
        ("onset,duration,frequency\n0.5,0.5,260.9\n1.25,0.75,98\n", None),
        ("onset;offset;pitch (Hz)\n0,5;1;260,9\n1,25;2;98\n", None),
        ("0.5,261.2,0.5,0.63,\n1.25,98.3,0.75,0.63,\n", "column 3 as durations"),
        ('"take.wav",0.5,0.5,261.2\n,1.25,0.75,98.3\n', "column 2 as durations"),
        ("0.5\t1\tC4\n\\\t100.0\t900.0\n1.25\t2\tG2\n\\\t100.0\t900.0\n", None),
        ('"0.5";"1";"C4"\n"\\";"100";"900"\n"1.25";"2";"G2"\n', None),
        ("start,end,pitch,pitch_bend,\n0.5,1,60,1,1,\n1.25,2,43,0,1,1,\n", None),
        ("start,end,label\n0.5,1,C4\n1.25,2,G2\n", None),
        (
            "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend\n0.5,1,60,80,1,1\n1.25,2,43,80",
            None,
        ),
        ("500,1000,60\n1250,2000,43\n2000,2100,50\n", "milliseconds"),
        ("onset,offset,pitch,velocty\n0.5,1,60,99\n1.25,2,43,9\n", "'velocty' is not used"),
        ("Take 2 of 3\n0.5,1,60\n1.25,2,43\n", "line 1: passed over"),
    ],
)
def test_notes_as_annotation_tools_and_transcribers_save_them(text, warning):
    take = read(text)
    notes = np.column_stack([take.onsets, take.offsets, take.pitches, take.velocities])
    assert notes[:2].tolist() == [[0.5, 1, 60, 80], [1.25, 2, 43, 80]]
    assert warning in " ".join(take.warnings) if warning else not take.warnings


def test_a_bass_in_hertz_is_told_from_note_numbers_by_its_tuning():
    assert read("0.5,41.3,0.4\n1,61.6,0.4\n2,82.4,0.4\n").pitches.tolist() == [28, 35, 40]
    assert read("0.5,41.1,0.4\n1,59.9,0.4\n2,80.0,0.4\n").pitches.tolist() == [41, 60, 80]


@pytest.mark.parametrize(
    "label", [str, lambda n: n % 4 + 1, lambda n: f"{n // 3 + 1}.{n % 3 + 1}", "take {}".format]
)
@pytest.mark.parametrize("row", ["{0},{1}\n", "{0}\t{0}\t{1}\n"])
def test_labels_that_count_are_neither_offsets_nor_pitches(row, label):
    take = read("".join(row.format(n * 0.31, label(n)) for n in range(1, 41)))
    assert (len(take), set(take.pitches), take.warnings) == (40, {72}, ())
    assert np.isnan(take.offsets).all()


def test_a_chromatic_scale_is_no_count():
    assert read("".join(f"{n / 4},{60 + n}\n" for n in range(13))).pitches[-1] == 72


def test_an_empty_pitch_is_reported():
    assert read("0.5,60\n1,\n2,62\n").warnings == ("line 2: no pitch; used 72",)


def test_a_second_column_of_note_numbers_is_pitch():
    assert read("0.5 60\n1.0 64\n").pitches.tolist() == [60, 64]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("just some words\n", "no times"),
        ("0,60\n1,62\n", "line 1.*ambiguous"),
        ("1.0,0.4\n2.0,0.4\n", "line 1.*second column is ambiguous"),
        ("onset,pitch\n0,5,60\n", "line 2.*decimal commas"),
        ("onset;pitch\n0.5;60\n1,5;60\n", "line 3.*ambiguous"),
        ("onset (ms);pitch\n1,500;60\n", "line 2.*thousands"),
        ("onset,time\n1,2\n", "ambiguous header"),
        ("onset (ticks),pitch\n480,60\n", "ticks"),
        ("pitch,end\n60,1\n", "no column of onsets"),
        ("onset\n0.5\nsoon\n", "line 3: 'soon' is not a time"),
        ("onset,pitch\n#REF!,60\n1,62\n", "line 2: '#REF!' is not a time"),
        ("about 0.5,1,60\n1.25,2,61\n", "line 1: 'about 0.5' is not a time"),
        ("onset,pitch\n0.5,60\n1,62\n2,640\n", "line 4: '640' is not a MIDI pitch"),
        ("0.5,1,60\n1,1.5,?\n2,2.5,62\n", "line 2: '.' is not a MIDI pitch"),
        ("0.5,60\n1,6\u00df\n2,62\n", "line 2: .* is not a MIDI pitch"),
        ("0.5,1,60,80\n1,2,61,8o\n2,3,62,70\n", "line 2: '8o' is not a MIDI velocity"),
        ("time,hz\n0.5,440\n1,0\n", "line 3: '0' is not a frequency"),
        ("O.5,O.9,C4\n1.25,2,61\n", "line 1: 'O.5' is not a time"),
        ("#REF!,60,0.5,0.8,\n1.25,62,0.5,0.8,\n", "line 1: '#REF!' is not a time"),
        ("0.5o\n1.25\n2\n", "line 1: '0.5o' is not a time"),
        ("l.5\t1.9\tverse\n2.25\t3\tchorus\n", "line 1: 'l.5' is not a time"),
        ("0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.o\n", "line 1: '5.o' is not a time"),
        ("0\n22050\n44100\n", "neither seconds nor milliseconds"),
        ("FRAME,VALUE\n22050,60\n", "audio frames"),
        ("".join(f"{n * 0.0058:.4f},220.5\n" for n in range(99)), "pitch track"),
        ("onset,offset\n2,1\n", "offset is before"),
        ("onset\n0\n1e9\n", "too long"),
        ("onset\n0\n20000\n", "too long a pause"),
        ("PK\x03\x04", "zip archive"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (([],), "no notes"),
        (([[0, 1]],), "one dimension"),
        (([0, np.nan],), "note 2"),
        (([0, 1], None, [60]), "2 onsets but 1 pitches"),
    ],
)
def test_wrong_arrays(arrays, cause):
    with pytest.raises(InputError, match=cause):
        from_onsets(*arrays)


@pytest.mark.parametrize(
    ("text", "downbeats"),
    [
        ("0.5\n1\n1.5\n2\n", ()),
        ("Beats\n0,5\n1\n1,5\n2\n", ()),
        ("0.5 2\n1 1\n1.5 2\n2 1\n", (1, 3)),
        ("0.5\t0.5\tb\n1\t1\tdb,2/4,0\n1.5\t1.5\tb\n2\t2\tdb\n", (1, 3)),
        ("0.5,0.2\n1,1.1\n1.5,1.2\n2,2.1\n", (1, 3)),
        ("downbeat;time\nFALSE;0,5\nTRUE;1\nFALSE;1,5\nTRUE;2\n", (1, 3)),
        ("time,beat\n0.5,2\n1,1\n1.5,2\n2,1\n", (1, 3)),
        ("time,beat,bar\n0.5,2,1\n1,1,2\n1.5,2,2\n2,1,3\n", (1, 3)),
        ("0.5,2,1\n1,1,2\n1.5,2,2\n2,1,3\n", (1, 3)),
        ("0.5 1 2\n1 2 1\n1.5 2 2\n2 3 1\n", (1, 3)),
        ("1,2,0.5\n2,1,1\n2,2,1.5\n3,1,2\n", (1, 3)),
        ("time,measure\n0.5,1\n1,2\n1.5,2\n2,3\n", (1, 3)),
        ("time,bar\n0.5,7\n1,\n1.5,8\n2,\n", (0, 2)),
        ("0.5 2\n1 0\n1.5 1\n2 2\n", (1,)),
        ("0.5 1 0\n1 1 1\n1.5 0 0\n2 1 0\n", (1,)),
        ("500 2\n1000 1\n1500 2\n2000 1\n", (1, 3)),
        ("[0.5, 1, 1.5, 2]", ()),
    ],
)
def test_beat_files(tmp_path, text, downbeats):
    (tmp_path / "beats.txt").write_text(text)
    assert read_beats(tmp_path / "beats.txt") == Beats((0.5, 1, 1.5, 2), downbeats)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.0\n", "two beats"),
        ("0.5,1\n1,2\n1.5,l\n2,2\n", "line 3: 'l'"),
        ("O.5\n1\n2\n", "line 1"),
        ("1\n2\n2\n", "line 3.*rise"),
    ],
)
def test_wrong_beat_files(tmp_path, text, cause):
    (tmp_path / "beats.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_beats(tmp_path / "beats.txt")


def test_csv_disarms_formulas_but_not_negative_numbers():
    rows = [{"name": "=1+1", "value": -2}, {"name": "a,b", "value": None}]
    assert csv_bytes(rows) == b'name,value\r\n\'=1+1,-2\r\n"a,b",\r\n'


def test_a_table_has_a_lower_limit_than_midi():
    with pytest.raises(InputError, match="the limit is 250,000"):
        parse_table(b"1\n" * 250_002, "a", "time")
