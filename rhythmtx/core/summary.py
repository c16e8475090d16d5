"""How a take was heard and how sure that is: as JSON for the manifest, and in words."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np

from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import DOUBTFUL, Reading, Rhythm
from rhythmtx.core.score import Score

Verdict = dict[str, Any]

_CLOSE = 0.2  # a runner-up is close with this share of the winner's probability
_DOTTED_BEATS = {2: "wholes", 4: "halves", 8: "quarters", 16: "eighths", 32: "sixteenths"}
_MOST_RANGES = 12  # of bars, in one line


def judge(performance: Performance, rhythm: Rhythm, score: Score) -> Verdict:
    """A take's confidence is the chance that it needs no correction.

    A Markov model does not know that chance, and gives its notes' mean confidence.
    """
    sure = score.confidence.mean() if rhythm.unspoilt is None else rhythm.unspoilt
    return {
        "confidence": round(float(sure), 4),
        "notes": len(performance),
        "bars": len(score.bars),
        "reading": reading_fields(rhythm.reading),
        "runners_up": [reading_fields(reading) for reading in rhythm.runners_up],
        "doubtful_bars": _doubtful_bars(rhythm, score),
        "restarts": [[round(start, 3), round(end, 3)] for start, end in rhythm.restarts],
        "warnings": list(performance.warnings),
    }


def bar_confidences(rhythm: Rhythm, score: Score) -> dict[int, float]:
    """For each bar with notes, by its printed number: the chance that it needs no correction."""
    sure = score.confidence if rhythm.bar_confidence is None else rhythm.bar_confidence
    numbers, bar_of = np.unique(score.bar_numbers, return_inverse=True)
    least = np.ones(len(numbers))
    np.minimum.at(least, bar_of, sure)
    return dict(zip(numbers.tolist(), least.tolist(), strict=True))


def _doubtful_bars(rhythm: Rhythm, score: Score) -> list[int]:
    """Where bar lines were tracked, only the least sure fifth: a list of most bars helps nobody."""
    sure = bar_confidences(rhythm, score)
    doubted = sorted((bar for bar in sure if sure[bar] < DOUBTFUL), key=sure.__getitem__)
    return sorted(doubted if rhythm.bar_confidence is None else doubted[: -(-len(sure) // 5)])


def reading_fields(reading: Reading) -> dict[str, object]:
    return {
        "click": bool(reading.click),
        "tempo": round(float(reading.tempo), 2),
        "time_signature": str(reading.metre),
        "pickup": float(reading.pickup),
        "swing": bool(reading.swing),
        "probability": round(float(reading.probability), 4),
        "flags": reading.flags,
        "chosen": reading.chosen,
    }


def verdict_lines(verdict: Verdict) -> list[str]:
    """The reading, the bars worth checking, and the flags of a close runner-up."""
    reading = verdict["reading"]
    chosen = " (your choice)" * reading.get("chosen", False)
    lines = [f"{describe_reading(reading)}{chosen}; confidence {verdict['confidence']:.0%}"]
    if bars := verdict["doubtful_bars"]:
        ranges = bar_ranges(bars)
        rest = f", ... ({len(bars)} in all)" if len(ranges) > _MOST_RANGES else ""
        lines.append(f"check bar{'s' * (len(bars) > 1)} {', '.join(ranges[:_MOST_RANGES])}{rest}")
    for other in verdict["runners_up"][:1]:
        if other["probability"] >= _CLOSE * reading["probability"]:
            lines.append(f"runner-up ({other['probability']:.0%}): {other['flags']}")
    if saved := verdict.get("repeats_would_save"):
        lines.append(f"--repeats would save {saved} of the {verdict['bars']} bars")
    return lines


def describe_reading(reading: dict[str, Any]) -> str:
    quarters = Fraction(reading["pickup"]).limit_denominator(96)
    pickup = f"pickup of {quarters} quarter{'s' * (quarters > 1)}" if quarters else "no pickup"
    words = [
        "click" if reading["click"] else "free time",
        _tempo_words(reading),
        reading["time_signature"],
        pickup,
    ]
    return ", ".join(words + ["swing"] * reading["swing"])


def _tempo_words(reading: dict[str, Any]) -> str:
    """In compound time, by the dotted beat of the metronome mark."""
    metre = Metre.parse(reading["time_signature"])
    if not metre.compound:
        return f"{reading['tempo']:.0f} bpm"
    value = _DOTTED_BEATS.get(metre.denominator, "breves")
    return f"{reading['tempo'] / metre.beats[0]:.0f} dotted {value} a minute"


def bar_ranges(numbers: Sequence[int]) -> list[str]:
    """Ascending numbers as runs: 2, 3, 4, 9 gives "2-4" and "9"."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return [f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans]
