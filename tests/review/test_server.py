"""The server's guards, and what the page's actions write, without a browser."""

import http.client
import json
import signal
from pathlib import Path
from urllib.parse import urlsplit

from little_takes import WALTZ, start, write_take

EDITS = Path("take.edits.toml")
JSON = {"Content-Type": "application/json"}
DROP = {"action": "drop", "note": 3, "width": 2000, "view": [0, 1]}


def send(url, body=None, **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    content = body if isinstance(body, str | None) else json.dumps(body)
    connection.request("POST" if body else "GET", parts.path, content, JSON | headers)
    response = connection.getresponse()
    return response.status, response.read()


def act(url, action, **given):
    return json.loads(send(f"{url}state", DROP | {"action": action} | given)[1])


def test_only_the_page_with_the_token_is_answered(serve, take):
    url = serve(take).url
    root, port = url.rsplit("/", 2)[0], urlsplit(url).port
    assert root == f"http://127.0.0.1:{port}"
    refused = [
        send(f"{root}/"),
        send(f"{root}/state", DROP),
        send(f"{url[:-2]}/state", DROP),
        send(f"{url}state", DROP, Host=f"example.org:{port}"),
        send(f"{url}state", DROP, Origin="http://example.org"),
        send(f"{url}state", DROP, Origin="null"),
        send(f"{url}state", DROP | {"padding": "x" * 70_000}),
        send(f"{url}state", DROP, **{"Content-Type": "text/plain"}),
        send(f"{url}state", "{"),
        send(f"{url}state", DROP | {"view": 1}),
        send(f"{url}state", DROP | {"note": -1}),
        send(f"{url}state", DROP | {"action": ["drop"]}),
        send(f"{url}take.mid"),
    ]
    assert [status for status, _ in refused] == [403] * 6 + [413, 415, 400, 400, 409, 409, 404]
    assert list(Path().iterdir()) == [take]
    assert send(f"{url}state", DROP, Origin=root)[0] == 200
    assert sorted(Path().iterdir()) == [EDITS, take]


def test_only_the_lines_in_view_are_engraved(serve, take):
    write_take(take, values=WALTZ * 4)
    state = json.loads(send(f"{serve(take).url}state", {"width": 900, "view": [1.3, 1.4]})[1])
    assert (len(state["lines"]) > 3, list(state["engraved"])) == (True, ["0"])
    assert state["engraved"]["0"].count('class="measure"') == state["lines"][0][1]


def test_a_correction_replaces_those_that_it_contradicts(serve, take):
    def said(action, **given):
        return [edit["text"] for edit in act(url, action, **given)["edits"]]

    url = serve(take).url
    assert said("bar", note=1, value=6) == ["One whole bar"]
    assert said("bar", note=3) == ["A bar starts"]
    (restored,) = act(url, "undo")["edits"]
    assert restored["text"] == "One whole bar"
    assert said("remove", value=restored["id"]) == []
    assert said("scale", value=2) == ["Values × 2"]
    assert said("scale", value=2) == ["Values × 4"]
    assert said("scale", note=9, value="1/2") == ["Values × 4", "Values × 2"]
    assert said("scale", note=9, value=2) == ["Values × 4"]


def test_respelling_goes_through_every_name_of_the_pitch(serve, take):
    url = serve(take).url
    names = [act(url, "spelling")["notes"]["name"][3] for _ in range(4)]
    assert (len(set(names)), names[0]) == (3, names[3])
    assert EDITS.read_text().count("[[note]]") == 1


def test_a_broken_hand_edit_is_shown_and_not_overwritten(serve, take):
    url = serve(take).url
    EDITS.write_text("[[bar]]\nstrat = 1")
    assert "did you mean 'start'" in act(url, "drop")["error"]
    assert send(f"{url}musicxml")[0] == 409
    assert EDITS.read_text() == "[[bar]]\nstrat = 1"


def test_a_markov_model_refuses_a_bar_before_it_is_saved(serve, take):
    assert "MetMM1 cannot follow" in act(serve(take, model="MetMM1").url, "bar")["error"]
    assert not EDITS.exists()


def test_the_command_prints_its_address_and_ends_on_an_interrupt(take):
    with start("review", take, "--no-open", "--title", "Mine") as run:
        try:
            status, page = send(run.stdout.readline().strip())
        finally:
            run.send_signal(signal.SIGINT)
        assert (status, b"<h1>Mine</h1>" in page) == (200, True)
        assert (run.wait(30), "Traceback" in run.stderr.read()) == (0, False)


def test_a_page_that_has_the_last_state_is_sent_only_what_changed(serve, take):
    url = serve(write_take(take, values=WALTZ * 40)).url
    whole = send(f"{url}state", DROP | {"view": [0, 0]})[1]
    again = DROP | {"note": 300, "view": [0, 0], "has": json.loads(whole)["number"]}
    assert len(send(f"{url}state", again)[1]) < len(whole) / 3
    assert len(json.loads(send(f"{url}state", again | {"note": 9})[1])["take"]) == 637
