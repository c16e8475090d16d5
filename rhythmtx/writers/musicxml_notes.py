"""The <note> elements of MusicXML. Children follow the order that the schema fixes."""

from functools import lru_cache

from rhythmtx.core.drum_kit import MIDDLE_LINE, DrumPlace, drum_places
from rhythmtx.core.rhythm import DOUBTFUL
from rhythmtx.core.score import (
    Clef,
    Event,
    Figure,
    Ornament,
    Score,
    Sign,
    Spelling,
    Syllable,
    Voice,
)
from rhythmtx.writers.musicxml_directions import as_text, loudness, value_name
from rhythmtx.writers.musicxml_tab import fingering, strum
from rhythmtx.writers.musicxml_transposition import Interval, written_note

DOUBTFUL_COLOUR = "#D62728"

_MOST_FLAGS = 8  # a 1024th
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_VOICES_PER_STAFF = 4
_CLEF_DEGREES = {"G": 32, "C": 28, "F": 24}  # of the note that a clef names
_LOUDNESS = [loudness(velocity) for velocity in range(128)]
_HI_HAT = {"open": "<open-string/>", "closed": "<stopped/>"}  # the o and + that all programs draw
# Each pair is indexed by [tied_from][tied_on].
_TIES = (
    ("", '<tie type="start"/>'),
    ('<tie type="stop"/>', '<tie type="stop"/><tie type="start"/>'),
)
_TIED = [[ties.replace("<tie ", "<tied ") for ties in pair] for pair in _TIES]


def drum_id(part: int, pitch: int) -> str:
    return f"P{part + 1}-I{pitch + 1}"


