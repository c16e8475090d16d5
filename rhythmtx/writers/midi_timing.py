"""Where quantizing moves each note of a recording, and everything sent between the notes."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.timeline import TempoMap

_GRACE = 1 / 8  # quarters that a grace note lasts if its release is unknown
_ONE_PLACE = 1 / 200  # quarters
_JOINED = 0.2  # a note that ends within this share of its length of the next leads into it
_SLIGHT = 0.025  # seconds by which the gap between two such notes may change


class Warp:
    """Takes played positions to quantized ones, in quarters, and keeps their order.

    The anchors go where they are told, and what lies between them is stretched to fit.
    """

    def __init__(self, played: Floats, targets: Floats, start: float) -> None:
        order = np.argsort(played, kind="stable")
        self.played, self.targets = played[order], np.maximum.accumulate(targets[order])
        if start < min(self.played[0], self.targets[0]):  # a file's set-up stays at its start
            self.played, self.targets = (
                np.append(start, self.played),
                np.append(start, self.targets),
            )

    def __call__(self, played: Floats) -> Floats:
        return np.asarray(played + np.interp(played, self.played, self.targets - self.played))


class QuantizedNotes:
    """The notes that MIDI output plays: the written ones, and then their doubles and metronomes.

    Every array has shape (notes,), and positions are in the score's quarters.
    """

    def __init__(self, result: Result, beat: TempoMap) -> None:
        performance, score, recording = (
            result.performance,
            result.score,
            result.performance.recording,
        )
        count = len(performance)
        self.onsets, self.offsets = performance.onsets, performance.offsets
        self.velocities = performance.velocities
        self.rows, self.keys = np.arange(count), performance.pitches  # rows of the recording
        leaders = np.zeros(0, dtype=np.int64)
        if recording is not None:
            extras, leaders = _unwritten(performance)
            self.rows = np.append(performance.ids, extras)
            self.keys = recording.keys[self.rows]
            self.onsets = np.append(self.onsets, recording.onsets[extras])
            self.offsets = np.append(self.offsets, recording.offsets[extras])
            self.velocities = np.append(self.velocities, recording.velocities[extras])
        leaders = np.append(np.arange(count), leaders)
        self.parts = np.where(leaders < 0, -1, performance.parts[leaders])
        written_in = np.array([note.part for note in score.notes])
        self.score_parts = np.where(leaders < 0, -1, written_in[leaders])

        self._beat = beat
        self._start = float(beat.to_quarters(0.0))
        self._played = played = beat.to_quarters(self.onsets)
        written, lengths = np.array([note[2:4] for note in score.notes]).T / score.resolution
        self._anchors = _anchors(result)[leaders] & (leaders >= 0)
        self._targets = played + result.settings.strength * (written[leaders] - played)

        self.starts, self.ends = played.copy(), beat.to_quarters(self.offsets)
        self._warps = {
            part: self._move(np.flatnonzero(self.parts == part))
            for part in np.unique(performance.parts).tolist()
        }
        self._whole = Warp(played[self._anchors], self._targets[self._anchors], self._start)
        self._keep_restrikes_apart(count)
        unknown = ~(self.offsets > self.onsets)
        values = np.where(lengths > 0, lengths, _GRACE)[leaders]
        self.ends[unknown] = (self.starts + values)[unknown]
        if result.settings.steady_midi:  # a stop is squeezed out, but not the note before it
            held = (self.offsets - self.onsets) * result.rhythm.reading.tempo / 60
            places = np.append(np.sort(self.starts), np.inf)
            room = places[places.searchsorted(self.starts + _ONE_PLACE)] - self.starts
            self.ends = np.fmax(self.ends, self.starts + np.minimum(held, room) / 2)

    def warp(self, part: int | None) -> Warp:
        """For what was sent along with one part's notes, or else with no part's."""
        return self._whole if part is None else self._warps.get(part, self._whole)

    def _move(self, notes: Ints) -> Warp:
        """A note keeps its length, unless that would change how it meets the notes after it."""
        anchors = notes[self._anchors[notes]] if self._anchors[notes].any() else self._anchors
        warp = Warp(self._played[anchors], self._targets[anchors], self._start)
        played, released = self.starts[notes], self.ends[notes]
        starts = np.where(self._anchors[notes], self._targets[notes], warp(played))
        shifted, warped = released + starts - played, warp(released)

        after = np.minimum(np.searchsorted(warp.played, released), len(warp.played) - 1)
        joined = np.abs(warp.played[after] - released) < _JOINED * (released - played)
        strays = np.abs(self._beat.to_seconds(shifted) - self._beat.to_seconds(warped)) > _SLIGHT
        bent = joined & strays
        for nudge in (-1e-6, 1e-6):
            onsets_passed = np.searchsorted(warp.played, released + nudge)
            bent |= onsets_passed != np.searchsorted(warp.targets, shifted + nudge)
        crushed = warped - starts < (released - played) / 2  # as inside a rolled chord
        ends = np.where(bent & ~crushed, warped, shifted)
        self.starts[notes], self.ends[notes] = starts, ends

        # The pedal must catch the same keys as before, so releases anchor the messages too.
        sound = (released > played) & ~(bent & crushed)
        return Warp(
            np.append(self._played[anchors], released[sound]),
            np.append(self._targets[anchors], ends[sound]),
            self._start,
        )

    def _keep_restrikes_apart(self, count: int) -> None:
        """Two strokes of one key at one place would sound as one, so the first keeps its lead."""
        order = np.lexsort((self.keys[:count], self.parts[:count]))
        same_key = (np.diff(self.keys[order]) == 0) & (np.diff(self.parts[order]) == 0)
        piled = same_key & (np.diff(self.starts[order]) < _ONE_PLACE)
        for first, second in zip(order[:-1][piled][::-1], order[1:][piled][::-1], strict=True):
            move = (
                self.starts[second]
                - self._played[second]
                + self._played[first]
                - self.starts[first]
            )
            self.starts[first] += move
            self.ends[first] += move


def _anchors(result: Result) -> Bools:
    """The notes that go to their written places. Grace notes and ornaments are carried along."""
    notes = result.score.notes
    anchors = np.array([note.length > 0 and note.sign is None for note in notes])
    waiting = {note.main for note in notes if not note.length}
    for index, note in enumerate(notes):
        if note.main is not None and note.main in waiting:  # only its first note is on time
            waiting.remove(note.main)
            anchors[index] = note.start == notes[note.main].start
    return anchors if anchors.any() else ~anchors


def _unwritten(performance: Performance) -> tuple[Ints, Ints]:
    """Ids of such notes, and the written note that each doubles: -1 for a metronome."""
    leaders = dict(zip(performance.ids.tolist(), range(len(performance)), strict=True))
    originals = {
        note.id: note.original
        for note in performance.dropped
        if note.id is not None and note.original is not None
    }
    found = {}
    for index, original in originals.items():
        if original == index:
            found[index] = -1
            continue
        while original in originals and originals[original] != original:
            original = originals[original]
        if original in leaders:  # else it went with its original
            found[index] = leaders[original]
    return np.array(list(found), dtype=np.int64), np.array(list(found.values()), dtype=np.int64)
