"""Rit., accel., a tempo and fermatas, where the player's beat shows them."""

from bisect import bisect_right

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Mark, Score
from rhythmtx.inference.runs import median, steps
from rhythmtx.notation.marks.ramps import Beats, Ramp, find_ramps
from rhythmtx.notation.pauses import beat_without_pauses
from rhythmtx.notation.played import Played, have_lengths

# Changes of tempo are in logs of the seconds that a quarter takes.
_RAMP = 0.25  # from a ramp's first beat to its last
_DEPARTS = 0.25  # from the prevailing tempo to the ramp's last beat
_RETURNS = 0.12  # the most by which "a tempo" differs from the tempo before
_PREVAILING = 8  # bars before a ramp
_SETTLING = 4  # bars after it
_SHORTEST_RAMP = 2.5  # seconds; anything shorter is the breathing of a phrase

_FERMATA = 2.0  # times the written length
_SHORTEST_PAUSE = 1.1  # seconds beyond it
_CHORD = 3  # notes
_KEPT_DOWN = 0.85  # share of its time
_NEARBY = 8  # onsets on each side that set the tempo at a fermata


def tempo_words(score: Score, rhythm: Rhythm, beats: Beats, holds: list[int]) -> list[Direction]:
    """With the tempo of each beat for playback. A tempo that stays gets its metronome mark."""
    quarters = beats.ticks / score.resolution
    last = int(np.searchsorted(quarters, rhythm.quarters.max(), side="right")) - 1
    seconds = beat_without_pauses(rhythm).to_seconds(quarters)
    periods = np.log(steps(seconds) / steps(quarters))
    # No onset measures the beats after the last one, and a fermata is no change of tempo.
    for beat in [
        *np.searchsorted(beats.ticks, holds, side="right") - 1,
        *range(last, len(periods)),
    ]:
        periods[beat] = periods[max(beat - 1, 0)]
    marks: list[Direction] = []
    bars = beats.bars.tolist()
    resumed = 0
    for ramp in find_ramps(periods, beats.bars, _RAMP):
        opens, closes = bars.index(ramp.first), bars.index(ramp.end)
        marked = max(at for at in score.tempos if at <= opens)
        earlier = periods[bars[max(opens - _PREVAILING, marked)] : ramp.first]
        if not len(earlier):
            continue
        prevailing = median(earlier)
        way = 1 if ramp.change > 0 else -1
        if (
            way * (ramp.closing - prevailing) < _DEPARTS
            or way * (ramp.opening - prevailing) < -_DEPARTS
            or seconds[ramp.end] - seconds[ramp.first] < _SHORTEST_RAMP
            or any(opens < at < closes for at in score.tempos)
            or ramp.first < resumed
        ):
            continue
        tempo = score.tempos[marked]
        marks += _ramp_marks(ramp, beats.ticks, tempo, prevailing)
        later = periods[ramp.end : min(bars[min(closes + _SETTLING, len(bars) - 1)], last)]
        resumed = ramp.end + 1
        if len(later) < _SETTLING or closes in score.tempos:
            continue
        settled = median(later)
        returns = min(abs(settled - prevailing), abs(settled - np.log(60 / tempo)))
        if returns < max(_RETURNS, abs(settled - ramp.closing)):
            marks.append(Direction(score.bars[closes].start, 0, Mark.TEMPO_WORD, "a tempo", tempo))
        else:
            score.tempos[closes] = 60 / float(np.exp(settled))
    return marks


def _ramp_marks(ramp: Ramp, ticks: Ints, tempo: float, prevailing: float) -> list[Direction]:
    periods = np.linspace(prevailing, ramp.closing, ramp.end - ramp.first + 1)[1:]
    tempos = (tempo * np.exp(prevailing - periods)).tolist()
    first, *later = ticks[ramp.first : ramp.end].tolist()
    word = "rit." if ramp.change > 0 else "accel."
    return [
        Direction(first, 0, Mark.TEMPO_WORD, word, tempos[0]),
        *(Direction(at, 0, Mark.TEMPO, "", now) for at, now in zip(later, tempos[1:], strict=True)),
    ]


def find_holds(played: Played, rhythm: Rhythm, score: Score) -> list[int]:
    """A late tick of each note or rest that is held on purpose."""
    holds, resolution = [], score.resolution
    for tick in (int(each.quarters * resolution) for each in rhythm.pauses if each.fermata):
        # On the last chord before it, and not on a rest after that.
        struck = played.start[played.start < tick].max(initial=-1)
        lengths = [score.notes[note].length for note in (played.start == struck).nonzero()[0]]
        holds.append(min(tick, int(struck) + max(lengths, default=0)) - 1)
    # A given tempo map has no pauses, and a free beat may have taken one for rubato.
    notes = played.keep(have_lengths(rhythm)).ordered()
    seconds = steps(np.minimum.reduceat(notes.struck, notes.firsts))
    ticks = steps(notes.positions)
    late = (seconds > _SHORTEST_PAUSE) & (
        seconds > _FERMATA * ticks * (seconds / ticks).min(initial=np.inf)
    )
    if not rhythm.reading.click:  # anything but a whole chord, kept down, may be a hesitation
        late &= np.fmin.reduceat(notes.held, notes.firsts)[:-1] > _KEPT_DOWN * seconds
        late &= (notes.sizes[:-1] >= _CHORD) & (ticks >= resolution)
    for at in late.nonzero()[0].tolist():
        sides = (slice(max(at - _NEARBY, 0), at), slice(at + 1, at + 1 + _NEARBY))
        periods = [seconds[side].sum() / ticks[side].sum() for side in sides if len(seconds[side])]
        due = ticks[at] * max(periods, default=np.inf)
        if seconds[at] > max(_FERMATA * due, due + _SHORTEST_PAUSE):
            holds.append(int(notes.positions[at + 1]) - 1)
    return holds


def add_fermatas(score: Score, holds: list[int]) -> None:
    """On every staff, over the note or rest that sounds at each tick."""
    stops = [bar.stop for bar in score.bars]
    for tick in (tick for tick in holds if score.bars[0].start <= tick < stops[-1]):
        at = bisect_right(stops, tick)
        place = tick - score.bars[at].downbeat
        for part in score.parts:
            for staff in range(len(part.clefs)):
                events = [
                    event
                    for voice in part.voices[at]
                    for event in voice.events
                    if voice.staff == staff
                    and 0 <= place - event.figure.start < event.figure.length
                    and not event.hidden
                ]
                if events:
                    max(events, key=lambda event: bool(event.heads)).fermata = True
