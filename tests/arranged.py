"""Arranges made-up takes, and reads their pages as a player would, without any of our code."""

import os
import subprocess
import xml.etree.ElementTree as ET
from copy import deepcopy
from fractions import Fraction
from functools import cache

from lxml import etree
from pages import Key, read_back, score_of, take

from rhythmtx.arranging import arrange
from rhythmtx.core.constraints import UNCONSTRAINED
from rhythmtx.core.result import Result
from rhythmtx.core.settings import Settings
from rhythmtx.writers.musicxml import musicxml_bytes

_STEPS = "C D EF G A B"


def phrase(text, start=0, part=0, touch=0.95, velocity=72):
    """Keys for words such as "C4 F#4:2 -:1/2 C3+G3": a quarter, a half, a rest and a chord."""
    keys, position = [], Fraction(start)
    for word in text.split():
        names, _, value = word.partition(":")
        length = Fraction(value or 1)
        for name in names.split("+") * (names != "-"):
            pitch = 12 * (int(name[-1]) + 1) + _STEPS.index(name[0])
            pitch += name.count("#") - name.count("b")
            keys.append(Key(position, touch * float(length), pitch, part=part, velocity=velocity))
        position += length
    return keys


def arranged(keys, metre="4/4", constraints=UNCONSTRAINED, fields=None, **options):
    performance, rhythm = take(keys, metre, **fields or {})
    settings = Settings(**options)
    score = score_of(performance, rhythm, settings, constraints)
    return arrange(Result(performance, rhythm, score, settings), constraints)


def xml(score):
    return ET.fromstring(musicxml_bytes(score))


def form(root):
    """The first part's bar numbers among its signs: "1 [1 2 :| [2 3 |: 4 5 :|x3"."""
    words = []
    for measure in root.find("part"):
        words += ["|:" for _ in measure.iterfind("barline/repeat[@direction='forward']")]
        words += [f"[{each.get('number')}" for each in measure.iterfind("*/ending[@type='start']")]
        words.append(measure.get("number"))
        for sign in measure.iterfind("barline/repeat[@direction='backward']"):
            words.append(f":|x{sign.get('times')}" if sign.get("times") else ":|")
    return " ".join(words)


def played_out(root):
    """Sorted (start, length, pitch) of what a player plays, who follows the repeat signs."""
    root = deepcopy(root)
    for part in root.findall("part"):
        part[:] = list(_in_played_order(part.findall("measure")))
        _allow_divided_bars(part)
    return read_back(root)


def _in_played_order(measures):
    at, back, turn, passes = 0, 0, 1, None
    while at < len(measures):
        measure = measures[at]
        if measure.find("barline/repeat[@direction='forward']") is not None and at != back:
            back, turn = at, 1
        if (ending := measure.find("barline/ending[@type='start']")) is not None:
            passes = [int(number) for number in ending.get("number").split(",")]
        sign = measure.find("barline/repeat[@direction='backward']")
        at += 1
        if passes is None or turn in passes:
            yield deepcopy(measure)
            if sign is not None and turn < int(sign.get("times", 2)):
                at, turn = back, turn + 1
        if any(each.get("type") != "start" for each in measure.iter("ending")):
            passes = None


def _allow_divided_bars(part):
    """`read_back` takes no short bar but an implicit one."""
    divisions = int(part.findtext("measure/attributes/divisions"))
    for measure in part:
        if (time := measure.find("attributes/time")) is not None:
            full = 4 * divisions * int(time.findtext("beats")) / int(time.findtext("beat-type"))
        notes = [note for note in measure.iterfind("note[voice='1']") if note.find("chord") is None]
        if sum(int(note.findtext("duration") or 0) for note in notes) < full:
            measure.set("implicit", "yes")


def through_musescore(path):
    """It writes what it read as out.musicxml beside `path`."""
    return subprocess.run(
        ["mscore3", "-o", "out.musicxml", path.name],
        cwd=path.parent,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(path.parent)},
        capture_output=True,
        text=True,
        check=True,
    )


@cache
def schema(shared):
    folder = shared / "formats/schema"

    class Beside(etree.Resolver):
        def resolve(self, url, _, context):
            return self.resolve_filename(str(folder / url.rsplit("/", 1)[-1]), context)

    parser = etree.XMLParser()
    parser.resolvers.add(Beside())
    return etree.XMLSchema(etree.parse(folder / "musicxml.xsd", parser))
