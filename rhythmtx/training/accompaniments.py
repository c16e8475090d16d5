"""Makes up what the corpora leave out: chords under a tune, strums, and fermatas."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.states import STYLES
from rhythmtx.training.passages import MARK, Notes, Passage, Texture, made_notes, scale_of

# The pitch classes of the major triads, and then of the minor ones.
_TRIADS = (np.array([[0, 4, 7], [0, 3, 7]])[:, None] + np.arange(12)[:, None]).reshape(-1, 3) % 12
STRUMS = {
    "4/4": (
        *("x.xx.xxx", "x.xx.xx.", "x.x.xxxx", "x.xxx.xx", "xxxxxxxx", "x..x..x.", "x.x.x.xx"),
        *("x.x..xxx", "x.x.x.x.", "x.xxxxxx", "x...x..xxx.xx.xx", "x...x.xxx.x.x.xx"),
    ),
    "3/4": ("x.xxx.", "x.xxxx", "x.x.xx", "x.x.x.", "x.xx.x"),
    "6/8": ("x.xx.x", "xxxxxx", "x.xxxx", "x.x.xxx.x.xx"),
}


def accompanied(tune: Passage, rng: Generator, stride: bool = False) -> Passage:
    """With a left hand that holds chords, or plays bass and chord in turn, or breaks them."""
    metre, notes = tune.metre, tune.notes
    bar, beats = float(metre.bar), metre.numerator // (3 if metre.compound else 1)
    span = bar / 2 if beats % 2 == 0 and (stride or rng.random() < 0.6) else bar
    chords = harmonies(tune, span)
    manner = "oom-pah" if stride else rng.choice(["held", "held", "oom-pah", "oom-pah", "broken"])
    parts = 3 if metre.numerator % 3 == 0 else 2
    if manner == "broken" and span / parts >= 1:
        parts *= 2
    starts, low = span * np.arange(len(chords))[:, None], int(rng.integers(36, 46))
    bass, above = low + (chords - low) % 12, low + 11 + (chords - low - 11) % 12
    if manner == "held":
        again = (np.diff(bass[:, 0], prepend=0) != 0) | (starts[:, 0] % bar == 0)
        again |= rng.random() < 0.4
        lengths = np.diff(starts[again], axis=0, append=[[span * len(chords)]])
        made = [
            made_notes(
                starts[again], lengths, (bass[:, :1] + (chords - chords[:, :1]) % 12)[again], 1
            )
        ]
    else:
        step = span / parts
        fifth = (starts[:, 0] % bar > 0) & (np.diff(chords[:, 0], prepend=-1) == 0)
        roots = np.where(fifth, bass[:, 2], bass[:, 0])[:, None] - [0, 12][: 1 + stride]
        skipped = metre.compound and manner == "oom-pah" and rng.random() < 0.7
        made = [made_notes(starts, step * (1 + skipped), roots, 1)]
        for part in range(1 + skipped, parts):
            struck = above if manner == "oom-pah" else above[:, [1 + part % 2]]
            made.append(made_notes(starts + part * step, step, struck, 1))
    left = np.concatenate(made)
    first = np.ceil(notes["onset"][0] / bar) * bar
    left = left[(left["onset"] >= first) & (left["onset"] <= notes["onset"][-1])]
    left["tempo"], melody = notes["tempo"][0], notes.copy()
    melody["staff"] = 0
    whole = replace(tune, texture=Texture.PIANO, style=STYLES.index("piano"))
    return whole.with_notes(np.concatenate([melody, left]))


def ragged(reel: Passage, rng: Generator) -> Passage:
    """A tune in 2/4 as a rag: sixteenths tied over the beat, in octaves, above a stride bass."""
    notes = reel.notes
    bars, places = np.divmod(np.round(4 * notes["onset"]).astype(np.int64), 8)
    tied = rng.random((4, 8)) < [0.15, 0.15, 0.45, 0.05, 0.6, 0.1, 0.3, 0.35]
    notes = notes[~tied[bars % 4, places] | (np.arange(len(notes)) == 0)]
    notes["length"] = np.diff(notes["onset"], append=notes["onset"][-1] + 1).clip(0, 1)
    whole = accompanied(replace(reel, notes=notes), rng, stride=True)
    octaves = notes[(notes["length"] > 0.3) | (rng.random(len(notes)) < rng.uniform(0, 0.6))]
    octaves["pitch"] += 12
    return whole.with_notes(np.concatenate([whole.notes, octaves]))


def strummed(rng: Generator) -> Passage:
    """A guitar's chords alone, in one pattern."""
    name = str(rng.choice(list(STRUMS), p=(0.75, 0.15, 0.1)))
    metre, pattern, bars = Metre.parse(name), str(rng.choice(STRUMS[name])), rng.integers(8, 24)
    loop = _TRIADS[rng.choice([0, 5, 7, 14, 16, 21], rng.choice([4, 4, 8]))]
    chords = np.repeat(loop, 1 + (rng.random() < 0.2), axis=0).take(range(bars), 0, mode="wrap")
    notes = strums(chords, float(metre.bar), pattern, int(rng.integers(3, 7)), 0)
    notes["tempo"] = rng.uniform(*((60, 100) if len(pattern) > 8 else (75, 160)))
    passage = Passage(notes, ((Fraction(0), metre),), Texture.GUITAR, STYLES.index("piano"))
    return passage.with_notes(notes)


