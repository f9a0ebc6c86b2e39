"""Codes with nothing around them, as a text of 0s and 1s."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import escape
from icehuff.host.errors import DataError
from icehuff.host.source import Source

from .jobs import Step, check_end, coded_bits
from .stream_format import BLOCK_SYMBOLS


def encode_steps(chunks: Iterable[bytes], lengths: bytes) -> Iterator[Step]:
    """A job for each block, whose output is the board's bits in ASCII, less their padding."""

    def finish(size: int, coded: bytes, error: Error) -> bytes:
        check_end(error, lengths)
        return f"{int.from_bytes(coded):0{8 * len(coded)}b}"[:size].encode()

    source = Source(chunks)
    while block := source.read(BLOCK_SYMBOLS):
        size = coded_bits(lengths, block, source.offset - len(block))
        yield Step(escape(block), 0, partial(finish, size))


def decode_step(text: str, lengths: bytes) -> Step:
    """The one job that takes all the bits: only decoding finds where a code ends."""

    def finish(data: bytes, error: Error) -> bytes:
        if error in (Error.NO_SYMBOL, Error.TRUNCATED):
            cause = "make no code" if error is Error.NO_SYMBOL else "end inside a code"
            raise DataError(f"the bits from bit {coded_bits(lengths, data)} on {cause}")
        check_end(error, lengths)
        return data

    if not isinstance(text, str):
        raise TypeError(f"bits must be a str of 0s and 1s, not {type(text).__name__}")
    if stray := re.search(r"[^01\s]", text):
        raise DataError(f"{stray[0]!r} at index {stray.start()} is not a bit")
    bits = "".join(text.split())
    padding = -len(bits) % 8
    coded = (int(bits or "0", 2) << padding).to_bytes((len(bits) + padding) // 8)
    return Step(escape(coded), padding, finish)
