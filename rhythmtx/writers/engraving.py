"""The score drawn by Verovio."""

import re
from importlib.resources import files
from unicodedata import east_asian_width

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import import_extra
from rhythmtx.core.score import Score
from rhythmtx.writers.musicxml import musicxml_bytes
from rhythmtx.writers.musicxml_directions import as_text
from rhythmtx.writers.musicxml_form import line_starts

_SCALE = 0.45  # pixels to Verovio's unit, a tenth of a millimetre
_WIDTH = 2100
_MARGIN, _CREDIT = 50, 32  # Verovio's own, and the size of a credit's letters
_LARGE_SCORE = 7  # parts
_OPTIONS = {
    "pageWidth": _WIDTH,
    "pageHeight": 60_000,  # the most it allows; a longer score takes several pages
    "adjustPageHeight": True,
    "multiRestStyle": "block",
    "condense": "none",
    "footer": "none",
    "svgViewBox": True,
    "svgFormatRaw": True,  # some viewers draw the indentation inside a tempo mark
    "xmlIdSeed": 1,  # otherwise its ids are random
}
# Verovio sets a tempo mark's note in a web font, which only browsers load.
_PLAIN_NOTES = {"\ueca5": "♩", "\ueca7": "♪", "\uecb7": "."}
_UNDER_SIGNS = re.compile('<measure-repeat type="start">.*?(?:<measure-repeat|</part>)', re.DOTALL)
_TIMED_NOTE = re.compile(r"<note(?!.*<chord/>).*(<duration>\d+</duration>).*")  # each is one line
_MOVED_ON = r"\g<0><forward>\1</forward>"
_HIDDEN_DEGREE = re.compile('<degree print-object="no">.*?</degree>')
_SLASH = re.compile('(?<=<note dynamics="0"><unpitched>).*?(?=</unpitched>)')
_TEMPO_OVER_LONG_REST = re.compile(
    r"^.*<metronome>.*\n(?=(?:<(?!/measure>).*\n)*?.*<multiple-rest>)", re.M
)
_BLANK_WORDS = (
    '<direction placement="above">'
    f"<direction-type><words>{'&#160;' * 8}</words></direction-type></direction>"
)
_ON_THE_MIDDLE_LINE = "<display-step>B</display-step><display-octave>4</display-octave>"


class Engraver:
    """Keeps Verovio's fonts loaded from one document to the next."""

    def __init__(self) -> None:
        verovio = import_extra("verovio")
        verovio.enableLog(verovio.LOG_OFF)
        self._toolkit = verovio.toolkit(False)
        self._toolkit.setResourcePath(str(files(verovio) / "data"))  # the default is per thread

    def load(self, musicxml: str, **options: object) -> int:
        """The number of pages."""
        self._toolkit.setOptions(_OPTIONS | options)
        if not self._toolkit.loadData(_adapted(musicxml)):
            raise RhythmtxError("Verovio cannot engrave this score")
        return int(self._toolkit.getPageCount())

    def page(self, index: int) -> str:
        return str(self._toolkit.renderToSVG(index + 1))


def _adapted(musicxml: str) -> str:
    """Makes up for the ways in which Verovio reads MusicXML.

    It skips the notes under a bar-repeat sign, and without their time it gives the bar no width and
    its chord symbols no place. It places a slash as if under a treble clef, and
    prints a chord's hidden degrees. It runs a tempo mark into a long rest's count, unless blank
    words lift the mark.
    """
    musicxml = _UNDER_SIGNS.sub(lambda run: _TIMED_NOTE.sub(_MOVED_ON, run[0]), musicxml)
    musicxml = _TEMPO_OVER_LONG_REST.sub(rf"{_BLANK_WORDS}\g<0>", musicxml)
    return _HIDDEN_DEGREE.sub("", _SLASH.sub(_ON_THE_MIDDLE_LINE, musicxml))


def layout_of(score: Score) -> dict[str, object]:
    """The options of Verovio that depend on the score."""
    options: dict[str, object] = {}
    if line_starts(score):
        options["breaks"] = "line"
    # A large score hides its silent staves; but Verovio takes bar-repeat signs for silence.
    if len(score.parts) >= _LARGE_SCORE and not any(part.bar_repeats for part in score.parts):
        options["condense"] = "auto"
    sung = (voice for part in score.parts if part.sung for bar in part.voices for voice in bar)
    words = "".join(each.text for voice in sung for e in voice.events for each in e.syllables)
    if any(east_asian_width(letter) == "W" for letter in words):  # it takes each for an "o"
        options |= {"lyricWordSpace": 3.0, "lyricTopMinMargin": 4.0, "lyricHeightFactor": 1.3}
    return options


def view_box(svg: str) -> tuple[int, int]:
    """Width and height."""
    width, height = re.findall(r'viewBox="0 0 (\d+) (\d+)"', svg[:1000])[0]
    return int(width), int(height)


def svg_bytes(score: Score) -> bytes:
    """One picture on white, the pages one below the other."""
    pages, top, engraver = [], 0, Engraver()
    if score.composer:  # Verovio's own heading has only the title
        pages.append(_credit(score.composer, _WIDTH - _MARGIN, _MARGIN, "end"))
    count = engraver.load(musicxml_bytes(score).decode(), **layout_of(score))
    for svg in map(engraver.page, range(count)):
        for glyph, plain in _PLAIN_NOTES.items():
            pattern = f'font-family="Leipzig" font-size="\\d+px">{glyph}<'
            svg = re.sub(pattern, f'font-size="500px">{plain}<', svg)
        _, height = view_box(svg)
        pages.append(svg.replace("<svg ", f'<svg y="{top}" width="{_WIDTH}" height="{height}" ', 1))
        top += height
    if score.copyright:
        pages.append(_credit(score.copyright, _WIDTH // 2, top, "middle"))
        top += _CREDIT
    size = f'width="{_WIDTH * _SCALE:.0f}" height="{top * _SCALE:.0f}" viewBox="0 0 {_WIDTH} {top}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n'
        f'<rect width="100%" height="100%" fill="white"/>\n{"".join(pages)}</svg>\n'
    ).encode()


def _credit(words: str, x: int, y: int, anchor: str) -> str:
    font = f'font-family="Times, serif" font-size="{_CREDIT}"'
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {font}>{as_text(words)}</text>'
