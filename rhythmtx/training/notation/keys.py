"""Counts which keys pieces open in, and which keys music visits under them."""

from collections.abc import Sequence

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.score import Key
from rhythmtx.notation.key import KEYS, KeyPrior, local_likelihoods, pitch_class_counts, tonic
from rhythmtx.training.notation.sources import Source, written_notes

_ROUNDS = 12  # of expectation and maximisation; the shares settle within ten


def count_keys(sources: Sequence[Source]) -> KeyPrior:
    """A section is in whichever of its signature's two keys fits more of its bars."""
    openings = np.ones(len(KEYS))
    by_mode: tuple[list[Floats], ...] = ([], [])
    for source in sources:
        notes, _, pulse = written_notes(source)
        bars, sharps = pulse.bar_of(notes.start), source.sharps[notes.index]
        for signature in np.unique(sharps[abs(sharps) <= 7]).tolist():
            under = sharps == signature
            counts = pitch_class_counts(notes.pitch[under], bars[under], bars[-1] + 1)
            local = local_likelihoods(counts[counts.any(axis=1)])
            pair = (Key(signature, False), Key(signature, True))
            home = max(pair, key=lambda key: local[:, int(key.minor), tonic(key)].sum())
            openings[KEYS.index(home)] += signature == sharps[0]
            by_mode[home.minor].append(np.roll(local, -tonic(home), axis=2))
    excursions = np.full((2, 2, 12), 1 / 24)
    for minor, likelihoods in enumerate(map(np.concatenate, by_mode)):
        for _ in range(_ROUNDS):
            joint = likelihoods * excursions[minor]
            excursions[minor] = (joint / joint.sum(axis=(1, 2), keepdims=True)).mean(axis=0)
    # The remote keys are too rare to count singly, so signatures and modes are counted apart.
    shares = np.prod([(each[:, None] == each) @ openings for each in np.array(KEYS).T], axis=0)
    return KeyPrior(np.log(shares / shares.sum()), np.log(excursions))
