"""The <harmony> elements of MusicXML."""

from rhythmtx.core.score import ChordSymbol, Spelling
from rhythmtx.writers.musicxml_transposition import Interval, written_note

_KINDS = {"maj": "major", "min": "minor", "7": "dominant"}


def harmony(symbol: ChordSymbol, interval: Interval) -> str:
    """`interval` leads from sounding to written notes."""
    if symbol.root is None:
        root = '<root><root-step text="">C</root-step></root>'
        return f'<harmony>{root}<kind text="N.C.">none</kind></harmony>'
    root = _note("root", written_note(symbol.root, interval))
    bass = _note("bass", written_note(symbol.bass, interval)) if symbol.bass else ""
    return f"<harmony>{root}<kind>{_KINDS.get(symbol.quality, 'other')}</kind>{bass}</harmony>"


def _note(tag: str, note: Spelling) -> str:
    alter = f"<{tag}-alter>{note.alter}</{tag}-alter>" if note.alter else ""
    return f"<{tag}><{tag}-step>{note.step}</{tag}-step>{alter}</{tag}>"
