"""Chooses what the simulated player plays for the default model, and how."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats
from rhythmtx.training.passages import Passage, Texture
from rhythmtx.training.plain_tunes import plain_tune
from rhythmtx.training.player import Take, choose_tempo, play
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.variation import vary, with_flourishes

# Shares of the onsets drawn. Concert music is the hardest, and the least like the corpora.
_SHARES = {
    ("quartets", Texture.PIANO): 22,
    ("polish", Texture.PIANO): 16,
    ("lieder", Texture.PIANO): 14,
    ("chopin", Texture.PIANO): 9,
    ("quartets", Texture.LINE): 3.5,
    ("polish", Texture.LINE): 2,
    ("chopin", Texture.LINE): 1,
    ("pop909", Texture.POP_PIANO): 5.5,
    ("pop909", Texture.SONG): 12.5,
    ("paper", Texture.SONG): 4.5,
    ("openewld", Texture.SONG): 4.5,
    ("lieder", Texture.SONG): 4,
    ("groove", Texture.DRUMS): 1,
}
_ONSETS = {Texture.SONG: (24, 200), Texture.LINE: (40, 280)}  # of an excerpt; else _MOST_ONSETS
_MOST_ONSETS = (50, 420)
_STRICT = {Texture.PIANO: 0.1, Texture.LINE: 0.15, Texture.SONG: 0.8}  # shares; else 0.9
_TOP_LINE, _HEARD, _TAPPED, _FLOURISHED = 0.12, 0.12, 0.06, 0.07  # shares of takes
_MEDLEY, _ENDING = 0.25, 0.2  # shares of recordings with two pieces, and of excerpts that end one
_PLAIN = 0.08  # the share of recordings that are made-up dances and hymns
_SLOW, _PASSED_OVER = 0.14, 0.3  # seconds between onsets, and the share of slower piano takes lost
_LEFT_LEAD = (0.012, 0.012)  # seconds in a run under full rubato: the mean, and the players' spread


class Sampler:
    """Chooses passages, excerpts and manners of playing."""

    def __init__(self, repertoire: Repertoire) -> None:
        self.passages: list[Passage] = []
        weights = []
        for kind in (kind for kind in _SHARES if kind in repertoire):
            values = [np.diff(np.unique(one.notes["onset"])) for one in repertoire[kind]]
            sizes = np.array([len(each) for each in values])
            # Running passages count for more, long ones for less than their length, and bars of
            # six in a pop song, which are a bar and a half, not at all.
            running = np.array([np.sum(each < 0.4) for each in values]) / (sizes + 1)
            odds = (
                sizes**0.85
                * (sizes >= 24)
                * (1 + running * (kind[1] in (Texture.PIANO, Texture.LINE)))
            )
            odds *= [kind[0] != "pop909" or one.metre.bar <= 4 for one in repertoire[kind]]
            drawn = np.minimum(sizes, np.mean(_ONSETS.get(kind[1], _MOST_ONSETS)))
            weights.append(_SHARES[kind] * odds / (odds @ drawn))
            self.passages += repertoire[kind]
        self.bounds: Floats = np.cumsum(np.concatenate(weights))

    def recording(self, rng: Generator, changing: float = 0.0) -> list[Take]:
        """One take, or two that the same player plays on the same instrument.

        A further share, `changing`, are made-up tunes that change metre.
        """
        if (dice := rng.random()) < _PLAIN + changing:
            return plain_recording(rng, dice >= _PLAIN)
        while True:  # concert music runs faster than the corpora do
            passage = self.excerpt(rng)
            texture, pieces = passage.texture, [(passage, tempo := choose_tempo(passage, rng))]
            values = np.diff(np.unique(passage.notes["onset"]), append=np.inf)
            slow = texture is Texture.PIANO and np.median(values) * 60 / tempo > _SLOW
            if rng.random() >= _PASSED_OVER * slow:
                break
        if rng.random() < _MEDLEY:
            pieces.append((passage := self.excerpt(rng, texture), choose_tempo(passage, rng)))
        rubato = 0 if rng.random() < _STRICT.get(texture, 0.9) else rng.uniform(0.12, 1)
        return _played(pieces, rubato, texture is Texture.PIANO and rng.random() < _TOP_LINE, rng)

    def excerpt(self, rng: Generator, texture: Texture | None = None) -> Passage:
        while True:
            passage = self.passages[np.searchsorted(self.bounds, rng.random() * self.bounds[-1])]
            if texture in (None, passage.texture):
                break
        onsets = int(rng.integers(*_ONSETS.get(passage.texture, _MOST_ONSETS)))
        passage = vary(_excerpt(passage, onsets, rng), rng)
        # Figuration multiplies the onsets.
        return passage.keep(
            passage.notes["onset"] <= np.unique(passage.notes["onset"])[: onsets + 100][-1]
        )


def plain_recording(rng: Generator, changing: bool = False) -> list[Take]:
    """Often on a keyboard with no pedal or touch, as at home."""
    tunes = [plain_tune(rng, changing) for _ in range(1 + (rng.random() < _MEDLEY / 2))]
    pieces = [(tune, float(tune.notes["tempo"][0])) for tune in tunes]
    rubato = 0 if rng.random() < 0.6 else rng.uniform(0.08, 0.6)
    takes = _played(pieces, rubato, rng.random() < 2 * _TOP_LINE, rng, flat=rng.random() < 0.3)
    if rng.random() < 0.5:
        return takes
    return [replace(take, performance=replace(take.performance, pedals=())) for take in takes]


def _played(
    pieces: list[tuple[Passage, float]],
    rubato: float,
    top_line: bool,
    rng: Generator,
    flat: bool = False,
) -> list[Take]:
    """Passages at their tempos. With `flat`, all velocities are the same."""
    texture = pieces[0][0].texture
    if top_line:
        pieces = [(passage.as_line(Texture.LINE, "line"), tempo) for passage, tempo in pieces]
    heard = texture is not Texture.DRUMS and rng.random() < _HEARD
    tapped = texture in _ONSETS and not heard and rng.random() < _TAPPED
    takes = [_take(*each, rubato, heard, tapped, rng) for each in pieces]
    if flat or any(np.ptp(take.performance.velocities) == 0 for take in takes):
        for take in takes:
            take.performance.velocities[:] = 80
    return takes


def _take(
    passage: Passage, tempo: float, rubato: float, heard: bool, tapped: bool, rng: Generator
) -> Take:
    # Under rubato a tuplet is too like a hurried beat to be taught as often.
    if passage.texture is not Texture.DRUMS and rng.random() < _FLOURISHED * (1 - 0.6 * rubato):
        passage = with_flourishes(passage, tempo, rng)
    if tapped:
        notes = passage.notes.copy()
        notes["pitch"] = 60
        passage = replace(passage, notes=notes)
    ornamented = rng.random() < (0.5 if passage.texture is Texture.PIANO else 0.05)
    ornaments, lead = rng.exponential(0.02) * ornamented, rubato**0.5 * rng.normal(*_LEFT_LEAD)
    return play(passage, tempo, rubato, rng, ornaments, heard, lead)


def _excerpt(passage: Passage, onsets: int, rng: Generator) -> Passage:
    """From its own bar, which becomes the first."""
    times = np.unique(passage.notes["onset"])
    start, room = 0, len(times) - onsets + 1
    if room > 1 and rng.random() > min(0.3, 2 * onsets / len(times)):
        # Like a piece, most excerpts open on a downbeat or after a long note.
        breath = np.diff(times, prepend=-np.inf)[:room] > 2.5 * np.median(np.diff(times))
        odds = (
            0.02
            + (passage.places(times[:room]) < 1e-3)
            + 2.0 * breath * (passage.texture is Texture.SONG)
        )
        start = int(rng.choice(room, p=odds / odds.sum()))
        if rng.random() < _ENDING * min(1, 4 * onsets / len(times)):
            start = int(rng.choice(np.flatnonzero(odds > 0.5)[-3:])) if odds.max() > 0.5 else start
            onsets = len(times) - start
    first, stop = np.searchsorted(
        passage.notes["onset"], np.append(times, np.inf)[[start, min(start + onsets, len(times))]]
    )
    bar = float(passage.metre.bar)
    return passage.keep(slice(first, stop)).rewritten(
        passage.metre, 1, -(times[start] // bar) * bar
    )
