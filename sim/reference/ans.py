"""tANS as textbooks give it. ``spread`` has the symbol of each of the states L to 2L - 1."""

from collections import Counter
from collections.abc import Iterable, Sequence

from icehuff.hdl.errors import Error
from icehuff.hdl.walker.entries import Entry

from .huffman import Encoded, Reader, Writer


def states(spread: Sequence[int]) -> list[Entry]:
    """A decoder's table. In order, a symbol's n states have the numbers n to 2n - 1."""
    numbers, entries = Counter(spread), []
    for symbol in spread:
        bits = len(spread).bit_length() - numbers[symbol].bit_length()
        entries.append(Entry(symbol, (numbers[symbol] << bits) - len(spread), bits, True, True))
        numbers[symbol] += 1
    return entries


def encode(spread: Sequence[int], symbols: Iterable[int]) -> Encoded:
    """What an ``AnsEncoder`` makes of ``symbols``, which a decoder will give back in reverse."""
    size = len(spread)
    owned: dict[int, list[int]] = {}
    for state, symbol in enumerate(spread, size):
        owned.setdefault(symbol, []).append(state)

    writer, error = Writer(), Error.NONE
    state, started = 2 * size - 1, False

    def send(bits: int) -> None:
        if started:
            writer.raw(int(f"{state:b}"[::-1][:bits] or "0", 2), bits)

    for symbol in symbols:
        if symbol not in owned:
            error = Error.NO_CODE
            break
        share, bits = len(owned[symbol]), 0
        while state >> bits >= 2 * share:
            bits += 1
        send(bits)
        state, started = owned[symbol][(state >> bits) - share], True
    send(size.bit_length() - 1)
    return Encoded(writer.data, writer.bits, error)


def backwards(data: bytes, bits: int) -> bytes:
    """The first ``bits`` bits of ``data`` in reverse, as a decoder takes an encoder's."""
    return int(Reader(data, bits).peek(bits) or "0", 2).to_bytes(-(-bits // 8), "little")
