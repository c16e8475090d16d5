"""Takes of what people play at home: hymns, dances, rags and standards."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.training import accompaniments, manners
from rhythmtx.training.aligned import Take
from rhythmtx.training.excerpts import excerpt_of, excerpt_size, varied_excerpt
from rhythmtx.training.passages import MARK, Passage, Texture
from rhythmtx.training.player import choose_tempo
from rhythmtx.training.variation import retuned

_HELD = MARK["fermata"]


def easy_tempo(passage: Passage, tempo: float, rng: Generator) -> float:
    """The tempo, slowed until an amateur can play the quick notes."""
    brisk = np.quantile(passage.values.clip(0, 2), 0.15, method="lower")
    return float(min(tempo, 60 * brisk / rng.uniform(0.12, 0.2)))


def hymn_take(whole: Passage, rng: Generator) -> Take:
    """In four parts, sometimes as busy as a chorale; or one of its voices alone."""
    if not (whole.notes["marks"] & _HELD).any() and rng.random() < 0.6:
        whole = accompaniments.with_held_phrases(whole, rng)
    hymn = excerpt_of(whole, excerpt_size(Texture.PIANO, rng), rng)
    beat = max(float(np.median(hymn.values.clip(0, 2))), float(hymn.metre.beats[0]) / 1.5)
    tempo = 60 * beat / np.exp(rng.uniform(np.log(0.42), np.log(1.05)))
    if beat == 1 and rng.random() < 0.55:
        hymn, tempo = accompaniments.with_passing_notes(hymn, rng), min(tempo, rng.uniform(60, 110))
    if rng.random() < 0.2:
        notes = hymn.notes.copy()
        notes["marks"][np.isin(notes["onset"], notes["onset"][notes["marks"] & _HELD > 0])] |= _HELD
        voice = replace(hymn, notes=notes[notes["staff"] == rng.choice(notes["staff"])])
        return manners.as_from_audio(retuned(voice.as_line(Texture.LINE, "line"), rng), tempo, rng)
    hymn = retuned(hymn, rng)
    return manners.at_home(hymn, easy_tempo(hymn, tempo, rng), rng, hymn=True)


def dance_take(tune: Passage, rng: Generator) -> Take:
    """Ryan's reels are in 2/4 with sixteenths, where today's books have eighths."""
    bar = float(tune.metre.bar)
    if (start := tune.notes["onset"][0]) == 0 and rng.random() < 0.5:  # with its repeat
        again = tune.rewritten(tune.metre, 1, (tune.notes["onset"][-1] // bar + 1) * bar - start)
        tune = tune.with_notes(np.concatenate([tune.notes, again.notes]))
    tune = varied_excerpt(tune, rng, plain=True)
    if len(tune.metres) > 1:
        return manners.at_home(tune, easy_tempo(tune, rng.uniform(90, 180), rng), rng)
    dice, in_two = rng.random(), tune.metre == Metre(2, 4)
    if in_two and dice < 0.25:
        rag = accompaniments.ragged(tune, rng)
        return manners.at_home(rag, rng.uniform(58, 100), rng)
    if rng.random() < 0.5:  # fewer notes, as in a polka, a march or a single jig
        weak = tune.strengths(tune.notes["onset"]) == 0
        steps = np.unique(tune.notes["onset"] % (2 * bar), return_inverse=True)[1]
        tune = tune.keep(~weak | (rng.random(steps.max() + 1) > rng.uniform(0, 0.45))[steps])
        tune.notes["length"] = tune.values.clip(0, bar / 2)
    if in_two and dice < 0.85:
        tune = tune.rewritten(Metre(*rng.choice([(4, 4), (2, 2)]).tolist()), 2)
    running = 0.25 if tune.metre == Metre(2, 4) else 0.5
    tempo = 60 * running / np.exp(rng.uniform(np.log(0.135), np.log(0.3)))
    tune = accompaniments.accompanied(tune, rng) if rng.random() < 0.55 else tune
    if tune.metre.bar == 4 and rng.random() < 0.12:  # with a hornpipe's lilt
        return manners.swinging(in_eighths(tune).rewritten(COMMON_TIME, 1), 0.9 * tempo, rng)
    return manners.at_home(tune, tempo, rng)


def standard_take(sheet: Passage, rng: Generator) -> Take:
    """A lead sheet's tune, swung or straight, alone or over chords."""
    tune = retuned(excerpt_of(sheet, excerpt_size(sheet.texture, rng), rng), rng)
    swing = tune.metre.bar == 4 and rng.random() < 0.6
    if swing:
        tune = in_eighths(tune).rewritten(COMMON_TIME, 1)
    tempo = rng.uniform(85, 210) if swing else choose_tempo(tune, rng)
    if rng.random() < (0.4 if swing else 0.75) and tune.metre.numerator in (2, 3, 4, 6):
        tune = accompaniments.accompanied(tune, rng)
    return manners.swinging(tune, tempo, rng) if swing else manners.at_home(tune, tempo, rng)


def in_eighths(passage: Passage) -> Passage:
    """Sixteenths go to the eighth before, as when dotted figures are read as swing."""
    notes = passage.notes.copy()
    moved = notes["onset"] % 0.5 == 0.25
    notes["onset"][moved] -= 0.25
    notes["length"] = np.where(notes["length"] == 0.75, 0.5, notes["length"] + 0.25 * moved)
    return passage.with_notes(notes[~moved | ~np.isin(notes["onset"], notes["onset"][~moved])])
