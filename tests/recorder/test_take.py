"""What a real port cannot be made to do."""

import tempfile
import threading
from contextlib import nullcontext

import pytest
from jack import timed

from rhythmtx.core.errors import InputError
from rhythmtx.recorder import session
from rhythmtx.recorder.ports import Port, choose_port, output_beside
from rhythmtx.recorder.take import NewFile


class ShortTake:
    """A port that is unplugged after a note and some broken messages."""

    origin = 0.0

    def __init__(self):
        self._left = [(0, b"\x90\x3c\x50"), (0.1, b"\x90\x3c"), (0.2, b""), (0.5, b"\x80\x3c\x00")]

    def fetch(self):
        while self._left:
            yield self._left.pop(0)

    def is_connected(self):
        return False


def test_a_take_that_its_folder_refuses_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "listening", lambda _: nullcontext(ShortTake()))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "stick").write_text("no longer a folder")
    recorder = session.Recorder(NewFile(tmp_path / "stick/take.mid"), None, None)
    with pytest.raises(InputError, match=r"the take is in .*take\.mid"):
        recorder.record(Port(0, "keys"), None, threading.Event(), lambda *_: None)
    saved = [(at, each.type) for at, each in timed(tmp_path / "take.mid") if not each.is_meta]
    assert saved == [(0, "note_on"), (pytest.approx(0.5), "note_off")]


def test_alsas_own_loop_is_no_instrument():
    ports = [Port(2, "Midi Through:Midi Through Port-0 14:0"), Port(2, "FP-30:FP-30 MIDI 1 20:0")]
    assert choose_port(ports, None, "--port") == ports[1]
    assert choose_port(ports, "through", "--port") == ports[0]
    assert output_beside(ports[1], [*ports, Port(2, "FLUID Synth 128:0")]) == ports[1]
