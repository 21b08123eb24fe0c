"""A user of a running app, who sends what its page would."""

import html
import http.client
import json
import re
import time
from urllib.parse import parse_qs, urlencode, urlsplit

from tests.planner import ROOT, llptl

TOWN = ROOT / "examples/town"


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class RefusedError(Exception):
    pass


class User:
    def __init__(self, address, folder, scenario=""):
        parts = urlsplit(address)
        self.address, self.folder, self.scenario = address, folder, scenario
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]

    def raw(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def send(self, method, path, body=None, **query):
        query = urlencode({"scenario": self.scenario} | query)
        status, content, _ = self.raw(method, f"/{self.token}/{path}?{query}", body)
        assert status in (200, 400), content
        if status == 400:
            raise RefusedError(text_of(json.loads(content)["refused"]))
        if path.startswith("download"):
            return content
        answer = json.loads(content)
        self.scenario = self.scenario if path == "worth" else answer["scenario"]
        return answer

    def look(self, **query):
        return self.send("GET", "state", **query)

    def act(self, action, **arguments):
        return self.send("POST", "action", json.dumps({"action": action, **arguments}))

    def set(self, **values):
        return [self.act("set", field=name, value=str(v)) for name, v in values.items()][-1]

    def load(self, field, content, name=None):
        name = name or (content if isinstance(content, str) else f"{field}.csv")
        body = (TOWN / content).read_bytes() if isinstance(content, str) else content
        return self.send("PUT", "file", body, field=field, name=name)

    def until(self, holds):
        end = time.monotonic() + 300
        while not holds(state := self.look()):
            assert time.monotonic() < end
            assert "not up to date" not in state["panels"]["status"]
            time.sleep(0.05)
        return state

    def finish(self, action, **arguments):
        self.act(action, **arguments)
        return self.until(lambda state: state["job"] is None)

    def panel(self, name, **query):
        return text_of(self.look(**query)["panels"][name])

    def figures(self):
        """Return the plan's figures as they are written, by label."""
        row = r'<th class="text">([^<]*) <span.*?<td>([^<]*)</td>'
        return dict(re.findall(row, self.look()["panels"]["results"]))

    def open_sites(self):
        sites = self.look()["map"]["sites"]
        return [site for site, is_open in zip(sites["id"], sites["open"], strict=True) if is_open]

    def command(self, name, *flags):
        return llptl(name, "--project", self.folder / self.scenario, "--json", *flags).record
