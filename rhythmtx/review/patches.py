"""A long take's state is megabytes, of which a correction changes little, so only that is sent."""

from typing import Any

BLOCK = 64  # items; as in live.js


def patch(old: Any, new: Any) -> Any:
    """`new`, with each long list as {"blocks": [...]}.

    A block is a list of items, or the index at which the same items begin in the old list.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: patch(old.get(key), value) for key, value in new.items()}
    if not (isinstance(old, list) and isinstance(new, list) and len(new) > BLOCK):
        return new
    blocks = []
    for at in range(0, len(new), BLOCK):
        items = new[at : at + BLOCK]
        starts = (at, max(at + len(old) - len(new), 0))  # counted from either end
        blocks.append(next((each for each in starts if old[each : each + BLOCK] == items), items))
    return {"blocks": blocks}
