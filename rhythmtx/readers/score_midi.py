"""Reads quantized MIDI as a score."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import Metre, MetreChanges, bars_through
from rhythmtx.core.timeline import TempoMap
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text
from rhythmtx.readers.midi import parse_midi

POP909_BEATS = "beat_midi.txt"

_STEPS = 24  # a quarter: thirty-seconds and sixteenth triplets
_TOLERANCE = 0.012  # quarters; by chance, under three played notes in ten fall this near
_QUANTIZED_SHARE = 0.9


def parse_midi_score(content: bytes, path: Path) -> WrittenPiece:
    """The instruments whose onsets lie on the grid. The others were played, and are left out."""
    played = parse_midi(content, str(path))
    if path.with_name(POP909_BEATS).is_file():
        tempo_map, metres = _read_pop909_beats(path.with_name(POP909_BEATS))
    elif played.click:
        tempo_map, metres = played.click.tempo_map, played.click.metres
    else:
        raise InputError(path, "counts SMPTE time, so it has no beats to read a score from")
    quarters = tempo_map.to_quarters(played.onsets)
    on_grid = (_miss(quarters, 8) < _TOLERANCE) | (_miss(quarters, 6) < _TOLERANCE)
    parts = [
        part
        for part in np.unique(played.parts)
        if on_grid[played.parts == part].mean() >= _QUANTIZED_SHARE
    ]
    quantized = np.isin(played.parts, parts)
    kept = quantized & on_grid & (quarters > -_TOLERANCE)
    if not kept.any():
        raise InputError(path, "not quantized: it is a performance, not a score")
    ends = tempo_map.to_quarters(np.fmax(played.offsets, played.onsets))
    notes = sorted(
        (
            WrittenNote(
                Fraction(round(quarters[index] * _STEPS), _STEPS),
                Fraction(max(1, round((ends[index] - quarters[index]) * _STEPS)), _STEPS),
                int(played.pitches[index]),
                int(played.parts[index]),
            )
            for index in np.flatnonzero(kept)
        ),
        key=lambda note: (note.onset, note.pitch),
    )
    starts = bars_through(metres, notes[-1].onset)
    stops = [start for start, _ in starts[1:]] + [starts[-1][0] + starts[-1][1].bar]
    bars = [WrittenBar(a, b - a, metre) for (a, metre), b in zip(starts, stops, strict=True)]
    left_out = {
        "notes of unquantized instruments": int((~quantized).sum()),
        "notes off the grid": int((quantized & ~kept).sum()),
    }
    tempo = 60 / float(np.median(tempo_map.to_seconds(quarters + 1) - played.onsets))
    return WrittenPiece(
        str(path), tuple(notes), tuple(bars), tempo, {k: n for k, n in left_out.items() if n}
    )


def _miss(quarters: Floats, steps: int) -> Floats:
    return np.asarray(np.abs(quarters - np.round(quarters * steps) / steps))


def _read_pop909_beats(path: Path) -> tuple[TempoMap, MetreChanges]:
    """POP909's MIDI files misstate their bars. This file has a beat a line: time, _, downbeat."""
    try:
        table = np.loadtxt(decode_text(read_limited(path), str(path)).splitlines(), ndmin=2)
        seconds, downbeats = table[:, 0], np.flatnonzero(table[:, 2])
        if len(downbeats) < 2 or not (np.diff(seconds) > 0).all():
            raise ValueError("it needs ascending times and two downbeats")
        metres = [Metre(int(beats), 4) for beats in np.diff(downbeats)]
    except (ValueError, IndexError, SettingError) as error:
        raise InputError(path, f"not a POP909 beat file: {error}") from error
    lead = -downbeats[0] % metres[0].numerator  # fills the pickup's bar
    starts = [Fraction(0), *(Fraction(int(beat + lead)) for beat in downbeats[1:-1])]
    tempo_map = TempoMap(np.arange(len(seconds), dtype=np.float64) + lead, seconds)
    return tempo_map, tuple(zip(starts, metres, strict=True))