class NoteWriter:
    """Writes the notes of one part."""

    def __init__(self, score: Score, part: int, mark_doubtful: bool) -> None:
        self.score = score
        self.part = part
        self.instrument = f"P{part + 1}-I1"  # its id, unless it is a kit
        self.bar = 0  # the number of the bar at hand
        self.interval: Interval = (0, 0)  # from sounding to written notes in it
        self.staves = len(score.parts[part].clefs)
        self.doubtful = (score.confidence < DOUBTFUL).tolist() if mark_doubtful else None
        drums = score.parts[part].instrument.drums
        self.drums = sorted(
            {note.pitch for note in score.notes if note.part == part} if drums else ()
        )
        self._places = drum_places(self.drums) if self.drums[1:] else {}  # one drum has one line

    def voice(self, voice: Voice, shared: bool) -> list[str]:
        """The text of each event. `shared` is whether two voices sound on its staff in this bar."""
        number = f"<voice>{_VOICES_PER_STAFF * voice.staff + voice.number + 1}</voice>"
        staff = f"<staff>{voice.staff + 1}</staff>" if self.staves > 1 else ""
        clef = self.score.parts[self.part].clefs[voice.staff][0]
        stem = ""
        if clef is Clef.TAB:
            stem = "<stem>none</stem>"
        elif shared or self.drums:
            stem = "<stem>down</stem>" if voice.number % 2 else "<stem>up</stem>"
        return [
            self._chord(event, voice, number, stem, staff)
            if event.heads
            else _slash(event, clef, number, staff)
            if event.slash
            else _rest(event.figure, number, staff, event.hidden, event.fermata)
            for event in voice.events
        ]

    def _chord(self, event: Event, voice: Voice, number: str, stem: str, staff: str) -> str:
        grace, duration, value, ratio, beams, brackets = _rhythm(event.figure)
        if not event.bracketed:
            plain = 'bracket="no"' + ' show-number="none"' * (not event.numbered)
            brackets = brackets.replace('bracket="yes"', plain)
        marks = brackets + self._marks(event, voice, shared=bool(stem))
        if event.ornament and event.ornament.strokes and event.ornament.side != "single":
            ratio = _ratio(2, 1)  # each half of the tremolo is drawn with the value of the whole
        roll = ""
        if event.roll and len(event.heads) > 1:
            # MuseScore 3 drops a roll that names no direction.
            roll = f'<arpeggiate direction="{"up" if event.roll > 0 else "down"}"/>'
        lyric = "".join(map(_lyric, event.syllables)) if event.syllables else ""
        notes = []
        chord = ""
        for head in event.heads:
            played = self.score.notes[head.note]
            accidental = instrument = shape = ""
            if self.drums:
                pitch, shape = _drum(self._places.get(played.pitch, MIDDLE_LINE), head.ghost)
                instrument = f'<instrument id="{drum_id(self.part, played.pitch)}"/>'
            else:
                pitch, sign = _pitch(head.spelling, self.interval)
                accidental = sign if head.accidental else ""
            review = ""
            if self.doubtful:
                colour = f' color="{DOUBTFUL_COLOUR}"' if self.doubtful[head.note] else ""
                tab = "-tab" if head.string else ""
                review = f'{colour} id="n{head.note}-{self.bar}-{event.figure.start}{tab}"'
            notations = _TIED[head.tied_from][head.tied_on] + marks + roll
            if head.string:
                notations += fingering(head)
            if notations:
                notations = f"<notations>{notations}</notations>"
            notes.append(
                f'<note dynamics="{_LOUDNESS[played.velocity]}"{review}>{grace}{chord}{pitch}'
                f"{duration}{_TIES[head.tied_from][head.tied_on]}{instrument}{number}{value}"
                f"{accidental}{ratio}{stem}{shape}{staff}{beams}{notations}{lyric}</note>"
            )
            chord, beams, marks, lyric = "<chord/>", "", "", ""
        return "\n".join(notes)

    def _marks(self, event: Event, voice: Voice, shared: bool) -> str:
        """What is printed once for a chord. `shared` is whether its staff has another voice."""
        marks = ""
        if event.closes_slur or event.opens_slur:
            end = "stop" if event.closes_slur else "start"
            side = ' placement="above"' if shared and event.opens_slur else ""
            marks += f'<slur type="{end}" number="{voice.staff + 1}"{side}/>'
        if event.ornament:
            marks += _ornament(event.ornament, event.heads[-1].spelling, self.interval, voice.staff)
        if event.hi_hat:
            marks += f"<technical>{_HI_HAT[event.hi_hat]}</technical>"
        if event.strum:
            marks += strum(event.strum)
        if event.accent or event.staccato:
            accent = '<accent placement="above"/>' if self.drums else "<accent/>"
            touch = accent * event.accent + "<staccato/>" * event.staccato
            marks += f"<articulations>{touch}</articulations>"
        return marks + "<fermata/>" * event.fermata


@lru_cache(maxsize=4096)
def _rest(figure: Figure, voice: str, staff: str, hidden: bool, fermata: bool) -> str:
    _, duration, value, ratio, _, marks = _rhythm(figure)
    marks += "<fermata/>" * fermata
    shown = ' print-object="no"' if hidden else ""
    rest = '<rest measure="yes"/>' if figure.flags is None else "<rest/>"
    notations = f"<notations>{marks}</notations>" if marks else ""
    return f"<note{shown}>{rest}{duration}{voice}{value}{ratio}{staff}{notations}</note>"


def _slash(event: Event, clef: Clef, voice: str, staff: str) -> str:
    _, duration, value, ratio, beams, marks = _rhythm(event.figure)
    sign, line, octaves = clef.value
    step, _, octave = Spelling.at(_CLEF_DEGREES.get(sign, 32) + 2 * (3 - line) + 7 * octaves, 0)
    stem = "none" if event.slash == "beat" else "down"
    ties = _TIES[event.tied_from][event.tied_on]
    marks = _TIED[event.tied_from][event.tied_on] + marks + "<fermata/>" * event.fermata
    return (
        f'<note dynamics="0"><unpitched><display-step>{step}</display-step>'
        f"<display-octave>{octave}</display-octave></unpitched>{duration}{ties}{voice}"
        f"{value}{ratio}<stem>{stem}</stem><notehead>slash</notehead>{staff}{beams}"
        f"{f'<notations>{marks}</notations>' if marks else ''}"
        f"{''.join(map(_lyric, event.syllables))}</note>"
    )


