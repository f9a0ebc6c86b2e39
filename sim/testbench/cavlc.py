"""Vectors for the CAVLC cores."""

from icehuff.hdl import CavlcKind

from ..driver.cavlc import item_fields, step_fields
from ..reference.cavlc import Item, decode, encode, random_items
from .script import Script


def cavlc_encoder(script: Script) -> None:
    too_large = Item(CavlcKind.BLOCK_16, [3000, 0, 1])
    for what, items in {
        "Blocks of every kind, with fields between them.": random_items(script.rng, 80),
        "An empty packet.": [],
        "A level too large for the escape is NO_CODE.": [too_large, *random_items(script.rng, 3)],
        "The next packet needs no reset.": random_items(script.rng, 10),
    }.items():
        script.say(what)
        for fields in item_fields(items):
            script.send("s_axis", fields.pop("symbol"), 0b11, False, **fields)
        script.send_bytes(b"")
        coded = encode(items)
        script.expect(coded.data)
        script.expect_last(coded.error, unused=-coded.bits % 8)


def cavlc_decoder(script: Script) -> None:
    block = Item(CavlcKind.BLOCK_16, [0, 3, 0, 1, -1, -1, 0, 1])
    for what, items, cut in [
        ("Blocks of every kind, with fields between them.", random_items(script.rng, 80), 0),
        ("An empty packet.", [], 0),
        ("A packet that ends inside a block is TRUNCATED. END is still due.", [block, block], 1),
        ("The next packet needs no reset.", random_items(script.rng, 10), 0),
    ]:
        script.say(what)
        data, bits, _ = encode(items)
        bits -= cut
        script.send_bytes(data[: -(-bits // 8)], unused=-bits % 8)
        for fields in step_fields(items):
            script.send("s_axis_step", fields)
        beats, error = decode(items, data, bits)
        for index, symbol, end in beats:
            script.expect(symbol.to_bytes(2, "little"), index=index, end=end)
        script.expect_last(error)
