import pytest
from little_songs import write_song

from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.performances import read_performance


@pytest.fixture
def play(tmp_path):
    """`play(parts, texts, **settings)` gives the result of a take to its click."""

    def run(*parts, markers=(), lyrics=(), pedal=(), **settings):
        take = write_song(
            tmp_path / "song.mid", *parts, markers=markers, lyrics=lyrics, pedal=pedal
        )
        settings = Settings(**{"click": True} | settings)
        return transcribe_performance(read_performance(take, settings), settings)

    return run