def with_passing_notes(hymn: Passage, rng: Generator) -> Passage:
    """Voices fill some of their thirds with eighths, as in a chorale."""
    notes = hymn.notes[np.lexsort((hymn.notes["onset"], hymn.notes["staff"]))]
    leaps, gaps = (np.diff(notes[name], append=0) for name in ("pitch", "onset"))
    odds = rng.uniform(0.3, 1) * np.where(np.isin(np.abs(leaps), (3, 4)), 1, 0.15)
    filled = (gaps == 1) & (notes["length"] == 1) & (notes["marks"] & MARK["fermata"] == 0)
    filled &= ~np.isin(notes["onset"], notes["onset"][notes["marks"] & MARK["fermata"] > 0])
    filled &= rng.random(len(notes)) < odds * np.where(notes["staff"] == 0, 0.4, 1)
    notes["length"][filled] = 0.5
    passing, scale = notes[filled], scale_of(notes["pitch"])
    passing["onset"] += 0.5
    steps = np.searchsorted(scale, passing["pitch"]) + np.where(leaps[filled] > 0, 1, -1)
    passing["pitch"] = scale.take(steps, mode="clip")
    return hymn.with_notes(np.concatenate([notes, passing]))


def with_held_phrases(hymn: Passage, rng: Generator) -> Passage:
    """A fermata on the last chord of every two or four bars, counted from the first note."""
    notes, bar = hymn.notes.copy(), float(hymn.metre.bar)
    onsets, phrase = np.unique(notes["onset"]), bar * (2 if bar >= 4 and rng.random() < 0.7 else 4)
    ends = np.arange(onsets[0] + phrase, onsets[-1], phrase)
    strong = onsets[hymn.strengths(onsets) > 0.6]
    last = onsets[np.searchsorted(onsets, ends - 1e-6) - 1]
    notes["marks"][np.isin(notes["onset"], np.intersect1d(last, strong))] |= MARK["fermata"]
    return replace(hymn, notes=notes)


def with_held_cadences(passage: Passage, rng: Generator) -> Passage:
    """Fermatas on long chords on strong beats, where every voice stops at once."""
    notes = passage.notes.copy()
    onsets, chord = np.unique(notes["onset"], return_inverse=True)
    values, bar = np.diff(onsets, append=np.inf), float(passage.metre.bar)
    long = values >= max(2 * np.median(values), float(passage.metre.beats[0]))
    last = onsets[0]
    for at in np.flatnonzero(long & (passage.strengths(onsets) > 0.6)):
        # A cadence ends a phrase, so it is the longest value for a bar either way.
        near = values[:-1][np.abs(onsets[:-1] - onsets[at]) <= bar]
        if (
            onsets[at] - last > 1.6 * bar
            and values[at] >= near.max(initial=0)
            and rng.random() < 0.7
        ):
            notes["marks"][chord == at] |= MARK["fermata"]
            last = onsets[at]
    return replace(passage, notes=notes)


def with_skips(bass: Passage, rng: Generator) -> Passage:
    """A walking line, with an off-beat eighth now and then."""
    notes = bass.notes.copy()
    skipped = rng.random(len(notes)) < rng.uniform(-0.1, 0.2)
    notes["length"][skipped] = 0.5
    skips = notes[skipped]
    skips["onset"] += 0.5
    return bass.with_notes(np.concatenate([notes, skips]))


def harmonies(passage: Passage, span: float) -> Ints:
    """(spans, 3) the pitch classes of the triad that suits each `span` quarters, root first."""
    notes, bar = passage.notes, float(passage.metre.bar)
    count = round((notes["onset"][-1] // bar + 1) * bar / span)
    chroma = np.zeros((count, 12))
    weights = notes["length"].clip(0, span) * (1 + passage.strengths(notes["onset"]))
    np.add.at(chroma, ((notes["onset"] // span).astype(np.int64), notes["pitch"] % 12), weights)
    usual = chroma.mean(axis=0)
    by_bar = chroma.reshape(-1, round(bar / span), 12).mean(axis=1).repeat(round(bar / span), 0)
    fits = (chroma + 1.5 * by_bar + usual)[:, _TRIADS] @ [1.15, 1, 1]
    return np.asarray(_TRIADS[fits.argmax(axis=1)])


def struck_steps(pattern: str, bar: float, bars: int) -> Floats:
    """Onsets, from a bar's equal steps with an x on those that are struck."""
    return np.flatnonzero([step == "x" for step in pattern * bars]) * bar / len(pattern)


def strums(chords: Ints, bar: float, pattern: str, strings: int, staff: int) -> Notes:
    """`chords` is (bars, 3). An up stroke misses the lowest strings."""
    onsets = struck_steps(pattern, bar, len(chords))
    roots = 40 + (chords[:, :1] - 4) % 12
    rungs = (chords - chords[:, :1]) % 12
    voicings = (roots + rungs[:, [0, 2, 0, 1, 2, 0]] + [0, 0, 12, 12, 12, 24])[:, :strings]
    lengths = np.diff(onsets, append=bar * len(chords))
    notes = made_notes(
        onsets[:, None], lengths[:, None], voicings[(onsets // bar).astype(np.int64)], staff
    )
    return np.asarray(
        notes[(notes["onset"] % 1 == 0) | (np.arange(len(notes)) % strings >= strings - 4)]
    )
