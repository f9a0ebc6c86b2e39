"""JSON as people type it and Python prints it, mended so that `json` can read it."""

import json
import re
from itertools import islice

from .cells import is_number
from .rows import MAX_CELLS, TooMany

# Starts a key that was a bare number. No text holds this character once it has been read.
BARE = "\ufeff"

# Typed JSON has comments, trailing commas, single quotes and bare keys, and Python adds tuples and
# NumPy's scalars. Proper strings are matched so that they stay as they are.
_SLIPS = re.compile(
    r"""b?(?P<proper>"(?:[^"\\\n]|\\.)*+"?)|b?'(?P<single>(?:[^'\\\n]|\\.)*+)'?"""
    r"|(?P<word>[-.\w]++)(?P<is_key>(?=\s*+:))?"
    r"""|(?P<tuple>\((?:'[^'\n]{0,40}+'|"[^"\n]{0,40}+"|[^()'"\n]){0,40}+\))(?=\s*+:)"""
    r"|(?://|#).*|,(?=\s*+[\]})])"
)
_RESPELLED = {'"': '\\"', "\\'": "'", "\\x": "\\u00"}
_SCALAR = re.compile(r"\bnp\.\w{1,12}\((b?'[^'\n]{0,80}'|[^()\n]{1,40})\)")
# What comes before the data in "freq = Counter({", "defaultdict(<class 'int'>, {" or "[(".
_PYTHON = re.compile(
    r"\s*+(?P<name>\w++ ?= ?(?=[\[{]\s*+[\w'\"(\[{]|[\w.]++\([\[{]))?"
    r"(?P<call>[\w.]{3,}+\((?:<class '\w++'>, )?(?=[\[{]))?"
    r"(?P<tuples>(?=[\[(]\s*+\((?![ \t,;|:=])))?"
)


def is_python(text: str) -> bool:
    start = _PYTHON.match(text)
    return start is not None and start.lastgroup is not None


def mended(text: str) -> str:
    if next(islice(_SLIPS.finditer(text), MAX_CELLS, None), None):
        raise TooMany(MAX_CELLS, "keys and values")
    if (start := _PYTHON.match(text)) and start.lastgroup:
        rest = text[start.end() :].rstrip()
        text = re.sub(r"\S", " ", start[0]) + (rest.removesuffix(")") if start["call"] else rest)
    text = _SCALAR.sub(r"\1", text)
    pieces = []
    end = 0
    for slip in _SLIPS.finditer(text):
        pieces += [_bracketed(text[end : slip.start()]), _mended(slip)]
        end = slip.end()
    return "".join([*pieces, _bracketed(text[end:])])


def _bracketed(punctuation: str) -> str:
    return punctuation.replace("(", "[").replace(")", "]")


def _mended(slip: re.Match[str]) -> str:
    if slip["single"] is not None:
        inside = re.sub(r'\\.|"', lambda old: _RESPELLED.get(old[0], old[0]), slip["single"])
        return f'"{inside}"'
    if slip["is_key"] is not None:
        return f'"{BARE}{slip[0]}"' if is_number(slip[0]) else f'"{slip[0]}"'
    opens_pair = slip["word"] and slip.string.endswith("(", 0, slip.start())
    if slip["tuple"] or (opens_pair and not is_number(slip[0])):
        return json.dumps(slip[0])
    return slip["proper"] or slip["word"] or " " * len(slip[0])
