"""What the page's scripts know of a transcription, as JSON. Times are the take's own seconds.

Notes and `bars` are in played order. `printed` are the bars on the page, which are fewer where
repeats are folded, and `lines` count those.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from pretty_midi import note_number_to_drum_name

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.instruments import name_of
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import DOUBTFUL
from rhythmtx.core.score import Head, Part, Passage, Score, Spelling
from rhythmtx.core.summary import bar_confidences, describe_reading, judge, verdict_lines
from rhythmtx.corrections.writing import note_name, pitch_name
from rhythmtx.review.lines import Line
from rhythmtx.writers.lab import chord_fields
from rhythmtx.writers.playback import playback, stroke_of


def page_state(result: Result, lines: list[Line]) -> dict[str, Any]:
    performance, rhythm, score = result.performance, result.rhythm, result.score
    verdict, sounds = judge(performance, rhythm, score), playback(performance, rhythm, score)
    sure, doubted = bar_confidences(rhythm, score), set(verdict["doubtful_bars"])
    drums = np.unique(performance.pitches[sounds.drums]).tolist()
    return {
        "verdict": verdict_lines(verdict)[0],
        "warnings": verdict["warnings"],
        "restarts": [[*map(cut_time, restart)] for restart in rhythm.restarts],
        "cuts": _times(np.clip(np.reshape(rhythm.cuts, (-1, 2)), sounds.start, sounds.end)),
        "readings": [
            reading | {"text": describe_reading(reading)}
            for reading in (verdict["reading"], *verdict["runners_up"])
        ],
        "doubtful": DOUBTFUL,
        "start": round(sounds.start, 3),
        "end": round(sounds.end, 3),
        "take": _times(np.column_stack([sounds.take, sounds.damped])),
        "transcription": _times(sounds.transcription),
        "clicks": _times(sounds.clicks),
        "barLines": _times(sounds.bar_lines),
        "bars": [
            {
                "number": bar.number,
                "metre": str(bar.metre),
                "sure": sure.get(bar.number, 1.0),
                "doubtful": bar.number in doubted,
            }
            for bar in score.bars
        ],
        "printed": [bar.number for bar in result.page.bars],
        "visits": visits(result),
        "lines": spans(lines),
        "parts": list(_players(result)),
        "strokes": {pitch: stroke_of(pitch) for pitch in drums},
        "chords": [[each["seconds"], each["symbol"]] for each in chord_fields(rhythm, score)],
        "notes": _columns(result, sounds.drums),
        "standIns": result.page.stand_ins,
        "accompaniment": sorted(score.accompaniment),
        "dropped": [[round(note.seconds, 3), note.pitch] for note in performance.dropped],
    }


def cut_time(seconds: float) -> float:
    """Rounded down, since a cut's times are not snapped to notes."""
    return math.floor(1000 * seconds) / 1000


def spans(lines: list[Line]) -> list[list[int]]:
    return [[line.bars.start, line.bars.stop] for line in lines]


def visits(result: Result) -> list[tuple[float, int, int]]:
    """The player's way over the page: when each printed bar is entered, it, and the played bar."""
    score, page = result.score, result.page
    passages = page.passages or (Passage(page.bars[0].start, page.bars[0].start),)
    ends = [*(passage.played for passage in passages[1:]), score.bars[-1].stop]
    stops, played_stops = ([bar.stop for bar in each.bars] for each in (page, score))
    ticks, printed = [], []
    for (played, written), end in zip(passages, ends, strict=True):
        for at in range(bisect_right(stops, written), len(stops)):
            if (tick := played + max(page.bars[at].start - written, 0)) >= end:
                break
            ticks.append(tick)
            printed.append(at)
    seconds = _times(result.rhythm.tempo_map.to_seconds(np.array(ticks) / score.resolution))
    bars = np.searchsorted(played_stops, ticks, side="right").tolist()
    return list(zip(seconds, printed, bars, strict=True))


def heads_of(score: Score) -> Iterator[Head]:
    """Of the pitched parts. The inner notes of ornaments have none."""
    return (
        head
        for part in score.parts
        if not part.instrument.drums
        for voices in part.voices
        for voice in voices
        for event in voice.events
        for head in event.heads
    )


@cache
def sound_name(pitch: int, drum: bool) -> str:
    """Of a note that has no spelling."""
    if not drum:
        return pitch_name(pitch)
    return str(note_number_to_drum_name(pitch)).capitalize() or f"Percussion {pitch}"


def places_in(score: Score, bar: int) -> list[Fraction]:
    """The places worth offering: each eighth that the bar has, or each sixteenth of a short one."""
    _, downbeat, start, stop, metre = score.bars[bar]
    step = Fraction(1, 2 if metre.bar > 2 else 4)
    first, last = score.quarters(start - downbeat), score.quarters(stop - downbeat)
    return [step * at for at in range(-(-first // step), -(-last // step))]


def _columns(result: Result, drums: Bools) -> dict[str, Any]:
    score, page = result.score, result.page
    pitches, _, ticks, _, parts, staves, *_ = zip(*score.notes, strict=True)
    names = list(map(sound_name, pitches, drums.tolist()))
    for head in heads_of(score):
        names[head.note] = _name(head.spelling)
    written = ticks if page is score else [note.start for note in page.notes]
    printed = np.searchsorted([bar.stop for bar in page.bars[:-1]], written, side="right")
    return {
        "bar": (score.bar_numbers - score.bars[0].number).tolist(),
        "printed": printed.tolist(),
        "tick": list(ticks),
        "staff": list(staves),
        "staves": np.array([staves_of(part) for part in score.parts])[list(parts)].tolist(),
        "sure": score.confidence.round(3).tolist(),
        "name": names,
    }


def staves_of(part: Part) -> int:
    """Tablature apart."""
    return len(part.clefs) - (part.fretboard is not None)


def _players(result: Result) -> Iterator[dict[str, Any]]:
    """Each has a part of the score, but for a lead sheet, where all share one."""
    instruments, parts = result.performance.instruments, result.score.parts
    own = len(parts) == len(instruments)
    for at, played in enumerate(instruments):
        part = parts[at * own]
        instrument, board = part.instrument if own else played, part.fretboard
        yield {
            "name": name_of(instrument),
            "program": instrument.program,
            "drums": played.drums,
            "firstStaff": sum(len(above.clefs) for above in parts[: at * own]),
            # The open pitches, from string 1.
            "strings": [each.pitch + board.capo for each in board.tuning[::-1]] if board else [],
        }


def _times(array: Floats) -> Any:
    return array.round(3).tolist()


@cache
def _name(spelling: Spelling) -> str:
    return f"{note_name(spelling.step, spelling.alter)}{spelling.octave}"
