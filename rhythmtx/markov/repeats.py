"""The top of MetMM3B's hierarchy: passages that repeat for longer than any Markov context.

Where the timing around two notes shows one long passage played twice, each note's timing is
evidence about the other's value. The settings were chosen on performances simulated from held-out
training pieces.
"""

import math

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel
from rhythmtx.inference.pooling import pool_repeats
from rhythmtx.inference.softmax import softmax

REPEATS = 4  # used for each note
FARTHEST = 512  # notes away, which keeps the cost linear
VARIATION = 0.01  # probability that a note of a repeated passage is changed
MEMORY = 0.96  # of a match's score, from one note to the next
EVEN_ODDS = 16.0  # the score in nats at which a match is as likely as not
SPREAD = 2.0  # nats of score for each unit of log odds
MOST_TRUST = 0.95
TEMPER = 0.5  # the Markov rows learn from the same repeats, so each is counted by half


def with_repeats(log_emissions: Floats, unigram: Floats) -> Floats:
    """(notes, values) log likelihoods with their repeats' added. `unigram` is over the values."""
    likelihoods = softmax(log_emissions)
    ratios = likelihoods / (likelihoods @ unigram)[:, None]
    repeats, scores = _find_repeats(ratios, unigram)
    trust = MOST_TRUST * (scores > 0) / (1 + np.exp((EVEN_ODDS - scores) / SPREAD))
    return log_emissions + TEMPER * pool_repeats(ratios, repeats, trust)


@kernel
def _find_repeats(ratios: Floats, unigram: Floats) -> tuple[Ints, Floats]:
    """(notes, REPEATS) the notes whose surroundings match best, and the matches' scores.

    A score leaves out the two notes themselves, so that a slip does not choose its own repeat.
    """
    notes = len(ratios)
    repeats, scores = np.zeros((notes, REPEATS), dtype=np.int64), np.zeros((notes, REPEATS))
    matches, before = np.zeros(notes), np.zeros(notes)
    for lag in range(1, min(notes, FARTHEST + 1)):
        score = 0.0
        for note in range(notes - lag):
            same = 0.0
            for value in range(len(unigram)):
                same += unigram[value] * ratios[note, value] * ratios[note + lag, value]
            matches[note], before[note] = math.log(VARIATION + (1 - VARIATION) * same), score
            score = max(0.0, MEMORY * score + matches[note])
        after = 0.0
        for note in range(notes - lag - 1, -1, -1):
            for one, other in ((note, note + lag), (note + lag, note)):
                weakest = 0
                for rank in range(REPEATS):
                    if scores[one, rank] < scores[one, weakest]:
                        weakest = rank
                if before[note] + after > scores[one, weakest]:
                    repeats[one, weakest], scores[one, weakest] = other, before[note] + after
            after = max(0.0, MEMORY * after + matches[note])
    return repeats, scores
