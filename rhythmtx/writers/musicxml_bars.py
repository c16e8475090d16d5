"""The <measure> elements of MusicXML: signatures, clefs, voices and bar lines."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from operator import itemgetter

from rhythmtx.core.harmony import ChordChange
from rhythmtx.core.score import Bar, Clef, Direction, Mark, Voice
from rhythmtx.writers.musicxml_directions import clef_sign, direction, metronome
from rhythmtx.writers.musicxml_form import (
    bar_repeat,
    closing_barline,
    line_starts,
    opening_barline,
    repeat_count,
)
from rhythmtx.writers.musicxml_harmony import harmony
from rhythmtx.writers.musicxml_notes import NoteWriter
from rhythmtx.writers.musicxml_tab import staff_details
from rhythmtx.writers.musicxml_transposition import transpose, written_key

_Beside = dict[tuple[int, int], list[Direction]]  # by index of bar, and staff


def measures(writer: NoteWriter) -> list[str]:
    """The lines of one part's bars."""
    score = writer.score
    part = score.parts[writer.part]
    beside = _by_bar(part.directions, score.bars)
    symbols = _symbols_by_bar(part.symbols, score.bars)
    new_lines = line_starts(score)
    lines: list[str] = []
    clefs: dict[int, Clef] = {}  # by staff, the one in force
    for at, bar in enumerate(score.bars):
        pickup = "" if bar.start == bar.downbeat else ' implicit="yes"'
        lines.append(f'<measure number="{bar.number}"{pickup}>')
        if at in new_lines:
            lines.append('<print new-system="yes"/>')
        if score.repeats:
            lines += filter(None, [opening_barline(score, at)])
        writer.bar = bar.number
        key, writer.interval = written_key(score.keys[at].sharps, part.instrument.transposition)
        if changes := "".join(_attributes(writer, at, key, clefs)):
            lines.append(f"<attributes>{changes}</attributes>")
        if writer.part == 0 and at in score.tempos:
            lines.append(metronome(score.tempos[at], bar.metre, score.swing and at == 0))
        if writer.part == 0 and at in score.repeats and score.repeats[at].announces:
            lines.append(repeat_count(score.repeats[at].announces))
        first = [(each.tick, harmony(each, writer.interval)) for each in symbols[at]]
        if at in score.multi_rests:  # last, since Verovio reads no further in this bar
            first.append((bar.start, _multi_rest(score.multi_rests[at])))
        lines += _voices(writer, at, beside, first)
        for staff, opening in enumerate(part.clefs):
            within = (each for each in beside.get((at, staff), ()) if each.mark is Mark.CLEF)
            clefs[staff] = [opening[at], *(Clef[each.value] for each in within)][-1]
        if barline := closing_barline(score, at):
            lines.append(barline)
        lines.append("</measure>")
    return lines


def _voices(
    writer: NoteWriter, at: int, beside: _Beside, first: list[tuple[int, str]]
) -> list[str]:
    """One bar's notes and directions. `first` has more texts, by tick, for its first voice."""
    part, bar = writer.score.parts[writer.part], writer.score.bars[at]
    voices, lines = part.voices[at], []
    crowded = len(voices) > len(part.clefs)
    sounding = [voice.staff for voice in voices if voice.sounds] if crowded else []
    for voice in voices:
        written = writer.voice(voice, shared=sounding.count(voice.staff) > 1)
        timed = [
            (each.tick, direction(each, part, writer.instrument))
            for each in beside.get((at, voice.staff), ())
            if _carrier(each, voices) is voice
        ]
        if voice is voices[0]:
            timed += first
        else:
            lines.append(f"<backup><duration>{bar.stop - bar.start}</duration></backup>")
        if timed:
            _insert(written, voice, bar, sorted(timed, key=itemgetter(0)))
        lines += written
    return lines


def _multi_rest(bars: int) -> str:
    style = f"<measure-style><multiple-rest>{bars}</multiple-rest></measure-style>"
    return f"<attributes>{style}</attributes>"


def _by_bar(directions: list[Direction], bars: list[Bar]) -> _Beside:
    """A line that stops on a bar line stops in the bar before it."""
    stops = [bar.stop for bar in bars]
    found: _Beside = {}
    for each in directions:
        at = bisect_left(stops, each.tick + (not each.closes))
        found.setdefault((min(at, len(bars) - 1), each.staff), []).append(each)
    return found


def _symbols_by_bar(symbols: list[ChordChange], bars: list[Bar]) -> list[list[ChordChange]]:
    edges = [bisect_left(symbols, bar.stop, key=itemgetter(0)) for bar in bars]
    return [symbols[first:stop] for first, stop in pairwise([0, *edges])]


def _carrier(each: Direction, voices: list[Voice]) -> Voice:
    """The staff's first voice; but Verovio ends an octave line where it reads the stop."""
    staff = [voice for voice in voices if voice.staff == each.staff]
    return staff[-1] if each.mark is Mark.OCTAVE_LINE and each.closes else staff[0]


def _insert(written: list[str], voice: Voice, bar: Bar, timed: list[tuple[int, str]]) -> None:
    """Put each (tick, text) before the event in which it falls. `written` has one for each."""
    starts = [bar.downbeat + event.figure.start for event in voice.events] + [bar.stop]
    for tick, text in reversed(timed):
        at = bisect_left(starts, tick)
        if ahead := starts[at] - tick:
            # MuseScore 3 ignores an <offset>, but every program follows the cursor.
            step = f"<duration>{ahead}</duration>"
            text = f"<backup>{step}</backup>\n{text}\n<forward>{step}</forward>"
        written.insert(at, text)


def _attributes(writer: NoteWriter, at: int, sharps: int, before: dict[int, Clef]) -> Iterator[str]:
    """What the first bar must state, or what a later one changes."""
    score = writer.score
    part = score.parts[writer.part]
    key, metre = score.keys[at], score.bars[at].metre
    if not at:
        yield f"<divisions>{score.resolution}</divisions>"
    if not part.instrument.drums and (not at or key.sharps != score.keys[at - 1].sharps):
        mode = "minor" if key.minor else "major"
        yield f"<key><fifths>{sharps}</fifths><mode>{mode}</mode></key>"
    if not at or metre != score.bars[at - 1].metre:
        yield (
            f"<time><beats>{metre.numerator}</beats>"
            f"<beat-type>{metre.denominator}</beat-type></time>"
        )
    if not at and len(part.clefs) > 1:
        yield f"<staves>{len(part.clefs)}</staves>"
        if len(part.clefs) > 2:  # an organ's brace leaves out the pedals
            yield '<part-symbol top-staff="1" bottom-staff="2">brace</part-symbol>'
        elif part.fretboard:
            yield "<part-symbol>bracket</part-symbol>"
    for staff, clefs in enumerate(part.clefs):
        if clefs[at] is not before.get(staff):
            yield clef_sign(clefs[at], staff)
    if not at and len(writer.drums) == 1:
        yield "<staff-details><staff-lines>1</staff-lines></staff-details>"
    if not at and part.fretboard:
        yield staff_details(part.fretboard, len(part.clefs) - 1)
    if not at and any(part.instrument.transposition):
        yield transpose(part.instrument.transposition)
    if style := bar_repeat(part, at):
        yield style
