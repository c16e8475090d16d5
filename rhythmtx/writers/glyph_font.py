"""A font of the music signs that Verovio sets as text: a tempo mark's note, a chord's flat.

Verovio has them as a web font, which no PDF converter loads, and as outlines, which are used here.
"""

import io
from collections.abc import Collection
from importlib.resources import files
from xml.etree import ElementTree

from rhythmtx.core.extras import import_extra

FAMILY = "Leipzig"

_EM = 1000
_TOLERANCE = 1.0  # font units by which a quadratic curve may miss a cubic one


def glyph_font(signs: Collection[str]) -> bytes:
    """TrueType, with a glyph for each of these characters of SMuFL."""
    builder = import_extra("fontTools.fontBuilder").FontBuilder(_EM)
    from fontTools.pens.cu2quPen import Cu2QuPen
    from fontTools.pens.ttGlyphPen import TTGlyphPen
    from fontTools.svgLib.path import parse_path

    data = files("verovio") / "data"
    boxes = {box.get("c"): box for box in ElementTree.XML((data / f"{FAMILY}.xml").read_bytes())}
    names = {ord(sign): name for sign in sorted(signs) if (name := f"{ord(sign):04X}") in boxes}
    glyphs, metrics = {".notdef": TTGlyphPen(None).glyph()}, {".notdef": (0, 0)}
    for name in names.values():
        pen = TTGlyphPen(None)
        for path in ElementTree.XML((data / FAMILY / f"{name}.xml").read_bytes()):
            parse_path(path.get("d"), Cu2QuPen(pen, _TOLERANCE))
        glyphs[name] = pen.glyph()
        width, left = (round(float(boxes[name].get(each, 0))) for each in ("h-a-x", "x"))
        metrics[name] = width, left
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(names)
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(metrics)
    builder.setupHorizontalHeader(ascent=_EM)
    builder.setupNameTable({"familyName": FAMILY, "styleName": "Regular", "psName": FAMILY})
    builder.setupOS2(fsType=0)  # free to embed
    builder.setupPost()
    builder.updateHead(created=0, modified=0)
    builder.font.recalcTimestamp = False
    file = io.BytesIO()
    builder.save(file)
    return file.getvalue()
