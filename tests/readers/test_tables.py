"""Lists of onsets and of beats, as spreadsheets and annotation tools save them."""

import numpy as np
import pytest

from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.files.csv_table import csv_bytes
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
        "0.5\t1\n1\t2\n1.25\t3\n2\t1\n",
    ],
)
def test_onsets_alone(text):
    performance = read(text)
    assert performance.onsets[:3].tolist() == [0.5, 1, 1.25]
    assert np.isnan(performance.offsets).all()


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
        ("onset,pitch\n0.5,440\n", "line 2: '440' is not a MIDI pitch"),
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
    ],
)
def test_beat_files(tmp_path, text, downbeats):
    (tmp_path / "beats.txt").write_text(text)
    assert read_beats(tmp_path / "beats.txt") == Beats((0.5, 1, 1.5, 2), downbeats)


@pytest.mark.parametrize(("text", "cause"), [("1.0\n", "two beats"), ("1\n2\n2\n", "line 3.*rise")])
def test_wrong_beat_files(tmp_path, text, cause):
    (tmp_path / "beats.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_beats(tmp_path / "beats.txt")


def test_csv_disarms_formulas_but_not_negative_numbers():
    rows = [{"name": "=1+1", "value": -2}, {"name": "a,b", "value": None}]
    assert csv_bytes(rows) == b'name,value\r\n\'=1+1,-2\r\n"a,b",\r\n'
