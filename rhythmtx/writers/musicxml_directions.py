"""The <direction> elements of MusicXML, with the <sound> that plays each back."""

import math
from fractions import Fraction
from html import escape

from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Clef, Direction, Mark, Part
from rhythmtx.files.text import one_line

_FORTE = 90  # the velocity that MusicXML calls 100 per cent
_LONG_VALUES = {-3: "breve", -2: "whole", -1: "half", 0: "quarter", 1: "eighth", 3: "32nd"}
_OCTAVE_SHIFTS = {"8va": "down", "8vb": "up", "stop": "stop"}  # the way that the notes are moved
_SWING = "<swing><first>2</first><second>1</second><swing-type>eighth</swing-type></swing>"


def as_text(words: str) -> str:
    """The user's words, safe inside an element."""
    return escape(one_line(words), quote=False)


def value_name(flags: int) -> str:
    return _LONG_VALUES.get(flags) or f"{4 << flags}th"


def loudness(velocity: float) -> str:
    return f"{100 * velocity / _FORTE:.2f}"


def metronome(quarters_a_minute: float, metre: Metre, swing: bool) -> str:
    """A metronome mark that counts the metre's own beat."""
    beat = min(metre.beats[0], Fraction(4))
    dotted = beat.numerator == 3
    flags = -round(math.log2(beat / 1.5 if dotted else beat))
    mark = (
        f"<metronome><beat-unit>{value_name(flags)}</beat-unit>{'<beat-unit-dot/>' * dotted}"
        f"<per-minute>{max(round(quarters_a_minute / beat), 1)}</per-minute></metronome>"
    )
    words = '<direction-type><words font-weight="bold">Swing </words></direction-type>' * swing
    playback = f">{_SWING}</sound>" if swing else "/>"
    return (
        f'<direction placement="above">{words}<direction-type>{mark}</direction-type>'
        f'<sound tempo="{quarters_a_minute:.2f}"{playback}</direction>'
    )


def clef_sign(clef: Clef, staff: int) -> str:
    sign, line, octaves = clef.value
    shift = f"<clef-octave-change>{octaves}</clef-octave-change>" if octaves else ""
    return f'<clef number="{staff + 1}"><sign>{sign}</sign><line>{line}</line>{shift}</clef>'


def direction(each: Direction, part: Part, instrument: str) -> str:
    """`instrument` is the id of the part's <score-instrument>."""
    value, sound = each.value, ""
    above = False
    match each.mark:
        case Mark.CLEF:
            return f"<attributes>{clef_sign(Clef[value], each.staff)}</attributes>"
        case Mark.DYNAMIC:
            above = part.sung
            printed = f"<dynamics><{value}/></dynamics>"
            sound = f'<sound dynamics="{loudness(each.sound or _FORTE)}"/>'
        case Mark.HAIRPIN:
            above = part.sung
            printed = f'<wedge type="{value}"/>'
        case Mark.PEDAL if value == "sim.":
            printed = f'<words font-style="italic">{value}</words>'
        case Mark.PEDAL:
            printed = f'<pedal type="{value}" line="yes"/>'
            sound = f'<sound damper-pedal="{"no" if each.closes else "yes"}"/>'
        case Mark.OCTAVE_LINE:
            above = value != "8vb"
            shift = _OCTAVE_SHIFTS[value]
            printed = f'<octave-shift type="{shift}" size="8" number="{each.staff + 1}"/>'
        case Mark.TEMPO_WORD:
            above = True
            printed = f'<words font-style="italic">{value}</words>'
            sound = f'<sound tempo="{each.sound:.2f}"/>'
        case Mark.TEMPO:
            printed = "<words>&#160;</words>"  # without words, MuseScore prints the number
            sound = f'<sound tempo="{each.sound:.2f}"/>'
        case Mark.WORDS | Mark.INSTRUMENT:
            above = True
            printed = f"<words>{as_text(value)}</words>"
            if each.sound is not None:
                sound = (
                    f'<sound><midi-instrument id="{instrument}">'
                    f"<midi-program>{int(each.sound) + 1}</midi-program></midi-instrument></sound>"
                )
        case Mark.REHEARSAL:
            above = True
            printed = f'<rehearsal halign="left">{as_text(value)}</rehearsal>'
    staff = f"<staff>{each.staff + 1}</staff>" if len(part.clefs) > 1 else ""
    return (
        f'<direction placement="{"above" if above else "below"}">'
        f"<direction-type>{printed}</direction-type>{staff}{sound}</direction>"
    )
