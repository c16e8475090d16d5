"""Ways to play a chord chart. Each gives one player's notes, and draws its own manner."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from random import Random

from rhythmtx.core.metre import Metre
from rhythmtx.harmony.chords import TONES
from rhythmtx.training.harmony.songs import Chord

Note = tuple[float, float, int]
"""Start and length in quarters, and pitch."""

_MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)


class Chart:
    """Chords from position 0 up to `stop`."""

    def __init__(self, chords: Sequence[Chord], stop: float, metre: Metre) -> None:
        self.chords, self.stop, self.metre = chords, stop, metre
        self.starts = [chord.start for chord in chords]
        self.bar, self.beat = float(metre.bar), float(metre.beats[0])
        self.eighth = self.beat / (3 if metre.compound else 2)

    def at(self, position: float) -> Chord:
        return self.chords[max(bisect_right(self.starts, position + 1e-6) - 1, 0)]

    def next_change(self, position: float) -> float:
        at = bisect_right(self.starts, position + 1e-6)
        return self.starts[at] if at < len(self.starts) else self.stop

    @cached_property
    def scale(self) -> set[int]:
        """The major scale that holds most of its chords' notes."""
        heard = [tone for chord in self.chords for tone in classes(chord)]
        scales = ({(tonic + step) % 12 for step in _MAJOR_SCALE} for tonic in range(12))
        return max(scales, key=lambda scale: sum(tone in scale for tone in heard))

    def scale_under(self, chord: Chord) -> set[int]:
        own = set(classes(chord))
        bent = {(tone + way) % 12 for tone in own - self.scale for way in (-1, 1)}
        return own | (self.scale - bent)


def classes(chord: Chord) -> list[int]:
    return [(chord.root + tone) % 12 for tone in TONES[chord.quality]] if chord.quality >= 0 else []


def _from(lowest: int, pitch_class: int) -> int:
    return lowest + (pitch_class - lowest) % 12


def _strokes(
    chart: Chart, places: Sequence[float], on_changes: float, rng: Random
) -> Iterator[tuple[float, float, Chord]]:
    """Start, room and chord of each stroke: at `places` in each bar, and at a share of changes."""
    times = {
        bar * chart.bar + place for bar in range(int(chart.stop / chart.bar)) for place in places
    }
    for change in chart.starts:
        if change % chart.beat:  # a pushed chord is tied over the beat
            times.discard(change + chart.eighth)
        if change % chart.beat or rng.random() < on_changes:
            times.add(change)
    for start, stop in pairwise([*sorted({round(time, 6) for time in times}), chart.stop]):
        if (chord := chart.at(start)).quality >= 0 and start < stop:
            yield start, min(stop, chart.next_change(start)) - start, chord


def _every(chart: Chart, step: float, first: float = 0.0) -> list[float]:
    return [first + step * count for count in range(round(chart.bar / step))]


def _syncopated(chart: Chart, rng: Random) -> list[float]:
    step, share = chart.eighth / rng.choice((1, 1, 2)), rng.uniform(0.15, 0.5)
    return [at for at in _every(chart, step) if rng.random() < share + 0.3 * (not at % chart.beat)]


def _touch(rng: Random) -> Callable[[float], float]:
    """From a note's room to its length."""
    share, longest = rng.uniform(0.7, 1.03), rng.choice((0.2, 0.45, 1, 16, 16, 16, 16))
    return lambda room: min(room * share, longest)


