"""Trills, turns and mordents: a key struck again quickly, with a neighbour between.

What tells them from written notes is speed. They are faster than sixteenths, and faster than any
passage work around them.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

from rhythmtx.core.chords import GAP_SECONDS
from rhythmtx.core.score import Sign
from rhythmtx.ornaments.playing import UNWRITABLE, Playing

_STEP = 2  # semitones
_LINE = 5  # semitones within which a note before or after belongs to the same line
_LONG_TRILL = 7  # notes
_SLOWEST_LONG = (0.125, 0.21)  # seconds and quarters between the notes of a long trill
_SLOWEST_SHORT = (0.1, 0.18)  # of a turn, a mordent or a short trill, which give less evidence
_SUSTAINED = 2.5  # times an ornament's interval that its closing main note lasts
_LONGEST_DELAY = 2.0  # seconds from a main note to the turn after it
_IN_STEP = 1.7  # times an ornament's interval, within which a note is still part of it
_FALTER = 4.0  # the same, for a trill that goes on after a key has failed to sound


def find_neighbour_ornaments(playing: Playing) -> None:
    shakes = [shake for run in playing.repeats for shake in _shakes(playing, run)]
    for notes in _joined(playing, [each for each in shakes if _rises(playing, each)]):
        _trill(playing, notes)
    for notes in shakes:
        if len(notes) == 3 and playing.are_free(notes):
            _turn_or_mordent(playing, notes)
    for trill in [each for each in playing.found if each.sign is Sign.TRILL]:
        _closing_notes(playing, sorted(trill.mains + trill.extras), playing.key[trill.mains[0]])


def _shakes(playing: Playing, run: list[int]) -> Iterator[list[int]]:
    """Each stretch of a key's strokes with one and the same neighbour between them all."""
    key, onset = playing.key[run[0]], playing.onset
    gaps = []
    for first, second in pairwise(run):
        between = playing.near(key, _STEP, onset[first] + GAP_SECONDS, onset[second] - GAP_SECONDS)
        gaps.append(
            (playing.key[between[0]] if len(between) == 1 else None, between, first, second)
        )
    for neighbour, stretch in groupby(gaps, key=lambda gap: gap[0]):
        if neighbour is not None:
            links = list(stretch)
            yield [
                links[0][2],
                *(note for _, between, _, last in links for note in (*between, last)),
            ]


def _rises(playing: Playing, shake: list[int]) -> bool:
    return playing.key[shake[1]] > playing.key[shake[0]]


def _joined(playing: Playing, shakes: list[list[int]]) -> list[list[int]]:
    """With the pieces of a faltering trill made one."""
    trills: list[list[int]] = []
    latest: dict[tuple[int, int], list[int]] = {}
    for notes in sorted(shakes):
        pair = playing.key[notes[0]], playing.key[notes[1]]
        if (last := latest.get(pair)) and len(last) + len(notes) > _LONG_TRILL:
            since, until = playing.onset[last[-1]], playing.onset[notes[0]]
            between = playing.near(pair[0], _STEP + 1, since + GAP_SECONDS, until - GAP_SECONDS)
            same = all(playing.key[note] in pair for note in between)
            if same and 0 < until - since < _FALTER * playing.interval(last):
                last += between + notes
                continue
        latest[pair] = list(notes)
        trills.append(latest[pair])
    return trills


def _is_unmeasured(playing: Playing, notes: list[int]) -> bool:
    interval = playing.interval(notes)
    seconds, quarters = _SLOWEST_LONG if len(notes) >= _LONG_TRILL else _SLOWEST_SHORT
    ticks = playing.rhythm.ticks
    in_sixteenths = (
        4 * (ticks[notes[-1]] - ticks[notes[0]]) >= (len(notes) - 1) * playing.rhythm.resolution
    )
    return (
        interval < seconds
        and playing.value(notes) < quarters
        and not in_sixteenths
        and playing.outruns_passage_work(notes[0], interval, playing.value(notes))
    )


