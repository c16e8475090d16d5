import tomllib
from fractions import Fraction

import pytest

from rhythmtx import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Key
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.writing import EditsFile

TYPED = """# my take
version = 1

[[bar]] # the first
start = 1.5  # by ear

# about the note
[[note]]
start = 2
pitch = "C4"
staff = 2  # left
length = 1

[[bar]]
start   = 9
"""
NEW = Edit(Kind.BAR, 4.25)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a.edits.toml").write_text(TYPED)
    return EditsFile(tmp_path / "a.edits.toml")


def entries(file):
    return list(file.parse(file.content()).entries)


def test_every_kind_of_edit_is_read_back_as_written(tmp_path):
    edits = [
        Edit(Kind.READING, value=(("click", False), ("pickup", Fraction(1, 3)), ("tempo", 96))),
        Edit(Kind.BAR, 0.0, Metre(6, 8), end=2.5),
        Edit(Kind.METRE, 3, Metre(5, 4)),
        Edit(Kind.SCALE, 3, Fraction(1, 2)),
        Edit(Kind.PLACE, 3, Fraction(0), pitch=60, part=2),
        Edit(Kind.LENGTH, 3, Fraction(2, 3), pitch=60),
        Edit(Kind.STAFF, 3, 2, pitch=60),
        Edit(Kind.CUT, 7.08, end=11.88),
        Edit(Kind.FERMATA, 3),
        Edit(Kind.CHORD, 3, "F#m7/A"),
        Edit(Kind.STRING, 3, 4, pitch=60),
        *(Edit(Kind.MELODY, 3, tune, pitch=60) for tune in (False, True)),
        *(Edit(Kind.SPELLING, 3, ("B", alter), pitch=60) for alter in range(-2, 3)),
        *(Edit(Kind.DROP, 3, pitch=pitch) for pitch in range(128)),
        *(Edit(Kind.KEY, 3, Key(n, minor)) for n in range(-7, 8) for minor in (False, True)),
    ]
    file = EditsFile(tmp_path / "new.toml")
    file.change([], edits)
    assert entries(file) == edits
    assert tomllib.loads(file.path.read_text())["version"] == 1


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_adding_leaves_every_typed_byte_and_undo_gives_the_file_back(file, ending):
    file.path.write_bytes(typed := TYPED.replace("\n", ending).encode())
    file.change([], [NEW])
    added = typed + "\n[[bar]]\nstart = 4.25\n".replace("\n", ending).encode()
    assert file.content() == added
    file.undo()
    assert file.content() == typed
    file.redo()
    assert file.content() == added


def test_removing_keeps_every_comment_and_a_notes_other_keys(file):
    bar, staff, *others = entries(file)
    file.change([bar, staff], [])
    assert entries(file) == others
    for comment in ("# my take", "# the first", "# by ear", "# about the note", "# left"):
        assert comment in file.path.read_text()


def test_undo_and_redo_keep_a_hand_edit_made_meanwhile(file):
    typed = entries(file)
    file.change([typed[0]], [NEW])
    file.path.write_text(file.path.read_text() + "[[bar]]\nstart = 20 # meanwhile\n")
    mine = Edit(Kind.BAR, 20)
    file.undo()
    assert set(entries(file)) == {*typed, mine}
    file.redo()
    assert set(entries(file)) == {*typed[1:], NEW, mine}
    assert "start = 20 # meanwhile" in file.path.read_text()


@pytest.mark.parametrize("text", ["[[bar]]\nstart = [", "bar = [{ start = 1 }]\n"])
def test_a_file_that_cannot_be_changed_safely_is_left_alone(file, text):
    file.path.write_text(text)
    with pytest.raises(InputError):
        file.change([], [NEW])
    assert file.path.read_text() == text
