"""A take with an edits file stands for its corrected transcription."""

from collections import Counter
from itertools import accumulate
from pathlib import Path

from rhythmtx.api import transcribe
from rhythmtx.batch.corpora import read_pieces
from rhythmtx.core.errors import InputError
from rhythmtx.core.score import Score
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.corrections.edits import SUFFIX, edits_path
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.readers.scores import SCORE_SUFFIXES


def read_scores_or_take(path: Path, skipped: list[InputError]) -> list[WrittenPiece]:
    is_score = path.suffix.lower() in set(SCORE_SUFFIXES) - set(MIDI_SUFFIXES)
    if is_score or not edits_path(path).exists():
        return read_pieces(path, skipped)
    return [written_piece(transcribe(path).score, str(path))]


def takes_for_edits(paths: list[Path]) -> list[Path]:
    """An edits file among `paths` means its take, so that `train takes/*` counts each once."""
    others = [path for path in paths if not path.name.endswith(SUFFIX)]
    known = {edits_path(path) for path in others if path.name}
    for path in paths:
        if path.name.endswith(SUFFIX) and path not in known:
            stem = path.name.removesuffix(SUFFIX)
            endings = ("", *MIDI_SUFFIXES, *map(str.upper, MIDI_SUFFIXES))
            takes = (path.parent / f"{stem}{ending}" for ending in endings)
            if not (take := next(filter(Path.is_file, takes), None)):
                raise InputError(path, "no take of the same name stands beside it")
            others.append(take)
    return others


def written_piece(score: Score, name: str) -> WrittenPiece:
    top_staves = list(accumulate((len(part.clefs) for part in score.parts), initial=0))
    notes, left_out = [], Counter[str]()
    for note in score.notes:
        if score.parts[note.part].instrument.drums:
            left_out["on drums"] += 1
        elif not note.length:
            left_out["in ornaments"] += 1
        else:
            onset, length = score.quarters(note.start), score.quarters(note.length)
            notes.append(WrittenNote(onset, length, note.pitch, top_staves[note.part] + note.staff))
    if not notes:
        raise InputError(name, "it has only drums, which teach nothing")
    bars = tuple(
        WrittenBar(score.quarters(bar.downbeat), score.quarters(bar.stop - bar.downbeat), bar.metre)
        for bar in score.bars
    )
    notes.sort(key=lambda note: (note.onset, note.pitch))
    return WrittenPiece(Path(name).stem, tuple(notes), bars, score.tempos[0], dict(left_out))
