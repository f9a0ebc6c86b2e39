"""What a walking decoder makes of any table, good or bad."""

from collections.abc import Sequence

from icehuff.hdl.errors import Error
from icehuff.hdl.streams import BitOrder
from icehuff.hdl.walker.entries import Entry, Root

from .huffman import CodingError, Decoded, Reader


def walk_code(reader: Reader, table: Sequence[Entry], root: Root) -> tuple[int, Root | None]:
    """Follow entries from ``root`` to a symbol. Returns it, and its entry's link if any."""
    while True:
        address = root.base | int(reader.peek(root.bits)[::-1] or "0", 2)
        entry = table[address] if address < len(table) else Entry()
        reader.raw(root.bits if entry.link else entry.bits)
        root = Root(entry.base, entry.bits)
        if entry.emit:
            return entry.symbol, root if entry.link else None
        if not entry.link:
            raise CodingError(Error.NO_SYMBOL)


def walk(
    table: Sequence[Entry],
    data: bytes,
    bits: int | None = None,
    *,
    symbols: int = 256,
    entries: int = 1024,
    lookup_bits: int = 8,
    bit_order: BitOrder = "lsb",
    ans: bool = False,
) -> Decoded:
    """Decode ``bits`` bits of ``data``, as a ``WalkingDecoder`` of those parameters does."""
    if not 0 < len(table) <= entries or any(
        entry.bits > lookup_bits
        or (entry.bits == 0 and not (entry.link and entry.base < address))
        or (entry.emit and (entry.symbol >= symbols or (entry.link and not ans)))
        for address, entry in enumerate(table)
    ):
        return Decoded([], [], 0, Error.BAD_TABLE)
    reader, link = Reader(data, bits, bit_order), None
    found: list[int] = []
    while True:
        used = reader.position
        try:
            symbol, link = walk_code(reader, table, link or Root(0, lookup_bits))
        except CodingError as failure:
            return Decoded(found, [], used, Error.NONE if used == reader.bits else failure.error)
        found.append(symbol)
