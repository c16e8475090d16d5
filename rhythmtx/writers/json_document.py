"""Writes a transcription as JSON: every played note beside where it is written."""

import json
import math

import numpy as np

from rhythmtx.core.performance import Dropped, Performance
from rhythmtx.core.result import Result
from rhythmtx.core.score import Score
from rhythmtx.core.summary import judge, reading_fields
from rhythmtx.writers.lab import chord_fields
from rhythmtx.writers.midi import key_name

VERSION = 1


def json_bytes(result: Result) -> bytes:
    """Positions and lengths are in quarters, and again in whole ticks, which are exact."""
    performance, rhythm, score = result.performance, result.rhythm, result.score
    written = [note for note in range(len(performance)) if note not in score.accompaniment]
    listed_as = {note: at for at, note in enumerate(written)}
    downbeats = np.array([bar.downbeat for bar in score.bars]) / score.resolution
    document = {
        "format": "rhythmtx-transcription",
        "version": VERSION,
        "title": score.title,
        "confidence": judge(performance, rhythm, score)["confidence"],
        "reading": reading_fields(rhythm.reading),
        "runners_up": [reading_fields(reading) for reading in rhythm.runners_up],
        "warnings": list(performance.warnings),
        "transposed": score.transposed,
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
        "notes": [_note(result, index, listed_as) for index in written],
        "chords": chord_fields(rhythm, score),
        "dropped": [
            {
                "pitch": note.pitch,
                "velocity": note.velocity,
                "seconds": round(note.seconds, 4),
                "cause": note.cause,
            }
            for note in _dropped(performance, score)
        ],
    }
    entries = (f"{json.dumps(name)}: {_one_per_line(value)}" for name, value in document.items())
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _one_per_line(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n]"
    return json.dumps(value)


def _dropped(performance: Performance, score: Score) -> list[Dropped]:
    onsets, pitches, velocities = performance.onsets, performance.pitches, performance.velocities
    left_out = (
        Dropped(float(onsets[note]), int(pitches[note]), int(velocities[note]), "accompaniment")
        for note in sorted(score.accompaniment)
    )
    return sorted([*performance.dropped, *left_out], key=lambda note: note.seconds)


def _note(result: Result, index: int, listed_as: dict[int, int]) -> dict[str, object]:
    performance, score = result.performance, result.score
    note = score.notes[index]
    number = int(score.bar_numbers[index])
    bar = score.bars[number - score.bars[0].number]
    released = float(performance.offsets[index])
    fields: dict[str, object] = {
        "pitch": int(performance.pitches[index]),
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
    if result.folded:
        fields["written_bar"] = int(result.folded.bar_numbers[index])
    if note.sign is not None and note.main in listed_as:
        fields["ornament"] = {"sign": note.sign.value, "main": listed_as[note.main]}
    if performance.suspect is not None and performance.suspect[index]:
        fields["suspect"] = True
    return fields
