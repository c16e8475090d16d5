"""The MusicXML of a TAB staff: its strings, each note's string and fret, and strums."""

from rhythmtx.core.score import Fretboard, Head


def staff_details(fretboard: Fretboard, staff: int) -> str:
    strings = "".join(
        f'<staff-tuning line="{line}"><tuning-step>{step}</tuning-step>'
        f"{f'<tuning-alter>{alter}</tuning-alter>' if alter else ''}"
        f"<tuning-octave>{octave}</tuning-octave></staff-tuning>"
        for line, (step, alter, octave) in enumerate(fretboard.tuning, 1)
    )
    capo = f"<capo>{fretboard.capo}</capo>" if fretboard.capo else ""
    return (
        f'<staff-details number="{staff + 1}"><staff-lines>{len(fretboard.tuning)}</staff-lines>'
        f"{strings}{capo}</staff-details>"
    )


def fingering(head: Head) -> str:
    return f"<technical><string>{head.string}</string><fret>{head.fret}</fret></technical>"


def strum(stroke: str) -> str:
    return f'<technical><{stroke}-bow placement="above"/></technical>'
