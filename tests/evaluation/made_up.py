"""Small corpora in the formats that `train` and `evaluate` read."""

from fractions import Fraction

import mido
import numpy as np

BARS = ["10101010", "10010010", "10001011", "10100000", "00101000", "11101000"]


def write_rhythms(path, pieces=12, bars=30):
    """Each piece keeps to three of the patterns."""
    rng, lines = np.random.default_rng(0), ["//TPQN: 4"]
    for piece in range(pieces):
        lines.append(f"// piece{piece}")
        chosen = rng.choice(rng.choice(BARS, 3, replace=False), bars)
        lines += [f"{number}\t8\t{' '.join(flags)} " for number, flags in enumerate(chosen)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_performances(path, pieces):
    """`pieces` are (written sixteenths, played sixteenths), at 100 quarters a minute."""
    lines = ["//BeatResolution: 8", "//TPQN: 4", "//BPM: 100", "//sig_t: 0.014"]
    for index, (written, played) in enumerate(pieces):
        lines.append(f"### {index}\t{len(written)}")
        lines += [f"{tick}\t{0.15 * at}" for tick, at in zip(written, played, strict=True)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_midi(path, quarters, pitches):
    """At 120 quarters a minute."""
    events = sorted(
        (round(480 * (onset + 0.2 * release)), kind, pitch)
        for onset, pitch in zip(quarters, pitches, strict=True)
        for release, kind in enumerate(("note_on", "note_off"))
    )
    gaps = np.diff([tick for tick, _, _ in events], prepend=0).tolist()
    messages = [
        mido.Message(kind, note=pitch, time=gap)
        for gap, (_, kind, pitch) in zip(gaps, events, strict=True)
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(messages)], ticks_per_beat=480).save(path)
    return path


def write_table(path, played, pitches, written):
    rows = (
        f"{onset / 2:.4f}\t{pitch}\t{'' if at is None else Fraction(at).limit_denominator(12)}\t"
        for onset, pitch, at in zip(played, pitches, written, strict=True)
    )
    path.write_text("\n".join(["seconds\tpitch\tonset\tlength", *rows]) + "\n")


def write_abc(path, notes, metre="4/4"):
    path.write_text(f"X:1\nT:Tune\nM:{metre}\nL:1/8\nK:C\n{notes}\n")
    return path
