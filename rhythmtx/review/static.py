"""The page on which a musician checks one transcription."""

import json
from dataclasses import asdict
from html import escape

from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.summary import Verdict, describe_reading, judge, verdict_lines
from rhythmtx.review.charts import onset_grid, tempo_curve
from rhythmtx.review.page import asset, notices, page, section, table
from rhythmtx.writers.engraving import engrave
from rhythmtx.writers.playback import playback

_TRANSPORT = """<nav id="transport">
<button id="take" aria-pressed="false">Play the take</button>
<button id="transcription" aria-pressed="false">Play the transcription</button>
<label><input id="clicks" type="checkbox" checked> Click</label>
<input id="position" type="range" aria-label="Position" min="0" step="any" value="0">
<output id="clock"></output>
</nav>"""


def review_page(performance: Performance, rhythm: Rhythm, score: Score) -> bytes:
    verdict = judge(performance, rhythm, score)
    heard = playback(performance, rhythm, score)
    sounds = {name: rows.round(3).tolist() for name, rows in asdict(heard).items()}
    numbers = json.dumps(sounds | {"seconds": round(heard.seconds, 3)}, separators=(",", ":"))
    parts = [
        *(f'<p class="verdict">{escape(line)}</p>' for line in verdict_lines(verdict)),
        notices(verdict["warnings"]),
        _TRANSPORT,
        section(
            "Score",
            "Doubtful notes are red. Choose a bar to play from there.",
            f'<div id="score">{"".join(engrave(score, for_review=True))}</div>',
        ),
        _readings(verdict),
        section("Tempo", "Quarters a minute at each beat, by bar.", tempo_curve(rhythm, score)),
        section(
            "Onsets against the beat",
            "A dot is where a note was played, and its stroke is where it is written.",
            onset_grid(performance, rhythm, score),
        ),
        f'<script id="sounds" type="application/json">{numbers}</script>',
    ]
    return page(score.title or "Transcription", parts, asset("player.js"))


def _readings(verdict: Verdict) -> str:
    rows = [
        {
            "Reading": describe_reading(reading),
            "Probability": f"{reading['probability']:.0%}",
            "Flags": reading["flags"],
        }
        for reading in [verdict["reading"], *verdict["runners_up"]]
    ]
    caption = (
        "The first was chosen. To get another, transcribe again with its flags."
        if verdict["runners_up"]
        else "There is no runner-up."
    )
    return section("Readings", caption, f'<div id="readings">{table(rows)}</div>')
