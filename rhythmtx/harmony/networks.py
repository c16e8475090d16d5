"""The shipped networks for chords and melody."""

from functools import cache
from pathlib import Path

from rhythmtx.files.model_file import read_model_file
from rhythmtx.inference.lstm import Network

SHIPPED = Path(__file__).resolve().parents[1] / "priors" / "harmony.npz"


@cache
def shipped_networks() -> dict[str, Network]:
    return {name: Network.from_arrays(each) for name, each in read_model_file(SHIPPED).items()}
