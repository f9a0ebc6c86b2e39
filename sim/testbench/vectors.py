"""The vectors of every exported core. A new core adds a function, and its line in `VECTORS`."""

import operator
import string
from collections.abc import Callable, Sequence

from icehuff.hdl import Error
from icehuff.hdl.deflate.constants import MIN_MATCH

from ..reference import Match, match
from ..reference.code_builder import code_lengths
from ..reference.gzip import member
from .cavlc import cavlc_decoder, cavlc_encoder
from .coders import decoder, encoder
from .script import Script
from .walking import walking_decoder


def code_builder(script: Script) -> None:
    rng, symbols = script.rng, script.options["symbols"]
    counts = [0] * symbols
    for symbol in rng.sample(range(symbols), min(symbols, 40)):
        counts[symbol] = rng.getrandbits(rng.randint(1, script.options["count_bits"]))
    for what, given in {
        "A count for each symbol.": counts,
        "Symbols after tlast count as 0, and a code has at least two.": [1],
    }.items():
        script.say(what)
        for sent, count in enumerate(given, 1):
            script.send("s_axis", count, last=sent == len(given))
        lengths = code_lengths(given + [0] * (symbols - len(given)), script.options["max_length"])
        script.expect(lengths)
        script.expect_last(cost=sum(map(operator.mul, given, lengths)))


def matcher(script: Script) -> None:
    options = script.options
    for what, content in {"Text.": _text(script, 300), "An empty packet.": b""}.items():
        script.say(what)
        flushes, position = _send_flushed(script, content), 0
        for token in match(content, options["effort"], compact=options["compact"], flushes=flushes):
            if isinstance(token, Match):
                script.expect([token.length - MIN_MATCH], is_match=1, back=token.distance - 1)
            else:
                script.expect([token], is_match=0)
            position += token.length if isinstance(token, Match) else 1
            if position in flushes:
                script.expect_null(flush=1)
        script.expect_last()


def gzip(script: Script) -> None:
    block_size, level = script.options["block_size"], script.options["level"]
    for what, content in {
        "Text.": _text(script, min(400, 2 * block_size)),
        "Noise, which is stored.": script.rng.randbytes(12),
    }.items():
        script.say(what)
        flushes = _send_flushed(script, content)
        script.expect(member(content, block_size=block_size, level=level, flushes=flushes))
        script.expect_last()


def gunzip(script: Script) -> None:
    text, noise = _text(script, 400), script.rng.randbytes(12)
    script.say("A member whose CRC is wrong gives its bytes, and then the error.")
    spoilt = bytearray(member(noise))
    spoilt[-8] ^= 1
    script.send_bytes(bytes(spoilt))
    script.expect(noise)
    script.expect_last(Error.CRC)

    script.say("The next packet needs no reset. Its blocks are dynamic, stored and fixed.")
    script.send_bytes(member(text, level=6, flushes=[_flush_place(text)]))
    script.expect(text)
    script.expect_last()


VECTORS: dict[str, Callable[[Script], None]] = {
    "cavlc-decoder": cavlc_decoder,
    "cavlc-encoder": cavlc_encoder,
    "code-builder": code_builder,
    "decoder": decoder,
    "encoder": encoder,
    "gunzip": gunzip,
    "gzip": gzip,
    "matcher": matcher,
    "walking-decoder": walking_decoder,
    "wide-decoder": decoder,
}


def _text(script: Script, size: int) -> bytes:
    """Made-up words, some of which come again."""
    rng = script.rng
    words = ["".join(rng.choices(string.ascii_lowercase[:12], k=2 + n % 6)) for n in range(40)]
    return " ".join(rng.choices(words, k=size)).encode()[:size]


def _flush_place(content: bytes) -> int:
    return len(content) * 7 // 8


def _send_flushed(script: Script, content: bytes) -> Sequence[int]:
    """Send ``content``, with a flush if the core takes one. Returns the bytes before each."""
    if not (script.options["flush"] and content):
        script.send_bytes(content)
        return []
    place = _flush_place(content)
    script.send_bytes(content[:place], last=False, flush=1)
    script.send_bytes(content[place:])
    return [place]
