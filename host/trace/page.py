"""A record as one HTML page that needs no other file."""

import hashlib
import json
from base64 import b64encode
from importlib import resources
from string import Template

from .causes import CAUSES
from .record import Record

MARK = "<!-- icehuff trace -->"

_SCRIPTS = ("model.js", "drawing.js", "pipeline.js", "stream.js", "controls.js")


def _read(name: str) -> str:
    return (resources.files(__package__) / "viewer" / name).read_text("utf-8")


def _as_data(value: object) -> str:
    """JSON in which nothing can end the element that holds it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def render(record: Record) -> str:
    """The page. It may run its own script and no other, and may fetch nothing."""
    script = "\n".join(map(_read, _SCRIPTS))
    return Template(_read("page.html")).substitute(
        style=_read("page.css"),
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        record=_as_data(record),
        causes=_as_data({name: CAUSES[name]._asdict() for name in record["causes"]}),
    )
