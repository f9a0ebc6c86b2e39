"""HPACK's Huffman strings (RFC 7541, section 5.2): the codes, then up to 7 ones as padding."""

from collections.abc import Iterable, Iterator

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Mark, escape, mark
from icehuff.host.errors import DataError

from .jobs import Step, check_end, coded_bits

# Appendix B, whose code is canonical. EOS is left out: its code is the last, 30 ones, so no other
# code moves, and the decoder finds no symbol for it.
# fmt: off
LENGTHS = bytes([
    13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28,
    28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 28,
     6, 10, 10, 12, 13,  6,  8, 11, 10, 10,  8, 11,  8,  6,  6,  6,
     5,  5,  5,  6,  6,  6,  6,  6,  6,  6,  7,  8, 15,  6, 12, 10,
    13,  6,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,
     7,  7,  7,  7,  7,  7,  7,  7,  8,  7,  8, 13, 19, 13, 14,  6,
    15,  5,  6,  5,  6,  5,  6,  6,  6,  5,  7,  7,  6,  6,  6,  5,
     6,  7,  6,  5,  5,  6,  7,  7,  7,  7,  7, 15, 11, 14, 13, 28,
    20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23,
    24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24,
    22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23,
    21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
    26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
    19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27,
    20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23,
    26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26,
])
# fmt: on
_EOS_BITS = 30


class Encoding:
    """One string on its way through the board's encoder."""

    def request(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        bits = 0
        for chunk in chunks:
            bits += coded_bits(LENGTHS, chunk)
            yield escape(chunk)
        yield mark(Mark.RAW_BITS + 1) * (-bits % 8)

    def reply(self, data: bytes) -> bytes:
        return data

    def end(self, error: Error) -> None:
        check_end(error, LENGTHS)


class Decoding:
    """One string on its way through the board's decoder, which leaves the padding over."""

    def __init__(self) -> None:
        self._sent_bits = self._decoded_bits = self._last_byte = 0

    def request(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._sent_bits += 8 * len(chunk)
            self._last_byte = chunk[-1] if chunk else self._last_byte
            yield escape(chunk)

    def reply(self, data: bytes) -> bytes:
        self._decoded_bits += coded_bits(LENGTHS, data)
        return data

    def end(self, error: Error) -> None:
        if error not in (Error.TRUNCATED, Error.NO_SYMBOL):
            check_end(error, LENGTHS)
        left, offset = self._sent_bits - self._decoded_bits, self._decoded_bits // 8
        if left >= _EOS_BITS:
            raise DataError("EOS inside an HPACK string", offset)
        if left > 7:
            raise DataError("HPACK padding over 7 bits, or a string cut short,", offset)
        if ~self._last_byte % (1 << left):
            raise DataError("HPACK padding that is not all ones", offset)


def whole(coder: Encoding | Decoding, string: bytes) -> Step:
    """The one job that takes all of ``string``."""

    def finish(data: bytes, error: Error) -> bytes:
        coder.reply(data)
        coder.end(error)
        return data

    return Step(b"".join(coder.request([string])), 0, finish)
