"""The items that load any prefix code into the engines of the explicit image."""

from collections.abc import Mapping, Sequence

from icehuff.hdl.link.protocol import (
    CODE_BYTES,
    TARGET_BYTES,
    WALK_BITS,
    WALK_ENTRIES,
    Mark,
    Tag,
    escape,
    mark,
)
from icehuff.hdl.walker.entries import prefix_entries


def encoder_items(codes: Mapping[int, str]) -> bytes:
    words = [codes.get(byte, "") for byte in range(max(codes) + 1)]
    return _items([(int(word[::-1] or "0", 2), len(word)) for word in words], CODE_BYTES)


def decoder_items(codes: Mapping[int, str]) -> bytes:
    """A table that suits every board if the code has one. Any code fits the larger size."""
    try:
        table = prefix_entries(codes, entries=min(WALK_ENTRIES), lookup_bits=WALK_BITS)
    except ValueError:
        table = prefix_entries(codes, entries=max(WALK_ENTRIES), lookup_bits=WALK_BITS)
    tagged = [
        (base if link else symbol, bits | emit * Tag.EMIT | link * Tag.LINK)
        for symbol, base, bits, emit, link in table
    ]
    return _items(tagged, TARGET_BYTES)


def _items(tagged: Sequence[tuple[int, int]], number_bytes: int) -> bytes:
    data = b"".join(n.to_bytes(number_bytes, "little") + bytes([tag]) for n, tag in tagged)
    return mark(Mark.TABLE) + escape(data[:-1] + bytes([data[-1] | Tag.LAST]))
