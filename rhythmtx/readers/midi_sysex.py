"""What SysEx sets in a General MIDI, GM2, Roland GS or Yamaha XG device."""

import re
from collections.abc import Iterator

# These are compiled when first used, since most takes have no SysEx.
_RESETS = {
    "GM": rb"(?s)\xf0\x7e.\x09[\x01-\x03]",
    "GS": rb"(?s)\xf0\x41.\x42\x12[\x00\x40]\x00\x7f[\x00\x01]",
    "XG": rb"\xf0\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]",
}
# Each matches (part, first parameter, values). GS ends with a checksum.
_GS_PART = rb"(?s)\xf0\x41.\x42\x12\x40([\x10-\x1f])(.)(.+).\xf7"
_XG_PART = rb"(?s)\xf0\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])(.)(.+)\xf7"
_GS_PARAMETERS = {0x02: "channel", 0x15: "drums", 0x16: "key shift"}
_XG_PARAMETERS = {0x01: "bank", 0x03: "program", 0x04: "channel", 0x07: "drums", 0x08: "key shift"}
_GS_PARTS = (9, *range(9), *range(10, 16))  # GS addresses put part 10 first
# Universal master coarse tuning, GS master key shift and XG master transpose.
_MASTER_SHIFT = (
    rb"(?s)\xf0(?:\x7f.\x04\x04.|\x41.\x42\x12\x40\x00\x05|\x43[\x10-\x1f]\x4c\x00\x00\x06)(.)"
)


def reset_of(data: bytes) -> str | None:
    """The standard to which a message resets a device: "GM", "GS" or "XG"."""
    if data[0] != 0xF0:
        return None
    return next((name for name, form in _RESETS.items() if re.match(form, data)), None)


def part_settings(data: bytes) -> Iterator[tuple[int, str, int]]:
    """(part from 0, parameter, value) for all that a message sets."""
    for form, parameters, parts in (
        (_GS_PART, _GS_PARAMETERS, _GS_PARTS),
        (_XG_PART, _XG_PARAMETERS, range(16)),
    ):
        if found := re.fullmatch(form, data):
            for address, value in enumerate(found[3], found[2][0]):
                if address in parameters:
                    yield parts[found[1][0] & 0x0F], parameters[address], value


def master_shift(data: bytes) -> int | None:
    """The value with which a message transposes the whole device."""
    found = re.match(_MASTER_SHIFT, data)
    return found[1][0] if found else None


def is_setting(data: bytes) -> bool:
    """Whether a message does any of these, and does not just set an effect or a display."""
    return bool(reset_of(data) or master_shift(data) is not None or any(part_settings(data)))
