"""Audio files, as the command meets them."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from rhythmtx.audio import decoding, mp3_of
from rhythmtx.audio.frames import RATE
from rhythmtx.batch import corpus
from rhythmtx.training.audio.singer import Singer, Tune

PITCHES = [60, 62, 64, 64, 67, 60]
EDGES = 0.3 + 0.5 * np.array([0, 1, 2, 3, 4, 6, 8])
SUNG = Singer().sing(Tune(EDGES[:-1], EDGES[1:], np.array(PITCHES)), np.random.default_rng(0))
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, sound=SUNG, rate=RATE, gains=(1,), **options):
    soundfile.write(name, np.outer(soxr.resample(sound, RATE, rate), gains), rate, **options)
    return Path(name)


def pitches_in(cli, name, *flags):
    result = cli("transcribe", name, "-f", "json", "-o", "-", *flags)
    assert result.exit_code == 0, result.stderr
    return [note["pitch"] for note in json.loads(result.stdout)["notes"]]


def refusal(cli, name, *flags):
    result = cli("transcribe", name, *flags)
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, str(name) in line) == (1, True)
    return line


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.wav", {"rate": 8000, "subtype": "PCM_U8"}),
        ("a.FLAC", {"rate": 96_000, "gains": (0, 0.003), "subtype": "PCM_24"}),
        ("a.ogg", {"rate": 22_050, "gains": (1, -1)}),
        ("a.mp3", {"rate": 44_100, "gains": (1, 1)}),
        ("misnamed.raw", {"format": "WAV"}),
    ],
)
def test_each_format_gives_the_notes(cli, name, options):
    assert pitches_in(cli, save(name, **options)) == PITCHES


def test_a_large_file_is_read_in_place(cli, monkeypatch):
    monkeypatch.setattr(corpus, "MAX_FILE_BYTES", 1000)
    assert pitches_in(cli, save("a.wav")) == PITCHES


@needs_ffmpeg
def test_m4a_is_read_through_ffmpeg_or_refused_with_that_hint(cli, monkeypatch):
    subprocess.run(["ffmpeg", "-v", "error", "-i", save("a.wav"), "a.m4a"], check=True)
    assert pitches_in(cli, "a.m4a") == PITCHES
    Path("cut.m4a").write_bytes(Path("a.m4a").read_bytes()[:5000])
    assert "damaged audio" in refusal(cli, "cut.m4a")
    monkeypatch.setenv("PATH", "")
    assert "ffmpeg" in refusal(cli, "a.m4a")


@pytest.mark.parametrize(
    ("sound", "cause"),
    [
        (np.zeros(RATE), "silent"),
        (np.random.default_rng(0).normal(0, 0.1, 3 * RATE), "only noise"),
        (np.ones(10), "no notes"),
        (np.zeros(0), "holds no sound"),
        (np.r_[SUNG, np.nan], "not numbers"),
    ],
)
def test_sound_without_notes_gets_one_line(cli, sound, cause):
    soundfile.write("a.wav", sound, RATE, subtype="FLOAT")
    assert cause in refusal(cli, "a.wav")


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg", ".mp3"])
def test_a_damaged_file_is_refused_or_read_as_far_as_it_goes(cli, capfd, suffix):
    content = save(f"whole{suffix}", np.tile(SUNG, 2)).read_bytes()
    broken = Path(f"broken{suffix}")
    for bad in (b"", content[:30], np.random.default_rng(0).bytes(4000)):
        broken.write_bytes(bad)
        assert "damaged" in refusal(cli, broken)
    broken.write_bytes(content[: len(content) * 3 // 4])
    result = cli(broken)
    assert (result.exit_code, "damaged or cut short" in result.stderr) == (0, True)
    assert "damaged" not in cli(f"whole{suffix}").stderr
    assert not capfd.readouterr().err  # from the decoders themselves


def test_too_long_a_file_and_midis_own_flags_are_refused(cli, monkeypatch):
    assert "--track" in refusal(cli, save("a.wav"), "--track", 1)
    monkeypatch.setattr(decoding, "MAX_HOURS", 0.001)
    assert "too long" in refusal(cli, "a.wav")


def test_a_folder_run_takes_audio_only_when_asked(cli):
    Path("takes").mkdir()
    before = save("takes/a.wav").read_bytes()
    assert "--audio" in refusal(cli, "takes")
    for done in ("1 transcribed, 0 unchanged", "0 transcribed, 1 unchanged"):
        assert done in cli("takes", "--audio", "-f", "wav", "-j", 1).stdout
    assert Path("takes/a.wav").read_bytes() == before


def test_corrections_work_as_for_midi(cli):
    Path("a.edits.toml").write_text('version = 1\n[[drop]]\nstart = 0.8\npitch = "D4"\n')
    assert pitches_in(cli, save("a.wav")) == [60, 64, 64, 67, 60]


def test_the_pages_copy_keeps_the_recordings_times():
    Path("copy.mp3").write_bytes(mp3_of(save("a.wav", rate=44_100), "a.wav"))
    copy = np.concatenate(list(decoding.Sound(Path("copy.mp3"), "copy", RATE)))
    likeness = np.correlate(copy[: RATE + 2000], SUNG[:RATE])
    assert (len(copy), likeness.argmax()) == (len(SUNG), 0)
