"""Puts each embellishment on its main note: a sign with its accidentals, or grace notes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rhythmtx.core.embellishment import ALTERNATED, Embellishment
from rhythmtx.core.score import Event, Figure, Head, Ornament, Score, Sign, Spelling, Voice
from rhythmtx.notation.accidentals import SIGNATURES, in_order
from rhythmtx.notation.beams import beam_run
from rhythmtx.notation.spelling import place_of, spelling_at

_TREMOLO_FLAGS = 3  # strokes and flags together: thirty-seconds, which mean "unmeasured"


class _Spot(NamedTuple):
    """Where one head of a note stands."""

    bar: int  # index
    voice: Voice
    event: Event
    head: Head


def add_signs(score: Score, found: Sequence[Embellishment], arpeggios: bool) -> None:
    lined_until: dict[tuple[int, int], int] = {}  # by part and staff: one trill's line at a time
    for each in sorted(found, key=lambda each: (each.sign is Sign.TREMOLO, each.mains)):
        if each.roll:
            for note in each.mains if arpeggios else ():
                next(_spots(score, note)).event.roll = each.roll
        elif each.sign is Sign.TREMOLO:
            _add_tremolo(score, each)
        elif each.sign and each.sign is not Sign.BOUNCE:
            main = score.notes[each.mains[0]]
            staff = main.part, main.staff
            lined = each.sign is Sign.TRILL and lined_until.get(staff, 0) <= main.start
            if lined:
                lined_until[staff] = main.start + main.length
            _add_ornament(score, each, each.sign, lined)


def _spots(score: Score, note: int) -> Iterator[_Spot]:
    """A note's head, and those that are tied to it."""
    placed = score.notes[note]
    part = score.parts[placed.part]
    for bar in range(score.bar_numbers[note] - score.bars[0].number, len(score.bars)):
        for voice in part.voices[bar]:
            for event in voice.events if voice[:2] == (placed.staff, placed.voice) else ():
                for head in event.heads:
                    if head.note == note:
                        yield _Spot(bar, voice, event, head)
                        if not head.tied_on:
                            return


def _add_ornament(score: Score, each: Embellishment, sign: Sign, lined: bool) -> None:
    spots = list(_spots(score, each.mains[0]))
    spot = spots[-1 if each.delayed else 0]
    main = spot.head.spelling
    altered: dict[bool, int] = {}
    for step in {
        score.notes[note].pitch - score.notes[each.mains[0]].pitch for note in each.extras
    }:
        neighbour = Spelling.at(main.degree + (1 if step > 0 else -1), main.pitch + step)
        if (
            step
            and abs(neighbour.alter) <= 2
            and neighbour.alter != _in_force(score, spot, neighbour)
        ):
            altered[step > 0] = neighbour.alter
    ornament = Ornament(sign, altered.get(True), altered.get(False), each.delayed)
    if lined and len(spots) > 1:
        ornament = ornament._replace(side="start")
        spots[-1].event.ornament = Ornament(sign, side="stop")
    # Of two signs on one chord a trill's line must win, or it would never be closed.
    if not spot.event.ornament or spot.event.ornament.side == "single":
        spot.event.ornament = ornament
    for spot in spots:
        spot.event.staccato = False


def _add_tremolo(score: Score, each: Embellishment) -> None:
    spots = {id(spot.event): spot for main in each.mains for spot in _spots(score, main)}
    if each.answering and _alternate(score, each, list(spots.values())):
        return
    for _, _, event, _ in spots.values():
        event.staccato = False
        if not event.ornament:
            strokes = max(_TREMOLO_FLAGS - max(event.figure.flags or 0, 0), 1)
            event.ornament = Ornament(Sign.TREMOLO, strokes=strokes)


