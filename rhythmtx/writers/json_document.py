"""Writes a transcription as JSON: every played note beside where it is written."""

import json
import math

import numpy as np

from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.summary import reading_fields
from rhythmtx.writers.midi import key_name

VERSION = 1


def json_bytes(performance: Performance, rhythm: Rhythm, score: Score) -> bytes:
    """Positions and lengths are in quarters, and again in whole ticks, which are exact."""
    downbeats = np.array([bar.downbeat for bar in score.bars]) / score.resolution
    document = {
        "format": "rhythmtx-transcription",
        "version": VERSION,
        "title": score.title,
        "reading": reading_fields(rhythm.reading),
        "runners_up": [reading_fields(reading) for reading in rhythm.runners_up],
        "warnings": list(performance.warnings),
        "ticks_per_quarter": score.resolution,
        "parts": [
            {
                "name": part.instrument.name,
                "program": part.instrument.program,
                "drums": part.instrument.drums,
                "staves": len(part.clefs),
                "transposition": part.instrument.transposition[1],
            }
            for part in score.parts
        ],
        "bars": [
            {
                "number": bar.number,
                "downbeat": bar.downbeat / score.resolution,
                "seconds": round(seconds, 4),
                "time_signature": str(bar.metre),
                "key": key_name(key),
            }
            for bar, key, seconds in zip(
                score.bars, score.keys, rhythm.tempo_map.to_seconds(downbeats).tolist(), strict=True
            )
        ],
        "notes": [_note(performance, score, index) for index in range(len(performance))],
        "dropped": [
            {
                "pitch": note.pitch,
                "velocity": note.velocity,
                "seconds": round(note.seconds, 4),
                "cause": note.cause,
            }
            for note in performance.dropped
        ],
    }
    entries = (f"{json.dumps(name)}: {_one_per_line(value)}" for name, value in document.items())
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _one_per_line(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n]"
    return json.dumps(value)


def _note(performance: Performance, score: Score, index: int) -> dict[str, object]:
    note = score.notes[index]
    number = int(score.bar_numbers[index])
    bar = score.bars[number - score.bars[0].number]
    released = float(performance.offsets[index])
    fields: dict[str, object] = {
        "pitch": note.pitch,
        "velocity": note.velocity,
        "seconds": round(float(performance.onsets[index]), 4),
        "released": None if math.isnan(released) else round(released, 4),
        "onset": note.start / score.resolution,
        "length": note.length / score.resolution,
        "onset_ticks": note.start,
        "length_ticks": note.length,
        "bar": number,
        "place": (note.start - bar.downbeat) / score.resolution,
        "part": note.part + 1,
        "staff": note.staff + 1,
        "voice": note.voice + 1,
        "confidence": round(float(score.confidence[index]), 4),
    }
    if note.sign is not None:
        fields["ornament"] = {"sign": note.sign.value, "main": note.main}
    if performance.suspect is not None and performance.suspect[index]:
        fields["suspect"] = True
    return fields
