"""Paged music: Verovio engraves each system, and Typst sets them on pages with the credits."""

import json
import logging
import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import import_extra
from rhythmtx.core.score import Score
from rhythmtx.files.text import one_line
from rhythmtx.writers.engraving import Engraver, layout_of, view_box
from rhythmtx.writers.glyph_font import glyph_font
from rhythmtx.writers.musicxml import musicxml_bytes

# In millimetres.
_PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_SIDE, _TOP = 12.0, 17.0  # margins
_GAP, _MOST_SPARE = 1.0, 8.0  # between systems: the least, and what may be added to fill a page
_STAFF = 7.2  # the height of a staff as Verovio draws it, which is also that of a usual part
_STAFF_WITH_SPACE = 2.7  # times its height

_FONT = "Libertinus Serif"  # comes with Typst, and is about as wide as the Times that Verovio plans
_SIGNS = re.compile("[\ue000-\uf8ff]")  # SMuFL's
_LONGEST_CREDIT = 400  # characters: what a page can spare
_BEYOND_FONT = re.compile(
    "[^\0-\u017f\u2010-\u2026♭♯\ue000-\uf8ff]"
)  # all others it is sure to have
# PDF/A refuses a letter that no font has, where plain PDF prints a box.
_PROBE = b"#set document(date: datetime(year: 2000, month: 1, day: 1))\n#sys.inputs.letters"


def pdf_bytes(score: Score, paper: str = "a4") -> bytes:
    width, height = _PAPERS[paper]
    systems = _systems(score, width - 2 * _SIDE, height - 2 * _TOP)
    credits = {
        "title": score.title,
        "part": score.part_name,
        "composer": score.composer,
        "copyright": score.copyright,
    }
    job = {
        **{name: _shortened(words) for name, words in credits.items()},
        "font": _FONT,
        "width": width,
        "height": height,
        "side": _SIDE,
        "top": _TOP,
        "gap": _GAP,
        "most_spare": _MOST_SPARE,
        "systems": [tall / wide for wide, tall in map(view_box, systems)],
    }
    with TemporaryDirectory(prefix="rhythmtx-") as name:
        folder = Path(name)
        (folder / "job.json").write_text(json.dumps(job), "utf-8")
        (folder / "pages.typ").write_bytes((files(__package__) / "pages.typ").read_bytes())
        (folder / "signs.ttf").write_bytes(glyph_font({*_SIGNS.findall("".join(systems))}))
        for index, svg in enumerate(systems):
            (folder / f"{index}.svg").write_text(svg, "utf-8")
        _warn_of_missing_letters(score.title, "".join([*credits.values(), *systems]))
        return _compile(folder)


def _shortened(words: str) -> str:
    line = one_line(words)
    return line if len(line) <= _LONGEST_CREDIT else f"{line[:_LONGEST_CREDIT]}…"


def _systems(score: Score, width: float, height: float) -> list[str]:
    """The SVG of each, for a printed area in millimetres."""
    staves = sum(len(part.clefs) for part in score.parts)
    # A conductor reads smaller staves than a player, and a whole system must fit on the page.
    size = 1.0 if staves == 1 else 0.92 if staves <= 3 else 0.8
    size = min(size, height / (staves * _STAFF * _STAFF_WITH_SPACE))
    engraver = Engraver()
    count = engraver.load(
        musicxml_bytes(replace(score, part_name="")).decode(),
        pageWidth=round(10 * width / size),
        pageMarginLeft=30,
        pageMarginRight=10,
        pageMarginTop=10,
        pageMarginBottom=10,
        systemMaxPerPage=1,
        breaksNoWidow=True,
        header="none",
        smuflTextFont="none",
        minLastJustification=0.5,
        **layout_of(score),
    )
    pages = map(engraver.page, range(count))
    return [svg.replace('font-family="Times, serif"', f'font-family="{_FONT}"') for svg in pages]


def _compile(folder: Path) -> bytes:
    typst = import_extra("typst")
    compiler = typst.Compiler(folder / "pages.typ", root=folder, font_paths=[folder])
    try:
        return bytes(compiler.compile(pdf_tags=False))
    except typst.TypstError as error:
        raise RhythmtxError(f"Typst cannot set this score: {error.message}") from error


def _warn_of_missing_letters(title: str, text: str) -> None:
    if letters := " ".join(sorted({*_BEYOND_FONT.findall(text)})):
        typst = import_extra("typst")
        try:
            typst.compile(_PROBE, sys_inputs={"letters": letters}, pdf_standards="a-2b")
        except typst.TypstError:
            logging.getLogger("rhythmtx").warning(
                "%s: the PDF shows boxes for letters that no font on this machine has; "
                "install one for their script, such as Noto, and write it again",
                one_line(title),
            )