def _alternate(score: Score, each: Embellishment, spots: list[_Spot]) -> bool:
    """Two events, each drawn with the value of both, if the halves have one voice to themselves."""
    spots.sort(key=lambda spot: spot.event.figure.start)
    voice, events = spots[0].voice, [spot.event for spot in spots]
    starts = [score.notes[note].start for note in each.mains]
    half = max(starts) - min(starts)
    if (
        any(spot.voice is not voice for spot in spots)
        or 2 * half / score.resolution not in ALTERNATED
        or events[0].figure.beams[:1] not in ((), ("begin",))
        or events[-1].figure.beams[:1] not in ((), ("end",))
        or any(score.notes[note].length != half for note in each.mains)
        or any(event.ornament or event.figure.tuplet for event in events)
        or not {head.note for event in events for head in event.heads}.issubset(each.mains)
    ):
        return False
    dots = int(2 * half % score.resolution > 0 or 2 * half == 3 * score.resolution)
    flags = 1 - (2 * half // score.resolution).bit_length()
    struck = [event for event in events if not event.heads[0].tied_from]
    for event, side in zip(struck, ("start", "stop"), strict=True):
        event.figure, event.staccato = Figure(event.figure.start, half, flags, dots), False
        event.ornament = Ornament(Sign.TREMOLO, strokes=_TREMOLO_FLAGS, side=side)
        for head in event.heads:
            head.tied_on = False
    voice.events[_index(voice, events[0]) : _index(voice, events[-1]) + 1] = struck
    return True


def add_graces(
    score: Score,
    found: Sequence[Embellishment],
    given: Mapping[int, Spelling],
    shortest: int | None,
) -> None:
    """Before each chord, those of all its notes in the order played. `given` are their names."""
    before: dict[int, list[tuple[int, _Spot]]] = {}
    for each in found:
        if each.extras and not each.sign:
            spot = next(_spots(score, each.mains[0]))
            before.setdefault(id(spot.event), []).extend((note, spot) for note in each.extras)
    for graces in before.values():
        _, voice, event, _ = graces[0][1]
        flags = min(len(graces), 2, (shortest or 16).bit_length() - 3)
        small = Figure(event.figure.start, 0, flags)
        graces.sort(key=lambda grace: grace[0])
        for (note, spot), beams in zip(graces, beam_run([small] * len(graces)), strict=True):
            name = given.get(note) or _beside(score, spot, score.notes[note].pitch)
            grace = Event(small._replace(beams=beams), [Head(note, name)])
            voice.events.insert(_index(voice, event), grace)


def _index(voice: Voice, event: Event) -> int:
    return next(at for at, each in enumerate(voice.events) if each is event)


def _beside(score: Score, spot: _Spot, pitch: int) -> Spelling:
    """A grace note's name: that of its chord, or of the key, or else the plainest interval's."""
    for head in spot.event.heads:
        octaves, apart = divmod(pitch - score.notes[head.note].pitch, 12)
        if not apart:
            return head.spelling._replace(octave=max(head.spelling.octave + octaves, 0))
    main, semitones = spot.head.spelling, pitch - score.notes[spot.head.note].pitch
    steps = round(7 * semitones / 12)
    names = [Spelling.at(main.degree + steps + off, main.pitch + semitones) for off in (0, -1, 1)]
    signature = SIGNATURES[score.keys[spot.bar].sharps]
    name = min(names, key=lambda name: (name.alter != signature[name.step], abs(name.alter) > 1))
    return spelling_at(pitch, place_of(name))


def _in_force(score: Score, spot: _Spot, name: Spelling) -> int:
    """The alteration that the bar so far, or else the key, gives the line or space of `name`."""
    voices = score.parts[score.notes[spot.head.note].part].voices[spot.bar]
    alter = SIGNATURES[score.keys[spot.bar].sharps][name.step]
    for event in in_order([voice.events for voice in voices if voice.staff == spot.voice.staff]):
        if event is spot.event:
            break
        for head in event.heads:
            if head.spelling[::2] == name[::2] and not head.tied_from:
                alter = head.spelling.alter
    return alter
