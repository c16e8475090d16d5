"""From sampled paths to one path with a confidence for each note."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel
from rhythmtx.inference.kernels import Symbols

PLACE_WEIGHT = 0.05
"""What agreement on a note's place in the bar counts, beside agreement on its value."""


@kernel
def value_shares(paths: Symbols, values: int) -> Floats:
    """(notes, values) the share of the (paths, notes) that give each note each value."""
    shares = np.zeros((paths.shape[1], values))
    for path in range(len(paths)):
        for note in range(paths.shape[1]):
            shares[note, paths[path, note]] += 1 / len(paths)
    return shares


@kernel
def consensus(starts: Ints, paths: Symbols, shares: Floats, bar: int) -> Ints:
    """The start position, and then the values, of the path with the greatest summed marginals.

    A note's marginal is that of its value, plus `PLACE_WEIGHT` times that of its value from its
    position. The second keeps a pair of values that make up for each other together.
    """
    notes, values = shares.shape
    places = starts.copy()
    joint = np.zeros((bar, values))
    scores, ahead = np.zeros(bar), np.zeros(bar)
    choices = np.zeros((notes, bar), dtype=np.int16)
    for note in range(notes):
        for path in range(len(paths)):
            joint[places[path], paths[path, note]] += PLACE_WEIGHT / len(paths)
            places[path] = (places[path] + paths[path, note] + 1) % bar
        for place in range(bar):
            ahead[place] = -1.0
            for symbol in range(values):
                before = (place - symbol - 1) % bar
                score = scores[before] + shares[note, symbol] + joint[before, symbol]
                joint[before, symbol] = 0.0
                if shares[note, symbol] > 0 and score > ahead[place]:
                    ahead[place], choices[note, place] = score, symbol
        scores, ahead = ahead, scores
    place = 0
    for other in range(bar):
        if scores[other] > scores[place]:
            place = other
    result = np.zeros(notes + 1, dtype=np.int64)
    for note in range(notes - 1, -1, -1):
        result[note + 1] = choices[note, place] + 1
        place = (place - result[note + 1]) % bar
    result[0] = place
    return result
