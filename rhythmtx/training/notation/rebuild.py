"""Rebuilds priors/notation.npz: `python -m rhythmtx.training.notation.rebuild SCORES CACHE`."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import require_extra
from rhythmtx.files.model_file import Section, write_model_file
from rhythmtx.inference.lstm import Network
from rhythmtx.notation.key import KeyPrior
from rhythmtx.notation.learned import SHIPPED
from rhythmtx.notation.lengths import OWN_STEM
from rhythmtx.notation.spelling import NAMES
from rhythmtx.training.notation import arrangements
from rhythmtx.training.notation.examples import hand_examples, length_examples, spelling_examples
from rhythmtx.training.notation.excerpts import Excerpts, Kind
from rhythmtx.training.notation.keys import count_keys
from rhythmtx.training.notation.sources import Source, read_sources
from rhythmtx.training.passages import Texture

Sources = Mapping[str, Sequence[Source]]

TWO_HANDS = {
    Kind("chopin"): 0.17,
    Kind("polish"): 0.25,
    Kind("lieder"): 0.17,
    Kind("chopin", arrangements.mirror): 0.02,
    Kind("polish", arrangements.mirror): 0.03,
    Kind("lieder", arrangements.break_chords): 0.05,
    Kind("quartets", arrangements.reduce_quartet): 0.2,
    Kind("quartets", arrangements.write_counterpoint): 0.08,
    Kind("pop909", arrangements.arrange_pop_song): 0.04,
}
# Added to those or raised, for lengths: quartets hold the only Classical and contrapuntal writing.
FOR_LENGTHS = {
    Kind("quartets", arrangements.reduce_quartet): 0.4,
    Kind("pop909", arrangements.pop_song_as_played, Texture.POP_PIANO): 0.08,
    Kind("openewld", arrangements.with_rests, Texture.SONG): 0.1,
    Kind("chopin", texture=Texture.LINE): 0.03,
    Kind("polish", texture=Texture.LINE): 0.05,
    Kind("quartets", texture=Texture.LINE): 0.08,
    Kind("lieder", texture=Texture.SONG): 0.1,  # songs are short, so far fewer of the notes
    Kind("openewld", texture=Texture.SONG): 0.2,
}
STEPS = {"hands": 10_000, "lengths": 12_000, "spelling": 3000}


def spelled(sources: Sources) -> list[Source]:
    return [source for corpus in sources if corpus != "pop909" for source in sources[corpus]]


def train_hands(sources: Sources, steps: int) -> Section:
    from rhythmtx.training.notation.fitting import fit, hand_loss

    rng = np.random.default_rng(1)
    examples = hand_examples(Excerpts(sources, TWO_HANDS), rng)
    return fit(examples, hand_loss, (64, 3, 1), steps, rng)


def train_lengths(sources: Sources, hands: Section, steps: int) -> Section:
    from rhythmtx.training.notation.fitting import fit, length_loss

    rng = np.random.default_rng(2)
    excerpts = Excerpts(sources, TWO_HANDS | FOR_LENGTHS)
    examples = length_examples(excerpts, Network.from_arrays(hands), rng)
    return fit(examples, length_loss, (96, 2, OWN_STEM + 1), steps, rng)


def train_spelling(sources: Sources, keys: KeyPrior, steps: int) -> Section:
    from rhythmtx.training.notation.fitting import fit, spelling_loss

    rng = np.random.default_rng(3)
    examples = spelling_examples(spelled(sources), keys, rng)
    return fit(examples, spelling_loss, (64, 2, 12 * NAMES), steps, rng)


def rebuild(scores: Path, cache: Path, output: Path = SHIPPED) -> None:
    """Learn from the corpora in the folder `scores`, which are kept as arrays in `cache`."""
    require_extra("torch")
    sources = read_sources(scores, cache)
    keys, hands = count_keys(spelled(sources)), train_hands(sources, STEPS["hands"])
    sections = {
        "keys": keys._asdict(),
        "hands": hands,
        "lengths": train_lengths(sources, hands, STEPS["lengths"]),
        "spelling": train_spelling(sources, keys, STEPS["spelling"]),
    }
    write_model_file(output, sections)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        rebuild(Path(sys.argv[1]), Path(sys.argv[2]))
    except RhythmtxError as fault:
        sys.exit(str(fault))
