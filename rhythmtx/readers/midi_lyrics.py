"""The syllables and verses in a MIDI file's lyric events, or in a karaoke file's text."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from rhythmtx.core.chords import GAP_SECONDS
from rhythmtx.core.performance import Sung, Text
from rhythmtx.core.recording import LYRIC, TEXT, Message
from rhythmtx.readers.midi_text import of_kind, printable

_HEADER = r"@[KVILTW]"  # kind, version, information, language, title, warning
_TAG = r"(?<!\\)\{[@#][^}]*\}?"  # RP-026's, such as {@LATIN} and {#Title=...}
_KARAOKE_BREAK = r"^[/\\]+|[\x00-\x1f]"
_LYRIC_BREAK = r"(?<=.)\\[rnt]|^\\[rnt]$|^/+|^\\(?![][{}\\])|/$|[\x00-\x1f]"
_EVENT = "\0"  # stands between events while they are one text
_RUBY = r"(?<=[^\W\d_])\0?\[[^][\n]{1,32}\]"  # a reading, after its letter
_HELD = "-_~+\u2013\u2014\uff0d"  # alone on a note, each prolongs the syllable before
_UNHYPHENATED = "[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]"  # kana, Chinese characters, hangul

_MOST_VERSES = 12
_LONGEST_NOTE = 2.5  # seconds; events that come further apart as a rule are whole lines
_KARAOKE_LEAD = 1.0  # seconds by which a screen may show a word before it is sung
_SAME_NOTE = 0.1  # seconds between two tracks' syllables for one note
_MOST = 0.8  # the share of syllables that makes two tracks' words the same
_MOST_TEXTS = 64  # verses of all tracks that are compared in pairs; an oratorio has fewer


def read_lyrics(
    metas: Sequence[Message], first_note: float, parts: Mapping[int, int | None]
) -> tuple[Sung, ...]:
    """`parts` has each track whose words count, and the part that sings them if that is known."""
    sung, karaoke = _sung_events(metas, first_note)
    by_track = defaultdict(list)
    for message in sung:
        if message.track in parts:
            by_track[message.track].append(message)
    verses = [
        [each._replace(verse=number, part=parts[track]) for each in _syllables(verse, karaoke)]
        for track, events in by_track.items()
        for number, verse in enumerate(_verses(_plain(events, karaoke)))
    ]
    return tuple(sorted(_once_each(verses), key=lambda syllable: syllable.seconds))


def _sung_events(metas: Sequence[Message], first_note: float) -> tuple[list[Message], bool]:
    """The events that hold the words, and whether they are a karaoke file's text."""
    lyrics, texts = of_kind(metas, LYRIC), of_kind(metas, TEXT)
    if any(each.text.startswith(("@K", "@T")) for each in texts):
        words = _after_headers(texts, float("inf"))
        track, count = max(
            Counter(each.track for each in words).items(), key=lambda pair: pair[1], default=(0, 0)
        )
        announced = any(each.text.startswith("@K") for each in texts)
        if count > 2 * len(lyrics) and (announced or words[-1].seconds > first_note):
            return [each for each in words if each.track == track], True
    announced = any(each.text.startswith("@KMIDI") for each in lyrics)
    return _after_headers(lyrics, float("inf") if announced else first_note), False


def _after_headers(events: list[Message], until: float) -> list[Message]:
    """A track's header is the lines such as "@TTitle" with which it opens, before `until`."""
    begun, words = set(), []
    for event in events:
        if event.track in begun or not (re.match(_HEADER, event.text) and event.seconds < until):
            words.append(event)
            if event.text.strip() and event.seconds > 0:
                begun.add(event.track)
    return words


def _plain(events: list[Message], karaoke: bool) -> list[Text]:
    """Without tags and ruby. A break of line is a newline, and goes with the syllable before."""
    breaks = _KARAOKE_BREAK if karaoke else _LYRIC_BREAK
    whole = _EVENT.join(re.sub(breaks, "\n", re.sub(_TAG, "", each.text)) for each in events)
    # A reading may run over several notes, on which its letter is then held.
    whole = re.sub(_RUBY, lambda ruby: (_EVENT + "_") * ruby[0].count(_EVENT), whole)
    whole = re.sub(r"(?<=\0)_(?=[^\0\s_])", "", whole)
    found: list[Text] = []
    for event, text in zip(
        events, re.sub(r"\\([][{}\\])", r"\1", whole).split(_EVENT), strict=True
    ):
        if text.strip():
            found.append(Text(event.seconds, text))
        elif found:
            found[-1] = found[-1]._replace(text=found[-1].text + text)
    return found


