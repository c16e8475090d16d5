"""A TAB staff under each guitar, bass and ukulele."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.score import (
    Bar,
    Clef,
    Direction,
    Event,
    Fretboard,
    Head,
    Mark,
    Part,
    Score,
    Voice,
)
from rhythmtx.core.settings import Settings
from rhythmtx.tablature.necks import (
    BASS,
    STANDARD,
    Family,
    Neck,
    Tuning,
    check_tuning_text,
    family_of,
    parse_tuning,
)
from rhythmtx.tablature.parts import Fingered, Struck, chords_of, finger, name_of

_RETUNING = 10.0  # in the search's costs; less than one note that cannot be played
_MOST_NAMED = 12


class Tabbed(NamedTuple):
    score: Score
    notices: tuple[str, ...]
    refused: dict[int, str]  # by note, why it is not on the string that the user gave


def check_tuning(settings: Settings) -> None:
    """Refuse what would fail for every take."""
    if not settings.tab and (settings.capo or settings.tuning is not None):
        raise SettingError("--capo and --tuning are for tablature: add --tab")
    if settings.tuning is not None:
        check_tuning_text(settings.tuning)


def add_tablature(
    score: Score, performance: Performance, settings: Settings, given: Mapping[int, int]
) -> Tabbed:
    """`given` holds the user's string for a note, from 1 at the top line."""
    families, chords = {}, {}
    for at, part in enumerate(score.parts):
        if (family := family_of(part.instrument)) and (own := chords_of(part, score.bars)):
            families[at], chords[at] = family, own
    refused = {
        note: "its part has no tablature"
        for note in given
        if score.notes[note].part not in families
    }
    if not families:
        notice = "no tablature, as no guitar, bass or ukulele has notes; try --instrument guitar"
        return Tabbed(score, (notice,), refused)
    tunings = _given_tunings(families, settings.tuning, performance.source)
    only_basses = all(family is BASS for family in families.values())
    played = {}
    if performance.strings is not None and not score.transposed:
        played = {note: each for note, each in enumerate(performance.strings.tolist()) if each}

    parts, notices = list(score.parts), []
    for at, family in families.items():
        part, capo = parts[at], settings.capo if family is not BASS or only_basses else 0
        tried = [tunings[at]] if at in tunings else _likely_tunings(family, capo, chords[at])
        fingered = {
            tuning: finger(chords[at], Neck.of(family, tuning, capo), performance, given, played)
            for tuning in tried
        }
        tuning = min(tried, key=lambda each: fingered[each].cost + _RETUNING * (each != tried[0]))
        parts[at] = _with_staff(part, score.bars, family, Fretboard(tuning, capo), fingered[tuning])
        refused |= fingered[tuning].refused
        if tuning != tried[0]:
            notices.append(f"{part.instrument.name}: its low notes need the tuning {_text(tuning)}")
        if unplayable := fingered[tuning].unplayable:
            notices.append(f"{part.instrument.name}: {_unplayable(unplayable)}")
    return Tabbed(replace(score, parts=parts), tuple(notices), refused)


def _given_tunings(families: dict[int, Family], text: str | None, source: str) -> dict[int, Tuning]:
    """By part. A name is for every instrument that has it, and pitches are for the nearest."""
    if text is None:
        return {}
    parsed = {at: parse_tuning(text, family) for at, family in families.items()}
    tunings = {at: tuning for at, tuning in parsed.items() if tuning}
    if not tunings:
        raise InputError(source, f"the tuning {text!r} is for an instrument that does not play")
    if len(set(tunings.values())) > 1:
        return tunings
    apart = {
        at: abs(tuning[0].pitch - families[at].named(STANDARD)[0].pitch)
        for at, tuning in tunings.items()
    }
    return {at: tuning for at, tuning in tunings.items() if apart[at] == min(apart.values())}


def _likely_tunings(family: Family, capo: int, chords: list[list[Struck]]) -> list[Tuning]:
    """The standard one first, and then those that reach notes below it."""
    pitches = {each.spelling.pitch - capo for chord in chords for each in chord}
    standard = family.named(STANDARD)
    floor = min(string.pitch for string in standard)
    lower = map(family.named, family.found)
    return [standard, *(each for each in lower if pitches & {*range(each[0].pitch, floor)})]


def _with_staff(
    part: Part, bars: list[Bar], family: Family, fretboard: Fretboard, fingered: Fingered
) -> Part:
    staff = len(part.clefs)
    voices = [
        [
            *(_strummed(voice, fingered) for voice in own),
            *(
                Voice(staff, number, [*_tab_events(voice, bar, fingered)])
                for number, voice in enumerate(own)
            ),
        ]
        for bar, own in zip(bars, part.voices, strict=True)
    ]
    words = [f"Tuning: {_text(fretboard.tuning)}"] * (fretboard.tuning != family.named(STANDARD))
    words += [f"Capo {fretboard.capo}"] * bool(fretboard.capo)
    heading = [Direction(bars[0].start, staff, Mark.WORDS, ", ".join(words))] * bool(words)
    return replace(
        part,
        clefs=[*part.clefs, [Clef.TAB] * len(bars)],
        voices=voices,
        directions=heading + part.directions,
        fretboard=fretboard,
    )


def _strummed(voice: Voice, fingered: Fingered) -> Voice:
    """A stroke's sign takes the place of a roll's. Verovio would not draw it on the TAB staff."""
    events = []
    for event in voice.events:
        strokes = {fingered.strums.get(head.note) for head in event.heads if not head.tied_from}
        stroke = next(filter(None, strokes), "")
        events.append(replace(event, strum=stroke, roll=0) if stroke else event)
    return voice._replace(events=events)


def _tab_events(voice: Voice, bar: Bar, fingered: Fingered) -> Iterator[Event]:
    """Numbers alone: the staff above shows the rhythm and the marks."""
    for event in voice.events:
        start = bar.downbeat + event.figure.start
        stop, heads = start + event.figure.length, []
        for head in event.heads:
            damped = fingered.damped.get(head.note, stop + 1)
            if head.note in fingered.places and not (head.tied_from and damped <= start):
                string, fret = fingered.places[head.note]
                tied_on = head.tied_on and damped > stop
                heads.append(
                    Head(
                        head.note, head.spelling, head.tied_from, tied_on, string=string, fret=fret
                    )
                )
        if heads or event.figure.length:
            figure = event.figure._replace(beams=())
            yield Event(figure, heads, hidden=not heads, bracketed=False, numbered=False)


def _text(tuning: Tuning) -> str:
    return " ".join(map(name_of, tuning))


def _unplayable(notes: list[Struck]) -> str:
    bars: dict[str, dict[int, None]] = {}
    for each in notes:
        bars.setdefault(f"{name_of(each.spelling)}{each.spelling.octave}", {})[each.bar] = None
    named = "; ".join(
        f"{name} in bar{'s' * (len(own) > 1)} {', '.join(map(str, [*own][:_MOST_NAMED]))}"
        + f" and {len(own) - _MOST_NAMED} more" * (len(own) > _MOST_NAMED)
        for name, own in bars.items()
    )
    count = "1 note cannot be played, and is" if len(notes) == 1 else ""
    count = count or f"{len(notes)} notes cannot be played, and are"
    return f"{count} on the staff but not in the tablature: {named}"
