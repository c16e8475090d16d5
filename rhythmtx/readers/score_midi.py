"""Reads quantized MIDI as a score."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import Metre, MetreChanges, bars_through
from rhythmtx.core.performance import Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text
from rhythmtx.readers.midi import parse_midi

POP909_BEATS = "beat_midi.txt"

_STEPS = 24  # a quarter: thirty-seconds and sixteenth triplets
_TOLERANCE = 0.012  # quarters; by chance, under three played notes in ten fall this near
_QUANTIZED_SHARE = 0.9
_POP909_TRACKS = ("MELODY", "BRIDGE", "PIANO")
_SNAP_STEPS = (4, 3, 6)  # a quarter
_SPREAD = 0.05  # quarters; a player's 25 ms at 120 a minute


def parse_midi_score(content: bytes, path: Path) -> WrittenPiece:
    """The instruments whose onsets lie on the grid. The others were played, and are left out."""
    played = parse_midi(content, str(path))
    drums = np.array([instrument.drums for instrument in played.instruments])[played.parts]
    if drums.all() or not drums.any():
        return _to_piece(played, path, played.parts, np.zeros(len(played), dtype=bool))
    played = played.keep(~drums)
    piece = _to_piece(played, path, played.parts, np.zeros(len(played), dtype=bool))
    return replace(piece, left_out=piece.left_out | {"drum notes": int(drums.sum())})


def read_pop909_song(path: Path) -> WrittenPiece:
    """Melody, bridge and piano as staves 0, 1 and 2. The played piano is moved to the grid."""
    played = parse_midi(read_limited(path), str(path))
    names = [instrument.name.upper() for instrument in played.instruments]
    if not set(names) <= set(_POP909_TRACKS):
        raise InputError(path, f"not a POP909 song: its tracks are {', '.join(names)}")
    staves = np.array([_POP909_TRACKS.index(name) for name in names])[played.parts]
    return replace(_to_piece(played, path, staves, staves > 0), keyboard=(2,))


def read_clicked_take(path: Path) -> WrittenPiece:
    """A take that was played to its file's click, moved to the grid, on one staff."""
    played = parse_midi(read_limited(path), str(path))
    return _to_piece(played, path, np.zeros_like(played.parts), np.ones(len(played), dtype=bool))


def _to_piece(played: Performance, path: Path, staves: Ints, may_snap: Bools) -> WrittenPiece:
    if path.with_name(POP909_BEATS).is_file():
        tempo_map, metres = _read_pop909_beats(path.with_name(POP909_BEATS))
    elif played.click:
        tempo_map, metres = played.click.tempo_map, played.click.metres
    else:
        raise InputError(path, "counts SMPTE time, so it has no beats to read a score from")
    quarters = tempo_map.to_quarters(played.onsets)
    lengths = tempo_map.to_quarters(np.fmax(played.offsets, played.onsets)) - quarters
    on_grid = (_miss(quarters, 8) < _TOLERANCE) | (_miss(quarters, 6) < _TOLERANCE)
    quantized = np.ones(len(played), dtype=bool)
    for staff in np.unique(staves):
        own = staves == staff
        if on_grid[own].mean() < _QUANTIZED_SHARE:
            quantized[own] = may_snap[own]
            on_grid[own] = False
        if (loose := own & may_snap & ~on_grid).any():
            quarters[loose], on_grid[loose] = _snap(quarters[loose]), True
    kept = quantized & on_grid & (quarters > -_TOLERANCE)
    if not kept.any():
        raise InputError(path, "not quantized: it is a performance, not a score")
    table = np.column_stack(
        [np.rint(quarters * _STEPS), played.pitches, staves, np.rint(lengths * _STEPS).clip(1)]
    )[kept].astype(np.int64)
    notes = [
        WrittenNote(Fraction(onset, _STEPS), Fraction(length, _STEPS), pitch, staff)
        for onset, pitch, staff, length in sorted(table.tolist())
    ]
    starts = bars_through(metres, notes[-1].onset)
    stops = [start for start, _ in starts[1:]] + [starts[-1][0] + starts[-1][1].bar]
    bars = [WrittenBar(a, b - a, metre) for (a, metre), b in zip(starts, stops, strict=True)]
    left_out = {
        "notes of unquantized instruments": int((~quantized).sum()),
        "notes off the grid": int((quantized & ~kept).sum()),
    }
    periods = tempo_map.to_seconds(quarters + 1) - tempo_map.to_seconds(quarters)
    tempo = 60 / float(np.median(periods))
    return WrittenPiece(
        str(path), tuple(notes), tuple(bars), tempo, {k: n for k, n in left_out.items() if n}
    )


def _snap(quarters: Floats) -> Floats:
    """Each quarter's notes go to sixteenths or to triplets, leaning to what the part mostly has.

    Note by note, every late sixteenth would become a triplet.
    """
    beats = np.unique(np.floor(quarters), return_inverse=True)[1]
    fits = np.array(  # (grids, beats); a finer grid has more points to share its chances among
        [
            np.bincount(beats, -0.5 * (_miss(quarters, steps) / _SPREAD) ** 2 - np.log(steps))
            for steps in _SNAP_STEPS
        ]
    )
    fits = np.exp(fits - fits.max(axis=0))
    belief = np.ones_like(fits)
    for _ in range(10):  # expectation-maximization of the grids' shares
        belief = fits * (belief.mean(axis=1, keepdims=True) + 1e-3)
        belief /= belief.sum(axis=0)
    steps = np.array(_SNAP_STEPS)[belief.argmax(axis=0)][beats]
    return np.asarray(np.round(quarters * steps) / steps)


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
