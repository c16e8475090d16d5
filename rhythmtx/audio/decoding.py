"""An audio file as blocks of mono samples, so that memory does not grow with its length."""

import io
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Singles
from rhythmtx.core.errors import InputError
from rhythmtx.core.extras import import_extra
from rhythmtx.files.stderr import stderr_muted

MAX_HOURS = 2

_BLOCK_SAMPLES = 2**15  # of all channels together; damage costs the block that it is in
_RATES = range(4000, 768_001)  # samples a second
_CANCELLED = 0.02  # of the loudest channel's power; a mix this faint has a miswired channel
_UNKNOWN_LENGTH = 2**31 - 2**16  # at least this is claimed by a file that was written to a pipe
_NEEDS_FFMPEG = re.compile(
    rb"....ftyp | \xff[\xf0\xf1\xf8\xf9] | MAC\x20 | wvpk | \#!AMR | \x30\x26\xb2\x75"
    rb"| \x1a\x45\xdf\xa3",
    re.VERBOSE | re.DOTALL,
)
# No playlists, which could make ffmpeg open other files.
_FFMPEG_FORMATS = "mov,aac,asf,matroska,amr,ape,wv,caf,wav,w64,aiff,ogg,flac,mp3"


class Sound:
    """Iterating gives (samples,) blocks at `rate`. Afterwards `damage` says what was left out."""

    def __init__(self, source: Path | bytes, name: str, rate: int) -> None:
        self._source, self._name, self._rate = source, name, rate
        self._soundfile = import_extra("soundfile")
        self.seconds = 0.0
        self.damage = ""

    def __iter__(self) -> Iterator[Singles]:
        with self._opened() as file:
            if file.samplerate not in _RATES:
                raise self._damaged(f"it claims {file.samplerate} samples a second")
            resampler = import_extra("soxr").ResampleStream(file.samplerate, self._rate, 1)
            while len(block := self._read(file)):
                self.seconds += len(block) / file.samplerate
                self._check_length(self.seconds)
                if not np.abs(block).max() < 2**32:  # some programs store integers as floats
                    raise self._damaged("some of its samples are not numbers")
                yield resampler.resample_chunk(_mono(block))
            yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)
        if not self.seconds:
            raise self._damaged("it holds no sound")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with ExitStack() as stack:
            source = self._source
            try:
                raw = source.open("rb") if isinstance(source, Path) else io.BytesIO(source)
            except OSError as error:
                raise InputError(self._name, f"cannot read: {error.strerror}") from error
            opening = stack.enter_context(raw).read(16)
            raw.seek(0)
            if _NEEDS_FFMPEG.match(opening):
                yield stack.enter_context(self._through_ffmpeg(required=True))
                return
            try:
                with stderr_muted():
                    file = stack.enter_context(self._soundfile.SoundFile(_Unnamed(raw)))
            except self._soundfile.LibsndfileError:  # perhaps only a codec that it lacks
                yield stack.enter_context(self._through_ffmpeg(required=False))
                return
            if file.frames < _UNKNOWN_LENGTH:
                self._check_length(file.frames / file.samplerate)
            yield file
            if _is_cut_short(file, self.seconds):
                self._note_damage()

    @contextmanager
    def _through_ffmpeg(self, required: bool) -> Iterator[Any]:
        unreadable = self._damaged("it cannot be decoded")
        program = shutil.which("ffmpeg")
        if program is None:
            hint = "this kind of audio is read through ffmpeg: install it, or convert to WAV"
            raise InputError(self._name, hint) if required else unreadable
        with tempfile.TemporaryDirectory(prefix="rhythmtx-") as folder:
            path = self._source
            if isinstance(path, bytes):  # an M4A's index is at its end, so a pipe will not do
                (copy := Path(folder, "sound")).write_bytes(path)
                path = copy
            command = [program, "-nostdin", "-v", "error", "-format_whitelist", _FFMPEG_FORMATS]
            command += ["-i", f"file:{path}", "-map", "0:a:0", "-c:a", "pcm_f32be", "-f", "au", "-"]
            with (
                Path(folder, "errors").open("w+b") as errors,
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process,
            ):
                assert process.stdout is not None
                try:
                    yield _AuStream(process.stdout, unreadable)
                    if process.wait() or errors.tell():
                        self._note_damage()
                finally:
                    process.kill()

    def _read(self, file: Any) -> Singles:
        """(samples, channels); none at the end, or where the rest cannot be decoded."""
        try:
            with stderr_muted():
                block: Singles = file.read(_BLOCK_SAMPLES // file.channels, "float32", True)
        except self._soundfile.LibsndfileError:
            self._note_damage()
            return np.zeros((0, 1), np.float32)
        return block

    def _note_damage(self) -> None:
        self.damage = f"the file is damaged or cut short; {self.seconds:.1f} s of it could be read"

    def _damaged(self, cause: str) -> InputError:
        return InputError(self._name, f"damaged audio: {cause}")

    def _check_length(self, seconds: float) -> None:
        if seconds > 3600 * MAX_HOURS:
            raise InputError(self._name, f"too long: the limit for audio is {MAX_HOURS} hours")


class _Unnamed:
    """A file without its name, from whose suffix soundfile would guess a format."""

    def __init__(self, file: Any) -> None:
        self.seek, self.tell, self.readinto = file.seek, file.tell, file.readinto


class _AuStream:
    """ffmpeg's output, read like a `SoundFile`. AU has the simplest header that names the rate."""

    def __init__(self, pipe: Any, unreadable: InputError) -> None:
        header = pipe.read(24)
        if len(header) < 24:
            raise unreadable
        _, start, _, _, self.samplerate, self.channels = np.frombuffer(header, ">u4").tolist()
        pipe.read(start - len(header))
        self._pipe = pipe

    def read(self, frames: int, dtype: str, _always_2d: bool) -> Singles:
        size = 4 * self.channels
        data = self._pipe.read(frames * size)
        samples = np.frombuffer(data[: len(data) - len(data) % size], ">f4")
        return samples.astype(dtype).reshape(-1, self.channels)


def _is_cut_short(file: Any, seconds_read: float) -> bool:
    """libsndfile mends some wrong lengths, and says so only in its log."""
    if (1.02 * seconds_read + 0.1) * file.samplerate < file.frames < _UNKNOWN_LENGTH:
        return True
    lengths = re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", file.extra_info)
    if lengths:
        return int(lengths[2]) < int(lengths[1]) < _UNKNOWN_LENGTH
    return bool(re.search("lacks an end-of-stream|Junk after", file.extra_info))


def _mono(block: Singles) -> Singles:
    mixed: Singles = block @ np.full(block.shape[1], 1 / block.shape[1], np.float32)
    powers = np.einsum("ij,ij->j", block, block)
    if mixed @ mixed < _CANCELLED * powers.max():
        # The same channel in every block, although they are about as loud.
        return np.ascontiguousarray(block[:, (2 * powers >= powers.max()).argmax()])
    return mixed


def mp3_of(source: Path | bytes, name: str) -> bytes:
    """The recording in a small form that every browser plays, and seeks exactly."""
    # 64 kbit/s: in smaller frames there is no room for the tag that undoes the encoder's delay.
    rate, out = 24_000, io.BytesIO()
    with import_extra("soundfile").SoundFile(
        out, "w", rate, 1, format="MP3", bitrate_mode="CONSTANT", compression_level=0.62
    ) as file:
        for block in Sound(source, name, rate):
            file.write(np.clip(block, -1, 1))
    return out.getvalue()
