"""From a recording of one line to its notes. The `audio` extra loads only when one is heard."""

from rhythmtx.audio.decoding import mp3_of
from rhythmtx.audio.hearing import hear
from rhythmtx.audio.settling import settle
from rhythmtx.files.audio import is_audio, is_audio_file

__all__ = ["hear", "is_audio", "is_audio_file", "mp3_of", "settle"]
