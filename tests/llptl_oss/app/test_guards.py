"""What the app refuses. Every request goes to the app that the test has started."""

import json

import pytest

from llptl_oss.app.page.tiles import Tiles
from llptl_oss.app.server import MOST_UPLOAD
from tests.app_user import TOWN, RefusedError, User
from tests.planner import llptl


def test_nothing_is_served_without_the_token(user):
    paths = ["/", "/?token=", "/?token=%C3%BC", "/state", f"/state?token={user.token}"]
    paths += [f"/{user.token[:-1]}/state", "/app/assets/app.js"]
    assert [user.raw("GET", path)[0] for path in paths] == [403] * len(paths)
    assert user.raw("GET", f"/?token={user.token}")[0] == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "planner.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "https://planner.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_other_hosts_and_origins_change_nothing(user, headers):
    body, before = json.dumps({"action": "copy", "name": "Theirs"}), user.look()["scenarios"]
    status, _, answer = user.raw("POST", f"/{user.token}/action?scenario=Base", body, headers)
    assert (status, user.look()["scenarios"]) == (403, before)
    assert "access-control-allow-origin" not in answer


def test_the_page_may_reach_only_the_app(user):
    policy = user.raw("GET", f"/?token={user.token}")[2]["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "http" not in policy


def test_large_uploads_are_refused_before_they_are_read(user):
    before = set(user.folder.iterdir())
    headers = {"Content-Length": str(MOST_UPLOAD + 1)}
    assert user.raw("PUT", f"/{user.token}/file?field=zones&name=big.csv", None, headers)[0] == 413
    unstated = iter([b" " * 600_000] * 2)
    assert user.raw("POST", f"/{user.token}/action", unstated)[0] == 413
    assert set(user.folder.iterdir()) == before


@pytest.mark.parametrize(
    "name", ["../out.csv", "..\\out.csv", "..", "", "NUL.csv", "a\0b#c.csv", "🙂" * 300 + ".csv"]
)
def test_an_upload_of_any_name_lands_in_the_folder(running, name):
    user = User(*running, "Base")
    user.act("copy", name="Uploads")
    kept = user.load("rivals", b"id,lat,lon\n", name or "/")["values"]["rivals"]
    user.act("delete")
    assert (user.folder / kept).resolve().parent == user.folder
    assert (user.folder / kept).read_bytes() == b"id,lat,lon\n"
    assert [*user.folder.parent.iterdir()] == [user.folder]


def test_no_file_outside_the_folder_is_read(planner, tmp_path):
    (outside := tmp_path / "outside.csv").write_bytes((TOWN / "zones.csv").read_bytes())
    (link := planner.folder / "link.csv").symlink_to(outside)
    up = "../" * len(planner.folder.parts) + str(outside)
    for value in (up, link.name, f"{link.name}#Sheet"):
        with pytest.raises(RefusedError, match="outside the app's folder"):
            planner.set(zones=value)
    link.unlink()
    project = planner.folder / planner.scenario / "project.toml"
    text = project.read_text()
    for line in (f"limits = '{outside}'\n", f"today = '{outside}'\n", f"within = '{outside}'\n"):
        project.write_text(line + text)
        state = planner.look()
        assert "outside the app" in str(state["faults"]) + state["panels"]["status"]
    assert planner.raw("GET", f"/{planner.token}/app/assets/%2e%2e/server.py")[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "[",
        "[1]",
        '{"action": "nothing"}',
        '{"action": ["set"]}',
        '{"action": "set", "field": "out", "value": ".."}',
        '{"action": "set", "field": "margin", "value": 2}',
        '{"action": "set", "field": "currency", "value": "\\ud800"}',
        '{"action": "decide", "verb": "close"}',
        '{"action": "decide", "verb": "close", "site": "S99"}',
        '{"action": "add", "x": "nan", "y": "1"}',
        '{"action": "copy", "name": " "}',
    ],
)
def test_a_malformed_action_is_refused_in_words(planner, body):
    with pytest.raises(RefusedError, match=r"\w\W*\.$"):
        planner.send("POST", "action", body)


def test_flags_that_cannot_be_used_are_explained(user, tmp_path):
    assert "Cannot use port" in llptl("app", tmp_path, "--port", user.port).err
    assert "{z}, {x} and {y}" in llptl("app", tmp_path, "--tiles", "tiles.example").err
    (file := tmp_path / "file").touch()
    assert "is a file, not a folder" in llptl("app", file, "--no-browser").err


def test_tiles_are_credited():
    assert Tiles.of("https://{s}.tile.openstreetmap.org/{z}/{x}/{y}.png")[1:] == (
        "https://a.tile.openstreetmap.org",
        "© OpenStreetMap contributors",
    )
    assert Tiles.of("https://tiles.example/{z}/{x}/{y}?key=1").credit == "Map © tiles.example"
