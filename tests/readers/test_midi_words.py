"""Lyrics, and the encoding of all text."""
# ruff: noqa: E501, RUF001

import subprocess
import sys

import pytest
from midi_files import meta, midi_file, named, read, tune

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.settings import Settings
from rhythmtx.readers.midi import parse_midi
from rhythmtx.readers.performances import parse_performance

LINE = tune(jitter=0)
FIRST = "Morn|ing |light |is |on |the |hill "
SECOND = "Eve|ning |bells |ring |on |the |air "


def words(texts, kind="lyrics", later=0, encoding="utf-8", start=0):
    """An event at each note, for texts with bars between them. Bytes are kept as they are."""
    raw = [each.encode(encoding) for each in texts.split("|")] if isinstance(texts, str) else texts
    return [
        meta(kind, note.start + later, text=each.decode("latin-1"))
        for each, note in zip(raw, LINE[start:], strict=False)
    ]


def parsed(*tracks, **options):
    return parse_midi(midi_file(*tracks, charset="latin-1"), "song.mid", **options)


def verses(*tracks, **options):
    """By (part, verse): the words, with a hyphen inside a word and a line after a held syllable."""
    found = {}
    for each in parsed(*tracks, **options).sung:
        text = each.text + "_" * each.held + ("-", " ")[each.ends_word]
        found[each.part, each.verse] = found.get((each.part, each.verse), "") + text
    return {place: text.strip() for place, text in found.items()}


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (FIRST, "Morn-ing light is on the hill"),
        ("Morn|ing| light| is", "Morn-ing light is"),
        ("Morn-|ing|light|glo|-ry", "Morn-ing light glo-ry"),
        ("{@LATIN}|mor|ning\r|sun|\n|up", "mor-ning sun up"),
        ("the|sun|is|up|now\r|and|we|are|off|too\r", "the sun is up now and we are off too"),
        ("la|so|-|mi|re|-|do", "la so_ mi re_ do"),
        ("A|-|-|men |sing |- |on ", "A_-men sing_ on"),
        ("glo-|-|ry|be_|now|–", "glo_-ry be_ now_"),
        ("@home |we |sing |@Tea ", "@home we sing @Tea"),
        ("@Tea |time ", "@Tea time"),
        ("空[そ|ら]|の|色[い|ろ]", "空_ の 色_"),
        ("山[やま]|川|[かわ]|へ", "山 川_ へ"),
        ("東[とう]京[きょ|う]へ|行く", "東京 へ 行く"),
        ("go |[ooh |ooh] |\\[x\\] |a[b ", "go [ooh ooh] [x] a[b"),
        ("さ|く|ら |や|よ|い ", "さ く ら や よ い"),
        ("one\\r|two |\\n|three ", "one two three"),
    ],
)
def test_syllables(texts, expected):
    assert verses(words(texts) + LINE) == {(0, 0): expected}


def test_karaoke_text_is_sung_but_for_its_header():
    header = [meta("text", text=each) for each in ("@KMIDI KARAOKE FILE", "@TSong", "@TBy me")]
    track = header + words("\\no|ble| friends|/@Ten| we| meet", "text")
    assert verses(track, LINE) == {(None, 0): "no-ble friends @Ten we meet"}
    assert parsed(track, LINE).title == "Song"
    assert not verses(words("a |comment ", "text"), LINE)


ONE, TWO = "Morn-ing light is on the hill", "Eve-ning bells ring on the air"


@pytest.mark.parametrize(
    ("tracks", "expected"),
    [
        ([words(FIRST), words(FIRST) + LINE], {(0, 0): ONE}),
        ([words("MORNING | |LIGHT |IS |ON |THE |HILL ", later=-200), words(FIRST) + LINE], {(0, 0): ONE}),
        ([words(FIRST), words(FIRST), LINE], {(None, 0): ONE}),
        ([words(FIRST) + words(FIRST) + LINE], {(0, 0): ONE}),
        ([words(FIRST) + LINE, words(FIRST) + tune(1, -5)], {(0, 0): ONE, (1, 0): ONE}),
        ([words(FIRST) + words(SECOND) + LINE], {(0, 0): ONE, (0, 1): TWO}),
        ([words(FIRST) + words(SECOND, later=1) + LINE], {(0, 0): ONE, (0, 1): TWO}),
        ([words(FIRST + "|A|men ") + words(SECOND) + LINE], {(0, 0): ONE + " A-men", (0, 1): TWO}),
        ([words(FIRST) + LINE, words(SECOND)], {(0, 0): ONE, (0, 1): TWO}),
        ([words(FIRST), words(SECOND), LINE], {(None, 0): ONE, (None, 1): TWO}),
        ([words(FIRST), words(SECOND, start=10), LINE], {(None, 0): f"{ONE} {TWO}"}),
        ([words(FIRST) + words(FIRST, start=10) + LINE], {(0, 0): f"{ONE} {ONE}"}),
        ([words("si|a |mor|te ") + words("e ", start=1) + LINE], {(0, 0): "si-a e mor-te"}),
    ],
)  # fmt: skip
def test_verses_are_kept_and_copies_are_not(tracks, expected):
    assert verses(*tracks) == expected


