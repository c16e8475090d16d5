"""Serves one take's review to this machine alone. No request names a file."""

import gc
import io
import json
import secrets
import threading
import zipfile
from collections.abc import Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, Forbidden, HTTPException, NotFound
from werkzeug.serving import WSGIRequestHandler, make_server

from rhythmtx.arranging import part_files
from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.result import Result
from rhythmtx.review.pages import charts, live_page
from rhythmtx.review.patches import patch
from rhythmtx.review.session import Session
from rhythmtx.workers.failure import describe_bug
from rhythmtx.writers.formats import format_bytes

if TYPE_CHECKING:
    from _typeshed.wsgi import StartResponse, WSGIEnvironment

MAX_REQUEST_BYTES = 2**16  # an hour of tapping fits
_LOOPBACK = "127.0.0.1"
_WIDTHS = (600, 6000)  # of a line, in Verovio's units
# By route, the media type and the end of the file's name.
# A browser that saves MIDI beside the take should not offer to replace it.
_DOWNLOADS = {
    "musicxml": ("application/vnd.recordare.musicxml+xml", ".musicxml"),
    "midi": ("audio/midi", ".quantized.mid"),
    "pdf": ("application/pdf", ".pdf"),
    "parts": ("application/zip", "-parts.zip"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
}


class _Handler(WSGIRequestHandler):
    timeout = 60  # seconds for which a silent connection may hold a thread

    def log(self, *_: Any) -> None:
        """A log of requests would show the token."""


class ReviewServer:
    """Listens on a free port from the start, and answers once `serve` is called."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._sent: dict[str, Any] = {"number": 0}
        self._lock = threading.Lock()
        self._token = secrets.token_urlsafe(24)
        self._server = make_server(_LOOPBACK, 0, self, threaded=True, request_handler=_Handler)
        self._hosts = [f"{name}:{self._server.port}" for name in (_LOOPBACK, "localhost")]
        self.url = f"http://{self._hosts[0]}/{self._token}/"

    def serve(self) -> None:
        """Until Ctrl-C, or `stop` from another thread."""
        self._server.serve_forever(poll_interval=0.1)

    def stop(self) -> None:
        self._server.shutdown()

    def __call__(self, environ: "WSGIEnvironment", start: "StartResponse") -> Iterable[bytes]:
        request = Request(environ)
        request.max_content_length = MAX_REQUEST_BYTES
        # A long take's score is a million small objects. Looking through them for garbage while
        # they are made takes longer than making them, so that waits until the page has its answer.
        gc.disable()
        try:
            route = self._admit(request)
            given = request.get_json() if request.method == "POST" else {}
            with self._lock:
                response = self._answer(request, route, given)
        except HTTPException as error:
            response = _json({"error": error.description}, error.code or 400)
        except RhythmtxError as error:
            response = _json({"error": str(error)}, 409)
        except RecursionError:
            response = _json({"error": "the request is nested too deeply"}, 400)
        except Exception as error:
            response = _json({"error": describe_bug(error)}, 500)
        response.headers.update(_HEADERS)
        response.call_on_close(gc.enable)
        return response(environ, start)

    def _admit(self, request: Request) -> str:
        """The Host keeps out a site whose name is made to lead here, and the Origin any other."""
        host, (token, _, route) = request.headers.get("Host"), request.path[1:].partition("/")
        if host not in self._hosts or request.origin not in (None, f"http://{host}"):
            raise Forbidden("only the review page itself may ask")
        if not secrets.compare_digest(token.encode(), self._token.encode()):
            raise Forbidden("open the address that rhythmtx review printed")
        return route

    def _answer(self, request: Request, route: str, given: Any) -> Response:
        session = self._session
        match request.method, route, given:
            case "GET", "", _:
                return Response(live_page(session.result), mimetype="text/html")
            case "GET", "revision", _:
                session.refresh()
                return _json(session.revision)
            case "GET", "charts", _:
                return _json(charts(session.result))
            case "GET", "sheet", _:
                return _json(session.sheet())
            case "GET", "recording", _ if sound := session.recording:
                whole = Response(sound, mimetype="audio/mpeg")
                whole.make_conditional(request, accept_ranges=True, complete_length=len(sound))
                return whole
            case "GET", _, _ if route in _DOWNLOADS:
                return self._download(route)
            case "POST", "places", {"bar": int(bar)}:
                return _json(session.places(bar))
            case "POST", "lines", {"width": int(width), "lines": [*lines]} if _all(int, lines):
                engraved = session.engrave(_width(width), lines)
                return _json({"revision": session.revision, "engraved": engraved})
            case "POST", "state", {"width": int(width), "view": [start, end]} if _all(
                int | float, (start, end)
            ):
                if "action" in given:
                    session.act(given)
                else:
                    session.refresh()
                return self._state(session.state(_width(width), start, end), given.get("has"))
            case "POST", "lines" | "places" | "state", _:
                raise BadRequest("the request lacks a field")
        raise NotFound("no such page")

    def _state(self, state: dict[str, Any], has: object) -> Response:
        """As a patch, if the page has the last one that was sent. Another tab may not."""
        last, number = self._sent, self._sent["number"] + 1
        self._sent = state | {"number": number}
        return _json(patch(last, self._sent) if has == last["number"] else self._sent)

    def _download(self, route: str) -> Response:
        self._session.refresh()
        if self._session.problem:
            raise RhythmtxError(self._session.problem)
        result, (media, ending) = self._session.result, _DOWNLOADS[route]
        stem = PurePath(result.performance.source).stem
        content = _parts(result, stem) if route == "parts" else format_bytes(result, route)
        name = quote(stem + ending, errors="replace")
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
        return Response(content, 200, headers, content_type=media)


def _parts(result: Result, stem: str) -> bytes:
    """An archive of what `--parts` writes as PDF and MusicXML."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for format in ("pdf", "musicxml"):
            for part, content in part_files(result, format).items():
                name = f"{stem}-{part}.{format}".encode(errors="replace").decode()
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _all(kind: Any, values: Iterable[object]) -> bool:
    return all(isinstance(value, kind) for value in values)


def _width(asked: int) -> int:
    return min(max(asked, _WIDTHS[0]), _WIDTHS[1])


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, separators=(",", ":")), status, mimetype="application/json")
