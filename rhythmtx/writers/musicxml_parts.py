"""The <part-list> of MusicXML: names, sounds and brackets."""

import re
from collections.abc import Iterator
from itertools import groupby

from pretty_midi.constants import DRUM_MAP

from rhythmtx.core.instruments import kind_of
from rhythmtx.core.score import Part, Score
from rhythmtx.writers.midi import assign_channels
from rhythmtx.writers.musicxml_directions import as_text
from rhythmtx.writers.musicxml_notes import NoteWriter, drum_id

_FIRST_DRUM = 35  # the pitch of General MIDI's first named drum
_HI_HATS = {21: 44, 22: 42, 23: 46, 26: 46}  # General MIDI's sounds for electronic kits' own keys
_COMMON_DRUMS = {*range(35, 39), *range(40, 51)}  # music21 warns unless the first is one it knows

_FAMILIES = {
    program: family
    for family, programs in {
        "guitars": range(24, 32),
        "strings": (*range(40, 46), *range(48, 52), 110),
        "voices": range(52, 55),
        "brass": range(56, 64),
        "woodwind": range(64, 80),
    }.items()
    for program in programs
}
_CHAMBER = ("strings", "brass", "woodwind")
_LARGEST_CHAMBER_GROUP = 6  # so few stand under one bracket, whatever their families

_SHORT_WORD = 4  # letters
_MOST_WORDS = 3
_ABBREVIATIONS = dict(
    pair.split(":")
    for pair in """
    accordion:Acc. acoustic:Ac. alto:A. baritone:Bar. bassoon:Bsn. cello:Vc. choir:Ch. clarinet:Cl.
    contrabass:Cb. contrabassoon:Cbsn. cornet:Cnt. double:D. drums:Dr. electric:E. english:Eng.
    euphonium:Euph. fiddle:Fdl. flugelhorn:Flg. flute:Fl. glockenspiel:Glk. guitar:Gtr.
    harmonica:Harm. harp:Hp. harpsichord:Hpd. horn:Hn. keyboard:Kbd. mandolin:Mdn. oboe:Ob.
    percussion:Perc. piano:Pno. piccolo:Picc. saxophone:Sax soprano:S. tenor:T. timpani:Timp.
    trombone:Tbn. trumpet:Tpt. tuba:Tba. vibraphone:Vib. viola:Vla. violin:Vln. violino:Vln.
    violoncello:Vc. voice:Vo. vocals:Voc.
    """.split()  # noqa: SIM905
)


def part_list(score: Score, writers: list[NoteWriter]) -> Iterator[str]:
    yield "<part-list>"
    channels, short, families = assign_channels(score), short_names(score), _families(score.parts)
    for family, group in groupby(writers, key=lambda writer: families[writer.part]):
        members = list(group)
        if bracketed := bool(family) and len(members) > 1:
            yield (
                '<part-group type="start" number="1"><group-symbol>bracket</group-symbol>'
                "<group-barline>yes</group-barline></part-group>"
            )
        for writer in members:
            yield from _score_part(writer, channels[writer.part], short[writer.part])
        if bracketed:
            yield '<part-group type="stop" number="1"/>'
    yield "</part-list>"


def _families(parts: list[Part]) -> list[str]:
    """Neighbours of one family share a bracket. A part of several staves has its own."""
    families = [
        "" if len(part.clefs) > 1 or part.instrument.drums else _family(part) for part in parts
    ]
    if sum(family in _CHAMBER for family in families) <= _LARGEST_CHAMBER_GROUP:
        return ["chamber" if family in _CHAMBER else family for family in families]
    return families


def _family(part: Part) -> str:
    kind = kind_of(part.instrument)
    program = kind.programs[0] if kind else part.instrument.program
    return "voices" if part.sung else _FAMILIES.get(program, "")


def short_names(score: Score) -> list[str]:
    """For the later systems. Names that would come out alike are kept whole."""
    names = [part.instrument.name for part in score.parts]
    short = list(map(_abbreviated, names))
    short = ["B." if name == "Bass" and "T." in short else name for name in short]  # of a choir
    return [own if short.count(own) == 1 else name for own, name in zip(short, names, strict=True)]


def _abbreviated(name: str) -> str:
    words = re.sub(r"\bin [A-G][b#♭♯]?(?!\w)|\(.*?\)|[/:,_]", " ", name).split() or name.split()
    if len(words) > _MOST_WORDS:
        words[_MOST_WORDS - 1 : -1] = []  # the last is often the player's number
    return " ".join(
        _ABBREVIATIONS.get(word.lower()) or (word if len(word) <= _SHORT_WORD else f"{word[:3]}.")
        for word in words
    )


def _score_part(writer: NoteWriter, channel: int, short_name: str) -> Iterator[str]:
    score = writer.score
    instrument = score.parts[writer.part].instrument
    name = as_text(instrument.name)
    drums = [(pitch, _HI_HATS.get(pitch, pitch)) for pitch in writer.drums]
    drums.sort(key=lambda drum: drum[1] not in _COMMON_DRUMS)
    sounds = {
        drum_id(writer.part, pitch): (_drum_name(sound), "midi-unpitched", sound + 1)
        for pitch, sound in drums
    } or {writer.instrument: (name, "midi-program", instrument.program + 1)}
    solo = ' print-object="no"' if len(score.parts) == 1 and not score.part_name else ""
    yield f'<score-part id="P{writer.part + 1}">'
    yield f"<part-name{solo}>{name}</part-name>"
    if len(score.parts) > 1:
        yield f"<part-abbreviation>{as_text(short_name)}</part-abbreviation>"
    for identity, (label, _, _) in sounds.items():
        yield (
            f'<score-instrument id="{identity}"><instrument-name>{label}</instrument-name>'
            "</score-instrument>"
        )
    for identity, (_, tag, number) in sounds.items():
        yield (
            f'<midi-instrument id="{identity}"><midi-channel>{channel + 1}</midi-channel>'
            f"<{tag}>{number}</{tag}></midi-instrument>"
        )
    yield "</score-part>"


def _drum_name(pitch: int) -> str:
    named = 0 <= pitch - _FIRST_DRUM < len(DRUM_MAP)
    return str(DRUM_MAP[pitch - _FIRST_DRUM]) if named else f"Percussion {pitch}"