def test_words_go_with_their_track():
    assert not verses(tune(shift=-12), words(FIRST) + LINE, tracks=(2,))


@pytest.mark.parametrize(
    ("texts", "encoding"),
    [
        ("나|의 |살|던 |고|향|은 |꽃|피|는 |산|골", "euc-kr"),
        ("아|리|랑|아|리|랑|아|라|리|요", "euc-kr"),
        ("さ|く|ら |さ|く|ら |や|よ|い|の", "shift-jis"),
        ("夕|焼|け|小|焼|け|で|日|が|暮|れ|て", "shift-jis"),
        ("春|の|小|川|は|さ|ら|さ|ら|行|く|よ", "euc-jp"),
        ("好|一|朵|美|丽|的|茉|莉|花", "gb18030"),
        ("好|一|朵|美|麗|的|茉|莉|花", "big5"),
        ("Во |по|ле |бе|рё|за |сто|я|ла ", "windows-1251"),
        ("Ка|лин|ка |ка|лин|ка |мо|я ", "koi8-r"),
        ("Σε |γνω|ρί|ζω |α|πό |την |κό|ψη ", "windows-1253"),
        ("Wlazł |ko|tek |na |pło|tek |i |mru|ga |ład|na |to |pio|sen|ka ", "windows-1250"),
        ("Frè|re |Jac|ques |dé|jà ", "windows-1252"),
        ("ni|ño |ma|ña|na ", "windows-1252"),
        ("Flûte", "windows-1252"),
        ("ca|fé", "windows-1252"),
    ],
)
def test_a_legacy_encoding_is_guessed_and_named(texts, encoding):
    performance = parsed(words(texts, encoding=encoding) + LINE)
    assert [each.text for each in performance.sung] == [each.strip() for each in texts.split("|")]
    assert f"guessed {encoding}, and --encoding" in performance.warnings[0]


def test_a_short_name_takes_the_encoding_of_the_other_text():
    name = named("金".encode("euc-kr").decode("latin-1"))
    performance = parsed(words("나|의 |살|던 |고|향|은", encoding="euc-kr"), [name, *LINE])
    assert performance.instruments[0].name == "金"


@pytest.mark.parametrize(
    "raw",
    [
        [("\ufeff" + each).encode("utf-16-le") for each in "空青風"],
        [each.encode("utf-16-be") for each in ("\ufeff空", "青", "風")],
        [each.encode("shift-jis") for each in ("{@JP}空", "青", "風")],
        ["空青".encode()[:4], "青".encode()[1:], "風".encode()],
    ],
)
def test_declared_encodings_need_no_guess(raw):
    performance = parsed(words(raw) + LINE)
    assert ([each.text for each in performance.sung], performance.warnings) == (
        ["空", "青", "風"],
        (),
    )


def test_the_users_encoding_is_obeyed_or_refused():
    track = words("да |нет ", encoding="mac-cyrillic") + LINE
    assert verses(track, encoding="mac-cyrillic") == {(0, 0): "да нет"}
    assert not parsed(track, encoding="mac-cyrillic").warnings
    assert parsed(track, encoding="utf-8").warnings == ("some of the text is not utf-8",)
    for wrong in ("klingon", "hex"):
        with pytest.raises(SettingError, match=f"no encoding '{wrong}'"):
            parsed(track, encoding=wrong)
    with pytest.raises(InputError, match="not ascii"):
        parse_performance("1\n2 # é".encode(), "taps.txt", Settings(encoding="ascii"))


def test_the_guesser_is_imported_only_for_legacy_words(tmp_path):
    path = tmp_path / "take.mid"
    notice = meta("copyright", text="© 1998 A & B")
    path.write_bytes(midi_file([notice, *words("é|té"), *LINE], [notice], charset="latin-1"))
    script = (
        "import sys; from rhythmtx.readers.midi import parse_midi;"
        f"print(ascii(parse_midi(open({str(path)!r}, 'rb').read(), '').copyright), 'chardet' in sys.modules)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert printed.stdout == "'\\xa9 1998 A & B' False\n"


def test_loop_points_are_no_markers():
    loops = ["loopStart", "LOOP_END", "Loop Start 1", "[", "]", "loop", "End loop", "loopStart=96"]
    others = ["A", "[B]", "Drum loop enters", "Loop the loop", "End"]
    marked = [meta("marker", at, text=text) for at, text in enumerate(loops + others)]
    assert [marker.text for marker in read(marked + LINE).markers] == others
