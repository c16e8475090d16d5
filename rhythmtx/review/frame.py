"""The frame of a self-contained page. Arguments named `html` are markup; all others are text."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from rhythmtx import __version__


def asset(name: str) -> str:
    return (files("rhythmtx.review") / "assets" / name).read_text(encoding="utf-8")


def page(
    title: str, html: Iterable[str], script: str = "", style: str = "", live: bool = False
) -> bytes:
    """Its policy lets it run no script but this one, and ask nothing but a live page's server."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'; "
        + ("connect-src 'self'; media-src 'self'" if live else "media-src data:")
    )
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="rhythmtx {__version__}">',
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>',
        f"<style>{asset('page.css')}{style}</style></head><body>",
        *html,
        f"<script>{script}</script></body></html>\n",
    ]
    return "\n".join(lines).encode("utf-8", "replace")


def section(heading: str, caption: str, html: str) -> str:
    note = f'<p class="caption">{escape(caption)}</p>' if caption else ""
    return f"<section><h2>{escape(heading)}</h2>{note}{html}</section>"


def notices(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul class="notices">{items}</ul>' if lines else ""


def table(rows: Sequence[Mapping[str, object]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    classes = {
        column: "number"
        if any(isinstance(row.get(column), int | float) for row in rows)
        else "text"
        for column in columns
    }
    head = "".join(f'<th class="{classes[name]}">{escape(name)}</th>' for name in columns)
    body = "".join(
        "<tr>"
        + "".join(f'<td class="{classes[name]}">{_cell(row.get(name))}</td>' for name in columns)
        + "</tr>"
        for row in rows
    )
    return f'<div class="wide"><table><tr>{head}</tr>{body}</table></div>'


def _cell(value: object) -> str:
    if value is None:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else escape(str(value))
