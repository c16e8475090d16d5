"""Chooses what is played in the default model's training, and by whom."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.performance import Instrument
from rhythmtx.training import accompaniments, bands, manners
from rhythmtx.training.aligned import Take
from rhythmtx.training.everyday import dance_take, easy_tempo, hymn_take, in_eighths, standard_take
from rhythmtx.training.excerpts import ONSETS, excerpt_of, excerpt_size, varied_excerpt
from rhythmtx.training.passages import MARK, Passage, Texture
from rhythmtx.training.plain_tunes import plain_tune
from rhythmtx.training.player import choose_tempo
from rhythmtx.training.real_takes import real_excerpt
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.variation import retuned

# Odds of the onsets drawn from scores. Concert music is the hardest, and least like the corpora.
_SHARES = {
    ("quartets", Texture.PIANO): 23,
    ("polish", Texture.PIANO): 15,
    ("lieder", Texture.PIANO): 12,
    ("chopin", Texture.PIANO): 11,
    ("keyboard", Texture.PIANO): 14,
    ("guitar", Texture.GUITAR): 3,
    ("hymns", Texture.PIANO): 5.5,
    ("quartets", Texture.LINE): 4,
    ("polish", Texture.LINE): 2.2,
    ("chopin", Texture.LINE): 1.3,
    ("keyboard", Texture.LINE): 1.2,
    ("ryans", Texture.LINE): 9,
    ("pop909", Texture.POP_PIANO): 16,
    ("pop909", Texture.SONG): 13,
    ("paper", Texture.SONG): 3,
    ("openewld", Texture.SONG): 6,
    ("lieder", Texture.SONG): 2.3,
    ("groove", Texture.DRUMS): 0.7,
}
# Shares in strict time; else 0.9.
_STRICT = {Texture.PIANO: 0.1, Texture.GUITAR: 0.2, Texture.LINE: 0.15, Texture.SONG: 0.8}
_AT_HOME = {
    "keyboard": 0.4,
    "guitar": 0.7,
    "polish": 0.13,
    "lieder": 0.09,
    "pop909": 0.04,
}  # shares
_MEDLEY = 0.25  # the share of recordings with two pieces
# Shares of recordings: made-up dances and hymns, strums, Weimar's solos, and MusicNet.
_PLAIN, _STRUMMED, _JAZZ, _CHAMBER = 0.08, 0.012, 0.11, 0.022
_BAND = 0.7  # the share of pop pianists who get a band
_SWUNG = 0.1  # and of pop songs that are swung without one
_SLOW, _PASSED_OVER = 0.14, 0.3  # seconds between onsets, and the share of slower piano takes lost
_EVENING = 0.2  # the power by which a collection's commoner metres are drawn less often


class Sampler:
    """Chooses passages, excerpts and players. `real` takes are drawn beside simulated ones."""

    def __init__(self, repertoire: Repertoire, real: Sequence[Take] = ()) -> None:
        kinds = [kind for kind in _SHARES if kind in repertoire]
        self.passages = [(kind[0], passage) for kind in kinds for passage in repertoire[kind]]
        self.bounds = np.cumsum(np.concatenate([_odds(*kind, repertoire[kind]) for kind in kinds]))
        self.solos = [take for take in real if take.barred]
        self.chamber = [take for take in real if not take.barred]
        self.drummers: dict[bool, list[Passage]] = {False: [], True: []}  # by whether they swing
        for drums in repertoire.get(("groove", Texture.DRUMS), []):
            off_beats = drums.notes["onset"][drums.notes["onset"] % 1 > 0]
            thirds = np.count_nonzero(off_beats % 0.25) / (len(off_beats) + 1)
            if drums.metre == COMMON_TIME and not 0.15 < thirds < 0.7:
                self.drummers[bool(thirds > 0.5)].append(drums)

    def recording(self, rng: Generator, changing: float = 0.0) -> list[Take]:
        """One take, or two that the same player plays on the same instrument.

        A further share, `changing`, are made-up tunes that change metre.
        """
        shares = [_PLAIN, changing, _STRUMMED, _JAZZ * bool(self.solos)]
        match np.searchsorted(np.cumsum([*shares, _CHAMBER * bool(self.chamber)]), rng.random()):
            case 0:
                return plain_recording(rng)
            case 1:
                return plain_recording(rng, changing=True)
            case 2:
                strums = accompaniments.strummed(rng)
                return [manners.at_home(strums, float(strums.notes["tempo"][0]), rng)]
            case 3:
                return [self._jazz(rng)]
            case 4:
                return [
                    real_excerpt(
                        _by_length(self.chamber, rng), excerpt_size(Texture.PIANO, rng), rng
                    )
                ]
        return self._from_scores(rng)

    def excerpt(self, rng: Generator, texture: Texture | None = None) -> Passage:
        return varied_excerpt(self._draw(rng, texture)[1], rng)

    def _draw(self, rng: Generator, texture: Texture | None = None) -> tuple[str, Passage]:
        while True:
            drawn = self.passages[_index(self.bounds, rng)]
            if texture in (None, drawn[1].texture):
                return drawn

    def _from_scores(self, rng: Generator) -> list[Take]:
        collection, whole = self._draw(rng)
        texture = whole.texture
        if collection == "hymns":
            return [hymn_take(whole, rng)]
        if collection == "ryans":
            return [dance_take(whole, rng)]
        if collection == "openewld" and rng.random() < 0.45:
            return [standard_take(whole, rng)]
        if collection == "pop909" and rng.random() < _SWUNG and whole.metre == COMMON_TIME:
            song = retuned(excerpt_of(whole, excerpt_size(Texture.SONG, rng), rng), rng)
            song = song.rewritten(COMMON_TIME, 1 + (np.mean(song.values == 0.25) > 0.15))
            return [manners.swinging(in_eighths(song), rng.uniform(90, 200), rng)]
        if texture is Texture.POP_PIANO and self.drummers[False] and rng.random() < _BAND:
            return [self._band(whole, rng)]
        if rng.random() < _AT_HOME.get(collection, 0):
            passage = varied_excerpt(whole, rng, plain=True)
            return [
                manners.at_home(passage, easy_tempo(passage, choose_tempo(passage, rng), rng), rng)
            ]
        pieces = [(passage := varied_excerpt(whole, rng), tempo := choose_tempo(passage, rng))]
        slow = texture is Texture.PIANO and np.median(passage.values) * 60 / tempo > _SLOW
        if slow and rng.random() < _PASSED_OVER:  # concert music runs faster than the corpora do
            return self._from_scores(rng)
        if rng.random() < _MEDLEY:
            pieces.append((passage := self.excerpt(rng, texture), choose_tempo(passage, rng)))
        rubato = 0 if rng.random() < _STRICT.get(texture, 0.9) else rng.uniform(0.12, 1)
        top_line = texture is Texture.PIANO and rng.random() < manners.TOP_LINE
        return manners.in_concert(pieces, rubato, top_line, rng)

    def _band(self, whole: Passage, rng: Generator) -> Take:
        """At the song's tempo or the drummer's. A ballad's values are doubled for a quick one."""
        drummer = _any(self.drummers[False], rng)
        tempo = float(np.clip(drummer.notes["tempo"][0] * np.exp(rng.normal(0.05, 0.13)), 58, 200))
        song = retuned(excerpt_of(whole, int(rng.integers(50, 200)), rng), rng)
        own = float(song.notes["tempo"][0])
        if rng.random() < 0.35:
            tempo = own * np.exp(rng.normal(0, 0.1))
        elif tempo > rng.uniform(1.3, 1.9) * own or tempo > 145:
            song = song.rewritten(song.metre, 2)
        if tempo > 95 and rng.random() < 0.12:  # a shuffle
            band = bands.with_band(in_eighths(song), drummer, tempo, rng, swing=True)
            return manners.swinging(band, tempo, rng)
        return manners.in_a_band(bands.with_band(song, drummer, tempo, rng), tempo, rng)

    def _jazz(self, rng: Generator) -> Take:
        """A real solo; or else that line simulated, or its band's bass, or both with a drummer."""
        solo, dice = _by_length(self.solos, rng), rng.random()
        staves = solo.passage.notes["staff"]
        if dice < 0.68 or np.count_nonzero(staves) < 32:
            take = real_excerpt(solo, excerpt_size(Texture.PIANO, rng), rng)
            return manners.on(take, Instrument(program=int(rng.choice([66, 66, 65, 56, 0, 26]))))
        tempo = float(solo.passage.notes["tempo"][0] * np.exp(rng.normal(0, 0.1)))
        if dice < 0.77:
            line = excerpt_of(solo.passage.keep(staves == 0), excerpt_size(Texture.LINE, rng), rng)
            return manners.swinging(retuned(line, rng), tempo * rng.uniform(0.7, 1), rng)
        if dice < 0.86 or not self.drummers[True]:
            bass = excerpt_of(solo.passage.keep(staves == 1), int(rng.integers(24, 130)), rng)
            take = manners.swinging(accompaniments.with_skips(bass, rng), min(tempo, 240), rng)
            return manners.on(take, Instrument(program=int(rng.choice([32, 32, 33, 43, 0]))))
        duo = retuned(excerpt_of(solo.passage, excerpt_size(Texture.PIANO, rng), rng), rng)
        duo.notes["staff"] *= bands.BASS
        band = bands.with_band(duo, _any(self.drummers[True], rng), tempo, rng, swing=True)
        return manners.swinging(band, tempo, rng)


