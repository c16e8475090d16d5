"""The score drawn by Verovio."""

import re
from importlib.resources import files

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import import_extra
from rhythmtx.core.score import Score
from rhythmtx.writers.musicxml import musicxml_bytes

_SCALE = 0.45  # pixels to Verovio's unit, a tenth of a millimetre
_WIDTH = 2100
_OPTIONS = {
    "pageWidth": _WIDTH,
    "pageHeight": 60_000,  # the most it allows; a longer score takes several pages
    "adjustPageHeight": True,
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


def svg_bytes(score: Score) -> bytes:
    """One picture on white, the pages one below the other."""
    pages, top, engraver = [], 0, Engraver()
    for svg in map(engraver.page, range(engraver.load(musicxml_bytes(score).decode()))):
        for glyph, plain in _PLAIN_NOTES.items():
            pattern = f'font-family="Leipzig" font-size="\\d+px">{glyph}<'
            svg = re.sub(pattern, f'font-size="500px">{plain}<', svg)
        height = int(re.findall(r'viewBox="0 0 \d+ (\d+)"', svg)[0])
        pages.append(svg.replace("<svg ", f'<svg y="{top}" width="{_WIDTH}" height="{height}" ', 1))
        top += height
    size = f'width="{_WIDTH * _SCALE:.0f}" height="{top * _SCALE:.0f}" viewBox="0 0 {_WIDTH} {top}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n'
        f'<rect width="100%" height="100%" fill="white"/>\n{"".join(pages)}</svg>\n'
    ).encode()