def _verses(texts: list[Text]) -> list[list[Text]]:
    """Where note after note has as many syllables at once, each belongs to a verse.

    An elision does so only here and there, and a karaoke line's syllables vary in number.
    """
    stacks: list[list[Text]] = []
    for text in texts:
        if stacks and text.seconds - stacks[-1][0].seconds <= GAP_SECONDS:
            stacks[-1].append(text)
        else:
            stacks.append([text])
    waits = [
        after[0].seconds - stack[0].seconds
        for stack, after in pairwise(stacks)
        if 1 < len(stack) == len(after) <= _MOST_VERSES
    ]
    stacked = sum(len(stack) > 1 for stack in stacks)
    habit = len(waits) >= max(stacked / 3, min(2, len(stacks) - 1), 1)
    if not habit or np.median(waits) > _LONGEST_NOTE:
        return [texts]
    verses: dict[int, list[Text]] = defaultdict(list)
    for stack in stacks:
        for number, text in enumerate(stack):
            verses[min(number, _MOST_VERSES - 1)].append(text)
    return list(verses.values())


def _syllables(texts: list[Text], karaoke: bool) -> list[Sung]:
    """Files part their words with spaces, or else join their syllables with hyphens."""
    raw = [text.text for text in texts]
    by_spaces = _parts_by_spaces(raw, karaoke)
    found: list[Sung] = []
    for (text, following), source in zip(pairwise([*raw, " "]), texts, strict=True):
        word = printable(text)
        spaced = text[-1].isspace() or following[0].isspace()
        if word.strip(_HELD + " "):
            hyphen = word.rstrip("_").endswith("-") or (
                following.startswith("-") and bool(following.strip().strip(_HELD))
            )
            parted = spaced or not by_spaces or re.match(_UNHYPHENATED, word[-1]) is not None
            ends_word = parted and not hyphen
            found.append(Sung(source.seconds, word.strip("-_ "), ends_word, word.endswith("_")))
        elif found:
            ends_word = found[-1].ends_word or (spaced and by_spaces)
            found[-1] = found[-1]._replace(held=True, ends_word=ends_word)
    return found


def _parts_by_spaces(raw: list[str], karaoke: bool) -> bool:
    syllables = [text for text in raw if text.strip().strip(_HELD)]
    hyphens = sum(text.strip().endswith("-") for text in syllables)
    spaces = sum(text.strip("\n") != text.strip() for text in syllables)
    breaks = sum(text.strip("\n") != text for text in syllables)
    # No language has words of ten syllables as a rule, nor any song lines of under four.
    often = karaoke or 10 * spaces >= len(syllables) or 4 * breaks > len(syllables)
    return often and 2 * (spaces + breaks * (not hyphens)) > hyphens


def _once_each(verses: list[list[Sung]]) -> list[Sung]:
    """Words that a track only repeats go. Other words for the same notes are a further verse.

    Two parts that sing the same words both keep them.
    """
    ranked = sorted(filter(None, verses), key=lambda verse: verse[0].part is None)
    kept: list[list[Sung]] = []
    for verse in ranked[:_MOST_TEXTS]:
        rivals = [other for other in kept if verse[0].part in (None, other[0].part)]
        for other in rivals:
            verse = _unless_repeated(verse, other)
        below = [other[0] for other in rivals if verse and _has_the_notes_of(verse, other)]
        if below:
            last = max(below, key=lambda syllable: syllable.verse)
            verse = [each._replace(verse=last.verse + 1, part=last.part) for each in verse]
        if verse:
            kept.append(verse)
    return [syllable for verse in (*kept, *ranked[_MOST_TEXTS:]) for syllable in verse]


def _unless_repeated(verse: list[Sung], other: list[Sung]) -> list[Sung]:
    """`verse`, or if it has the same words as `other`, only a stretch that `other` lacks."""
    times = [syllable.seconds for syllable in other]
    letters = [_letters(syllable) for syllable in other]
    new = [
        syllable
        for syllable in verse
        if _letters(syllable) not in "".join(letters[_near(times, syllable, _KARAOKE_LEAD)])
    ]
    if len(verse) - len(new) < _MOST * min(len(verse), len(other)):
        return verse
    return [each for each in new if not times[_near(times, each, _KARAOKE_LEAD)]]


def _has_the_notes_of(verse: list[Sung], other: list[Sung]) -> bool:
    times = [syllable.seconds for syllable in other]
    shared = sum(bool(times[_near(times, syllable, _SAME_NOTE)]) for syllable in verse)
    return 2 * shared > min(len(verse), len(other))


def _near(times: list[float], syllable: Sung, reach: float) -> slice:
    """At most 64 of `times`, against floods."""
    first = bisect_left(times, syllable.seconds - reach)
    return slice(first, min(bisect_right(times, syllable.seconds + reach), first + 64))


def _letters(syllable: Sung) -> str:
    return "".join(filter(str.isalnum, syllable.text.casefold()))
