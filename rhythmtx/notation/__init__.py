"""From positions to a page: lengths, hands, voices, key, spelling, ties, tuplets and beams."""

from rhythmtx.notation.confining import confine
from rhythmtx.notation.memo import Memo
from rhythmtx.notation.page import notate

__all__ = ["Memo", "confine", "notate"]
