"""The page as it is first sent: the frame, and the form with nothing in it."""

from jinja2 import Environment

from llptl_oss.app.page import fields, messages
from llptl_oss.app.page.tiles import Tiles
from llptl_oss.outputs.report.templates import environment


def templates() -> Environment:
    made = environment("llptl_oss.app")
    made.filters["linked"] = messages.linked
    return made


def page_html(token: str, tiles: Tiles | None, most_upload: int) -> str:
    form = {"sections": fields.SECTIONS, "by_file": fields.BY_FILE}
    page = templates().get_template("app.html")
    return page.render(token=token, tiles=tiles, most_upload=most_upload, **form)
