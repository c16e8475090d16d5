"""How likely each bar is to have the right bar lines, and the whole take to need no correction."""

from collections.abc import Sequence

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.beam.model import Decoded
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.decoding import sureness
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.states import EIGHTH
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.trials import repeat_features


def chance(features: Floats, odds: Sequence[float]) -> Floats:
    """By logistic regression. Before any fit, it is a half."""
    return np.asarray(1 / (1 + np.exp(-features[..., : len(odds)] @ np.array(odds))))


def bar_features(
    take: Take, sections: Sequence[Section], heard: Sequence[Conditioned], found: Decoded
) -> Floats:
    """(groups, features) of each one's bar.

    The decoder's own posterior is far too sure, since neighbouring groups repeat one another's
    evidence. So the network is asked too: about the bar's first eighth, its half, and the
    hypothesis. Incomplete bars nearby, and music that returns at odd distances, tell against it.
    """
    path, first = found.path, sections[0].rows.start
    decoded = np.array([path.position, path.value, path.cut > 0, path.paused])
    sure = np.array([sureness(found, "position"), sureness(found, "value")])
    spans = [slice(each.rows.start - first, each.rows.stop - first) for each in sections]
    return np.vstack(
        [
            _of_section(take, section, own, decoded[:, rows], sure[:, rows])
            for section, own, rows in zip(sections, heard, spans, strict=True)
        ]
    )


def _of_section(
    take: Take, section: Section, heard: Conditioned, decoded: Ints, sure: Floats
) -> Floats:
    positions, values, cut, paused = decoded
    _, first, bar_of, size = np.unique(
        values.cumsum() - positions, return_index=True, return_inverse=True, return_counts=True
    )
    groups, eighth, eighths = np.arange(len(bar_of)), positions // EIGHTH, heard.eighth.shape[1]
    believed = np.exp(heard.eighth[groups, eighth])
    opposite = np.exp(heard.eighth[groups, (eighth + eighths // 2) % eighths])

    def nearby(values: Floats | Singles, bars: int) -> Floats:
        return moving_mean(np.add.reduceat(values.astype(np.float64), first) / size, bars)

    cuts, downbeat = np.add.reduceat(1.0 * cut, first), take.activations.downbeat[section.rows]
    line, inner = (
        np.maximum.reduceat(downbeat * these, first).astype(np.float64)
        for these in (positions == 0, positions > 0)
    )
    turns = (-1) ** np.arange(len(first))  # where bars are halved, every other line is weaker
    features = [
        np.ones(len(first)),
        _logit(nearby(sure[0], 0)),
        _logit(believed[first] * (positions[first] == 0)),
        *(_logit(nearby(believed, bars)) for bars in (1, 8)),
        _logit(nearby(believed / (believed + opposite + 1e-9), 3)),
        nearby(sure[1], 1),
        *(np.log(nearby(np.exp(verdict), 3) + 0.02) for verdict in heard.verdict.T),
        *(np.full(len(first), feature) for feature in repeat_features(take, section)),
        moving_mean(cuts, 6),
        np.full(len(first), cuts.mean()),
        moving_mean(np.add.reduceat(1.0 * paused, first), 1),
        np.log(size / np.median(size)),
        positions[first] == 0,
        _logit(line),
        _logit(inner),
        turns * moving_mean(turns * (line - moving_mean(line, 1)), 4),
    ]
    return np.asarray(np.column_stack(features)[bar_of])


def take_features(take: Take, rhythm: Rhythm) -> Floats:
    """(features,) from a rhythm by onset group."""
    features = [1.0, np.log(1.005 - rhythm.confidence.mean())]
    if rhythm.bar_confidence is not None:
        features += [
            take.activations.strict.mean(),
            *_logit(
                np.array([rhythm.bar_confidence.mean(), np.quantile(rhythm.bar_confidence, 0.1)])
            ),
            _logit(np.array(rhythm.reading.probability)),
            np.log(len(rhythm.metres)),
            take.settings.time_signature is not None,
        ]
    return np.array(features, dtype=np.float64)


def _logit(shares: Floats) -> Floats:
    return np.asarray(np.log((shares + 0.01) / (1.01 - shares.clip(0, 1))))
