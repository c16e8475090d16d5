"""Takes for the review page, and ways to look at it and listen to it."""

import shutil
import subprocess

import numpy as np
import pretty_midi
import pytest

BEAT = 0.5  # seconds
TUNE = (72, 74, 76, 77, 79, 77, 76, 74, 72, 76, 79, 76, 74, 71, 72, 72)


def line(pitches, start=0):
    """Quarter notes, as (beat, beats, pitch)."""
    return [(start + at, 1, pitch) for at, pitch in enumerate(pitches)]


BAND = [
    *(
        (name, program, line(pitch + shift for pitch in TUNE * 2))
        for name, program, shift in (
            ("Flute", 73, 0),
            ("Violin", 40, -5),
            ("Trumpet", 56, -8),
            ("Guitar", 25, -17),
            ("Cello", 42, -24),
            ("Bass", 33, -36),
        )
    ),
    ("Drums", None, line((36, 38) * 16)),
]


def write_parts(path, parts, pedal=()):
    """(name, program or None for drums, notes) for each, in 4/4 to a click. `pedal` is in beats."""
    midi = pretty_midi.PrettyMIDI(initial_tempo=60 / BEAT)
    midi.time_signature_changes.append(pretty_midi.TimeSignature(4, 4, 0))
    for name, program, notes in parts:
        player = pretty_midi.Instrument(program or 0, program is None, name)
        player.notes = [
            pretty_midi.Note(80, pitch, BEAT * at, BEAT * (at + 0.95 * beats))
            for at, beats, pitch in notes
        ]
        player.control_changes = [
            pretty_midi.ControlChange(64, 127 * (1 - nth % 2), BEAT * at)
            for nth, at in enumerate(pedal)
        ]
        midi.instruments.append(player)
    midi.write(str(path))
    return path


def head(page, note):
    return page.locator(f'#score [id^="n{note}-"] .notehead').first


def click_on(page, target):
    target.wait_for()
    box = target.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def in_view(page, target):
    """Whether all of it lies between the transport and the footer."""
    box, above, below = (
        each.bounding_box() for each in (target, page.locator("#transport"), page.locator("footer"))
    )
    return above["y"] + above["height"] <= box["y"] <= below["y"] - box["height"]


def staff_height(page):
    """In pixels."""
    rules = page.locator("#score .staff").first.locator("> path")
    return rules.nth(4).bounding_box()["y"] - rules.first.bounding_box()["y"]


def heard(page, key, count=1):
    """The sounds that a key starts, once there are so many, without the click."""
    page.evaluate("heard.length = 0; element('clicks').checked = false")
    page.keyboard.press(key)
    while page.evaluate("heard.length") < count:
        page.wait_for_timeout(30)
    page.evaluate("review.player.stop()")
    return page.evaluate("heard")


def pitches_of(sounds):
    return [round(pretty_midi.hz_to_note_number(sound["hertz"])) for sound in sounds]


def printed(page):
    """The share of each printed page that has ink, and the count of coloured pixels on all.

    The page is left as it is while printing.
    """
    if not shutil.which("pdftoppm"):
        pytest.skip("needs pdftoppm on the PATH")
    command = ["pdftoppm", "-scale-to-x", "300", "-scale-to-y", "400", "-"]
    pictures = subprocess.run(command, input=page.pdf(), capture_output=True, check=True).stdout
    pages = [np.frombuffer(each, np.uint8) for each in pictures.split(b"P6\n300 400\n255\n")[1:]]
    pixels = np.array(pages).reshape(len(pages), -1, 3)
    page.emulate_media(media="print")
    page.locator("#paper .line").first.wait_for()
    return (pixels.min(axis=2) < 200).mean(axis=1), int((np.ptp(pixels, axis=2) > 22).sum())
