import random
import re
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


def change(file, removed, added):
    file.save(file.propose(removed, added))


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
    change(file, [], edits)
    assert entries(file) == edits
    assert tomllib.loads(file.path.read_text())["version"] == 1


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_adding_leaves_every_typed_byte_and_undo_gives_the_file_back(file, ending):
    file.path.write_bytes(typed := TYPED.replace("\n", ending).encode())
    change(file, [], [NEW])
    added = typed + "\n[[bar]]\nstart = 4.25\n".replace("\n", ending).encode()
    assert file.content() == added
    file.undo()
    assert file.content() == typed
    file.redo()
    assert file.content() == added


def test_removing_keeps_every_comment_and_a_notes_other_keys(file):
    bar, staff, *others = entries(file)
    change(file, [bar, staff], [])
    assert entries(file) == others
    for comment in ("# my take", "# the first", "# by ear", "# about the note", "# left"):
        assert comment in file.path.read_text()


def test_undo_and_redo_keep_a_hand_edit_made_meanwhile(file):
    typed = entries(file)
    change(file, [typed[0]], [NEW])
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
        change(file, [], [NEW])
    assert file.path.read_text() == text


def comment_blocks(text):
    """Each comment's words, and the start of the entry in whose paragraph it stands."""
    return {
        words: re.search(r"start = (\d+)", paragraph)[1]
        for paragraph in text.split("\n\n")
        for words in re.findall(r"said \d+ \w+", paragraph)
    }


@pytest.mark.parametrize("seed", range(20))
def test_each_comment_stays_with_its_entry_whatever_is_removed_and_undone(file, seed):
    chance = random.Random(seed)

    def comment(at, where, form):
        return form.format(f"said {at} {where}") * (chance.random() < 0.4)

    typed = "version = 1\n" + "".join(
        f"\n{comment(at, 'above', '# {}' + chr(10))}[[note]]{comment(at, 'header', ' # {}')}\n"
        f"start = {at}\npitch = 'F#4'\nhand: left{comment(at, 'staff', '  # {}')}\nlength = 1\n"
        for at in range(6)
    )
    file.path.write_text(typed)
    first = entries(file)
    for _ in range(4):
        gone = chance.sample(before := entries(file), 2)
        change(file, gone, [])
        assert entries(file) == [edit for edit in before if edit not in gone]
        assert comment_blocks(file.path.read_text()) == comment_blocks(typed)
    file.path.write_text("# by hand, meanwhile\n" + file.path.read_text())
    while file.undo():
        assert comment_blocks(file.path.read_text()) == comment_blocks(typed)
    assert set(entries(file)) == set(first)
    assert "removed" not in file.path.read_text()


def test_the_mode_is_kept_and_a_read_only_file_is_not_replaced(file):
    file.path.chmod(0o600)
    change(file, [], [NEW])
    assert file.path.stat().st_mode & 0o777 == 0o600
    file.path.chmod(0o444)
    with pytest.raises(InputError, match="is read-only"):
        file.undo()


@pytest.mark.parametrize("before", [None, "", "version = 1\n"])
def test_only_a_file_of_our_own_making_goes_with_its_last_entry(tmp_path, before):
    file = EditsFile(tmp_path / "new.toml")
    if before is not None:
        file.path.write_text(before)
    change(file, [], [NEW])
    assert file.undo()
    assert file.content() == (None if before is None else before.encode())
    assert (file.undo(), file.redo(), entries(file)) == (False, True, [NEW])
    change(file, [NEW], [])
    assert file.path.exists() == (before is not None)


def test_undoing_what_was_already_taken_out_by_hand_does_nothing(file):
    change(file, [], [NEW])
    file.path.write_text(TYPED + "\n\n")
    assert (file.undo(), file.redoable, file.path.read_text()) == (False, [], TYPED + "\n\n")
