"""The shipped parameters of notation."""

from functools import cache
from pathlib import Path

from rhythmtx.files.model_file import Section, read_model_file
from rhythmtx.inference.lstm import Network

SHIPPED = Path(__file__).resolve().parents[1] / "priors" / "notation.npz"


@cache
def shipped_sections() -> dict[str, Section]:
    return read_model_file(SHIPPED)


@cache
def shipped_network(name: str) -> Network:
    return Network.from_arrays(shipped_sections()[name])