@lru_cache(maxsize=1024)
def _pitch(sounding: Spelling, interval: Interval) -> tuple[str, str]:
    """The written pitch, and the accidental that it would show."""
    step, alter, octave = written_note(sounding, interval)
    altered = f"<alter>{alter}</alter>" if alter else ""
    return (
        f"<pitch><step>{step}</step>{altered}<octave>{octave}</octave></pitch>",
        f"<accidental>{_ACCIDENTALS[alter]}</accidental>",
    )


@lru_cache(maxsize=512)
def _drum(place: DrumPlace, ghost: bool) -> tuple[str, str]:
    step, octave, form = place
    brackets = ' parentheses="yes"' if ghost else ""
    return (
        f"<unpitched><display-step>{step}</display-step>"
        f"<display-octave>{octave}</display-octave></unpitched>",
        f"<notehead{brackets}>{form}</notehead>" if ghost or form != "normal" else "",
    )


@lru_cache(maxsize=4096)
def _rhythm(figure: Figure) -> tuple[str, str, str, str, str, str]:
    """A figure's grace sign, duration, value, tuplet ratio, beams and tuplet brackets."""
    grace = duration = value = ratio = brackets = ""
    if figure.length:
        duration = f"<duration>{figure.length}</duration>"
    else:
        grace = "<grace/>" if figure.beams else '<grace slash="yes"/>'
    if figure.flags is not None and figure.flags <= _MOST_FLAGS:
        value = f"<type>{value_name(figure.flags)}</type>{'<dot/>' * figure.dots}"
    if tuplet := figure.tuplet:
        named = (tuplet.flags != figure.flags or figure.dots) and tuplet.flags <= _MOST_FLAGS
        ratio = _ratio(tuplet.actual, tuplet.normal, value_name(tuplet.flags) if named else "")
        if figure.start == tuplet.start:
            brackets += '<tuplet type="start" bracket="yes"/>'
        if figure.start + figure.length == tuplet.stop:
            brackets += '<tuplet type="stop"/>'
    beams = "".join(f'<beam number="{at}">{word}</beam>' for at, word in enumerate(figure.beams, 1))
    return grace, duration, value, ratio, beams, brackets


def _ratio(actual: int, normal: int, unit: str = "") -> str:
    unit = f"<normal-type>{unit}</normal-type>" if unit else ""
    return (
        f"<time-modification><actual-notes>{actual}</actual-notes>"
        f"<normal-notes>{normal}</normal-notes>{unit}</time-modification>"
    )


def _ornament(ornament: Ornament, main: Spelling, interval: Interval, staff: int) -> str:
    if ornament.sign is Sign.TREMOLO:
        signs = f'<tremolo type="{ornament.side}">{ornament.strokes}</tremolo>'
    elif ornament.sign is Sign.TRILL:
        signs = "" if ornament.side == "stop" else "<trill-mark/>"
        if ornament.side != "single":
            signs += f'<wavy-line type="{ornament.side}" number="{staff + 1}"/>'
    else:
        # MuseScore 3 loses the rest of the part if no white space follows a mordent.
        signs = f"<{'delayed-' * ornament.delayed}{ornament.sign}/> "
    for step, place, alter in ((1, "above", ornament.above), (-1, "below", ornament.below)):
        if alter is not None:
            neighbour = Spelling.at(main.degree + step, 0)._replace(alter=alter)
            name = _ACCIDENTALS[written_note(neighbour, interval).alter]
            signs += f'<accidental-mark placement="{place}">{name}</accidental-mark>'
    return f"<ornaments>{signs}</ornaments>"


def _lyric(syllable: Syllable) -> str:
    return (
        f'<lyric number="{syllable.verse + 1}"><syllabic>{syllable.place}</syllabic>'
        f"<text>{as_text(syllable.text)}</text>{'<extend/>' * syllable.extends}</lyric>"
    )
