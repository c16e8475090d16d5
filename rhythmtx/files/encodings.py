"""Which code page text is in, where nothing declares it and it is not UTF-8."""

import codecs
import re

from rhythmtx.core.errors import SettingError

WESTERN = "windows-1252"

# Those in which sequencers and karaoke machines saved text. A short list makes far better guesses.
_LATIN = (WESTERN, "windows-1250", "windows-1254", "windows-1257")
_OTHER = (
    *("shift-jis", "euc-jp", "euc-kr", "gb18030", "big5", "windows-1251", "koi8-r", "cp866"),
    *("windows-1253", "windows-1255", "windows-1256", "cp874"),
)
# Text that goes by a standard's name is nearly always in a later superset of it.
_SUPERSETS = {
    "shift_jis": "cp932",
    "euc_jp": "euc_jis_2004",
    "euc_kr": "cp949",
    "gb2312": "gb18030",
    "big5": "big5hkscs",
}
_SAMPLE = 20_000  # bytes; more changes no guess
_WESTERN_LEAD = 0.03  # of chardet's confidence; a word or two fits every Latin page about as well


def codec_of(encoding: str) -> str:
    """Python's codec for a name such as "EUC-KR"."""
    try:
        b"a".decode(encoding, "replace")
        codec = codecs.lookup(encoding).name
    except (LookupError, ValueError) as error:
        examples = "utf-8, windows-1251, shift-jis or euc-kr"
        raise SettingError(f"no encoding {encoding!r}; give one such as {examples}") from error
    return _SUPERSETS.get(codec, codec)


def guess_code_page(content: bytes) -> str:
    """A name for `codec_of`. Give it all the text there is: a word or two seldom shows its page."""
    words = [word for word in re.findall(rb"[@-~\x80-\xff]{2,}", content) if not word.isascii()]
    foreign = b"".join(words)[:_SAMPLE]
    if not foreign:  # nothing but lone signs, such as that of copyright
        return WESTERN
    # Accents come one or two at a time, among plain letters.
    runs = b"".join(re.findall(rb"[\x80-\xff]{4,}", foreign))
    if len(foreign) / 2 < sum(byte < 0x80 for byte in foreign) and 4 * len(runs) < len(foreign):
        fits = _fits(content[:_SAMPLE], _LATIN)
        spelt = re.sub("[ -~\u2018-\u2026\xa1\xbf]", "", foreign.decode(WESTERN, "replace"))
        fits[WESTERN] += _WESTERN_LEAD * (spelt.isalpha() or not spelt)
    elif japanese := _with_kana(foreign):
        return japanese
    else:
        fits = _fits(b" ".join(words)[:_SAMPLE], (WESTERN, *_OTHER))
    return max(fits, key=lambda page: fits[page])


def _with_kana(foreign: bytes) -> str | None:
    """chardet misses words that are all in kana, as lyrics often are."""
    for page in ("shift-jis", "euc-jp"):
        text = foreign.decode(codec_of(page), "replace")
        kana = len(re.findall("[\u3041-\u30ff]", text))
        if "\ufffd" not in text[:-1] and kana > max(len(text) / 2, page == "euc-jp"):
            return page
    return None


def _fits(content: bytes, pages: tuple[str, ...]) -> dict[str, float]:
    import chardet  # a tenth of a second, which few files need

    by_codec = {codec_of(page): page for page in pages}
    fits = dict.fromkeys(pages, 0.0)
    for guess in chardet.detect_all(content, ignore_threshold=True, include_encodings=by_codec):
        if page := by_codec.get(codec_of(guess["encoding"] or "ascii")):
            fits[page] = max(fits[page], guess["confidence"])
    return fits
