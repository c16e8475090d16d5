"""Makes a band of a song, with a bass, chords, a riff and a drummer."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.drum_kit import BASS_DRUMS
from rhythmtx.core.performance import Instrument
from rhythmtx.tracking.states import STYLES
from rhythmtx.training.accompaniments import STRUMS, harmonies, struck_steps, strums
from rhythmtx.training.passages import Notes, Passage, Texture, made_notes

LEAD, SECOND, KEYS, BASS, CHORDS, RIFF, DRUMS = range(7)  # staves; a pop song has the first three
_PROGRAMS = ((73, 53, 66, 56, 80, 0, 27, 11), (48, 27, 81, 61), (0, 4, 25), (33,), (27,), (28, 62))
_BASS_LINES = (
    *("xxxxxxxx", "x..xx...", "x..xx..x", "x.x.x.x.", "x.......", "x...x...", "x..x..x."),
    *("x..x..x.x..x..x.", "x.xxx.xxx.xxx.xx", "x.....xx..x..x.."),
)
_COMPING = ("x..x....", "...x...x", "x.x.x.x.")
# A drum machine's parts: the keys that may play each, and its patterns.
_MACHINE = (
    ((36,), ("x.x.x.x.", "x...x...", "x..xx...", "x...xx..", "x..x.x..", "x......xx.x.....")),
    ((38, 40, 37, 39), ("..x...x.",) * 5 + ("....x..x.x..x...", "......x.")),
    ((42, 42, 51), ("xxxxxxxx", "xxxxxxxx", 16 * "x", "x.x.x.x.", ".x.x.x.x", "x.xxx.xxx.xxx.xx")),
)
_CRASH, _PERCUSSION = 49, (54, 70, 69, 62, 64, 56)
_QUICKEST = 0.095  # seconds between the notes of a riff


def band_instruments(rng: Generator) -> tuple[Instrument, ...]:
    pitched = (Instrument(program=int(rng.choice(programs))) for programs in _PROGRAMS)
    return (*pitched, Instrument(drums=True))


def with_band(
    song: Passage, drummer: Passage, tempo: float, rng: Generator, swing: bool = False
) -> Passage:
    """Over a drummer's bars or a machine's, cut to the song's. It gets a bass unless it has one."""
    bar = float(song.metre.bar)
    bars = int(song.notes["onset"][-1] // bar) + 1
    machine = not swing and rng.random() < 0.35
    drums = _machine(bars, bar, rng) if machine else _drum_bars(drummer, bars, bar, swing, rng)
    chords, backing = harmonies(song, bar / 2), []
    if not (song.notes["staff"] == BASS).any():
        backing.append(_bass(chords, drums, bar, rng))
    if rng.random() < 0.7:
        pattern = str(rng.choice([*(_COMPING if swing else STRUMS["4/4"]), "x.......", "..x...x."]))
        pattern = pattern[: round(len(pattern) * bar / 4)]
        backing.append(strums(chords[::2], bar, pattern, int(rng.integers(2, 6)), CHORDS))
    layers = [song.notes, drums, *(_pushed(backing, bar, rng) if rng.random() < 0.35 else backing)]
    steps = 16 if 15 / tempo > _QUICKEST and not swing and rng.random() < 0.75 else 8
    if rng.random() < 0.55:
        onsets = _in_bars(_any_pattern(steps, rng), bars, bar)
        rungs = rng.integers(3, size=steps)[(onsets % bar * steps / 4).astype(np.int64)]
        pitches = 60 + chords[(onsets // (bar / 2)).astype(np.int64), rungs]
        layers.append(made_notes(onsets, rng.uniform(0.1, 0.5), pitches, RIFF))
    if rng.random() < 0.35:
        onsets = _in_bars(_any_pattern(steps, rng), bars, bar)
        layers.append(made_notes(onsets, 0.15, rng.choice(_PERCUSSION), DRUMS))
    band = _with_rests(np.concatenate(layers), bars, bar, rng)
    band["tempo"] = tempo
    return replace(song, texture=Texture.BAND, style=STYLES.index("pop")).with_notes(band)


def _any_pattern(steps: int, rng: Generator) -> str:
    struck = rng.random(steps // int(rng.choice([1, 2, 4]))) < rng.uniform(0.4, 1.2)
    return "".join(np.where(np.resize(struck, steps), "x", "."))


def _in_bars(pattern: str, bars: int, bar: float) -> Floats:
    """The onsets of a pattern of four beats, in bars that may be shorter."""
    count, places = np.divmod(struck_steps(pattern, 4.0, bars), 4)
    return np.asarray((count * bar + places)[places < bar])


def _bass(chords: Ints, drums: Notes, bar: float, rng: Generator) -> Notes:
    """Roots and some fifths, in a pattern or with the kick. `chords` change every half bar."""
    bars = len(chords) // 2
    onsets = _in_bars(str(rng.choice(_BASS_LINES)), bars, bar)
    if rng.random() < 0.45:
        kicks = drums["onset"][np.isin(drums["pitch"], BASS_DRUMS)]
        onsets = np.union1d(kicks, bar * np.arange(bars))
    roots = chords[(onsets // (bar / 2)).astype(np.int64), 0]
    roots += (rng.random(len(onsets)) < rng.uniform(0, 0.5)) * (onsets % 2 > 0) * 7
    lengths = np.diff(onsets, append=bars * bar) * rng.uniform(0.5, 1)
    return made_notes(onsets, lengths, 28 + (roots - 4) % 12, BASS)


def _pushed(layers: list[Notes], bar: float, rng: Generator) -> list[Notes]:
    """Every second downbeat, or each one, comes an eighth early."""
    every, pushed = bar * rng.choice([1, 2, 2]), []
    for notes in layers:
        ahead = (bar - notes["onset"]) % every
        early = (ahead == 0) & (notes["onset"] > 0)
        notes["onset"] -= 0.5 * early
        notes["length"] += 0.5 * early
        pushed.append(notes[early | (ahead > 0.5) | (ahead == 0)])
    return pushed


def _with_rests(band: Notes, bars: int, bar: float, rng: Generator) -> Notes:
    """Players come in late, sit out for some bars, or are absent. The tune's first note stays."""
    for staff in (DRUMS, BASS, CHORDS, RIFF, KEYS):
        if rng.random() < 0.25:
            since = band["onset"] // bar - rng.integers(bars) * (rng.random() < 0.4)
            resting = (since >= 0) & (since < rng.choice([2, 4, 8, bars]))
            band = band[~resting | (band["staff"] != staff) | (np.arange(len(band)) == 0)]
    return band


def _machine(bars: int, bar: float, rng: Generator) -> Notes:
    parts = [
        made_notes(_in_bars(str(rng.choice(patterns)), bars, bar), 0.15, rng.choice(keys), DRUMS)
        for keys, patterns in _MACHINE
    ]
    phrases = np.arange(rng.integers(4), bars, rng.choice([4, 8]))
    return np.concatenate([*parts, made_notes(bar * phrases, 0.15, _CRASH, DRUMS)])


def _drum_bars(drummer: Passage, bars: int, bar: float, swing: bool, rng: Generator) -> Notes:
    """From any of the drummer's even bars, round and round. Swing's off-beats become eighths."""
    own, places = np.divmod(drummer.notes["onset"], 4)
    count, pitches = max(int(own[-1]) // 2 * 2, 1), drummer.notes["pitch"]
    part = places % 1
    if swing:
        places = np.floor(places) + 0.5 * (part > 0)
    kept = (own < count) & (places < bar)
    kept &= (part == 0) | (np.abs(part - 0.65) < 0.16) if swing else part % 0.25 == 0
    kept &= (part % 0.5 == 0) | swing | (rng.random(len(own)) < rng.uniform(0, 1.3))  # ghost notes
    own = (own - 2 * rng.integers(count)) % count + count * np.arange(bars // count + 1)[:, None]
    notes = made_notes((own * bar + places)[:, kept], 0.15, pitches[kept], DRUMS)
    return np.asarray(notes[notes["onset"] < bars * bar])
