"""The <harmony> elements of MusicXML."""

from rhythmtx.core.harmony import ChordChange, Degree, step_and_alter, tones_of
from rhythmtx.writers.musicxml_transposition import Interval

_NO_CHORD = (
    '<harmony><root><root-step text="">C</root-step></root><kind text="N.C.">none</kind></harmony>'
)


def harmony(change: ChordChange, interval: Interval) -> str:
    """`interval` leads from sounding to written notes."""
    steps, semitones = interval
    symbol = change.symbol.transposed(7 * semitones - 12 * steps)
    if symbol.root is None:
        return _NO_CHORD
    name, printed = symbol.named_part
    own = {tone.step: tone for tone in tones_of(symbol.kind)}
    degrees = [_added(tone, own.get(tone.step), tone in printed) for tone in symbol.added]
    degrees += [_degree(step, 0, "subtract") for step in symbol.omitted]
    bass = "" if symbol.bass is None else _note("bass", symbol.bass)
    text = "" if "b" in name else f' text="{name}"'  # left to itself, a program draws a real flat
    kind = f"<kind{text}>{symbol.kind}</kind>"
    return f"<harmony>{_note('root', symbol.root)}{kind}{bass}{''.join(degrees)}</harmony>"


def _note(tag: str, place: int) -> str:
    step, alter = step_and_alter(place)
    sign = f"<{tag}-alter>{alter}</{tag}-alter>" if alter else ""
    return f"<{tag}><{tag}-step>{step}</{tag}-step>{sign}</{tag}>"


def _added(tone: Degree, replaced: Degree | None, printed: bool) -> str:
    if replaced:
        return _degree(tone.step, tone.alter - replaced.alter, "alter", printed)
    # MusicXML counts an added tone from a dominant chord, whose seventh is minor.
    return _degree(tone.step, tone.alter + (tone.step == 7), "add", printed)


def _degree(step: int, alter: int, kind: str, printed: bool = True) -> str:
    hidden = "" if printed else ' print-object="no"'
    return (
        f"<degree{hidden}><degree-value>{step}</degree-value><degree-alter>{alter}</degree-alter>"
        f"<degree-type>{kind}</degree-type></degree>"
    )
