"""The score drawn by Verovio."""

import re
from dataclasses import replace
from importlib.resources import files
from itertools import groupby

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import import_extra
from rhythmtx.core.score import Part, Score
from rhythmtx.writers.musicxml import musicxml_bytes
from rhythmtx.writers.musicxml_directions import as_text
from rhythmtx.writers.musicxml_form import line_starts

_SCALE = 0.45  # pixels to Verovio's unit, a tenth of a millimetre
_WIDTH = 2100
_SMALL_PRINT = 28
_OPTIONS = {
    "pageWidth": _WIDTH,
    "pageHeight": 60_000,  # the most it allows; a longer score takes several pages
    "adjustPageHeight": True,
    "multiRestStyle": "block",
    "footer": "none",
    "svgViewBox": True,
    "svgFormatRaw": True,  # some viewers draw the indentation inside a tempo mark
    "xmlIdSeed": 1,  # otherwise its ids are random
}
# Verovio sets a tempo mark's note in a web font, which only browsers load.
_PLAIN_NOTES = {"\ueca5": "♩", "\ueca7": "♪", "\uecb7": "."}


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
        if not self._toolkit.loadData(musicxml):
            raise RhythmtxError("Verovio cannot engrave this score")
        return int(self._toolkit.getPageCount())

    def page(self, index: int) -> str:
        return str(self._toolkit.renderToSVG(index + 1))


def for_verovio(score: Score) -> Score:
    """With one voice a staff under each bar-repeat sign. Given two, it leaves the bar no width."""

    def thinned(part: Part) -> Part:
        voices = list(part.voices)
        for at in part.bar_repeats:
            voices[at] = [next(staff) for _, staff in groupby(voices[at], lambda each: each.staff)]
        return replace(part, voices=voices)

    return replace(score, parts=list(map(thinned, score.parts)))


def line_breaks(score: Score) -> dict[str, object]:
    """Verovio's options that keep the score's own starts of lines, and add any that are needed."""
    return {"breaks": "smart", "breaksSmartSb": 0.0} if line_starts(score) else {}


def view_box(svg: str) -> tuple[int, int]:
    """Width and height."""
    width, height = re.findall(r'viewBox="0 0 (\d+) (\d+)"', svg[:1000])[0]
    return int(width), int(height)


def svg_bytes(score: Score) -> bytes:
    """One picture on white, the pages one below the other."""
    pages, top, engraver = [], 0, Engraver()
    count = engraver.load(musicxml_bytes(for_verovio(score)).decode(), **line_breaks(score))
    for svg in map(engraver.page, range(count)):
        for glyph, plain in _PLAIN_NOTES.items():
            pattern = f'font-family="Leipzig" font-size="\\d+px">{glyph}<'
            svg = re.sub(pattern, f'font-size="500px">{plain}<', svg)
        _, height = view_box(svg)
        pages.append(svg.replace("<svg ", f'<svg y="{top}" width="{_WIDTH}" height="{height}" ', 1))
        top += height
    if score.copyright:
        pages.append(
            f'<text x="{_WIDTH // 2}" y="{top}" text-anchor="middle" font-family="Times, serif" '
            f'font-size="{_SMALL_PRINT}">{as_text(score.copyright)}</text>'
        )
        top += _SMALL_PRINT
    size = f'width="{_WIDTH * _SCALE:.0f}" height="{top * _SCALE:.0f}" viewBox="0 0 {_WIDTH} {top}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n'
        f'<rect width="100%" height="100%" fill="white"/>\n{"".join(pages)}</svg>\n'
    ).encode()
