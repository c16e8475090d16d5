"""Puts each embellishment on its main note: a sign with its accidentals, or grace notes."""

from collections.abc import Iterator
from typing import NamedTuple

from rhythmtx.core.score import Event, Figure, Head, Ornament, Score, Sign, Spelling, Voice
from rhythmtx.notation.beams import beam_run
from rhythmtx.notation.embellishments.playing import Embellishment

_TREMOLO_FLAGS = 3  # strokes and flags together: thirty-seconds, which mean "unmeasured"
_SHARPS = "FCGDAEB"


class _Spot(NamedTuple):
    """Where one head of a note stands."""

    bar: int  # index
    voice: Voice
    event: Event
    head: Head


def add_signs(score: Score, found: list[Embellishment], arpeggios: bool) -> None:
    """`score` has a placement for every played note, but heads only for the main ones."""
    lined_until: dict[tuple[int, int], int] = {}  # by part and staff: one trill's line at a time
    for each in sorted(found, key=lambda each: (each.sign is Sign.TREMOLO, each.anchor)):
        if each.roll:
            for note in each.mains if arpeggios else ():
                next(_spots(score, note)).event.roll = each.roll
        elif each.sign is None:
            _add_graces(score, each)
        elif each.sign is Sign.TREMOLO:
            _add_tremolo(score, each)
        elif each.sign is not Sign.BOUNCE:
            main = score.notes[each.mains[0]]
            staff = main.part, main.staff
            lined = each.sign is Sign.TRILL and lined_until.get(staff, 0) <= main.start
            if lined:
                lined_until[staff] = main.start + main.length
            _add_ornament(score, each, each.sign, lined)


def _spots(score: Score, note: int) -> Iterator[_Spot]:
    """A note's head, and those that are tied to it."""
    part = score.parts[score.notes[note].part]
    for bar in range(score.bar_numbers[note] - score.bars[0].number, len(score.bars)):
        for voice in part.voices[bar]:
            for event in voice.events:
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
    alternates = all(_may_alternate(spot.event, each) for spot in spots.values())
    for _, voice, event, _ in spots.values():
        event.staccato = False
        if alternates:
            _alternate(voice, event, each.answering)
        elif not event.ornament:
            strokes = max(_TREMOLO_FLAGS - max(event.figure.flags or 0, 0), 1)
            event.ornament = Ornament(Sign.TREMOLO, strokes=strokes)


def _may_alternate(event: Event, each: Embellishment) -> bool:
    """Otherwise both notes stand on one stem, which a pianist reads the same way."""
    figure, notes = event.figure, {head.note for head in event.heads}
    plain = not figure.tuplet and (figure.flags or 0) <= 0 and figure.length % 2 == 0
    return bool(each.answering) and plain and notes == set(each.mains) and not event.ornament


def _alternate(voice: Voice, event: Event, answering: tuple[int, ...]) -> None:
    """Two events, each half as long but drawn with the value of the whole, and never tied."""
    half = event.figure.length // 2
    for head in event.heads:
        head.tied_from = head.tied_on = False
    second = Event(
        event.figure._replace(start=event.figure.start + half, length=half),
        [head for head in event.heads if head.note in answering],
        ornament=Ornament(Sign.TREMOLO, strokes=_TREMOLO_FLAGS, side="stop"),
    )
    event.figure = event.figure._replace(length=half)
    event.heads = [head for head in event.heads if head.note not in answering]
    event.ornament = Ornament(Sign.TREMOLO, strokes=_TREMOLO_FLAGS, side="start")
    voice.events.insert(_index(voice, event) + 1, second)


def _add_graces(score: Score, each: Embellishment) -> None:
    spot = next(_spots(score, each.mains[0]))
    main = score.notes[each.mains[0]]
    small = Figure(spot.event.figure.start, 0, flags=1 if len(each.extras) == 1 else 2)
    for note, beams in zip(each.extras, beam_run([small] * len(each.extras)), strict=True):
        head = Head(note, _beside(score, spot, score.notes[note].pitch - main.pitch))
        grace = Event(small._replace(beams=beams), [head])
        spot.voice.events.insert(_index(spot.voice, spot.event), grace)
        if not score.parts[main.part].instrument.drums:
            _mark_accidentals(score, spot._replace(event=grace, head=head))


def _index(voice: Voice, event: Event) -> int:
    return next(at for at, each in enumerate(voice.events) if each is event)


def _beside(score: Score, spot: _Spot, semitones: int) -> Spelling:
    """The name of a note this far from a main one: the key's, or else the plainest interval's."""
    main = spot.head.spelling
    steps = round(7 * semitones / 12)
    names = [Spelling.at(main.degree + steps + off, main.pitch + semitones) for off in (0, -1, 1)]
    sharps = score.keys[spot.bar].sharps
    return min(names, key=lambda name: (name.alter != _signed(sharps, name), abs(name.alter) > 1))


def _signed(sharps: int, name: Spelling) -> int:
    return (sharps + 6 - _SHARPS.index(name.step)) // 7


def _on_degree(score: Score, spot: _Spot, name: Spelling) -> tuple[list[Head], list[Head]]:
    """The bar's heads on the line or space of `name`: those before the spot, and the others."""
    voices = score.parts[score.notes[spot.head.note].part].voices[spot.bar]
    events = [
        event for voice in voices if voice.staff == spot.voice.staff for event in voice.events
    ]
    events.sort(key=lambda event: (event.figure.start, event.figure.length > 0))
    cut = next(at for at, event in enumerate(events) if event is spot.event)

    def heads(events: list[Event]) -> list[Head]:
        return [
            head
            for event in events
            for head in event.heads
            if head.spelling[::2] == name[::2] and not head.tied_from and head is not spot.head
        ]

    return heads(events[:cut]), heads(events[cut:])


def _in_force(score: Score, spot: _Spot, name: Spelling) -> int:
    earlier, _ = _on_degree(score, spot, name)
    return earlier[-1].spelling.alter if earlier else _signed(score.keys[spot.bar].sharps, name)


def _mark_accidentals(score: Score, spot: _Spot) -> None:
    """Give a new head its accidental, and cancel that on the next head of its line or space."""
    name = spot.head.spelling
    earlier, later = _on_degree(score, spot, name)
    before = earlier[-1].spelling.alter if earlier else _signed(score.keys[spot.bar].sharps, name)
    spot.head.accidental = name.alter != before
    if later and later[0].spelling.alter != name.alter:
        later[0].accidental = True
