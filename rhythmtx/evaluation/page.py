"""The page of `evaluate --report`."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from rhythmtx.review.frame import notices, page, section, table


def evaluation_page(
    title: str,
    tables: Mapping[str, Sequence[Mapping[str, object]]],
    plots: Mapping[str, bytes],
    failures: Sequence[str] = (),
) -> bytes:
    """Rows and SVG plots under their headings. The first table leads, and the plots follow it."""
    listings = [section(heading, "", table(rows)) for heading, rows in tables.items() if rows]
    pictures = [section(heading, "", _picture(heading, svg)) for heading, svg in plots.items()]
    failed = [section("Failed", "", notices(failures))] if failures else []
    top = f"<h1>{escape(title)}</h1>"
    return page(title, [top, *listings[:1], *failed, *pictures, *listings[1:]])


def _picture(caption: str, svg: bytes) -> str:
    """As an image, so that one plot's ids and styles cannot reach another."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<img alt="{escape(caption)}" src="{source}">'
