"""`rhythmtx record` in a process of its own, on real JACK ports."""

import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import mido
import numpy as np
import pytest
from jack import Keyboard, jack_server, keys, timed
from little_takes import start

pytest.importorskip("rtmidi")
pytestmark = pytest.mark.skipif(not shutil.which("jackd"), reason="needs jackd2")

VALUES = (1, 1, 0.5, 0.5, 1, 2, 1, 1, 1)
PITCHES = (60, 62, 64, 65, 67, 72, 67, 64, 60)
PLACES = np.cumsum((0, *VALUES[:-1]))
TUNE = keys(zip(PLACES / 2, np.array(VALUES) * 0.45, PITCHES, strict=True))


@pytest.fixture(scope="module")
def server():
    with jack_server():
        yield


@pytest.fixture
def keyboard(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keyboard = Keyboard()
    yield keyboard
    keyboard.unplug()


@pytest.fixture
def record(keyboard):
    """Starts the command, and returns when it is listening."""
    processes = []

    def run(*flags):
        processes.append(process := start("record", "take.mid", *flags, stdin=subprocess.PIPE))
        assert "Recording from Stage Piano" in process.stderr.readline()
        time.sleep(0.1)  # JACK connects at its next cycle
        return process

    yield run
    for process in processes:
        process.kill()
        process.communicate()


def struck(events):
    return [(seconds, each.note) for seconds, each in events if each.type == "note_on"]


def test_a_take_is_recorded_whole_and_gets_its_score(keyboard, record):
    kept = [
        (-0.2, mido.Message("program_change", program=4)),
        (0.1, mido.Message("control_change", control=64, value=127)),
        (0.3, mido.Message("pitchwheel", channel=2, pitch=100)),
        (0.7, mido.Message("sysex", data=(125, 1, 2))),
        (0.9, mido.Message("control_change", control=64, value=0)),
    ]
    ticking = [(at / 40, mido.Message(("clock", "active_sensing")[at % 2])) for at in range(160)]
    process = record("-f", "json", "-f", "musicxml")
    sent = keyboard.play([*TUNE, *kept, *ticking], time.perf_counter() + 0.2)
    time.sleep(0.2)
    _, said = process.communicate("\n", timeout=300)
    assert process.returncode == 0, said
    assert "9 notes, 0:04, saved in take.mid" in said

    saved = [(seconds, each) for seconds, each in timed("take.mid") if not each.is_meta]
    wanted = [each for _, each in sent if each.type not in ("clock", "active_sensing")]
    assert [each.copy(time=0) for _, each in saved] == wanted
    (ours, _), (theirs, _) = np.transpose(struck(saved)), np.transpose(struck(sent))
    assert ours == pytest.approx(theirs - theirs[0], abs=0.1)
    assert Path("take.musicxml").read_text().count("<pitch>") >= len(PITCHES)
    assert (
        tuple(note["pitch"] for note in json.loads(Path("take.json").read_text())["notes"])
        == PITCHES
    )


def test_a_click_counts_in_and_the_file_keeps_its_bars(keyboard, record):
    process = record("--tempo", 120, "--time-signature", "3/4", "--silence", 1.2)
    deadline = time.monotonic() + 30
    while not keyboard.heard and time.monotonic() < deadline:
        time.sleep(0.01)
    first_click, click = keyboard.heard[0]
    keyboard.play([*TUNE, (1.2, click)], first_click + 2.5)  # on beat 3, and with an echo
    assert process.wait(timeout=300) == 0

    assert [key for _, key in struck(keyboard.heard)][:9] == [76, 76, 76, 76, 77, 77, 76, 77, 77]
    events = timed("take.mid")
    assert events[0][1].tempo == 500_000
    assert (events[1][1].numerator, events[1][1].denominator) == (3, 4)
    seconds, pitches = zip(*struck(events), strict=True)
    assert pitches == PITCHES
    assert seconds == pytest.approx(1 + PLACES / 2, abs=0.1)
    printed = process.stdout.read()
    assert "3/4" in printed
    assert "120" in printed


def test_after_a_kill_the_take_is_on_disk(keyboard, record):
    process = record()
    pedal = (0.1, mido.Message("control_change", control=64, value=127))
    keyboard.play([*TUNE[:5], pedal])  # the third key stays down
    time.sleep(1)
    process.kill()
    process.wait()
    events = timed("take.mid")
    assert [pitch for _, pitch in struck(events)] == [60, 62, 64]
    assert [each.type for _, each in events[-3:]] == ["note_off", "control_change", "end_of_track"]


@pytest.mark.parametrize("ending", ["unplugged", "interrupted"])
def test_other_endings_give_a_score_too(keyboard, record, ending):
    process = record()
    Path("take.mid").write_text("made meanwhile")
    keyboard.play(TUNE[:6])
    time.sleep(0.2)
    keyboard.unplug() if ending == "unplugged" else process.send_signal(signal.SIGINT)
    assert process.wait(timeout=300) == 0
    assert ("is gone" in process.stderr.read()) == (ending == "unplugged")
    assert Path("take.mid").read_text() == "made meanwhile"
    assert len(struck(timed("take-2.mid"))) == 3
    assert Path("take-2.musicxml").exists()


def test_with_no_note_nothing_is_written(record):
    process = record()
    _, said = process.communicate("\n", timeout=60)
    assert (process.returncode, "nothing was played" in said) == (1, True)
    assert not list(Path().iterdir())


def test_ports_are_listed_and_chosen(keyboard, cli):
    pads = Keyboard("Drum Pads")
    try:
        assert sorted(cli("record", "--list").stdout.splitlines()) == [
            "Drum Pads:out",
            "Stage Piano:out",
        ]
        assert "choose with --port" in cli("record", "a.mid").stderr
        assert "no MIDI port has 'harp'" in cli("record", "a.mid", "--port", "harp").stderr
        with start("record", "a.mid", "--port", "drum", stdin=subprocess.PIPE) as process:
            assert "Recording from Drum Pads" in process.communicate("\n")[1]
    finally:
        pads.unplug()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["old.mid"], "never replaced"),
        (["old.mid/new.mid"], "cannot write"),
        (["a.wav"], "name the MIDI file"),
        (["a.mid", "--silence", "0"], "more than 0"),
        (["a.mid", "--click-port", "x"], "needs --tempo"),
        (["a.mid", "--instrument", "kazoo"], "no instrument"),
        (["a.mid", "-o", "a.docx"], "writes no"),
        (["a.mid"], "no MIDI port was found"),
    ],
)
def test_what_cannot_work_is_refused_before_the_take(keyboard, cli, words, cause):
    keyboard.unplug()
    Path("old.mid").write_text("old")
    result = cli("record", *words)
    (line,) = result.stderr.splitlines()
    assert result.exit_code
    assert cause in line
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("old.mid", "old")]


def test_no_midi_system_gets_one_line(server, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "rhythmtx-never-started")
    with start("record", "--list") as process:
        (line,) = process.communicate()[1].splitlines()
    assert "no MIDI system" in line
