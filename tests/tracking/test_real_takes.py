"""Real playing, from the half of the takes that no fit has seen."""

from collections import Counter

import pytest

import rhythmtx
from rhythmtx.training.graded import GradedTake, percentages
from rhythmtx.training.halves import takes_in


# Percent wrong over each set's first three takes, as the shipped model reads them.
@pytest.mark.parametrize(
    ("name", "value", "bars"),
    [
        ("learner-free", 0.0, 0.0),
        ("everyday-free", 0.0, 10.0),
        ("song-free", 0.2, 1.0),
        ("piano-free", 1.9, 64.0),
        ("concert-free", 1.0, 25.7),
        ("piano-click", 1.8, 2.2),
    ],
)
def test_real_takes_are_read_no_worse_than_they_were(shared, name, value, bars):
    counts = Counter()
    for path in takes_in(shared / "takes" / name, "reporting")[:3]:
        rhythm = rhythmtx.transcribe(path).rhythm
        counts += GradedTake.read(path).errors(rhythm.quarters, rhythm.metres)
    wrong = percentages(counts)
    # The leeway is for a few near ties, which another processor may round the other way.
    assert wrong["value"] <= value + 0.3
    assert wrong["bars"] <= bars + 3