def _trill(playing: Playing, notes: list[int]) -> None:
    """`notes` begin and end on the main note. The trill may begin or end on the one above."""
    main, above = notes[0], playing.key[notes[1]]
    reach = _IN_STEP * playing.interval(notes)
    first = playing.before(main, _STEP, reach)
    if first is not None and playing.key[first] == above:
        notes = [first, *notes]
    last = playing.after(notes[-1], _STEP, reach)
    if last is not None and playing.key[last] == above and playing.after(last, _LINE, reach):
        notes = [*notes, last]
    if len(notes) < 4 or not _is_unmeasured(playing, notes):
        return
    if len(notes) < _LONG_TRILL and playing.before(notes[0], _LINE, reach) is not None:
        return
    anchor = playing.strongest(notes[: 2 if len(notes) >= _LONG_TRILL else -1])
    if (lingering := _lingering_start(playing, notes, playing.key[main])) is not None:
        notes, main, anchor = [lingering, *notes], lingering, lingering
    extras = [note for note in notes if note != main]
    playing.add_sign(Sign.TRILL, [main], extras, anchor)


def _lingering_start(playing: Playing, notes: list[int], key: int) -> int | None:
    """The main note, if the player leaned on it a little before a trill from above got going."""
    if len(notes) < _LONG_TRILL or playing.key[notes[0]] == key:
        return None
    first = playing.before(notes[0], _STEP, _FALTER * playing.interval(notes))
    if first is None or playing.key[first] != key or first in playing.taken:
        return None
    return first if playing.strongest([notes[0], first]) == first else None


def _closing_notes(playing: Playing, trill: list[int], key: int) -> None:
    """The note below and the main note, which lead from a trill to the next note as grace notes."""
    reach = _IN_STEP * playing.interval(trill)
    below = playing.after(trill[-1], 2 * _STEP, reach)
    if below is None or not 0 < key - playing.key[below] <= _STEP:
        return
    again = playing.after(below, _STEP, reach)
    if again is None or playing.key[again] != key:
        return
    if (goal := playing.after(again, _LINE, 2 * reach)) is not None:
        playing.add_graces([below, again], goal)


def _turn_or_mordent(playing: Playing, notes: list[int]) -> None:
    """`notes` are main, neighbour, main. A turn has the other neighbour before them."""
    key, rises = playing.key[notes[0]], _rises(playing, notes)
    reach = _IN_STEP * playing.interval(notes)
    first = playing.before(notes[0], _LINE, reach)
    if first is None:
        if _is_unmeasured(playing, notes):
            _mordent(playing, notes, rises)
    elif 0 < (key - playing.key[first]) * (1 if rises else -1) <= _STEP:
        notes = [first, *notes]
        if not _is_unmeasured(playing, notes):
            return
        if not rises:
            _turn(playing, notes, reach)
        elif _comes_to_rest(playing, notes) and playing.before(first, _LINE, reach) is None:
            # Editors write a turn from below in small notes: its sign is rare.
            playing.add_graces(notes[:-1], notes[-1], playing.strongest(notes))


def _mordent(playing: Playing, notes: list[int], rises: bool) -> None:
    """On a note too short to outlast it, editors mark an upward one as a trill."""
    if _comes_to_rest(playing, notes):
        sign = Sign.INVERTED_MORDENT if rises else Sign.MORDENT
    elif rises and playing.value(notes) < UNWRITABLE:
        sign = Sign.TRILL
    else:
        return
    playing.add_sign(sign, notes[:1], notes[1:], playing.strongest(notes))


def _turn(playing: Playing, notes: list[int], reach: float) -> None:
    """`notes` are above, main, below, main. The main note may also sound before them."""
    key, rests = playing.key[notes[-1]], _comes_to_rest(playing, notes)
    earlier = playing.before(notes[0], _LINE, reach if rests else _LONGEST_DELAY)
    if earlier is None:
        if rests:
            playing.add_sign(Sign.TURN, notes[-1:], notes[:-1], playing.strongest(notes))
    elif playing.key[earlier] == key:
        if playing.onset[notes[0]] - playing.onset[earlier] > reach:
            broken = playing.onset[notes[0]] - playing.performance.offsets[earlier] > reach / 2
            if not broken and playing.after(notes[-1], _LINE + _STEP, _FALTER * reach) is not None:
                playing.add_sign(Sign.TURN, [earlier], notes, earlier, delayed=True)
        elif rests and playing.before(earlier, _LINE, reach) is None:
            anchor = playing.strongest([earlier, *notes])
            playing.add_sign(Sign.TURN, [earlier], notes, anchor)


def _comes_to_rest(playing: Playing, notes: list[int]) -> bool:
    """Whether the last note is held and stays alone for much longer than the others."""
    last, long = notes[-1], _SUSTAINED * playing.interval(notes)
    held = playing.performance.offsets[last] - playing.onset[last]
    return not held < long and playing.after(last, _LINE, long) is None