def plain_recording(rng: Generator, changing: bool = False) -> list[Take]:
    """Often on a keyboard with no pedal or touch, as at home."""
    tunes = [plain_tune(rng, changing) for _ in range(1 + (rng.random() < _MEDLEY / 2))]
    pieces = [(tune, float(tune.notes["tempo"][0])) for tune in tunes]
    if (dice := rng.random()) < 0.45 - 0.35 * changing:
        return [manners.at_home(*pieces[0], rng)]
    if dice > 0.8 and {metre for _, metre in tunes[0].metres} == {COMMON_TIME}:
        tune = tunes[0].as_line(Texture.LINE, "line") if rng.random() < 0.5 else tunes[0]
        return [manners.swinging(in_eighths(tune), 1.2 * pieces[0][1], rng)]
    rubato = 0 if rng.random() < 0.6 else rng.uniform(0.08, 0.6)
    top_line, flat = rng.random(2) < (2 * manners.TOP_LINE, 0.3)
    takes = manners.in_concert(pieces, rubato, top_line, rng, flat)
    if rng.random() < 0.5:
        return takes
    return [replace(take, performance=replace(take.performance, pedals=())) for take in takes]


def _odds(collection: str, texture: Texture, passages: list[Passage]) -> Floats:
    """Running passages count for more, and long ones for less than their length."""
    values = [one.values[:-1] for one in passages]
    sizes = np.array([len(each) for each in values])
    running = np.array([np.sum(each < 0.4) for each in values]) / (sizes + 1)
    odds = sizes**0.85 * (sizes >= 24) * (1 + running * (texture in (Texture.PIANO, Texture.LINE)))
    if collection == "hymns":
        odds *= [1 + 1.5 * (one.notes["marks"] & MARK["fermata"]).any() for one in passages]
    if collection == "ryans":  # the book has five reels and hornpipes to a jig
        odds *= [1 + 1.5 * (one.metre == Metre(6, 8)) for one in passages]
    if texture in (Texture.PIANO, Texture.LINE, Texture.GUITAR):
        metres = Counter(one.metre for one in passages)
        odds *= [max(metres[one.metre], len(passages) / 20) ** -_EVENING for one in passages]
    drawn = np.minimum(sizes, np.mean(ONSETS[texture]))
    return np.asarray(_SHARES[collection, texture] * odds / max(odds @ drawn, 1))


def _any(passages: Sequence[Passage], rng: Generator) -> Passage:
    return passages[int(rng.integers(len(passages)))]


def _by_length(takes: Sequence[Take], rng: Generator) -> Take:
    return takes[_index(np.cumsum([len(take.onsets) ** 0.6 for take in takes]), rng)]


def _index(bounds: Floats, rng: Generator) -> int:
    """Drawn by odds whose running sums are `bounds`."""
    return int(np.searchsorted(bounds, rng.random() * bounds[-1]))
