"""A config saved in a legacy encoding is read or refused by cause."""

import pytest

from rhythmtx.core.errors import SettingError
from rhythmtx.readers.config import read_config


def read(tmp_path, text, encoding):
    (tmp_path / "a.toml").write_text(text, encoding)
    return read_config(tmp_path / "a.toml", "transcribe", ["transcribe"])


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Für Élise", "cp1252"),
        ("Осенняя песня", "cp1251"),
        ("ソナタ", "shift_jis"),
        ("月光", "gb2312"),
    ],
)
def test_letters_are_guessed_with_a_warning(tmp_path, caplog, title, encoding):
    assert read(tmp_path, f'title = "{title}"', encoding) == {"title": [title]}
    assert "not UTF-8" in caplog.text


@pytest.mark.parametrize("encoding", ["cp1250", "cp852", "mac_latin2", "utf-16"])
def test_a_comment_in_any_code_page_does_no_harm(tmp_path, caplog, encoding):
    assert read(tmp_path, "# Dvořák, Žďár\ntempo = 90", encoding) == {"tempo": ["90"]}
    assert not caplog.text


def test_a_fault_that_the_encoding_may_cause_says_so(tmp_path):
    with pytest.raises(SettingError, match="save it as UTF-8"):
        read(tmp_path, "title = Žďár", "cp1250")