def voicer(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Callable[[Chord], list[int]]:
    """Voices chords upward from about `lowest`. Only `over_bass` may the root be left out."""
    styles = ("close", "close", "spread", "shell", "rootless", "ninths")
    style, doubled = rng.choice(styles if over_bass else styles[:4]), rng.random() < 0.25
    known: dict[tuple[int, ...], list[int]] = {}

    def voice(chord: Chord) -> list[int]:
        tones, ninth = classes(chord), (chord.root + 2) % 12
        plain_fifth = len(tones) == 4 and (tones[2] - chord.root) % 12 == 7
        if style == "shell" and plain_fifth:
            tones = [tones[1], tones[3]] if over_bass else [tones[0], tones[1], tones[3]]
        elif style == "rootless" and len(tones) == 4 and chord.bass == chord.root:
            dominant = TONES[chord.quality] == [0, 4, 7, 10]
            if dominant and rng.random() < 0.5:
                tones[2] = (chord.root + 9) % 12
            colour = (ninth + dominant * rng.choice((0, 0, 0, -1, 1))) % 12
            tones = tones[1:] + [colour] * (plain_fifth and rng.random() < 0.8)
        elif style == "ninths" and len(tones) > 2 and ninth in chart.scale and rng.random() < 0.4:
            tones.append(ninth)
        floor = lowest + rng.randint(-2, 2)
        if not over_bass:
            floor = _from(floor - 5, chord.bass)
            tones.append(chord.bass)
        pitches = sorted({_from(floor, tone) for tone in tones})
        if style == "spread" and len(pitches) > 2:
            pitches[1] += 12
        return sorted({*pitches, pitches[rng.randrange(2)] + 12} if doubled else pitches)

    return lambda chord: known.get(chord[1:]) or known.setdefault(chord[1:], voice(chord))


def held(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    voice, share = voicer(chart, lowest, over_bass, rng), rng.uniform(0.85, 1.02)
    for start, room, chord in _strokes(chart, rng.choice(((), (0.0,))), 1, rng):
        yield from ((start, room * share, pitch) for pitch in voice(chord))


def comping(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    voice, touch = voicer(chart, lowest, over_bass, rng), _touch(rng)
    beats, offbeats = _every(chart, chart.beat), _every(chart, chart.beat, chart.eighth)
    steady = (beats, _every(chart, chart.eighth), offbeats, beats[1:], beats[1::2])
    places = rng.choice(steady) if rng.random() < 0.55 else _syncopated(chart, rng)
    for start, room, chord in _strokes(chart, places, rng.choice((0, 1)) if over_bass else 1, rng):
        yield from ((start, touch(room), pitch) for pitch in voice(chord))


def strumming(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    """A guitar's six strings, each on its nearest chord tone."""
    places = sorted({0.0, *_syncopated(chart, rng), *_syncopated(chart, rng)})
    fret, touch, thin = rng.choice((0, 0, 0, 3, 5)), _touch(rng), rng.random() < 0.4
    for start, room, chord in _strokes(chart, places, 1, rng):
        tones, bass = classes(chord), _from(40 + fret, chord.bass)
        strings = {min(_from(s + fret, tone) for tone in tones) for s in (45, 50, 55, 59, 64)}
        strings |= {_from(55, tone) for tone in set(tones) - {pitch % 12 for pitch in strings}}
        pitches = [bass, *sorted(pitch for pitch in strings if pitch > bass + 2)]
        upstroke = thin and start % chart.beat
        yield from ((start, touch(room), pitch) for pitch in pitches[-3 if upstroke else 0 :])


def broken(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    step = chart.eighth / rng.choice((1, 1, 1, 2, 1 if chart.metre.compound else 1.5))
    voice, rings, touch = voicer(chart, lowest, over_bass, rng), rng.random() < 0.5, _touch(rng)
    figure = rng.choice(
        ((0, 1, 2, 3), (0, 2, 1, 3), (0, 1, 2, 3, 2, 1), (0, 2, 3, 1, 4, 2, 3, 1), (0, 3, 1, 2))
    )
    turn, before = 0, None
    for start, room, chord in _strokes(chart, _every(chart, step), 1, rng):
        turn, before, pitches = turn + 1 if chord is before else 0, chord, voice(chord)
        octave, at = divmod(figure[turn % len(figure)], len(pitches))
        ringing = min(chart.next_change(start) - start, len(figure) * step)
        yield start, ringing if rings else touch(room), pitches[at] + 12 * octave


def fifths(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    """Power chords."""
    places = rng.choice(((0.0,), _every(chart, chart.eighth), _syncopated(chart, rng)))
    touch, size = _touch(rng), rng.randint(2, 3)
    for start, room, chord in _strokes(chart, places, 1, rng):
        root, fifth = _from(40, chord.root), TONES[chord.quality][:3][-1]
        yield from ((start, touch(room), root + above) for above in (0, fifth, 12)[:size])


def line(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    """A counter-melody or fills: chord tones on the beats, and the scale between."""
    places = rng.choice(((0.0,), _every(chart, chart.bar / 2), _syncopated(chart, rng)))
    pitch, touch, busy, plays = lowest + 12, _touch(rng), rng.uniform(0.3, 1), True
    for start, room, chord in _strokes(chart, places, 0.5, rng):
        if not start % chart.bar:
            plays = rng.random() < busy
        free = start % chart.beat or rng.random() < 0.25
        allowed = chart.scale_under(chord) if free else set(classes(chord))
        aim = pitch + rng.gauss((lowest + 12 - pitch) / 6, 2.5)
        pitch = min((_from(round(aim) - 6, tone) for tone in allowed), key=lambda p: abs(p - aim))
        if plays:
            yield start, touch(room), pitch


def drone(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    """A note or two, or a riff, that stays while the chords change."""
    pentatonic = [each for each in chart.scale if {(each + 7) % 12, (each + 5) % 12} <= chart.scale]
    choices = [_from(lowest, each) for each in rng.sample(pentatonic, rng.randint(1, 4))]
    places = rng.choice(((0.0,), _every(chart, chart.eighth), _syncopated(chart, rng)))
    riff, touch = [rng.choice(choices) for _ in range(2 * len(places))] or choices, _touch(rng)
    for turn, (start, room, _) in enumerate(_strokes(chart, places, 0, rng)):
        yield start, touch(room), riff[turn % len(riff)]


def noises(chart: Chart, lowest: int, over_bass: bool, rng: Random) -> Iterator[Note]:
    """Damped strings, slides, effects or drums on a pitched channel: no pitch means anything."""
    if rng.random() < 0.4:
        for pitch in rng.sample(range(35, 52), 3):
            places = rng.choice((_every(chart, chart.eighth), _syncopated(chart, rng)))
            yield from ((start, 0.2, pitch) for start, _, _ in _strokes(chart, places, 0, rng))
        return
    centre, spread, size = rng.randint(38, 80), rng.choice((0, 1, 4)), rng.randint(1, 3)
    for start, room, _ in _strokes(chart, _syncopated(chart, rng), 0, rng):
        pitch = round(rng.gauss(centre, spread))
        yield from ((start, min(room, 0.15), pitch + 5 * string) for string in range(size))


def bass_line(chart: Chart, lowest: int, rng: Random) -> Iterator[Note]:
    """It takes each chord's own bass first."""
    beats, eighths = _every(chart, chart.beat), _every(chart, chart.eighth)
    places, others, approaches = rng.choice(
        (
            ((), 0.0, 0.0),
            ((0.0,), 0.0, 0.0),
            (_every(chart, chart.bar / (2 - len(beats) % 2)), 0.7, 0.0),
            (beats, 0.8, 0.7),  # walking
            (eighths, 0.03, 0.15),
            (_syncopated(chart, rng), 0.05, 0.2),
            (_syncopated(chart, rng), 0.35, 0.4),
        )
    )
    touch, before = _touch(rng), None
    for start, room, chord in _strokes(chart, places, 1, rng):
        pitch, change = _from(lowest, chord.bass), chart.next_change(start)
        if chord is not before:
            before = chord
        elif change - start <= chart.beat and rng.random() < approaches:
            pitch = _from(lowest, chart.at(change).bass) + rng.choice((-2, -1, -1, 1, 2))
        elif rng.random() < others:
            tones = classes(chord)
            fifth = tones[:3][-1]
            other = rng.choice((*tones, *chart.scale_under(chord))) if approaches else fifth
            pitch = _from(lowest + rng.choice((0, 5)), other)
        yield start, touch(room), pitch


def under_the_tune(chart: Chart, tune: Sequence[Note], rng: Random) -> Iterator[Note]:
    """Chord tones that the right hand or the inner voices put under the tune's notes."""
    size, share = rng.randint(1, 3), rng.choice((0.0, 0.5, 1.0, 1.0))
    for start, length, pitch in tune:
        on_change = start in chart.starts[bisect_left(chart.starts, start) :][:1]
        if on_change or (rng.random() < share and (not start % chart.beat or rng.random() < 0.5)):
            below = sorted(_from(pitch - 14, tone) for tone in classes(chart.at(start)))
            lasts = min(length, chart.next_change(start) - start)
            yield from ((start, lasts, each) for each in below[-size:])
