"""What the page's scripts know of a transcription, as JSON. Times are the take's own seconds."""

from typing import Any

import numpy as np

from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import DOUBTFUL
from rhythmtx.core.score import Score, Spelling
from rhythmtx.core.summary import bar_confidences, describe_reading, judge, verdict_lines
from rhythmtx.corrections.writing import note_name, pitch_name
from rhythmtx.review.lines import Line
from rhythmtx.writers.playback import playback


def page_state(result: Result, lines: list[Line]) -> dict[str, Any]:
    performance, rhythm, score = result.performance, result.rhythm, result.score
    verdict, sounds = judge(performance, rhythm, score), playback(performance, rhythm, score)
    sure, spellings, origin = bar_confidences(rhythm, score), spellings_of(score), sounds.origin
    shift = np.array([origin, origin, 0, 0])
    return {
        "verdict": verdict_lines(verdict)[0],
        "warnings": verdict["warnings"],
        "readings": [
            reading | {"text": describe_reading(reading)}
            for reading in (verdict["reading"], *verdict["runners_up"])
        ],
        "doubtful": DOUBTFUL,
        "start": round(origin, 3),
        "end": round(origin + sounds.seconds, 3),
        "take": (sounds.take + shift).round(3).tolist(),
        "transcription": (sounds.transcription + shift).round(3).tolist(),
        "clicks": (sounds.clicks + shift[1:3]).round(3).tolist(),
        "barLines": (sounds.bar_lines + origin).round(3).tolist(),
        "bars": [
            {"number": bar.number, "metre": str(bar.metre), "sure": sure.get(bar.number, 1.0)}
            for bar in score.bars
        ],
        "lines": [[line.bars.start, line.bars.stop] for line in lines],
        "notes": {  # columns, in the order of `take`
            "bar": (score.bar_numbers - score.bars[0].number).tolist(),
            "tick": [note.start for note in score.notes],
            "staff": [note.staff for note in score.notes],
            "staves": [len(score.parts[note.part].clefs) for note in score.notes],
            "sure": score.confidence.round(3).tolist(),
            "name": [
                _name(spellings[at]) if at in spellings else pitch_name(note.pitch)
                for at, note in enumerate(score.notes)
            ],
        },
        "dropped": [[round(note.seconds, 3), note.pitch] for note in performance.dropped],
    }


def spellings_of(score: Score) -> dict[int, Spelling]:
    """By note. Drums and the inner notes of ornaments have none."""
    return {
        head.note: head.spelling
        for part in score.parts
        if not part.instrument.drums
        for voices in part.voices
        for voice in voices
        for event in voice.events
        for head in event.heads
    }


def bar_contents(result: Result) -> list[int]:
    """A hash of what each bar shows, which does not depend on the bar's number."""
    score, spellings = result.score, spellings_of(result.score)
    held: list[list[object]] = [
        [bar.metre, key] for bar, key in zip(score.bars, score.keys, strict=True)
    ]
    bars, onsets = score.bar_numbers - score.bars[0].number, result.performance.onsets.tolist()
    for index, (at, note) in enumerate(zip(bars.tolist(), score.notes, strict=True)):
        place = (note.start - score.bars[at].downbeat) / score.resolution
        length = note.length / score.resolution
        held[at].append((onsets[index], place, length, note.staff, spellings.get(index)))
    return [hash(tuple(contents)) for contents in held]


def _name(spelling: Spelling) -> str:
    return f"{note_name(spelling.step, spelling.alter)}{spelling.octave}"
